"""Worlds one by one: all those of a small program, or the one that a sample lives in."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import product

from prism_kernel.exact.ground import Ground
from prism_kernel.exact.semantics import models_in as models_in


def count_worlds(ground: Ground) -> int:
    return math.prod(len(trial.switch.values) for trial in ground.trials)


def all_worlds(ground: Ground) -> Iterator[Sequence[int]]:
    """Each world, as an outcome vertex for every trial."""
    return product(*map(ground.values, range(len(ground.trials))))
