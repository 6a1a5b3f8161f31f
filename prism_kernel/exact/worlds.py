"""Worlds one by one: all those of a small program, or the one that a sample lives in."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import product

from prism_kernel.exact.ground import Ground
from prism_kernel.exact.semantics import Bits, Model, model_of

World = Sequence[int]  # an outcome vertex for each trial


def count_worlds(ground: Ground) -> int:
    return math.prod(len(trial.switch.values) for trial in ground.trials)


def all_worlds(ground: Ground) -> Iterator[World]:
    return product(*map(ground.values, range(len(ground.trials))))


def models_in(ground: Ground, worlds: Sequence[World], tick: Callable[[], None]) -> Model:
    """The well-founded models of some worlds. Bit i of each set is about the i-th of them."""
    outcomes = [0] * ground.outcomes
    for i, world in enumerate(worlds):
        for vertex in world:
            outcomes[vertex] |= 1 << i
    return model_of(ground, Bits(outcomes, tick))
