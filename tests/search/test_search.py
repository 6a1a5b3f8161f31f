import pytest

from prism_kernel.errors import PrismError
from prism_kernel.graph import sweeps
from prism_kernel.program.engine import Methods
from prism_kernel.search import batches
from prism_kernel.search.engines import search, solution_table
from prism_kernel.search.flags import SUMS
from prism_kernel.syntax.reader import parse
from tests.search.searching import (
    by_compiled_code,
    by_machine,
    engine_of,
    equations,
    probability,
    spelled,
    was_compiled,
)

COIN = "values(c, [h,t], [0.3,0.7]). values(n, [1,1.0,2], [0.2,0.3,0.5]).\n"
SEARCHES = pytest.mark.parametrize("search", [by_machine, by_compiled_code])


@SEARCHES
@pytest.mark.parametrize(
    ("program", "expected"),
    [
        ("g :- msw(c,h). g :- msw(c,h).", 0.3),  # as in PRISM 2.x, one explanation
        ("g :- member(_,[1,2]), msw(c,h).", 0.3),
        ("g :- p(1). p(X) :- msw(n,X).", 0.2),
        ("g :- p(1), p(1.0). p(X) :- msw(n,X).", 0.06),
        ("g :- msw(n,X), Y is X+1, p(Y). p(2) :- msw(c,h). p(2.0) :- msw(c,t).", 0.27),
        ("g :- p(X), X = a. p(_) :- msw(c,h).", 0.3),
        ("g :- p(L), L = [h|x]. p([X|_]) :- msw(c,X).", 0.3),
        ("g :- length(L,2), p(L), L = [h,_]. p([]). p([X|L]) :- msw(c,X), p(L).", 0.3),
        ("g :- p(X,X). p(X,Y) :- msw(c,X), msw(c,Y).", 0.58),
        ("g :- maplist(p,[h,t]). p(X) :- msw(c,X).", 0.21),
        ("g :- G = p(h), call(G). p(X) :- msw(c,X).", 0.3),
        ("g :- p(2). p(X) :- X > 1, !, msw(c,h). p(_) :- msw(c,t).", 0.3),
        ("g :- p(0). p(X) :- X > 1, !, msw(c,h). p(_) :- msw(c,t).", 0.7),
        ("g :- member(X,[h,t]), !, msw(c,X).", 0.3),
        ("g :- msw(c,X), \\+ X = h.", 0.7),
        ("g :- msw(c,X), once(member(Y,[t,h])), X == Y.", 0.7),
        ("g :- msw(c,X), findall(Y, member(Y,[X,X]), [h,_]).", 0.3),
        ("g :- ( msw(c,h) -> msw(c,t) ; msw(n,2) ).", 0.3 * 0.7 + 0.7 * 0.5),
        (":- dynamic p/1. p(h) :- msw(c,h). :- assertz(p(t)). g :- p(t), p(h).", 0.3),
        (":- table e/1. e(X) :- e(X). e(h). g :- e(X), msw(c,X).", 0.3),
    ],
)
def test_probability(search, program, expected):
    assert probability(search(engine_of(COIN + program), "g")) == pytest.approx(expected)


def test_a_model_may_catch_what_a_subgoal_throws():
    m = engine_of(COIN + "g :- catch(p, oops, msw(c,t)), msw(c,h). p :- throw(oops), msw(c,h).")
    assert probability(by_machine(m, "g")) == pytest.approx(0.21)


def test_an_exception_after_a_draw_cannot_be_caught_in_a_model():
    m = engine_of(COIN + "g :- catch(p, oops, msw(c,t)), msw(c,h). p :- msw(c,h), throw(oops).")
    with pytest.raises(PrismError, match="caught an exception from p after a draw"):
        by_machine(m, "g")


def test_what_does_not_fit_leaves_the_rest_compiled():
    m = engine_of(COIN + "g :- maplist(p,[h,t]). p(X) :- msw(c,X). h :- p(h) ; fail, g.")
    assert probability(by_compiled_code(m, "g")) == pytest.approx(0.21)
    assert was_compiled(m, "p")
    assert not was_compiled(m, "g")


