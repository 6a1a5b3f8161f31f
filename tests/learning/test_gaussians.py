"""EM with Gaussian switches, against scikit-learn, Baum-Welch in numpy, and closed forms."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm
from sklearn.mixture import GaussianMixture

from prism_kernel import Prism, PrismError
from prism_kernel.graph import parts
from prism_kernel.program.engine import Methods
from tests.learning.hidden_markov import set_flags

MIXTURE = """
values(kind, [0,1,2]).
values(size(_, _), real).
row(X, Y) :- msw(kind, K), msw(size(x, K), X), msw(size(y, K), Y).
one(X) :- msw(kind, K), msw(size(x, K), X).
labelled(K, X) :- msw(kind, K), msw(size(x, K), X).
:- set_prism_flag(learn_message, none).
"""
HMM = """
values(first, [0,1]). values(next(_), [0,1]). values(out(_), real).
seen(Xs) :- msw(first, S), from(S, Xs).
from(S, [X]) :- msw(out(S), X).
from(S, [X,Y|Xs]) :- msw(out(S), X), msw(next(S), T), from(T, [Y|Xs]).
:- set_prism_flag(learn_message, none).
"""
WEIGHTS = np.array([0.2, 0.3, 0.5])
MEANS = np.array([[-1.0, 0.5], [1.0, 2.0], [4.0, -1.0]])
VARIANCES = np.array([[1.0, 2.0], [0.5, 1.0], [3.0, 0.7]])


def model(text=MIXTURE, **flags):
    prism = Prism()
    prism.consult(text)
    set_flags(prism, **flags)
    return prism


def points(seed, n=60):
    random = np.random.default_rng(seed)
    kinds = random.integers(3, size=n)
    # Rounding makes rows share leaves, and eighths stay exact when they are shifted.
    return np.round((MEANS[kinds] + random.normal(size=(n, 2))) * 8) / 8


def started(shift=0.0, **flags):
    prism = model(init="none", epsilon=0.0, **flags)
    prism.set_sw("kind", WEIGHTS)
    for k, (column, name) in ((k, pair) for k in range(3) for pair in enumerate("xy")):
        prism.set_sw(f"size({name},{k})", [MEANS[k, column] + shift, VARIANCES[k, column]])
    return prism


def fitted(prism):
    bells = np.array([[prism.get_sw(f"size({name},{k})") for name in "xy"] for k in range(3)])
    return prism.get_sw("kind"), bells[..., 0], bells[..., 1]


def learn_rows(prism, data):
    return prism.learn("row(X, Y)", table={"x": data[:, 0], "y": data[:, 1]})


def by_scikit_learn(data, updates):
    start = {"weights_init": WEIGHTS, "means_init": MEANS, "precisions_init": 1 / VARIANCES}
    peer = GaussianMixture(3, covariance_type="diag", reg_covar=0, tol=0, max_iter=updates, **start)
    with warnings.catch_warnings(action="ignore"):  # that it has not converged
        return peer.fit(data)


@given(
    st.integers(0, 1000), st.integers(1, 6), st.sampled_from(["graphical", "naive"]), st.booleans()
)
def test_each_update_equals_that_of_scikit_learn(seed, updates, algorithm, compiled):
    prism, data = started(max_iterate=updates, em_algorithm=algorithm), points(seed)
    prism.engine.methods = Methods(search="bytecode" if compiled else "machine")
    statistics, peer = learn_rows(prism, data), by_scikit_learn(data, updates)
    theirs = peer.weights_, peer.means_, peer.covariances_
    for ours, expected in zip(fitted(prism), theirs, strict=True):
        assert ours == pytest.approx(expected, abs=1e-10)
    assert statistics["log_likelihood"] == pytest.approx(peer.score(data) * len(data))
    assert statistics["bic"] == pytest.approx(-peer.bic(data) / 2)


def test_the_parts_of_a_large_graph_give_the_same_update(monkeypatch):
    monkeypatch.setattr(parts, "SMALLEST_PART", 50)
    learn_rows(prism := started(max_iterate=3), data := points(0))
    assert fitted(prism)[2] == pytest.approx(by_scikit_learn(data, 3).covariances_, abs=1e-10)


def test_so_do_workers():
    pytest.importorskip("distributed")
    learn_rows(prism := started(max_iterate=3, learn_workers=2), data := points(0))
    assert fitted(prism)[2] == pytest.approx(by_scikit_learn(data, 3).covariances_, abs=1e-10)


def test_data_far_from_zero_lose_no_precision():
    learn_rows(prism := started(2.0**30, max_iterate=4), (data := points(1)) + 2.0**30)
    peer, (_, means, variances) = by_scikit_learn(data, 4), fitted(prism)
    assert means - 2.0**30 == pytest.approx(peer.means_, abs=1e-6)  # a float's own steps are 2e-7
    assert variances == pytest.approx(peer.covariances_, abs=1e-6)


def test_nor_does_a_start_that_is_far_from_the_data(capsys):
    prism = model("values(g, real, norm(0, 1)). p(X) :- msw(g, X).", init="none", max_iterate=1)
    prism.learn("p(X)", table={"x": [1e12 - 1, 1e12, 1e12 + 1]})
    assert prism.get_sw("g") == pytest.approx([1e12, 2 / 3], rel=1e-14)
    assert capsys.readouterr().err == ""


def baum_welch(xs, first, moves, means, variances):
    """One update on one sequence, in which NaN is a missing number."""
    seen = ~np.isnan(xs)
    out = np.where(seen[:, None], norm(means, np.sqrt(variances)).pdf(xs[:, None]), 1)
    alpha, beta = np.zeros_like(out), np.ones_like(out)
    alpha[0] = first * out[0]
    for t in range(1, len(xs)):
        alpha[t] = alpha[t - 1] @ moves * out[t]
        beta[-1 - t] = moves @ (out[-t] * beta[-t])
    gamma = alpha * beta / alpha[-1].sum()
    xi = moves * (alpha[:-1].T @ (out * beta)[1:])
    w = gamma[seen] / gamma[seen].sum(axis=0)
    means = xs[seen] @ w
    variances = ((xs[seen, None] - means) ** 2 * w).sum(axis=0)
    return gamma[0], xi / xi.sum(axis=1, keepdims=True), means, variances


@pytest.mark.parametrize("missing", [[], [0, 7, 8]])
def test_each_update_of_an_hmm_equals_that_of_baum_welch(missing):
    xs = np.random.default_rng(0).normal(np.repeat([0, 3, 0, 3], 8))
    xs[missing] = np.nan
    state = np.array([0.6, 0.4]), np.array([[0.7, 0.3], [0.2, 0.8]]), np.array([1, 2]), np.ones(2)
    prism = model(HMM, init="none", max_iterate=1)
    prism.set_sw("first", state[0])
    for s in (0, 1):
        prism.set_sw(f"next({s})", state[1][s])
        prism.set_sw(f"out({s})", [state[2][s], state[3][s]])
    for _ in range(4):
        prism.learn("seen(Xs)", Xs=xs)
        state = baum_welch(xs, *state)
        ours = [[*prism.get_sw(f"next({s})"), *prism.get_sw(f"out({s})")] for s in (0, 1)]
        assert np.array(ours) == pytest.approx(np.column_stack(state[1:]), abs=1e-10)


def test_known_classes_get_their_own_moments_and_counts_weigh():
    prism = model(default_sw_d=1)
    prism.learn(
        {"labelled(0, 1)": 3, "labelled(0, 5.0)": 1, "labelled(0, _)": 4, "labelled(1,_)": 1}
    )
    assert prism.get_sw("size(x,0)") == pytest.approx([2, 3])
    assert prism.get_sw("kind") == pytest.approx(np.array([9, 2, 1]) / 12)


def test_viterbi_training_takes_the_moments_of_the_best_assignment():
    prism, xs = started(learn_mode="ml_vt", max_iterate=1), points(2)[:, 0]
    best = (WEIGHTS * norm(MEANS[:, 0], np.sqrt(VARIANCES[:, 0])).pdf(xs[:, None])).argmax(axis=1)
    prism.learn("one(X)", table={"x": xs})
    for k in range(3):
        own = xs[best == k]
        assert prism.get_sw(f"size(x,{k})") == pytest.approx([own.mean(), own.var()])


def test_unseen_failures_are_allowed_for():
    prism = model(
        """values(kind, [a,b]). values(kept, [yes,no], fix@[0.5,0.5]). values(size(_), real).
        seen(K, X) :- msw(kind, K), msw(kept, C), ( K = a ; K = b, C = yes ), msw(size(K), X).
        success :- seen(_, _).
        failure :- not(success).""",
        epsilon=1e-12,
    )
    prism.learn(["failure", "seen(a, 1)", "seen(a, 3)", "seen(b, 10)", "seen(b, 14)"])
    assert prism.get_sw("kind") == pytest.approx([1 / 3, 2 / 3], abs=1e-5)
    assert prism.get_sw("size(b)") == pytest.approx([12, 4])


def test_a_fixed_switch_stays():
    prism = started(max_iterate=2)
    prism.once("fix_sw(size(x, 1)), set_prism_flag(init, random)")
    learn_rows(prism, points(3))
    assert list(prism.get_sw("size(x,1)")) == [1.0, 0.5]
    assert prism.get_sw("size(y,1)")[0] != 2.0


@pytest.mark.parametrize(("shift", "scale"), [(0, 1), (1e9, 1), (0, 1e-9), (-5e6, 1e4)])
@pytest.mark.parametrize("init", ["random", "none"])
def test_starting_points_come_from_the_data_in_any_units(shift, scale, init, capsys):
    xs = np.random.default_rng(0).normal(np.repeat([0, 10, 20], [80, 20, 10]))
    prism = model(restart=4, init=init)
    prism.once("random_set_seed(1), prob(one(0), _)")  # which reads the default parameters
    prism.learn("one(X)", table={"x": shift + scale * xs})
    means = np.sort([prism.get_sw(f"size(x,{k})")[0] for k in range(3)])
    expected = [part.mean() for part in np.split(xs, [80, 100])]
    assert (means - shift) / scale == pytest.approx(expected, abs=1e-4)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("scale", [1, 1e-6, 1e6])
def test_a_collapse_stops_at_the_floor_and_is_reported(scale, capsys):
    xs = scale * np.array([2.0, 2.0, 5.0, 6.0, 8.0])
    prism = model(
        "values(k, [a,b]). values(g(_), real). p(X) :- msw(k, K), msw(g(K), X).", init="none"
    )
    prism.set_sw("g(a)", [2 * scale, scale**2])
    prism.set_sw("g(b)", [6 * scale, scale**2])
    prism.learn("p(X)", table={"x": xs})
    assert prism.get_sw("g(a)") == pytest.approx([xs[0], 1e-12 * xs[1:].var()], rel=1e-9, abs=0)
    warning = capsys.readouterr().err
    assert "g(a) collapsed" in warning and "g(b)" not in warning and "above 1" not in warning


def test_a_restart_that_has_not_collapsed_is_preferred(capsys):
    prism = model(restart=12, learn_message="em")
    prism.once("random_set_seed(1)")
    statistics = prism.learn("one(X)", table={"x": np.round(points(4, 40)[:, 0] * 2) / 2})
    printed = capsys.readouterr()
    ends = [float(line.split()[-1][:-1]) for line in printed.out.splitlines()]
    assert max(ends) > statistics["log_likelihood"] + 5 and printed.err == ""


@pytest.mark.parametrize(
    ("goal", "name"),
    [
        ("learn_h(D)", "Variational Bayes"),
        ("learn_b(D)", "Variational Bayes"),
        ("vlearn_h(D)", "Variational Bayes"),
        ("set_prism_flag(daem, on), learn(D)", "Annealing"),
        ("set_prism_flag(em_algorithm, worlds), learn(D)", "EM over worlds"),
        ("mcmc(D)", "MCMC"),
        ("marg_exact(D)", "exact marginal likelihood"),
        ("learn([tagged(1), tagged(2)])", "FAM"),
    ],
)
def test_other_methods_are_refused_by_name(goal, name):
    prism = started()
    prism.consult("0.5 : tagged(X) :- one(X).\n0.5 : tagged(X) :- msw(size(y, 0), X).")
    with pytest.raises(PrismError, match=rf"{name}.* switch size\(.,.\)"):
        prism.once(f"D = [one(1), one(2)], {goal}")
    assert (fitted(prism)[1] == MEANS).all()
