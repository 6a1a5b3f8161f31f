"""Gaussian switches in inference, in sampling and in files, against scipy's densities."""

import math

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import kstest, norm

from prism_kernel import PrismError
from prism_kernel.program.engine import Methods

PROGRAM = """
values(kind, [a,b], [0.4,0.6]).
values(size(_), real).
:- set_sw(size(a), norm(0, 0.0001)), set_sw(size(b), norm(3, 4)).
one(X) :- both(_, X).
both(K, X) :- msw(kind, K), msw(size(K), X).
many([]).
many([X|Xs]) :- one(X), many(Xs).
"""
WEIGHTS, BELLS = np.array([0.4, 0.6]), norm([0, 3], [0.01, 2])


def density(x):
    return WEIGHTS @ BELLS.pdf(x)


@pytest.fixture(params=["machine", "bytecode"])
def mixture(prism, request):
    prism.consult(PROGRAM)
    prism.engine.methods = Methods(search=request.param)
    return prism


@pytest.mark.parametrize("name", ["prob", "exact_prob", "lin_prob"])
@pytest.mark.parametrize("x", [0, 0.0, 0.013, -2.5])
def test_an_observed_number_weighs_its_density_even_above_1(mixture, name, x, capsys):
    assert mixture.once(f"{name}(one(X), P)", X=x)["P"] == pytest.approx(density(x), rel=1e-12)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    "body",
    [
        "many([A,B,C])",
        "maplist(one, [A,B,C])",
        "foreach(X in [A,B,C], one(X))",
        "one(A), one(Y), B = Y, one(C)",
        "one(A), one(Y), L = [Y], L = [B], call(one, C)",
        "Y is A, one(Y), ( var(B) -> true ; one(B) ), one(C)",
    ],
)
def test_a_missing_number_integrates_to_1(mixture, body):
    mixture.consult(f"three(A, B, C) :- {body}.")
    assert mixture.prob("three(0.01, _, 2)") == pytest.approx(density(0.01) * density(2))


def test_many_different_numbers_with_gaps(mixture):
    xs = np.linspace(-5, 5, 200)
    xs[::7] = np.nan
    expected = np.nansum(np.log([density(x) for x in xs]))
    assert mixture.log_prob("many(Xs)", Xs=xs) == pytest.approx(expected)
    decoded = mixture.decode("many(Xs)", Xs=xs)["Xs"]
    assert decoded == pytest.approx(np.nan_to_num(xs, nan=3))


def test_it_is_decoded_as_the_mean_and_its_density_does_not_decide(mixture):
    assert mixture.once("viterbig(both(K, X), P)") == {"K": "b", "X": 3, "P": pytest.approx(0.6)}
    assert mixture.decode("many([A, 0.0, B])") == {"A": 3, "B": 3}
    ranked = mixture.query("n_viterbig(2, both(K, X))")
    assert [answer["X"] for answer in ranked] == [3, 0]


@pytest.mark.parametrize("x", [1e3, 1e8, 1e15])
def test_a_density_below_the_range_of_floats_is_not_impossible(mixture, x):
    logs = np.log(WEIGHTS) + BELLS.logpdf(x)
    assert mixture.log_prob("one(X)", X=x) == pytest.approx(logsumexp(logs), rel=1e-12)
    assert mixture.decode("both(K, X)", X=x)["K"] == "b"
    assert mixture.marginals("both(K, X)", "K", X=x)["b"] == pytest.approx(1)
    mixture.once("set_prism_flag(log_scale, on)")
    assert mixture.once("viterbi(one(X), P)", X=x)["P"] == pytest.approx(logs[1], rel=1e-12)


@pytest.mark.parametrize("name", ["prob", "viterbi", "exact_prob"])
def test_one_beyond_that_range_gets_a_warning(mixture, name, capsys):
    assert mixture.once(f"{name}(many(L), P)", L=[0] * 400)["P"] == math.inf
    assert "log_prob/2" in capsys.readouterr().err
    assert mixture.log_prob("many(L)", L=[0] * 400) == pytest.approx(400 * math.log(density(0)))


