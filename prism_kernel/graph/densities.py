"""The weight of a leaf that stands for a number from a normal distribution."""

import math

import numpy as np

from prism_kernel.graph.support import Floats

LOWEST = -1e300  # a lower log-density is raised to this, so that no number is impossible


def log_density(numbers: Floats, mean: Floats | float, variance: Floats | float) -> Floats:
    """The logarithm of each number's density. NaN stands for any number, so it gets log 1."""
    with np.errstate(over="ignore"):
        logs = -0.5 * (np.log(2 * math.pi * variance) + (numbers - mean) ** 2 / variance)
    return np.where(np.isnan(numbers), 0.0, np.maximum(logs, LOWEST))
