"""Inside probabilities: get-inside-probs in figure 4 of Kameya and Sato 2000.

`R[S]` is the product of the factors of an explanation S, and `P[tau]` the sum of R over the
explanations of a node tau. The entries of P for outcomes hold theta, so the figure's two cases for
a factor are one. All goals share one graph, so there is no index t. The arithmetic is that of
`scaling.py`, which does not underflow.
"""

from prism_kernel.graph.jit import kernel
from prism_kernel.graph.scaling import ZERO, ScaledArray, add, product, store
from prism_kernel.graph.support import Floats, Subgraph


@kernel
def get_inside_probs(nodes: Subgraph, P: ScaledArray, R: Floats) -> None:
    start, stop, first_explanation, first_factor, factors = nodes
    for tau in range(start, stop):
        first, last = first_explanation[tau], first_explanation[tau + 1]
        total = ZERO
        for S in range(first, last):
            term = product(P, factors, first_factor[S], first_factor[S + 1])
            total = add(total, term, R, first, S)  # which also sets R[S]
        store(P, tau, total, R, first, last)