@SEARCHES
def test_an_atom_is_one_node_whatever_the_call(search):
    m = engine_of(COIN + "g :- p(X), p(X). p(X) :- msw(c,X).")
    assert equations(search(m, "g")) == [
        ("g", [["p(h)", "p(h)"], ["p(t)", "p(t)"]]),
        ("p(h)", [["msw(c,h)"]]),
        ("p(t)", [["msw(c,t)"]]),
    ]


@SEARCHES
def test_a_long_list_needs_no_deep_c_stack(search):
    tosses = "p([]). p([X|L]) :- msw(c,X), p(L)."
    m = engine_of(COIN + tosses + " g :- findall(h, between(1,20000,_), L), p(L).")
    found = search(m, "g", detail=SUMS)
    inside = sweeps.Inside(found.graph).sweep(found.parameters())
    assert inside.root_logs()[0] == pytest.approx(20000 * -1.2039728043259361)


def test_every_batch_stays_on_the_bytecode(monkeypatch):
    m = engine_of(COIN + "p([]). p([X|L]) :- msw(c,X), p(L).")
    monkeypatch.setattr(batches, "BATCH", 1)
    monkeypatch.delattr("prism_kernel.search.oldt.OLDT._try")  # how the machine tries a clause
    m.methods = Methods(search="bytecode")
    assert len(search(m, [parse("p([h,t])"), parse("p([t,t])")], detail=SUMS).graph.roots) == 2


def test_batches_give_the_same_sums(monkeypatch):
    m = engine_of(COIN + "p([]). p([X|L]) :- msw(c,X), p(L).")
    goals = [parse(g) for g in ("p([h,h,t])", "p([x])", "p([t,h,t])", "p([_,t])", "p([h,h,t])")]
    monkeypatch.setattr(batches, "BATCH", 1)
    m.methods = Methods(search="bytecode")
    found = search(m, goals, detail=SUMS)
    inside = sweeps.Inside(found.graph).sweep(found.parameters())
    sums = [inside.probability(root) for root in found.graph.roots]
    assert sums == pytest.approx([0.063, 0, 0.147, 0.7, 0.063])
    assert spelled(found.label(found.graph.roots[-1])) == "p([h,h,t])"
    assert {found.label(node).name for node in found.graph.nodes} == {"p", "msw"}


def test_the_solution_table_lists_calls_in_order():
    m = engine_of(COIN + "g :- p(X), q(X). p(X) :- msw(c,X). q(h) :- p(t).")
    table = [(spelled(call), list(map(spelled, found))) for call, found in solution_table(m, "g")]
    assert table == [
        ("g", ["g"]),
        (spelled(parse("p(_)")), ["p(h)", "p(t)"]),
        ("q(h)", ["q(h)"]),
        ("p(t)", ["p(t)"]),
        ("q(t)", []),
    ]


def test_findall_over_a_switch_is_refused():
    m = engine_of(COIN + "g :- msw(c,h), findall(X, msw(c,X), [_,_]).")
    with pytest.raises(PrismError, match="different worlds"):
        by_machine(m, "g")


@SEARCHES
@pytest.mark.parametrize(
    ("program", "flag"),
    [
        ("g :- p(0). p(N) :- msw(c,h), M is N+1, p(M).", "max_search_depth"),
        ("g :- p([]). p(L) :- msw(c,X), p([X|L]).", "max_search_depth"),
        ("g :- p(_). p(0) :- msw(c,t). p(s(X)) :- p(X), msw(c,h).", "max_subgoals"),
        ("g :- p. p :- " + ", ".join(["msw(c,_)"] * 40) + ".", "max_search_steps"),
        ("g :- p(_). p(_) :- msw(c,t). p([_|L]) :- p(L), msw(c,h).", "max_search_steps"),
    ],
)
def test_runaways_stop_and_name_the_predicate(search, program, flag):
    m = engine_of(COIN + program + f" ok :- msw(c,h). :- set_prism_flag({flag}, 3000).")
    with pytest.raises(PrismError, match=rf"(?s)p/\d.*{flag}"):
        search(m, "g")
    assert m.explainer is None
    assert probability(search(m, "ok")) == pytest.approx(0.3)


