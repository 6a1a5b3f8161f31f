"""EM on the workloads, beside PRISM 2.x and hmmlearn."""

from __future__ import annotations

import math
import re
import time
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks import workloads
from benchmarks.measure import Report, Run, beside, figure, original, ours

UPDATES = 100
LARGE = ["hmm", "long_hmm", "dense_grammar", "sparse_grammar", "mixture"]


@cache
def both(folder: Path, name: str) -> tuple[Run, Run | None]:
    program = workloads.write(folder, name)
    return ours(program, str(UPDATES)), original(program, str(UPDATES))


def figures(run: Run) -> list[float]:
    update = 1000 * run.printed["em_seconds"] / run.printed["updates"]
    return [run.printed["search_seconds"], update, run.seconds, run.megabytes]


def compare(report: Report, folder: Path, name: str) -> list[float] | None:
    """Print a row. Returns how many times better each figure is than PRISM's."""
    mine, theirs = both(folder, name)
    if theirs is None:
        report.row(name, *map(figure, figures(mine)))
        return None
    report.row(name, *map(beside, figures(mine), figures(theirs)))
    logs = mine.printed["log_likelihood"], theirs.printed["log_likelihood"]
    report.expect(math.isclose(*logs, rel_tol=1e-9), f"{name}: the answers differ, {logs}")
    ratios = [b / a for a, b in zip(figures(mine), figures(theirs), strict=True)]
    report.expect(ratios[0] >= 1, f"{name}: the search is slower than PRISM's")
    report.expect(theirs.megabytes < 1000 or ratios[3] >= 2, f"{name}: over half PRISM's memory")
    return ratios


HEADER = "workload", "search, s", "one update, ms", "whole process, s", "peak memory, MB"


def main_workloads(report: Report, folder: Path) -> None:
    report.table("EM, ours / PRISM", *HEADER)
    for name in LARGE:
        if ratios := compare(report, folder, name):
            report.expect(ratios[1] >= 10, f"{name}: an update is not 10 times faster")
            report.expect(ratios[2] >= 4, f"{name}: the process is not 4 times faster")
    if find_spec("hmmlearn"):
        mine = both(folder, "hmm")[0]
        update, log_likelihood = baum_welch(folder)
        report.table("Baum-Welch, ours / hmmlearn", "workload", "one update, ms")
        report.row("hmm", beside(figures(mine)[1], update))
        report.expect(figures(mine)[1] <= update, "hmm: an update is slower than hmmlearn's")
        agree = math.isclose(log_likelihood, mine.printed["log_likelihood"], rel_tol=1e-9)
        report.expect(agree, f"hmm: hmmlearn gives {log_likelihood}")


def styles(report: Report, folder: Path) -> None:
    report.table("Other styles, ours / PRISM", *HEADER)
    for name in workloads.STYLES:
        compare(report, folder, name)


def baum_welch(folder: Path) -> tuple[float, float]:
    """The milliseconds of one of hmmlearn's updates, and the log-likelihood at the end."""
    from hmmlearn.hmm import CategoricalHMM

    lines = (folder / "hmm.start").read_text().splitlines()
    rows = np.array([re.findall(r"0\.\d+", line) for line in lines], dtype=float)
    goals = [re.findall(r"o(\d)", line) for line in (folder / "hmm.dat").read_text().splitlines()]
    symbols, lengths = np.array(goals, dtype=int).reshape(-1, 1), list(map(len, goals))
    states = rows.shape[1]
    hmm = CategoricalHMM(
        states, n_iter=UPDATES, tol=-math.inf, init_params="", implementation="scaling"
    )
    hmm.startprob_, hmm.transmat_ = rows[0], rows[1 : 1 + states]
    hmm.emissionprob_ = rows[1 + states :]
    start = time.perf_counter()
    hmm.fit(symbols, lengths)
    return 1000 * (time.perf_counter() - start) / UPDATES, hmm.score(symbols, lengths)


def tenfold(report: Report, folder: Path) -> None:
    report.table("Ten times the data", "workload", "time, s", "growth", "memory, MB", "growth")
    (larger := folder / "tenfold").mkdir()
    for name in LARGE:
        small = ours(workloads.write(larger, name), str(UPDATES))
        large = ours(workloads.write(larger, name, scale=10), str(UPDATES))
        slower, bigger = large.seconds / small.seconds, large.megabytes / small.megabytes
        cells = figure(large.seconds), f"{slower:.1f}x", figure(large.megabytes), f"{bigger:.1f}x"
        report.row(name, *cells)
        report.expect(max(slower, bigger) <= 12, f"{name}: grows more than twelvefold")
        if name == "sparse_grammar":
            theirs = both(folder, name)[1]
            report.expect(large.megabytes < 4000, f"{name}: 10,000 sentences need 4 GB")
            in_time = theirs is None or large.seconds <= 2 * theirs.seconds
            report.expect(in_time, f"{name}: 10,000 sentences take twice PRISM's time for 1,000")
