"""The cost of an EM update against length and states: the papers' claim, as a plot."""

from __future__ import annotations

import random
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.measure import Report, original, ours
from benchmarks.workloads import Model, dense_grammar, hmm, write_model

PICTURE = Path(__file__).parent.parent / "docs" / "images" / "growth.svg"
UPDATES = 50

# For each panel: what grows, its values, the exponent of the textbook algorithm, and the model.
PANELS: list[tuple[str, list[int], int, Callable[[random.Random, int], Model]]] = [
    ("HMM: length", [25, 50, 100, 200], 1, lambda rng, n: hmm(rng, 8, 100, n)),
    ("HMM: states", [4, 8, 12, 16], 2, lambda rng, n: hmm(rng, n, 100, 50)),
    ("Grammar: length", [8, 12, 16, 22], 3, lambda rng, n: dense_grammar(rng, 20, 4, n)),
    ("Grammar: nonterminals", [3, 4, 6, 8], 3, lambda rng, n: dense_grammar(rng, 20, n, 10)),
]


def plot(report: Report, folder: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    report.table("Growth of an update's cost", "against", "our exponent", "the textbook's")
    picture = Figure(figsize=(11, 3), layout="constrained")
    panels = picture.subplots(1, len(PANELS), sharey=True)
    for axes, (title, sizes, exponent, model) in zip(panels, PANELS, strict=True):
        costs: dict[str, list[float]] = {"prism-kernel": [], "PRISM 2.x": []}
        for size in sizes:
            rng = random.Random(size)
            program = write_model(folder, "growth", model(rng, size), rng)
            for system, times in zip((ours, original), costs.values(), strict=True):
                if run := system(program, str(UPDATES)):
                    times.append(1000 * run.printed["em_seconds"] / run.printed["updates"])
        for (label, times), style in zip(costs.items(), ("o-", "s-"), strict=True):
            axes.loglog(sizes[: len(times)], times, style, label=label)
        mine = costs["prism-kernel"]
        bound = [2 * mine[-1] * (size / sizes[-1]) ** exponent for size in sizes]
        axes.loglog(sizes, bound, ":", color="grey", label="the textbook's slope")
        axes.set_xticks(sizes, map(str, sizes))
        axes.set_xticks([], minor=True)
        axes.set_xlabel(title)
        report.row(title, f"{np.polyfit(np.log(sizes), np.log(mine), 1)[0]:.1f}", str(exponent))
    panels[0].set_ylabel("one EM update, ms")
    picture.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "growth"}):
        picture.savefig(PICTURE, metadata={"Date": None, "Creator": None})
