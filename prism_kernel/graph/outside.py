"""Outside probabilities where the flow does not give them.

Outside is flow * P(goal) / inside, which says nothing if a vertex's flow is 0 or underflows.
Inference never needs it then, but a reader who clicks on that vertex does.
"""

from __future__ import annotations

import math

import numpy as np

from prism_kernel.graph.jit import kernel
from prism_kernel.graph.support import Floats, Indices, SupportGraph


def log_outside(graph: SupportGraph, root: int, log_inside: Floats) -> Floats:
    """The log of the outside probability of each vertex of an acyclic graph."""
    logs = np.full(graph.vertices, -np.inf)
    logs[root] = 0.0
    arrays = graph.first_explanation, graph.first_factor, graph.factors
    _pass_down.sized(len(graph.factors))(graph.outcomes, root, *arrays, log_inside, logs)
    return logs


@kernel
def _pass_down(
    first_node: int,
    root: int,
    first_explanation: Indices,
    first_factor: Indices,
    factors: Indices,
    inside: Floats,
    outside: Floats,
) -> None:
    """Each factor gains its node's outside times the other factors' inside."""
    for node in range(root, first_node - 1, -1):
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
