"""show_derivations: the tree's successes are Prolog's answers, and its numbers are prob's."""

from xml.etree import ElementTree as ET

import pytest
from hypothesis import given
from hypothesis import strategies as st
from prism_widgets import draw
from pytest import approx

from prism_kernel import Prism
from prism_kernel.errors import PrismError
from tests.languages.slp.enumeration import derivations, programs, source

FAMILY = r"""
parent(tom,bob). parent(tom,liz). parent(bob,ann).
larger(X,Y,X) :- X >= Y, !.
larger(_,Y,Y).
childless(X) :- parent(_,X), \+ parent(X,_).
nat(0).
nat(s(N)) :- nat(N).
deep(X) :- deep(X), !.
deep(a).
"""
COINS = r"""
values(coin, [h,t], [0.3,0.7]).
toss(X) :- msw(coin,X).
differ(X,Y) :- toss(X), toss(Y), X \= Y.
same(X,Y) :- msw(coin,1,X), msw(coin,1,Y).
0.3::rain.
0.6::wet :- rain.
dry_rain :- \+ wet, rain.
"""


def tree(clauses, goal, options="[]"):
    prism, shown = Prism(), []
    prism.consult(clauses)
    prism.engine.display.show = shown.append
    assert prism.once(f"show_derivations(({goal}), {options})") is not None
    assert prism.engine.explainer is None
    return shown[-1]


def ends(view, ending):
    return [node for node in view.nodes if node.ending == ending]


def bodies(callees):
    atom = st.sampled_from([*callees, "member(X,[1,3])", "X = 2", r"X \== 1", "!", "fail", "true"])
    shapes = ["({}, {})", "({} ; {})", "({} -> {})", r"(\+ {}, {})", "(once({}), call({}))"]
    shapes += ["({0} -> {1} ; X = 4)", "({0} *-> {1} ; X = 5)", "(t(X) -> {0} ; {1})"]

    def compound(inner):
        return st.builds(str.format, st.sampled_from(shapes), inner, inner)

    return st.lists(st.recursive(atom, compound, max_leaves=4), min_size=1, max_size=3)


@given(bodies(["t(X)", "q(X)"]), bodies(["t(X)"]))
def test_the_successes_are_prologs_answers_in_order(upper, lower):
    clauses = "t(1). t(2).\n" + "".join(
        f"{head} :- {body}.\n" for head, own in (("p(X)", upper), ("q(X)", lower)) for body in own
    )
    prism = Prism()
    prism.consult(clauses)
    answers = [f"X = {a['X']}" if isinstance(a["X"], int) else "" for a in prism.query("p(X)")]
    view = tree(clauses, "p(X)", "[depth(200), size(2000)]")
    assert not view.limits
    assert [node.remark for node in ends(view, "success")] == answers


@given(programs())
def test_the_ssld_tree_has_each_refutation_with_its_probability(program):
    view = tree(source(program), "p(U,V)", "[size(2000)]")
    expected = [p for answer, p, _ in derivations(program, ("p", "U", "V")) if answer]
    assert sorted(node.probability for node in ends(view, "success")) == approx(sorted(expected))
    assert view.heading() == "SSLD tree of p(U,V)"


def test_the_text_of_a_cut_and_of_a_negation():
    assert tree(FAMILY, "larger(3,1,Max)").text().splitlines()[1:] == [
        "?- larger(3,1,Max)",
        "├─ [clause 1, Max = 3]  ?- 3>=1, !",
        "│  └─ [built-in]  ?- !",
        "│     └─ [cut]  => success: Max = 3",
        "└─ [clause 2]  ... pruned by the cut",
        "1 success and 0 failures.",
    ]
    view = tree(FAMILY, "childless(bob)")
    assert [node.remark for node in ends(view, "failure")] == ["proved, so the negation fails"]


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ("differ(X,Y)", [0.21, 0.21]),
        ("same(X,Y)", [0.3, 0.7]),
        ("maplist(toss, [X,h])", [0.09, 0.21]),
        ("wet, wet", [0.18]),
        ("dry_rain", [0.3 * 0.4]),
        (r"\+ differ(h,t)", [0.79]),
        ("toss(h) -> X = 1 ; X = 2", [0.3, 0.7]),
    ],
)
def test_probabilities_of_switches_and_annotations(goal, expected):
    view = tree(COINS, goal)
    assert [node.probability for node in ends(view, "success")] == approx(expected)
    assert "$" not in view.text()


def test_limits_are_stated():
    view = tree(FAMILY, "nat(N)", "[depth(3)]")
    assert len(ends(view, "success")) == 3
    assert "cut at depth 3. To see more: show_derivations(Goal, [depth(6)])" in view.text()
    view = tree(FAMILY, "between(1, inf, N)")
    assert len(view.nodes) == 61
    assert "cut after 60 nodes" in view.text()
    assert not tree(FAMILY, "parent(tom,X)", "[size(3)]").limits


def test_no_success_is_shown_that_a_hidden_cut_may_prune():
    assert not ends(tree(FAMILY, "deep(X)"), "success")
    assert not ends(tree(FAMILY, r"\+ deep(b)"), "success")


def test_errors():
    view = tree(FAMILY, "member(X, [1,a,2]), Y is X+1")
    assert [node.remark for node in ends(view, "success")] == ["X = 1, Y = 2"]
    assert "a/0" in ends(view, "error")[0].remark
    with pytest.raises(PrismError, match="Did you mean parent/2"):
        tree(FAMILY, "parnt(X,Y)")
    with pytest.raises(PrismError, match=r"depth\(N\) and size\(N\)"):
        tree(FAMILY, "nat(N)", "[depth(0)]")


def test_the_goal_stays_unbound(prism):
    prism.consult(FAMILY)
    assert prism.once("show_derivations(parent(tom,X)), X = nobody") == {"X": "nobody"}


def test_stills():
    svg = ET.fromstring(draw(tree(COINS, "differ(X,Y)")).still())
    assert {"✓ X = h, Y = t", "p = 0.21", "0.7 : coin → t"} <= set(svg.itertext())
    large = draw(tree("", "between(1, 500, N), N = '<b>'", "[size(600)]")).still()
    assert "too large to draw" in large
    assert "<b>" not in large
