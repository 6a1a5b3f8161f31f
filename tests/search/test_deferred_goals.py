"""Goals that reach a switch only through call/N: the answers are those of the direct call."""

import pytest

from prism_kernel.errors import PrismError

PROGRAM = """
values(c, [h,t], [0.3,0.7]).
holds(G) :- call(G).
guarded(G) :- catch(G, _, fail).
by_name(G) :- G =.. Parts, Again =.. Parts, Again.
"""
DRAWS = pytest.mark.parametrize(
    "draw", ["side(_, X) :- msw(c, X).", "side(N, X) :- msw(c, N, X)."], ids=["msw/2", "msw/3"]
)
WRAPPERS = pytest.mark.parametrize("wrap", ["holds", "guarded", "by_name"])


@DRAWS
@pytest.mark.parametrize("wrap", ["holds", "by_name"])
@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("( W(side(1,h)) -> fail ; true )", 0.7),
        ("( W(side(1,X)) -> X = t ; fail )", 0.7),
        ("( W(side(1,X)) -> X = t )", 0.7),
        ("( W(side(1,h)) *-> side(2,t) ; side(2,h) )", 0.42),
        ("\\+ W(side(1,h))", 0.7),
        ("\\+ \\+ W(side(1,h))", 0.3),
        ("once(W(side(1,X))), X = t", 0.7),
        ("ignore(W(side(1,X))), X == t", 0.7),
        ("forall(member(N, [1,2,3]), W(side(N,h)))", 0.027),
        ("forall(member(G, [side(1,h), side(2,t)]), G), W(true)", 0.21),
        ("maplist(G, W(G), [side(1,h), side(2,X)]), X = t", 0.21),
    ],
)
def test_every_world_counts(prism, draw, wrap, body, expected):
    prism.consult(f"{PROGRAM} {draw} g :- {body.replace('W', wrap)}.")
    assert prism.prob("g") == pytest.approx(expected)


@DRAWS
@WRAPPERS
@pytest.mark.parametrize(
    "body",
    [
        "findall(X, W(side(1,X)), [_|_])",
        "setof(X, W(side(1,X)), _)",
        "aggregate_all(count, W(side(1,_)), _)",
        "include(W, [side(1,h)], _)",
    ],
)
def test_collecting_from_different_worlds_is_refused(prism, draw, wrap, body):
    prism.consult(f"{PROGRAM} {draw} g :- {body.replace('W', wrap)}.")
    with pytest.raises(PrismError, match="probabilistic goal in a model"):
        prism.prob("g")


@WRAPPERS
def test_a_cut_acts_as_in_prism_but_not_on_a_named_trial(prism, wrap):
    prism.consult(f"{PROGRAM} g :- {wrap}(msw(c,_)), !. n :- {wrap}(msw(c,1,_)), !.")
    assert prism.prob("g") == 0.3
    with pytest.raises(PrismError, match="The cut after"):
        prism.prob("n")


@WRAPPERS
@pytest.mark.parametrize(
    "body",
    [
        "( W(member(X, [h,t])) -> msw(c, X) ; true )",
        "( W(member(X, [x,h])) *-> msw(c, X) ; true )",
        "W(member(X, [h,t])), !, msw(c, X)",
        "setof(X, W(member(X-Y, [t-1, h-2])), [Z]), Y = 2, msw(c, Z)",
        "forall(member(X, [1,2]), W(X > 0)), \\+ W(fail), msw(c, h)",
    ],
)
def test_certain_goals_run_as_plain_prolog(prism, wrap, body):
    prism.consult(f"{PROGRAM} g :- {body.replace('W', wrap)}.")
    assert prism.prob("g") == 0.3


def test_a_certain_condition_runs_once(prism, capsys):
    prism.consult(f"{PROGRAM} g :- ( holds(write(x)) -> msw(c, h) ; true ).")
    assert (prism.prob("g"), capsys.readouterr().out) == (0.3, "x")


def test_left_recursion_keeps_its_table(prism):
    prism.consult(f"""{PROGRAM} 0.5::edge(a,b). 0.5::edge(b,c).
        path(X,Y) :- path(X,Z), edge(Z,Y). path(X,Y) :- edge(X,Y).
        cut_off :- ( holds(path(a,c)) -> fail ; true ).""")
    assert prism.prob("cut_off") == pytest.approx(0.75)


@DRAWS
def test_the_tree_has_both_branches(prism, draw, capsys):
    prism.consult(f"{PROGRAM} {draw} g(X) :- ( holds(side(1,h)) -> X = y ; X = n ).")
    prism.once("show_derivations(g(_))")
    assert "A = n  (p = 0.7)" in capsys.readouterr().out
