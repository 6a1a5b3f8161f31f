"""EM for Gaussian switches, beside the discrete ones.

A Gaussian switch has three entries in each array of EM, after those of all the discrete switches:

    theta   its mean, its variance, and a centre c
    eta     the sums of w, of w (x - c), and of w (x - c) ** 2

Here x is an observed number, and w its expected count, which is the switch's responsibility for it.
Sums of x and of x ** 2 would lose their digits for data far from zero. The centre is near the mean.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from random import Random
from typing import NamedTuple

import numpy as np

from prism_kernel.graph.densities import log_density
from prism_kernel.graph.support import Floats, Longs
from prism_kernel.learning.estimators import PointEstimate
from prism_kernel.learning.flags import INIT
from prism_kernel.learning.layout import Layout
from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import Gaussian
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.unify import sort_terms
from prism_kernel.search.explanations import Measured, Trial

ENTRIES = 3
FLOOR = 1e-12  # the least variance, as a share of the variance of the switch's data

Measurements = Mapping[Gaussian, Floats]  # the distinct numbers that each switch may explain


def measurements(trials: Sequence[Trial]) -> dict[Gaussian, Floats]:
    return {t.switch: t.observed for t in trials if isinstance(t, Measured) and len(t.observed)}


def merged(parts: Iterable[Measurements]) -> dict[Gaussian, Floats]:
    """All the numbers of each switch, in ascending order."""
    together: dict[Gaussian, Floats] = {}
    for switch, numbers in chain.from_iterable(part.items() for part in parts):
        together[switch] = np.union1d(together.get(switch, []), numbers)
    return together


class MixedLayout(Layout):
    """`size` and `switches` are those of the discrete switches, and `width` covers all."""

    def __init__(self, switches: Iterable[Switch], measured: Measurements) -> None:
        super().__init__(switch for switch in switches if not isinstance(switch, Gaussian))
        self.gaussians = sort_terms(measured, key=lambda switch: switch.name)
        self.numbers = [measured[switch] for switch in self.gaussians]
        self.width = self.size + ENTRIES * len(self.gaussians)
        for switch, start in zip(
            self.gaussians, range(self.size, self.width, ENTRIES), strict=True
        ):
            self.spans[switch] = range(start, start + ENTRIES)

    def gaussian_part(self, numbers: Floats) -> Floats:
        """A row for each Gaussian switch."""
        return numbers[self.size :].reshape(-1, ENTRIES)


class _Numbers(NamedTuple):
    """The leaves of one Gaussian switch."""

    entry: int  # its first in theta
    leaves: slice
    x: Floats
    unobserved: Longs  # among its leaves


class LeafMap:
    """Gives some outcome vertices their weights from theta, and sums their counts into eta.

    Both arrays have the entries of `switches` in turn. A Gaussian switch whose numbers are all
    unobserved has none, as the data say nothing about it.
    """

    def __init__(self, trials: Sequence[Trial], vertices: Longs) -> None:
        """`vertices` are in ascending order."""
        sizes = np.array([len(trial.values) for trial in trials], np.int64)
        widths = np.array(list(map(_entries, trials)), np.int64)
        self.switches = [t.switch for t, width in zip(trials, widths, strict=True) if width]
        self._size, self._width = len(vertices), int(widths.sum())
        first_vertex, first_entry = np.cumsum(sizes) - sizes, np.cumsum(widths) - widths
        owners = first_vertex.searchsorted(vertices, "right") - 1
        places = vertices - first_vertex[owners]  # among the outcomes of their trials
        is_measured = np.array([isinstance(trial, Measured) for trial in trials], np.bool_)
        self._discrete = np.flatnonzero(~is_measured[owners])
        self._entries = (first_entry[owners] + places)[self._discrete]
        self._gaussians: list[_Numbers] = []
        for i, trial in enumerate(trials):
            if isinstance(trial, Measured) and widths[i]:
                leaves = slice(*owners.searchsorted([i, i + 1]))
                x = trial.numbers[places[leaves]]
                unobserved = np.flatnonzero(np.isnan(x))
                self._gaussians.append(_Numbers(first_entry[i], leaves, x, unobserved))

    def log_weights(self, log_theta: Floats) -> Floats:
        """In `log_theta`, only the probabilities are logarithms."""
        logs = np.zeros(self._size)
        logs[self._discrete] = log_theta[self._entries]
        for entry, leaves, x, _ in self._gaussians:
            logs[leaves] = log_density(x, log_theta[entry], log_theta[entry + 1])
        return logs

    def eta(self, counts: Floats, log_theta: Floats) -> Floats:
        eta = np.zeros(self._width)
        eta[self._entries] = counts[self._discrete]
        for entry, leaves, x, unobserved in self._gaussians:
            w, offset = counts[leaves].copy(), x - log_theta[entry + 2]
            w[unobserved] = offset[unobserved] = 0
            eta[entry : entry + ENTRIES] = w.sum(), (w * offset).sum(), (w * offset * offset).sum()
        return eta


def _entries(trial: Trial) -> int:
    if isinstance(trial, Measured):
        return ENTRIES if len(trial.observed) else 0
    return len(trial.values)


class GaussianEstimate(PointEstimate):
    """The M-step with Gaussian switches. They have no prior, so theirs is maximum likelihood."""

    layout: MixedLayout

    def __init__(self, layout: MixedLayout) -> None:
        super().__init__(layout)
        self.moves = np.array([not switch.fixed for switch in layout.gaussians])
        self.lowest, self.highest = np.array([(x[0], x[-1]) for x in layout.numbers]).T
        # A single number has no spread, so its own size sets the scale.
        self.spreads = np.array([(x - x[0]).var() or x[0] ** 2 or 1.0 for x in layout.numbers])
        self.floors = FLOOR * self.spreads

    def start(self, m: Engine) -> Floats:
        """Switches that explain the same numbers start at some that are far apart."""
        discrete, layout = super().start(m), self.layout
        parameters = np.zeros((len(layout.gaussians), 2))
        rivals: dict[bytes, list[int]] = {}
        for place, switch in enumerate(layout.gaussians):
            if switch.fixed or (switch.is_set and m.flags[INIT] == "none"):
                parameters[place] = switch.parameters
            else:
                rivals.setdefault(layout.numbers[place].tobytes(), []).append(place)
        for places in rivals.values():
            means = _far_apart(layout.numbers[places[0]], len(places), m.random)
            parameters[places, 0] = m.random.sample(means, len(means))
            parameters[places, 1] = self.spreads[places] / len(places)
        return self._theta(discrete, *parameters.T)

    def _theta(self, discrete: Floats, means: Floats, variances: Floats) -> Floats:
        centres = means.clip(self.lowest, self.highest)
        return np.concatenate((discrete, np.column_stack((means, variances, centres)).ravel()))

    def log_weights(self, theta: Floats) -> Floats:
        size = self.layout.size
        return np.concatenate((super().log_weights(theta[:size]), theta[size:]))

    def prior_term(self, theta: Floats, beta: float) -> float:
        return super().prior_term(theta[: self.layout.size], beta)

    def update(self, theta: Floats, eta: Floats, beta: float) -> Floats:
        """The weighted mean and variance. A switch that explains nothing keeps its parameters."""
        layout = self.layout
        discrete = super().update(theta[: layout.size], eta[: layout.size], beta)
        means, variances, centres = layout.gaussian_part(theta).T.copy()
        count, offsets, squares = layout.gaussian_part(eta).T
        new = self.moves & (count > 0)
        shift = offsets[new] / count[new]
        means[new] = centres[new] + shift
        variances[new] = np.maximum(squares[new] / count[new] - shift**2, self.floors[new])
        return self._theta(discrete, means, variances)

    def probabilities(self, theta: Floats) -> Floats:
        return theta[: self.layout.size]

    def collapsed(self, theta: Floats) -> list[Gaussian]:
        """The switches whose variance has reached its floor."""
        at_floor = self.moves & (self.layout.gaussian_part(theta)[:, 1] == self.floors)
        return [self.layout.gaussians[place] for place in np.flatnonzero(at_floor).tolist()]


def _far_apart(numbers: Floats, n: int, random: Random) -> list[float]:
    """Draw each number by its squared distance from the nearest so far, as k-means++ does."""
    chosen: list[float] = []
    distances = np.full(len(numbers), np.inf)
    while len(chosen) < n:
        weights = distances.tolist() if 0 < distances.sum() < np.inf else None
        chosen += random.choices(numbers.tolist(), weights)
        distances = np.minimum(distances, (numbers - chosen[-1]) ** 2)
    return chosen
