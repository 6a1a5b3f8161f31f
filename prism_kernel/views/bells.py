"""Measurements and the bell curves that explain them, as the pictures of Gaussian switches need."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prism_kernel.graph.support import Floats, Longs

FEWEST_BINS, MOST_BINS = 6, 60


class Bells(NamedTuple):
    """The Gaussian switches at one step of EM. Each array but the last has an entry for each."""

    means: Floats
    variances: Floats
    counts: Floats  # how many of the observed numbers each is expected to have drawn
    collapsed: NDArray[np.bool_]
    log_theta: Floats  # all the parameters, as the E-step takes them


@dataclass(frozen=True)
class Component:
    """A Gaussian switch as a member of its family."""

    place: int  # in the arrays of `Bells`
    label: str  # what tells it from the others, such as `short` for minutes(short)
    colour: int  # the place of its outcome, if a discrete switch chooses among the family
    fixed: bool = False


@dataclass(frozen=True, eq=False)
class Family:
    """The switches that are rivals for one column of numbers, and that column."""

    name: str  # such as minutes(_)
    components: list[Component]
    edges: Floats  # of the bins of its histogram
    heights: Floats  # how many numbers each bin has
    points: Floats  # a few hundred of the numbers
    rows: Longs  # points of two families that were measured together have the same entry here


@dataclass(frozen=True, eq=False)
class Measurements:
    """What a run of EM with Gaussian switches knows of its data."""

    families: list[Family]
    # For each family, the posterior probability that each component (a column) drew each point.
    responsibilities: Callable[[Bells], list[Floats]]
    # For two families, the pairs of their components that can draw the two numbers of one row.
    partners: Callable[[int, int], list[tuple[int, int]]]
    mixing: frozenset[int]  # the discrete switches whose outcomes are components, by their places
    truth: Bells | None = None  # with NaN for a switch that has none
    notes: Sequence[str] = ()  # they say what is drawn of only some of the data


def bin_edges(numbers: Floats, total: float) -> Floats:
    """Equal bins for `total` observations of these numbers.

    If the numbers were rounded, each bin spans equally many possible values. Otherwise the
    histogram would have teeth that the data do not have.
    """
    distinct = np.unique(numbers)
    low, high = float(distinct[0]), float(distinct[-1])
    if low == high:
        return low + (abs(low) or 1.0) * np.linspace(-0.45, 0.45, 10)
    wanted = min(max(3.5 * total ** (1 / 3), FEWEST_BINS), MOST_BINS)
    width, grain = (high - low) / wanted, float(np.diff(distinct).min())
    if len(distinct) > FEWEST_BINS // 2 and grain > width / 20:
        width, start = grain * max(1, round(width / grain)), low - grain / 2
    else:
        width = max(round_step(width), 4 * math.ulp(max(abs(low), abs(high))))
        start = min(low, math.floor(low / width) * width)
    return start + width * np.arange(math.floor((high - start) / width + 1e-9) + 2)


def round_step(size: float) -> float:
    """The nearest number that is 1, 2 or 5 times a power of ten."""
    unit = 10.0 ** math.floor(math.log10(size))
    return unit * min((1, 2, 5, 10), key=lambda factor: abs(math.log(factor * unit / size)))


def formatter(unit: float, largest: float) -> Callable[[float], str]:
    """Writes numbers up to the size `largest` with the digits that show differences of `unit`."""
    last = math.floor(math.log10(unit) + 1e-9)
    if last >= -7 and largest < 1e13:
        return lambda x: f"{x:z.{max(0, -last)}f}"
    digits = math.floor(math.log10(max(largest, unit))) - last + 1
    return lambda x: f"{x:z.{min(digits, 17)}g}"
