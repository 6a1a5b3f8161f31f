"""Scaling, which keeps inside probabilities from underflowing.

A value is held as `mantissa * BIG ** exponent`, with the mantissa above `SMALL` and at most 1. The
value 0 has the exponent -inf. Nearly every exponent is 0 or equals its neighbours', so the loop in
`inside.py` is plain products and sums, and calls these functions only for the exceptions.
"""

import math

from prism_kernel.graph.support import Floats, Subgraph

BITS = 500
BIG = 2.0**BITS
SMALL = 1 / BIG
LOG_BIG = math.log(BIG)


def tiny_product(nodes: Subgraph, S: int, P: Floats, exponent: Floats) -> tuple[float, float]:
    """The product of explanation S and its exponent, computed with rescaling after each factor."""
    _, _, _, first_factor, factors = nodes
    product, power = BIG, 0.0
    for at in range(first_factor[S], first_factor[S + 1]):
        product *= P[factors[at]]
        power += exponent[factors[at]]
        if product <= 1.0:
            product, power = product * BIG, power - 1.0
    return product, power


def align(
    product: float, power: float, total: float, scale: float, R: Floats, first: int, stop: int
) -> tuple[float, float, float]:
    """A product and the total of `R[first:stop]` under the larger of their exponents, and that."""
    if total == 0.0:
        return product, total, power
    if power < scale:
        return _shrunk(product, scale - power), total, scale
    return product, shrink(total, R, first, stop, power - scale), power


def shrink(total: float, R: Floats, first: int, stop: int, times: float) -> float:
    """Divide a total, and its terms `R[first:stop]`, by `BIG ** times`."""
    for S in range(first, stop):
        R[S] = _shrunk(R[S], times)
    return _shrunk(total, times)


def _shrunk(value: float, times: float) -> float:
    """`value * SMALL ** times`, for a whole number of times from 1 up."""
    if times > 3.0:
        return 0.0
    return value * SMALL * (SMALL if times > 1.0 else 1.0) * (SMALL if times > 2.0 else 1.0)
