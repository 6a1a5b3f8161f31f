"""The decoder, the table of built-ins that call goals, and the call graph."""

import pytest

from prism_kernel.prolog.bodies import And, If, Not, Or, decode, has_cut
from prism_kernel.prolog.callers import CALLERS
from prism_kernel.prolog.registry import BUILTINS
from prism_kernel.syntax.reader import parse


@pytest.mark.parametrize(
    ("text", "construct"),
    [
        ("a, b", And("a", "b")),
        ("a ; b", Or("a", "b")),
        ("'|'(a, b)", Or("a", "b")),
        ("a -> b", If("a", "b", "fail")),
        ("'|'((a -> b), c)", If("a", "b", "c")),
        ("a *-> b ; c", If("a", "b", "c", soft=True)),
        ("\\+ a", Not("a")),
        ("';'(a, b, c)", None),
    ],
)
def test_each_spelling_is_decoded(text, construct):
    decoded = decode(parse(text))
    assert (type(decoded), decoded) == (type(construct), construct)


@pytest.mark.parametrize(
    ("text", "cuts"),
    [("a ; b, !", True), ("a -> !", True), ("! -> a", False), ("\\+ !", False), ("call(!)", False)],
)
def test_a_cut_in_a_test_is_local(text, cuts):
    assert has_cut(parse(text)) == cuts


def test_a_cut_goes_through_a_bar_as_through_a_semicolon(prism):
    prism.consult("p(X) :- '|'((X = 1, !), X = 2). p(3).")
    assert [answer["X"] for answer in prism.query("p(X)")] == [1]


def _is_prologs(builtin):
    return builtin.function and ".prolog.builtins." in builtin.function.__module__


def test_the_table_has_every_built_in_of_prolog_that_calls_a_goal(prism):
    callers = {b.name for b in BUILTINS.values() if b.goal_positions}
    of_prolog = {
        name[0]
        for name, builtin in BUILTINS.items()
        if builtin.goal_positions and (builtin.pure or _is_prologs(builtin))
    }
    assert of_prolog - set(CALLERS) == {",", ";", "|", "->", "*->", "\\+", "$traced"}
    assert set(CALLERS) - callers == {"@="}


@pytest.mark.parametrize(
    ("goal", "draws", "impure"),
    [
        ("maplist(succ, L, M)", False, False),
        ("maplist(X, msw(c,X), L)", True, False),
        ("foldl([X,A,B]>>toss(X), L, 0, _)", True, False),
        ("L @= [[Y : Y in [1], toss(h)] : X in [1]]", True, False),
        ("catch(toss(X), _, true)", True, True),
        ("time(true)", False, True),
        ("X is random_float", False, True),
        ("call(G)", True, True),
        ("maplist(X-Y, Body, L)", True, True),
        ("sample(true)", True, True),
        ("ignore(msw(c,h))", False, False),
    ],
)
def test_a_goal_that_is_not_known_may_draw_and_have_side_effects(prism, goal, draws, impure):
    prism.consult("values(c,[h,t]). toss(X) :- msw(c,X). ignore(_) :- true, true.")
    reach = prism.engine.call_graph.reach(parse(goal))
    assert (reach.may_draw, reach.impure) == (draws, impure)
