"""Goals that one engine once read otherwise than another, each with its value worked by hand."""

import pytest

from prism_kernel import PrismError
from prism_kernel.program.engine import Methods

SWITCHES = "values(c, [a,b], [0.3,0.7]). values(d, [a,b], [0.1,0.9]). "
PICK = "( msw(c,a) -> Y = x ; Y = y )"
CASES = [
    ("p(L) :- msw(d,_), maplist(V, msw(c,V), L).", "p([a,a,b])", 0.063),
    ("p(L) :- msw(d,_), maplist_func(msw(c), L).", "p([a,b])", 0.21),
    ("p([]). p(L) :- L = [X|T], msw(c,X), ( L == T -> fail ; p(T) ).", "p([a,a])", 0.09),
    ("p(L) :- L = [X|T], T = [_|U], msw(c,X), ( U = L -> fail ; true ).", "p([a,a])", 0.3),
    ("k(1,c). k(2,c). k(3,d). p([]). p([K,V|L]) :- k(K,S), msw(S,V), p(L).", "p([_,a])", 0.7),
    ("p([X]) :- q(f(X,X)). q(f(X,Y)) :- msw(c,X), msw(c,Y).", "p([_])", 0.58),
    ("p([X,Y]) :- msw(c,X) ; msw(c,Y).", "p([_,_])", 2),
    ("k(a). k(b). q(X) :- k(X), msw(c,a). p :- q(X), X = a ; q(a).", "p", 0.3),
    ("k(a). k(b). p(X) :- k(X), G = msw(c,a), G.", "p(_)", 0.6),
    ("k(a). k(b).", "k(_)", 1),
    ("run(G) :- G. t(Y) :- run(msw(c,Y)). p :- all([V], (member(V,[a]) -> t(V))).", "p", 0.3),
    ("0.3 : r(a). 0.7 : r(b). p(Y) :- r(Y). p(Y) :- once(r(Y)).", "p(_)", 1),
    ("0.3 : r(a). 0.7 : r(b). p(Y) :- r(Y). p(Y) :- r(Y), Y \\== c.", "p(_)", 1),
    ("k(a). k(b). run(G) :- G. p(X) :- run(k(X)).", "p(_)", 1),
    ("run(G) :- G. p :- forall(run(msw(c,V)), V == a).", "p", 0.3),
    ("run(G) :- G. p :- msw(d,_), \\+ forall(run(msw(c,V)), V == a).", "p", 0.7),
    (":- set_sw(g, [0.8,0.2]). run(G) :- G. p :- run(bs(g,1,1)).", "p", 0.8),
    ("q :- msw(c,_), msw(d,a). p :- call_cleanup(q, true), time(msw(c,a)).", "p", 0.03),
    ("p(b). p(a) :- findall(V, msw(c,V), _). q :- p(b), msw(c,a).", "q", 0.3),
    ("p(Y) :- '|'((msw(c,a) -> Y = x), Y = y).", "p(y)", 0.7),
    ("p :- ( member(X, [a]) *-> \\+ msw(c,X) ).", "p", 0.7),
    ("p(Y) :- phrase(( {msw(c,a)} -> [x] ; [y] ), [Y]).", "p(y)", 0.7),
    (f"p(Y) :- _^{PICK}.", "p(y)", 0.7),
    (f"p(Y) :- catch({PICK}, _, fail).", "p(y)", 0.7),
    (f"each(G, L) :- maplist(G, L). p(L) :- each([Y]>>{PICK}, L).", "p([y,x])", 0.21),
    (f"each(G, Y, L) :- maplist(f(Y), G, L). p(L) :- each({PICK}, Y, L).", "p([f(y)])", 0.7),
    ("p(L) :- maplist(\\+, L).", "p([msw(c,a), msw(d,a)])", 0.63),
    ("", "foreach(X in [a], msw(c,X), fail)", 0.7),
    (":- table q/1. q(Y) :- catch(throw(x), x, msw(c,Y)).", "q(a)", 0.3),
    (":- dynamic q/0. p :- assertz((q :- msw(c,a))), q.", "p", 0.3),
]


