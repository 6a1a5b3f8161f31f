"""Outside probabilities, for the pictures.

Inference gets them as flow * P(goal) / inside, which fails for a vertex whose flow is 0 or
underflows. It never needs those, but a reader who clicks on such a vertex does.
"""

from __future__ import annotations

import math

import numpy as np

from prism_kernel.graph.jit import kernel
from prism_kernel.graph.support import Floats, Subgraph, SupportGraph


def log_outside(graph: SupportGraph, root: int, log_inside: Floats) -> Floats:
    """The log of the outside probability of each vertex of an acyclic graph."""
    logs = np.full(graph.vertices, -np.inf)
    logs[root] = 0.0
    nodes = graph.subgraph(range(graph.outcomes, root + 1))
    _pass_down.sized(len(graph.factors))(nodes, log_inside, logs)
    return logs


@kernel
def _pass_down(nodes: Subgraph, inside: Floats, outside: Floats) -> None:
    """Each factor gains its node's outside times the other factors' inside."""
    start, stop, first_explanation, first_factor, factors = nodes
    for node in range(stop - 1, start - 1, -1):
        for e in range(first_explanation[node], first_explanation[node + 1]):
            product, zeros = outside[node], 0  # the factors that are 0 are counted apart
            for f in range(first_factor[e], first_factor[e + 1]):
                if inside[factors[f]] == -math.inf:
                    zeros += 1
                else:
                    product += inside[factors[f]]
            for f in range(first_factor[e], first_factor[e + 1]):
                is_zero, old = inside[factors[f]] == -math.inf, outside[factors[f]]
                if zeros == (1 if is_zero else 0) and product > -math.inf:
                    gain = product if is_zero else product - inside[factors[f]]
                    outside[factors[f]] = max(old, gain) + math.log(1 + math.exp(-abs(old - gain)))
