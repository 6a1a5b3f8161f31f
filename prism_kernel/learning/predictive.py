"""The probability of an explanation when the parameters are integrated out."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from prism_kernel.graph.support import Floats, Longs
from prism_kernel.learning.layout import Layout


class Predictive:
    """An equal mixture of Dirichlet distributions, each given by a row of `alphas`."""

    def __init__(self, layout: Layout, alphas: Floats) -> None:
        self.layout, self.alphas = layout, np.atleast_2d(alphas)
        self.switch = np.repeat(np.arange(len(layout.switches)), layout.sizes)  # of each outcome
        self.totals = np.array([layout.sums(row) for row in self.alphas])
        self.means: Floats = (self.alphas / self.totals[:, self.switch]).mean(axis=0)

    def log_probability(self, counts: Mapping[int, int], places: Longs) -> float:
        """Of an explanation with these counts of outcome vertices, which lie at `places`."""
        outcomes, trials = Counter[int](), Counter[int]()
        for vertex, count in counts.items():
            outcomes[places[vertex]] += count
            trials[self.switch[places[vertex]]] += count
        logs = _log_rising(self.alphas, outcomes) - _log_rising(self.totals, trials)
        return log_mean(logs)


def _log_rising(alphas: Floats, counts: Counter[int]) -> Floats:
    """For each row, the log of the product of `a (a + 1) ... (a + count - 1)` over the columns."""
    from scipy.special import gammaln

    chosen, n = alphas[:, list(counts)], np.array(list(counts.values()), float)
    logs: Floats = (gammaln(chosen + n) - gammaln(chosen)).sum(axis=1)
    return logs


def log_mean(logs: Floats) -> float:
    return float(np.logaddexp.reduce(logs)) - math.log(len(logs))
