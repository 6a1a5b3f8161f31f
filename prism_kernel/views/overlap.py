"""Warnings about a probability above 1, which shows that explanations overlap."""

import math
from collections.abc import Callable

import numpy as np

from prism_kernel.graph.sweeps import Inside

TOLERANCE = 1e-9


def above_one(inside: Inside, label: Callable[[int], str]) -> str:
    """A warning if the sum of a goal or of a subgoal is above 1, and otherwise no text."""
    graph = inside.graph
    nodes = graph.outcomes + np.flatnonzero(inside.exponent[graph.outcomes :] > 0)
    if len(nodes):
        nodes = nodes[inside.logs(nodes) > TOLERANCE]
    if not len(nodes):
        return ""
    if len(roots := np.intersect1d(nodes, graph.roots)):
        nodes = roots
    elif _has_weights(inside):  # then a subgoal's sum can be large with no overlap
        return ""
    return too_large(label(int(nodes[0])), inside.log(int(nodes[0])))


def too_large(goal: str, log: float) -> str:
    """A warning if a goal's sum, whose logarithm is given, is above 1, and otherwise no text."""
    if not log > TOLERANCE:
        return ""
    return (
        f"The explanations of {goal} sum to {math.exp(min(log, 700)):.6g}, which is above 1, so "
        "they are not mutually exclusive. check_model/1 shows where they overlap, and "
        "exact_prob/2 gives the probability that one of them holds."
    )


def _has_weights(inside: Inside) -> bool:
    """Whether the outcomes of some switch themselves sum to more than 1."""
    graph = inside.graph
    sums = np.cumsum([0, *inside.values(slice(graph.outcomes))])[graph.first_outcome]
    return bool(np.any(np.diff(sums) > 1 + TOLERANCE))
