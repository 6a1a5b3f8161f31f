"""EM with Gaussian switches, beside scikit-learn and hmmlearn."""

from __future__ import annotations

import math
import sys
import time
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks.measure import Report, Run, beside, figure, measure
from prism_kernel import Prism
from prism_kernel.graph.support import Floats

POINTS, COMPONENTS, UPDATES = 100_000, 5, 50
MEANS = 3.0 * np.arange(COMPONENTS)
UNIFORM = np.full(COMPONENTS, 1 / COMPONENTS)

MIXTURE = f"""
values(kind, [1-{COMPONENTS}]). values(size(_), real). values(next(_), [1-{COMPONENTS}]).
point(X) :- msw(kind, K), msw(size(K), X).
track(Xs) :- msw(kind, K), from(K, Xs).
from(K, [X]) :- msw(size(K), X).
from(K, [X,Y|Xs]) :- msw(size(K), X), msw(next(K), L), from(L, [Y|Xs]).
:- set_prism_flag(init, none), set_prism_flag(epsilon, 0.0), set_prism_flag(learn_message, none).
:- set_prism_flag(max_iterate, {UPDATES}).
"""


def data(points: int) -> Floats:
    random = np.random.default_rng(0)
    return random.normal(np.repeat(random.choice(MEANS, points // 10), 10))


def learn(goal: str, points: int) -> None:
    """Print the figures of one run, which has a process of its own for the sake of its memory."""
    prism = Prism()
    prism.consult(MIXTURE)
    for k, mean in enumerate(MEANS + 1, 1):
        prism.set_sw(f"size({k})", [mean, 2.0])
    numbers = data(points)
    found = prism.learn(goal, table={"x": numbers if "point" in goal else numbers.reshape(-1, 100)})
    print(f"@ search = {found['learn_search_time']}\n@ updates = {found['num_iterations']}")
    print(f"@ update = {1000 * found['em_time'] / found['num_iterations']}")
    for k in range(1, COMPONENTS + 1):
        print("@ mean{0} = {1}\n@ variance{0} = {2}".format(k, *prism.get_sw(f"size({k})")))


def ours(goal: str, points: int) -> Run:
    command = [sys.executable, "-m", __name__, goal, str(points)]
    return measure(command, Path(__file__).parents[1])


def scikit_learn(points: int, updates: int) -> tuple[float, Floats]:
    """The milliseconds of an update, and the means and variances at the end."""
    from sklearn.mixture import GaussianMixture

    peer = GaussianMixture(
        COMPONENTS,
        covariance_type="diag",
        reg_covar=0,
        tol=0,
        max_iter=updates,
        init_params="random",
    )
    peer.weights_init, peer.means_init = UNIFORM, MEANS[:, None] + 1
    peer.precisions_init = np.full((COMPONENTS, 1), 0.5)
    numbers, start = data(points)[:, None], time.perf_counter()
    with warnings.catch_warnings(action="ignore"):  # that it has not converged
        peer.fit(numbers)
    milliseconds = 1000 * (time.perf_counter() - start) / updates
    return milliseconds, np.column_stack((peer.means_, peer.covariances_))


def hmmlearn(points: int, updates: int) -> tuple[float, Floats]:
    from hmmlearn.hmm import GaussianHMM

    peer = GaussianHMM(
        COMPONENTS, covars_prior=0, min_covar=0, n_iter=updates, tol=-math.inf, init_params=""
    )
    peer.startprob_, peer.transmat_ = UNIFORM, np.tile(UNIFORM, (COMPONENTS, 1))
    peer.means_, peer.covars_ = MEANS[:, None] + 1, np.full((COMPONENTS, 1), 2.0)
    numbers, start = data(points)[:, None], time.perf_counter()
    peer.fit(numbers, [100] * (points // 100))
    milliseconds = 1000 * (time.perf_counter() - start) / updates
    return milliseconds, np.column_stack((peer.means_, peer.covars_[:, 0]))


def updates(report: Report, folder: Path) -> None:
    header = "model", "points", "search, s", "one update, ms", "peak memory, MB"
    report.table("Gaussian switches, ours / the peer", *header)
    for name, goal, module, peer in [
        ("mixture", "point(X)", "sklearn", scikit_learn),
        ("HMM", "track(X)", "hmmlearn", hmmlearn),
    ]:
        small, large = (ours(goal, points) for points in (POINTS // 10, POINTS))
        for points, run in [(POINTS // 10, small), (POINTS, large)]:
            mine, theirs = run.printed, None
            if find_spec(module):
                theirs, expected = peer(points, int(mine["updates"]))
                found = [
                    [mine[f"mean{k + 1}"], mine[f"variance{k + 1}"]] for k in range(COMPONENTS)
                ]
                agree = np.allclose(found, expected, rtol=0, atol=1e-8)
                report.expect(agree, f"{name}: {module} learns other parameters")
            cells = figure(mine["search"]), beside(mine["update"], theirs), figure(run.megabytes)
            report.row(name, f"{points:,}", *cells)
        in_time = theirs is None or large.printed["update"] <= theirs
        report.expect(in_time, f"{name}: an update is slower than that of {module}")
        report.expect(large.megabytes <= 10 * small.megabytes, f"{name}: memory is not linear")


if __name__ == "__main__":
    learn(sys.argv[1], int(sys.argv[2]))
