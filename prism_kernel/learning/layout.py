"""The parameters of many switches as one array."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from prism_kernel.graph.support import Floats, Longs
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.unify import sort_terms


class Layout:
    """Where each switch's outcomes lie in such an array.

    The switches are in the standard order of their names, so that a seed gives the same random
    start in whatever order the search met them.
    """

    def __init__(self, switches: Iterable[Switch]) -> None:
        self.switches = sort_terms(dict.fromkeys(switches), key=lambda switch: switch.name)
        self.sizes = np.array([len(switch.values) for switch in self.switches], dtype=np.int64)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.size = int(self.sizes.sum())
        self.width = self.size  # of the arrays that `collect` makes
        ends = np.cumsum(self.sizes).tolist()
        self.spans = dict(zip(self.switches, map(range, self.starts.tolist(), ends), strict=True))
        self.hold(np.full(self.size, np.nan))

    def hold(self, probs: Floats) -> None:
        """Keep some outcomes at these probabilities. The others, which have NaN, share the rest."""
        self.open = np.isnan(probs)
        self.held = np.where(self.open, 0.0, probs)
        self.share = (1 - self.totals(self.held)).clip(0)

    def normalise(self, weights: Floats, otherwise: Floats | None = None) -> Floats:
        """Probabilities in proportion to weights, or `otherwise` for a switch that has none."""
        totals = self.totals(weights * self.open)
        probs = np.zeros(self.size) if otherwise is None else otherwise.copy()
        np.divide(weights * self.share, totals, out=probs, where=totals > 0)
        return np.where(self.open, probs, self.held)

    def places(self, switches: Iterable[Switch]) -> Longs:
        """Where the outcomes of these switches are. A switch may repeat, once for each trial."""
        return np.fromiter(chain.from_iterable(self.spans[s] for s in switches), np.int64)

    def gather(self, numbers: Callable[[Switch], Sequence[float]]) -> Floats:
        return np.fromiter(chain.from_iterable(map(numbers, self.switches)), np.float64)

    def scatter(self, numbers: Floats) -> Iterator[tuple[Switch, list[float]]]:
        listed = numbers.tolist()
        for switch in self.switches:
            yield switch, listed[self.spans[switch].start : self.spans[switch].stop]

    def collect(self, places: Longs, counts: Floats) -> Floats:
        """Add up counts that belong at these places."""
        return np.bincount(places, counts, self.width).astype(np.float64)

    def mask(self, test: Callable[[Switch], bool]) -> NDArray[np.bool_]:
        return np.repeat(np.array(list(map(test, self.switches)), dtype=np.bool_), self.sizes)

    def sums(self, numbers: Floats) -> Floats:
        """For each switch, the sum over its outcomes."""
        return np.add.reduceat(numbers, self.starts)

    def totals(self, numbers: Floats) -> Floats:
        """For each outcome, the sum over its switch."""
        return np.repeat(self.sums(numbers), self.sizes)

    def log_beta(self, alphas: Floats) -> float:
        """The log of the normalising constant of the switches' Dirichlet distributions."""
        from scipy.special import gammaln

        totals = self.sums(alphas * self.open)
        return float(gammaln(alphas[self.open]).sum() - gammaln(totals).sum())