@pytest.mark.parametrize("engine", ["machine", "bytecode"])
@pytest.mark.parametrize(("program", "goal", "probability"), CASES)
def test_each_engine_gives_the_value(prism, engine, program, goal, probability):
    prism.engine.methods = Methods(search=engine)
    prism.consult(SWITCHES + program)
    assert prism.prob(goal) == pytest.approx(probability)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("time(msw(c,_))", "time/1 would keep just one outcome"),
        ("call_cleanup(msw(c,_), true)", "call_cleanup/2 would keep just one outcome"),
        ("G = msw(c,_), with_output_to(atom(_), G)", "with_output_to/2 would keep just one"),
        ("G = msw(c,1,a), G, ( true, ! ; true )", "The cut after msw"),
        ("G = (msw(c,1,a), !), G", "The cut after msw"),
        ("catch((msw(c,V), throw(V)), _, true)", "after a draw"),
        ("assertz((q :- msw(c,a))), \\+ q", "asserted or retracted a probabilistic rule"),
    ],
)
def test_what_would_drop_a_world_is_refused(prism, body, message):
    prism.consult(f"{SWITCHES} :- dynamic q/0. p :- {body}.")
    with pytest.raises(PrismError, match=message):
        prism.prob("p")


@pytest.mark.parametrize(
    ("body", "probability"),
    [
        (" ; ".join(f"X = {i}, msw(c,a)" for i in range(1100)), 0.3),
        (", ".join(["msw(c,_)"] * 3 + ["X = X"] * 600), 1),
        (f"length(L, 900), L = [{','.join('_' * 900)}], msw(c,a)", 0.3),
    ],
    ids=["branches", "goals", "term"],
)
def test_a_huge_clause_does_not_overflow_the_stack(prism, body, probability):
    prism.engine.methods = Methods(search="bytecode")
    prism.consult(f"{SWITCHES} p(X) :- {body}.")
    assert prism.prob("p(1099)") == pytest.approx(probability)


def test_a_recursion_over_named_trials_is_tabled_whatever_is_declared(prism):
    prism.consult(SWITCHES + ":- p_table p/0. p :- r(a). r(X) :- r(X). r(X) :- msw(c,1,X).")
    assert prism.once("viterbi(p, P)")["P"] == pytest.approx(0.3)


def test_a_condition_with_two_answers_in_a_world_is_still_a_subgoal(prism):
    prism.consult(SWITCHES + "t(X) :- msw(c,1,X). t(z). p(Y) :- ( t(X) -> Y = X ).")
    [[atom, probability]] = prism.once("hindsight(p(a), t(a), L)")["L"]
    assert (str(atom), probability) == ("t(a)", pytest.approx(0.3))


def test_two_calls_of_one_atom_keep_their_own_explanations(prism):
    """With its argument bound, the condition is another goal, and so is its negation."""
    prism.consult(SWITCHES + "p(Y) :- ( msw(c,V), Y = V -> true ; Y = a ). q :- p(_), p(a).")
    total = sum(prism.prob(f"p(Y), Y == {y}") for y in "ab") * prism.prob("p(a)")
    assert prism.once("probfi(q, [node(q,_,P)|_])")["P"] == pytest.approx(total)
    assert prism.prob("q") == pytest.approx(total)
    assert len(prism.once("hindsight(q, p(a), L)")["L"]) == 1


def test_hindsight_has_one_row_for_an_atom_with_two_nodes(prism):
    prism.consult(
        SWITCHES + "p(Y) :- ( msw(c,1,V), Y = V, V == a -> true ; Y = b ). "
        "q :- p(_), msw(d,2,a). q :- p(b), msw(d,2,a)."
    )
    rows = prism.once("hindsight(q, p(_), L)")["L"]
    assert [str(atom) for atom, _ in rows] == ["p(a)", "p(b)"]
    assert [p for _, p in rows] == pytest.approx([0.3 * 0.1, 0.1])  # the call p(b) always holds
