"""Noticing data that say nothing: their likelihood is the same whatever the parameters are."""

from __future__ import annotations

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.learning.likelihood import Likelihood
from prism_kernel.syntax.terms import is_ground
from prism_kernel.syntax.writer import brief

FLAT = 1e-10  # a relative change below this is rounding


def says_nothing(likelihood: Likelihood) -> bool:
    """Whether EM would stand still at parameters that were picked blindly.

    The gradient vanishes where each outcome's expected count is in proportion to its probability.
    At a point picked at random, that happens only if it vanishes everywhere.
    """
    layout = likelihood.layout
    free = layout.mask(lambda switch: not switch.fixed)
    if not free.any():
        return False  # which is no fault of the data
    blind = layout.normalise(np.random.default_rng(0).uniform(1, 2, layout.size))
    fixed = layout.gather(lambda s: s.probs if s.fixed else [0.0] * len(s.values))
    probs = np.where(free, blind, fixed)
    try:
        with np.errstate(divide="ignore"):
            counts = likelihood.fit(np.log(probs)).expected.counts
    except PrismError:  # as when derivations do not end under these parameters
        return False
    return bool(np.allclose(layout.normalise(counts, probs)[free], probs[free], FLAT, 0))


def complaint(likelihood: Likelihood) -> str:
    said = (
        "The data say nothing about the switches: they are equally likely under any parameters, "
        "so the result was not learned from them."
    )
    if is_ground(goal := likelihood.data.goals[0]):
        return said
    return f"{said} In {brief(goal)}, any value fits a variable: a name that starts with a capital."
