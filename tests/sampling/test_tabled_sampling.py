"""Sampling through tables gives the frequencies that prob/2 gives."""

from collections import Counter

import pytest

from prism_kernel import PrismError

SAMPLES = 2000

# The three-state model of Sato 1995, section 5, in the paper's left-recursive form.
HMM = """
    :- table state/3.
    says(Group, T, W) :- bs(Group, T, B), ( B = 1, W = a ; B = 0, W = b ).
    state(1, [], 0).
    state(1, [W|X], T) :- state(1, X, S), says(1, S, W), bs(0, S, 1), T is S+1.
    state(2, [W|X], T) :- state(1, X, S), says(2, S, W), bs(0, S, 0), T is S+1.
    state(2, [W|X], T) :- state(2, X, S), says(4, S, W), bs(3, S, 1), T is S+1.
    state(3, [W|X], T) :- state(2, X, S), says(5, S, W), bs(3, S, 0), T is S+1.
    p(Ws) :- state(3, Ws, _).
"""
COIN = "values(c, [h,t], [0.3,0.7]). "
MODELS = {
    "the paper's HMM": (HMM, "p([a,b])", 1 / 16),
    "each call of msw/2 is a trial": (
        COIN + ":- table t/1. t(X) :- msw(c,X). p(X-Y) :- t(X), t(Y).",
        "p(h-t)",
        0.21,
    ),
    "a named trial is one": (
        COIN + ":- table t/1. t(X) :- msw(c,1,X). p(X-Y) :- t(X), t(Y).",
        "p(h-h)",
        0.3,
    ),
    "left recursion, twice": (
        COIN
        + """:- table t/2. t(0, []). t(N, [X|L]) :- t(M, L), M < 2, N is M+1, msw(c,X).
        p(A-B) :- t(2, A), t(2, B).""",
        "p([t,t]-[h,t])",
        0.49 * 0.21,
    ),
    "a variant call after a draw": (
        COIN + ":- table p/1. p(N) :- msw(c,X), ( X = h -> N = z ; N = s(M), p(M) ).",
        "p(s(z))",
        0.21,
    ),
    "labels": (":- table p/1. 0.4 : p(z). 0.6 : p(s(N)) :- p(N).", "p(s(z))", 0.24),
    "a draw that the text hides": (
        COIN + ":- table t/2. t(G, X) :- call(G, X). p(X) :- t(msw(c), X).",
        "p(h)",
        0.3,
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_frequencies_are_the_probabilities(prism, name):
    program, goal, probability = MODELS[name]
    prism.consult(program + " :- random_set_seed(1).")
    assert prism.prob(goal) == pytest.approx(probability)
    counts = Counter(map(str, prism.sample("p(_)", SAMPLES)))
    assert counts[goal] / SAMPLES == pytest.approx(probability, abs=0.03)


def test_an_unrelated_change_leaves_the_tables_of_a_world(prism):
    prism.consult("1.0::e(a,b). 1.0::e(b,a). p(X,Y) :- p(X,Z), e(Z,Y). p(X,Y) :- e(X,Y).")
    prism.once("set_prism_flag(max_depth, 20000)")
    assert prism.once("assertz(note(1)), assertz((rule :- note(_))), sample(p(a,a))") == {}


def test_modes_apply_in_a_world_and_are_refused_in_an_inference(prism):
    prism.consult("1.0::w(a,3). 1.0::w(a,1). :- table best(+,min). best(X,C) :- w(X,C).")
    assert prism.once("findall(C, best(a,C), L)")["L"] == [1]
    with pytest.raises(PrismError, match="best/2 has modes"):
        prism.prob("best(a,C), C == 3")
