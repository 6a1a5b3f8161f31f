import re
from math import comb

import pytest

from prism_kernel import PrismError
from prism_kernel.search.engines import search
from prism_kernel.syntax.reader import parse

SWITCHES = "values(c, [h,t], [0.3,0.7]).  values(d, [1,2,3], [0.2,0.3,0.5]).\n"

# At most two heads in N tosses, with the tosses as an output.
CHAINS = {
    "tail": """
        run(N, L) :- go(N, 0, L).
        go(0, C, []) :- C < 3.
        go(N, C, [X|L]) :- N > 0, msw(c, X), add(X, C, D), M is N-1, go(M, D, L).""",
    "accumulator": """
        run(N, L) :- go(N, 0, [], L).
        go(0, C, L, L) :- !, C < 3.
        go(N, C, Seen, L) :- msw(c, X), add(X, C, D), M is N-1, go(M, D, [X|Seen], L).""",
    "counting on the way back": """
        run(N, L) :- go(N, C, L), C < 3.
        go(0, 0, []).
        go(N, D, L) :- N > 0, msw(c, X), M is N-1, go(M, C, T), add(X, C, D), L = [X|T].""",
    "interpreted": """
        run(N, L) :- go(N, 0, L).
        go(0, C, []) :- C < 3.
        go(N, C, [h|L]) :- N > 0, heads, add(h, C, D), M is N-1, go(M, D, L).
        go(N, C, [t|L]) :- N > 0, msw(c, t), M is N-1, go(M, C, L).
        heads :- msw(c, h).""",
}


@pytest.mark.parametrize("style", CHAINS)
def test_the_failure_program_of_a_chain_is_linear(prism, style):
    prism.consult(SWITCHES + CHAINS[style])
    prism.consult("add(X, C, D) :- ( X == h -> D is min(3, C+1) ; D = C ).")
    kept = sum(comb(20, k) * 0.3**k * 0.7 ** (20 - k) for k in range(3))
    assert prism.prob("not(run(20, _))") == pytest.approx(1 - kept)
    short, long = (search(prism.engine, [parse(f"not(run({n}, _))")]).graph for n in (50, 100))
    assert len(long.factors) < 2.2 * len(short.factors)


def test_a_grammar_shares_the_tables_of_its_subtrees(prism):
    prism.consult(
        SWITCHES
        + """tree(_, leaf) :- msw(c, t).
             tree(D, node(L, R)) :- msw(c, h), D > 0, E is D-1, tree(E, L), tree(E, R)."""
    )
    finite = 0.7
    for _ in range(12):
        finite = 0.7 + 0.3 * finite**2
    assert prism.prob("not(tree(12, _))") == pytest.approx(1 - finite, rel=1e-6)


@pytest.mark.parametrize(
    ("program", "holds"),
    [
        ("p :- msw(c, h).  p :- msw(d, 1).", 1 - 0.7 * 0.8),  # overlapping, yet negated exactly
        ("p :- msw(d, X), member(Y, [1,2,3]), Y > X, msw(c, h).", 0.5 * 0.3),
        ("p :- forall(member(_, [a,b,c]), msw(c, h)).", 0.3**3),
        ("p :- all([X], (member(X, [1,2]) -> not(msw(d, X)))).", 0.8 * 0.7),
        ("p :- all([X], (msw(d, X) -> exist([Y], (msw(d, Y), Y >= X)))).", 0.2 + 0.24 + 0.25),
        ("p :- all([X], not((msw(d, X), X > 1))).", 0.2),
        ("p :- ( member(X, [1,2]) *-> msw(d, X) ; true ).", 0.5),
        ("p :- first(member(X, [2,3])), msw(d, X).  first(G) :- call(G), !.", 0.3),
        ("p :- once(run(member(X, [2,3]))), msw(d, X).  run(G) :- call(G).", 0.3),
        ("p :- foreach(_ in 1..3, msw(c, t)).", 0.7**3),
        ("p :- s([h,t], []).  s --> w, w.  w --> [X], { msw(c, X) }.", 0.21),
        ("p :- phrase((w, [_], w), [h,_,t]).  w --> [X], { msw(c, X) }.", 0.21),
        ("p :- q(X), X = f(Y), msw(d, Y), Y > 1.  q(f(_)) :- msw(c, h).", 0.3 * 0.8),
        ("p :- q(X, X).  q(A, B) :- msw(d, A), msw(d, B).", 0.04 + 0.09 + 0.25),
        ("p :- msw(d, X), X = 1.0.  p :- msw(d, 2).", 0.3),
        ("p :- q(30, _).  q(0, _) :- msw(c, h).  q(N, T) :- N > 0, M is N-1, q(M, f(T)).", 0.3),
        ("p :- " + ", ".join(["(msw(d, 1) -> true ; msw(c, t))"] * 14) + ".", 0.76**14),
    ],
)
def test_constructs(prism, program, holds):
    prism.consult(SWITCHES + program)
    assert prism.prob("not(p)") == pytest.approx(1 - holds)
    assert prism.prob("\\+ \\+ p") == pytest.approx(holds)