@pytest.mark.parametrize(
    "body",
    [
        "one(X), X > 1",
        "one(X), Y is X * 2, Y > 0",
        "one(X), X @> 1",
        "one(X), X = 3.0",
        "one(X), X \\= 3.0",
        "one(X), number(X)",
        "Y = X, one(X), Y == 1.5",
        "one(X), one(Y), X = Y",
        "one(X), one(X)",
        "many([X,X])",
        "one(X), listed(X)",
        "one(X), msw(size(X), 1)",
        "one(X), ( X @< 0 -> true ; msw(kind, a) )",
        "one(X), \\+ X @< 0",
        "many([X,Y]), msort([X,Y], [X,Y])",
        "G = one(X), call(G), compare(<, X, 0)",
        "foreach(_ in [1], [X], (one(X), X @> 0))",
        "\\+ one(1.0)",
    ],
)
def test_using_a_number_that_was_not_observed_is_refused(mixture, body):
    mixture.consult(f"listed(3.0).\ngoal :- {body}.")
    with pytest.raises(PrismError, match=r"Gaussian switch size\(.\) .*not observed.*sampling"):
        mixture.prob("goal")


def test_sampling_answers_instead(mixture):
    mixture.consult("goal :- one(X), X > 1.\n:- random_set_seed(0).")
    [hits, _] = mixture.once("get_samples_c(2000, goal, true, _, N)")["N"]
    assert hits / 2000 == pytest.approx(WEIGHTS @ BELLS.sf(1), abs=0.04)
    numbers = [sample.args[0] for sample in mixture.sample("one(_)", 2000)]
    assert kstest(numbers, lambda x: BELLS.cdf(x[:, None]) @ WEIGHTS).pvalue > 0.001


def test_a_named_trial_can_only_be_sampled(mixture):
    mixture.consult("twice(X, Y) :- msw(size(b), 1, X), msw(size(b), 1, Y).")
    assert len(set(mixture.sample("twice(_, _)").args)) == 1
    with pytest.raises(PrismError, match="named trial of the Gaussian switch"):
        mixture.prob("twice(1, 1)")


def test_annotated_disjunctions_may_choose_the_switch_if_their_proofs_are_exclusive(mixture):
    mixture.consult("""small:0.4 ; large:0.6.
        seen(X) :- small, msw(size(a), X).
        seen(X) :- large, msw(size(b), X).
        negated(X) :- \\+ small, msw(size(b), X).""")
    assert mixture.prob("seen(0.0)") == pytest.approx(density(0))
    with pytest.raises(PrismError, match=r"Gaussian switch size\(b\) together with"):
        mixture.prob("negated(0.0)")


def test_what_is_no_number_is_no_outcome(mixture, capsys):
    assert mixture.prob("one(heavy)") == 0
    assert "gives real numbers" in capsys.readouterr().err


@pytest.mark.parametrize(
    "spec", ["norm(0, 0)", "norm(0, -1)", "norm(a, 1)", "[0.5,0.5]", "uniform"]
)
def test_a_wrong_distribution_is_refused(mixture, spec):
    with pytest.raises(PrismError, match=r"norm\(Mean, Variance\)"):
        mixture.once(f"set_sw(size(b), {spec})")
    assert str(mixture.once("get_sw(size(b), I)")["I"]) == "['unfixed', 'real', norm(3.0,4.0)]"


def test_the_first_setting_replaces_a_default_that_was_used(prism):
    prism.consult("values(g, real).")
    assert prism.prob("msw(g, 1)") == pytest.approx(norm.pdf(1))
    prism.set_sw("g", [1, 4])
    assert prism.prob("msw(g, 1)") == pytest.approx(norm(1, 2).pdf(1))


def test_saved_switches_come_back_exactly_and_only_to_their_own_kind(mixture, tmp_path):
    mixture.set_sw("size(a)", numbers := [1e9 + 1 / 3, 1e-7 / 3])
    files = {"F": str(tmp_path / "p"), "G": str(tmp_path / "d")}
    mixture.once("set_sw_all_d(_, 2), save_sw_pd(F, G), set_sw_all, restore_sw_pd(F, G)", **files)
    assert list(mixture.get_sw("size(a)")) == numbers
    assert "real" not in (tmp_path / "d").read_text()
    mixture.consult("values(size(_), [s,l]).")
    with pytest.raises(PrismError, match="Nothing was restored"):
        mixture.once("restore_sw(F)", F=files["F"])
    mixture.consult("values(size(_), real).")
    assert list(mixture.get_sw("size(a)")) == numbers
