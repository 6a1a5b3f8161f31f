"""The E-step: how likely some goals are, and how often each outcome is expected behind them."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from prism_kernel.graph import sweeps
from prism_kernel.graph.parts import split
from prism_kernel.graph.support import NO_ROOT, Floats, SupportGraph
from prism_kernel.learning.statistics import GraphSize
from prism_kernel.program.switches import Switch

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from prism_kernel.search.explanations import Explanations


@dataclass(frozen=True, eq=False)
class Expected:
    log_likelihood: float
    counts: Floats
    # The least and the greatest log-probability of a goal, each with that goal's index.
    lowest: tuple[float, int]
    highest: tuple[float, int]

    @staticmethod
    def of(logs: Floats, weights: Floats, counts: Floats, goals: NDArray[np.int64]) -> Expected:
        """From the log-probability, the weight and the index of each goal."""
        low, high = int(logs.argmin()), int(logs.argmax())
        extremes = [(float(logs[i]), int(goals[i])) for i in (low, high)]
        return Expected(float((logs * weights).sum()), counts, *extremes)

    @staticmethod
    def sum(parts: Sequence[Expected]) -> Expected:
        return Expected(
            math.fsum(part.log_likelihood for part in parts),
            np.sum([part.counts for part in parts], axis=0),
            min(part.lowest for part in parts),
            max(part.highest for part in parts),
        )


class EStep(Protocol):
    """Any way to find expected counts for some goals, each of which has a weight."""

    switches: list[Switch]  # arrays have the outcomes of these in turn; a switch may repeat
    unexplained: list[int]  # the goals that have no explanation
    size: GraphSize

    def expect(self, log_weights: Floats) -> Expected:
        """Under these logarithms of the outcomes' probabilities, which need not sum to 1."""


class GraphicalEStep:
    """Inside and flow over the support graph (Kameya and Sato 2000), or Viterbi if `hard`.

    A large graph is cut into parts that threads sweep side by side. The cut does not depend on
    the number of cores, and so neither does the result.
    """

    def __init__(self, found: Explanations, weights: Sequence[float], hard: bool = False) -> None:
        self.switches = found.switches
        self.unexplained: list[int] = np.flatnonzero(found.graph.roots == NO_ROOT).tolist()
        self.size = GraphSize.of(found.graph)
        each = np.array(weights, dtype=np.float64)
        self.parts = [_part(graph, each[goals], goals, hard) for graph, goals in split(found.graph)]

    def expect(self, log_weights: Floats) -> Expected:
        if len(self.parts) == 1:
            return self.parts[0](log_weights)
        return Expected.sum(
            list(_threads(os.getpid()).map(lambda part: part(log_weights), self.parts))
        )


def _part(
    graph: SupportGraph, weights: Floats, goals: NDArray[np.int64], hard: bool
) -> Callable[[Floats], Expected]:
    inside = None if hard else sweeps.Inside(graph)

    def expect(logs: Floats) -> Expected:
        swept = inside.sweep(logs, logs=True) if inside else sweeps.viterbi(graph, logs, logs=True)
        counts = swept.flow(weights)[: graph.outcomes].copy()
        return Expected.of(swept.root_logs(), weights, counts, goals)

    return expect


@cache
def _threads(process: int) -> Executor:
    """One pool for each process, because threads do not survive a fork."""
    from concurrent.futures import ThreadPoolExecutor

    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return ThreadPoolExecutor(usable or 1, thread_name_prefix="sweep")