def test_tabled_answers_follow_the_program(prism):
    prism.consult(":- table path/2. :- dynamic edge/2. edge(a,b).")
    prism.consult("path(X,Y) :- path(X,Z), edge(Z,Y). path(X,Y) :- edge(X,Y).")
    assert [answer["Y"] for answer in prism.query("path(a,Y)")] == ["b"]
    prism.once("assertz(edge(b,a))")
    assert [answer["Y"] for answer in prism.query("path(a,Y)")] == ["b", "a"]


def test_a_moded_table_keeps_the_best_answer(prism):
    prism.consult("""
        :- table cost(+,+,min).
        cost(X,Y,C) :- road(X,Y,C).
        cost(X,Y,C) :- road(X,Z,A), cost(Z,Y,B), C is A+B.
        road(a,d,9). road(a,b,1). road(b,a,1). road(b,c,2). road(c,d,3). road(c,a,1).""")
    assert list(prism.query("cost(a,d,C)")) == [{"C": 6}]


def test_an_exception_leaves_no_half_filled_table(prism):
    prism.consult("""
        :- table p/1, q/1. :- dynamic armed/0. armed.
        p(1). p(2) :- ( retract(armed) -> throw(oops) ; true ).
        q(_) :- catch(p(_), oops, fail). q(X) :- p(X).""")
    assert list(prism.query("q(X)")) == [{"X": 1}, {"X": 2}]


def test_a_compound_is_one_term_whoever_built_it():
    """Compiled code builds the list, plain Prolog reverses it, and the two are compared."""
    m = engine_of("""
        values(c, [h,t], [0.3,0.7]).
        tosses(0, []).
        tosses(N, [side(X)|Xs]) :- N > 0, M is N - 1, tosses(M, Xs), msw(c, X).
        palindrome :- tosses(5, L), reverse(L, R), L = R.
    """)
    found = by_compiled_code(m, "palindrome")
    assert was_compiled(m, "palindrome")
    assert probability(found) == pytest.approx((0.3**2 + 0.7**2) ** 2)
    assert equations(found) == equations(by_machine(m, "palindrome"))


@pytest.mark.parametrize(
    "body",
    [
        "G = f(X), ( G -> true ; X = none )",
        "G = f, ( call(G, X) *-> true ; X = none )",
        "G = f(X), ignore(G), ( var(X) -> X = none ; true )",
    ],
)
def test_a_condition_that_is_known_at_run_time_holds_in_some_worlds(prism, body):
    prism.consult(f"{COIN} f(X) :- msw(n, X), integer(X). r(Y) :- {body}, Y = X.")
    assert [prism.prob(f"r({y})") for y in (1, 2, "none")] == pytest.approx([0.2, 0.5, 0.3])


def test_a_certain_condition_that_is_known_at_run_time_is_proved_once(prism):
    prism.consult(f"{COIN} r :- G = member(X, [h,t]), ( G -> msw(c, X) ; true ).")
    assert prism.prob("r") == 0.3


@pytest.mark.parametrize("outcome", ["w{}", "{}", "{}.0", "f({})"])
def test_a_large_vocabulary_is_entered_at_once(outcome):
    words = [outcome.format(i) for i in range(100)]
    m = engine_of(
        f"""values(tag, [a,b]). values(word(a), [{",".join(words)}]).
        values(word(b), [{",".join(words[:9:-1])}]). :- set_sw_all(word(_), random).
        text([]). text([W|Ws]) :- msw(tag, T), msw(word(T), W), text(Ws)."""
    )
    goal = f"text([{','.join(words[::3])},_])"
    compiled, expected = (by(m, goal, SUMS) for by in (by_compiled_code, by_machine))
    assert equations(compiled) == equations(expected)
    assert probability(by_compiled_code(m, goal.replace("_", "100.5"), SUMS)) == 0
