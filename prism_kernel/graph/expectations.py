"""Expected counts: get-expectations in figure 4 of Kameya and Sato 2000.

The figure passes outside probabilities Q down, and divides by the inside probability of a factor,
which may be 0. This passes down the *flow* `Q[tau] * P[tau] / P[G]`, summed over the goals G: how
often tau is expected to be used. The flow of an outcome is its expected count, the paper's eta.
"""

from prism_kernel.graph.jit import kernel
from prism_kernel.graph.scaling import SMALL
from prism_kernel.graph.support import Floats, Subgraph


@kernel
def get_expectations(nodes: Subgraph, P: Floats, R: Floats, through: Floats, flow: Floats) -> None:
    """`through[i]` is the flow of node start + i. For a cycle, the caller first solves for it."""
    start, stop, first_explanation, first_factor, factors = nodes
    for tau in range(stop - 1, start - 1, -1):
        uses = through[tau - start]
        if uses == 0.0 or P[tau] == 0.0:
            continue
        inverse = SMALL / P[tau]  # P holds mantissas, and R[S] * inverse is the share of S in tau
        for S in range(first_explanation[tau], first_explanation[tau + 1]):
            share = R[S] * inverse * uses
            for at in range(first_factor[S], first_factor[S + 1]):
                flow[factors[at]] += share
