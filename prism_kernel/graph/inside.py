"""Inside probabilities: get-inside-probs in figure 4 of Kameya and Sato 2000.

`R[S]` is the product of the factors of an explanation S, and `P[tau]` the sum of R over the
explanations of a node tau. The entries of P for outcomes hold theta, so the figure's two cases for
a factor are one. All goals share one graph, so there is no index t. For `exponent`, `BIG` and the
three tests, see `scaling.py`.
"""

import math

from prism_kernel.graph.jit import kernel
from prism_kernel.graph.scaling import BIG, SMALL, align, shrink, tiny_product
from prism_kernel.graph.support import Floats, Subgraph


@kernel
def get_inside_probs(nodes: Subgraph, P: Floats, exponent: Floats, R: Floats) -> None:
    start, stop, first_explanation, first_factor, factors = nodes
    for tau in range(start, stop):
        first, last = first_explanation[tau], first_explanation[tau + 1]
        total, scale = 0.0, -math.inf
        for S in range(first, last):
            product, power = BIG, 0.0  # starting from BIG leaves room for the tiniest products
            for at in range(first_factor[S], first_factor[S + 1]):
                product *= P[factors[at]]
                power += exponent[factors[at]]
            if product <= 1.0:
                product, power = tiny_product(nodes, S, P, exponent)
            if power != scale:
                product, total, scale = align(product, power, total, scale, R, first, S)
            R[S] = product
            total += product
        if total > BIG:
            total, scale = shrink(total, R, first, last, 1.0), scale + 1.0
        P[tau], exponent[tau] = total * SMALL, scale
