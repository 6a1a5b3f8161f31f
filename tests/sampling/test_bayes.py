import math
from itertools import product

import pytest

from prism_kernel.errors import PrismError

# One explanation uses a switch twice, so the chain's proposals need their correction.
MODEL = """
values(kind, [x,y], a@[0.5,1.5]).
values(mark(x), [a,b], a@[0.6,0.2]).
values(mark(y), [a,b], a@[0.3,2.0]).
seen(A, B) :- made(_, A, B).
made(K, A, B) :- msw(kind, K), msw(mark(K), A), msw(mark(K), B).
:- random_set_seed(1).
"""
PRIOR = {"kind": {"x": 0.5, "y": 1.5}, "x": {"a": 0.6, "b": 0.2}, "y": {"a": 0.3, "b": 2.0}}
SEEN = ["aa", "aa", "ab", "bb", "aa"]
DATA = "[count(seen(a,a),3), seen(a,b), seen(b,b)]"


def urn(cases):
    """The probability of complete cases, drawing each outcome from a Pólya urn."""
    balls, p = {name: dict(alphas) for name, alphas in PRIOR.items()}, 1.0
    for kind, marks in cases:
        for name, value in [("kind", kind), (kind, marks[0]), (kind, marks[1])]:
            p *= balls[name][value] / sum(balls[name].values())
            balls[name][value] += 1
    return p


def marginal(*more):
    hidden = product("xy", repeat=len(SEEN))
    return sum(urn([*zip(kinds, SEEN, strict=True), *more]) for kinds in hidden)


@pytest.fixture
def prism(prism):
    prism.consult(MODEL)
    return prism


def test_the_exact_marginal_likelihood(prism):
    assert prism.once(f"marg_exact({DATA}, M)")["M"] == pytest.approx(math.log(marginal()))
    prism.once("set_prism_flag(max_exact_terms, 5)")
    with pytest.raises(PrismError, match="marg_mcmc_full"):
        prism.once(f"marg_exact({DATA}, M)")


def test_mcmc_estimates_and_predicts_and_changes_no_switch(prism):
    before = list(prism.query("get_sw_pa(I)"))
    prism.once(f"mcmc({DATA}, [end(9000), burn_in(200), skip(2)])")
    energy, estimate = prism.once("marg_mcmc(E)")["E"]
    assert energy < math.log(marginal())
    assert estimate == pytest.approx(math.log(marginal()), abs=0.1)
    found = prism.once("predict_mcmc([made(K,a,a)], [[_,_,L]])")
    assert found["K"] == "x"
    assert found["L"] == pytest.approx(math.log(marginal(("x", "aa")) / marginal()), abs=0.06)
    assert list(prism.query("get_sw_pa(I)")) == before


def test_reranking_integrates_the_parameters_out(prism):
    cases = product("xy", ("aa", "ab", "ba", "bb"))
    expected = sorted((math.log(urn([case])) for case in cases), reverse=True)
    assert prism.once("n_viterbi_h(8, made(_,_,_), Ps)")["Ps"] == pytest.approx(expected)
    prism.once("set_prism_flag(viterbi_mode, vb)")
    assert prism.once("n_viterbi([5,1], made(_,_,_), Ps)")["Ps"] == pytest.approx(expected[:1])
    assert prism.once("viterbig(made(K,a,a)), viterbi_p(made(x,a,a), P)") == {"K": "x", "P": 0.125}


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ("marg_mcmc(_)", "no MCMC samples"),
        ("mcmc([seen(a,a)], [end(10)])", "gives no samples"),
        ("mcmc([seen(a,a)], [skip(0)])", "positive integer"),
        ("mcmc([seen(a,c)])", "cannot produce"),
        ("mcmc([seen(a,a), failure])", "never fails"),
    ],
)
def test_mistakes(prism, goal, words):
    with pytest.raises(PrismError, match=words):
        prism.once(goal)
