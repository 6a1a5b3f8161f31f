"""Scaling, which keeps inside probabilities from underflowing.

A value is held as `mantissa * BIG ** exponent`, with the mantissa above `SMALL` and at most 1. The
value 0 has the exponent -inf. Nearly every exponent is 0 or equals its neighbours', so this
costs little more than plain arithmetic.

While a product or a sum is being made, its mantissa is BIG times as large, to leave room below it.
The terms R of a sum share the sum's exponent.
"""

import math
from typing import TypeAlias

from prism_kernel.graph.support import Floats, Indices

BITS = 500
BIG = 2.0**BITS
SMALL = 1 / BIG
LOG_BIG = math.log(BIG)

Scaled: TypeAlias = tuple[float, float]  # a mantissa and an exponent
ScaledArray: TypeAlias = tuple[Floats, Floats]
ZERO = (0.0, -math.inf)


def product(P: ScaledArray, factors: Indices, start: int, stop: int) -> Scaled:
    """The product of P over `factors[start:stop]`."""
    mantissas, exponents = P
    mantissa, exponent = BIG, 0.0
    for at in range(start, stop):
        mantissa *= mantissas[factors[at]]
        exponent += exponents[factors[at]]
    if mantissa <= 1.0:  # it may have underflowed, so start again and rescale at each factor
        mantissa = BIG
        for at in range(start, stop):
            mantissa *= mantissas[factors[at]]
            if mantissa <= 1.0:
                mantissa, exponent = mantissa * BIG, exponent - 1.0
    return mantissa, exponent


def add(total: Scaled, term: Scaled, R: Floats, first: int, S: int) -> Scaled:
    """Add a term to the total of `R[first:S]` under the larger exponent, and keep it as `R[S]`."""
    (sum_, scale), (mantissa, exponent) = total, term
    if sum_ == 0.0:
        scale = exponent
    elif exponent < scale:
        mantissa = _shrunk(mantissa, scale - exponent)
    elif exponent > scale:
        sum_, scale = _shrink(sum_, R, first, S, exponent - scale), exponent
    R[S] = mantissa
    return sum_ + mantissa, scale


def store(P: ScaledArray, vertex: int, total: Scaled, R: Floats, first: int, stop: int) -> None:
    """Keep the total of `R[first:stop]` as the value of a vertex."""
    sum_, scale = total
    if sum_ > BIG:
        sum_, scale = _shrink(sum_, R, first, stop, 1.0), scale + 1.0
    P[0][vertex], P[1][vertex] = sum_ * SMALL, scale


def _shrink(total: float, R: Floats, first: int, stop: int, steps: float) -> float:
    """Divide a total, and its terms `R[first:stop]`, by `BIG ** steps`."""
    for S in range(first, stop):
        R[S] = _shrunk(R[S], steps)
    return _shrunk(total, steps)


def _shrunk(value: float, steps: float) -> float:
    """`value * SMALL ** steps`, for a whole number of steps from 1 up."""
    if steps > 3.0:
        return 0.0
    return value * SMALL * (SMALL if steps > 1.0 else 1.0) * (SMALL if steps > 2.0 else 1.0)