@pytest.mark.parametrize(
    ("program", "holds"),
    [
        ("p :- msw(c, X), X = h, !.", 0.3),
        ("p :- msw(d, X), !, X > 1.", 0.8),
        ("p :- msw(c, h), !, msw(d, 1).  p :- msw(d, 3).", 0.3 * 0.2 + 0.7 * 0.5),
        ("p :- msw(d, X), member(Y, [2,3]), Y >= X, !, Y = 3.", 0.5),
        (
            "p :- q(3, t).  q(0, _) :- !.  q(N, S) :- msw(c, X), X \\== S, M is N-1, !, q(M, X).",
            0.063,
        ),
        ("p :- q(2).  q(N) :- ( N > 1, !, msw(c, h) ; msw(c, t) ).", 0.3),
        ("p :- msw(d, X), ( X > 1, ! ; true ), X < 3.", 0.5),
        ("p :- msw(d, X), ( X > 2 -> !, fail ; X = 1 ).  p :- msw(c, h).", 0.2 + 0.3 * 0.3),
        ("p :- msw(d, X), ( X > 2 *-> !, fail ; X = 1 ).  p :- msw(c, h).", 0.2 + 0.3 * 0.3),
        ("p :- ( msw(c, h), ! ; msw(d, 1) ), !, msw(c, t).  p.", 0.44 * 0.7 + 0.56),
        ("p :- call((msw(d, X), !, X > 1)).", 0.8),
    ],
)
def test_a_cut_means_what_it_does_in_sampling(prism, program, holds):
    prism.consult(SWITCHES + program)
    assert prism.prob("not(p)") == pytest.approx(1 - holds)
    assert prism.prob("\\+ \\+ p") == pytest.approx(holds)
    runs = prism.once("random_set_seed(1), get_samples_c(1000, p, true, _, [N,_])")["N"]
    assert runs / 1000 == pytest.approx(holds, abs=0.05)


def test_a_cut_in_a_branch_may_not_drop_the_answers_of_a_helper(prism):
    prism.consult(SWITCHES + "p :- member(X, [1,2]), ( X < 2, ! ; true ), msw(d, X).")
    with pytest.raises(PrismError, match="has several answers, and a cut"):
        prism.prob("not(p)")


def test_many_clauses(prism):
    clauses = "".join(f"p({i}) :- msw(wide, {i}), msw(c, h).\n" for i in range(1, 151))
    prism.consult(f"{SWITCHES}values(wide, [1-200]).\n{clauses}")
    assert prism.prob("not(p(_))") == pytest.approx(1 - 0.75 * 0.3)


def generated(prism):
    return {name for name, p in prism.engine.database.predicates.items() if p.generated}


def test_clauses_are_made_once_and_follow_the_program(prism, capsys):
    prism.consult(SWITCHES + "p(K) :- msw(d, X), X > K.")
    assert prism.prob("not(p(1))") == pytest.approx(0.2)
    before = generated(prism), prism.engine.database.generation
    assert prism.prob("not(p(2))") == pytest.approx(0.5)
    assert (generated(prism), prism.engine.database.generation) == before
    prism.once("listing")
    assert "not p" not in capsys.readouterr().out
    with pytest.raises(PrismError) as error:
        prism.once("not_p(1)")
    assert "'not p'" not in str(error.value)

    prism.consult("p(K) :- msw(d, K).  'not p'(mine).")
    assert prism.prob("not(p(2))") == pytest.approx(0.7)
    assert list(prism.query("'not p'(X)")) == [{"X": "mine"}]


def test_asserted_facts_are_seen(prism):
    prism.consult(SWITCHES + ":- dynamic ok/1, q/1.  p :- msw(d, X), ok(X).  q(X) :- msw(d, X).")
    prism.once("assertz(ok(1))")
    assert (prism.prob("not(p)"), prism.prob("not(q(1))")) == pytest.approx((0.8, 0.8))
    prism.once("assertz(ok(3)), assertz(q(1))")
    assert prism.prob("not(p)") == pytest.approx(0.3)
    assert prism.once("prob(not(q(1)), _)") is None


@pytest.mark.parametrize(
    ("clause", "literal", "advice"),
    [
        ("p :- msw(c, h), findall(X, msw(d, X), _).", "findall", "recurse over a list"),
        ("p :- msw(c, h), catch(msw(c, t), _, true).", "catch", "catch/3"),
        ("p :- msw(c, h), msw(c, 1, t).", "msw(c, 1, t)", "named trials"),
        ("p :- q(a).  q(X) :- true, q(f(X)).  q(_) :- msw(c, h).", "q(f(X))", "no draw"),
    ],
)
def test_a_refusal_points_at_the_literal(prism, clause, literal, advice):
    prism.consult(SWITCHES + clause)
    with pytest.raises(PrismError, match=re.escape(advice)) as error:
        prism.prob("not(p)")
    assert error.value.span.text.startswith(literal)


def test_show_compiled(example, views):
    coins = example("agreeing_coins")
    coins.once("show_compiled(failure)")
    sources, results = zip(*views[-1].rows, strict=True)
    assert sources[0] == "failure :- not(success)."
    assert " ".join(results[-1].split()).endswith(
        "'not agreed' :- msw(coin(left), Side), msw(coin(right), Other), \\+Other=Side."
    )
    assert all(line in views[-1].text() for result in results for line in result.splitlines())
    with pytest.raises(PrismError, match="Did you mean failure/0"):
        coins.once("show_compiled(failur)")
    with pytest.raises(PrismError, match="nothing to compile"):
        coins.once("show_compiled(append(_, _, _))")


def test_show_compiled_for_recursion_without_switches(example, views):
    example("even_numbers").once("show_compiled(even/1)")
    assert "'some even'(B)" in views[-1].text()
    assert "negation as failure" in views[-1].text()
