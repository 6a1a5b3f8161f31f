"""Preparing a large graph for many sweeps: fewer nodes, in parts that can be swept side by side."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from prism_kernel.graph.jit import kernel
from prism_kernel.graph.support import NO_ROOT, Indices, SupportGraph

Goals = NDArray[np.int64]
Bytes = NDArray[np.uint8]

SMALLEST_PART = 150_000  # factors; below this, a thread costs more than it saves
MOST_PARTS = 8
MOST_GROWTH = 1.3  # each part has its own copy of the nodes that it shares with others
SHARED = 2  # the count of a node's uses stops here


def split(graph: SupportGraph) -> list[tuple[SupportGraph, Goals]]:
    """Graphs whose roots have the values of this one's, each with the indices of its goals.

    They have all of its outcomes, but other nodes, and no origins.
    """
    size = len(graph.factors)
    if graph.cycles or size < SMALLEST_PART or (graph.roots == NO_ROOT).any():
        return [(graph, np.arange(len(graph.roots)))]
    distinct, which = np.unique(graph.roots, return_inverse=True)
    count = min(MOST_PARTS, size // SMALLEST_PART, len(distinct))
    count = 1 << (count.bit_length() - 1)
    while True:
        groups = [np.flatnonzero(which * count // len(distinct) == i) for i in range(count)]
        plans = [_Plan(graph, graph.roots[goals]) for goals in groups]
        if count == 1 or sum(plan.factors + graph.outcomes for plan in plans) < MOST_GROWTH * size:
            return [(plan.carry_out(), goals) for plan, goals in zip(plans, groups, strict=True)]
        count //= 2


class _Plan:
    """The part of a graph below some roots.

    A node with one explanation is replaced by its factors, unless that would repeat them.
    """

    def __init__(self, graph: SupportGraph, roots: Goals) -> None:
        self.graph, self.roots = graph, roots
        self.arrays = graph.outcomes, graph.first_explanation, graph.first_factor, graph.factors
        self.kept = np.zeros(max(int(roots.max()) + 1, graph.outcomes), np.uint8)
        self.kept[roots] = SHARED + 1
        sizes = np.zeros(3, np.int64)
        _choose.sized(len(graph.factors))(*self.arrays, self.kept, sizes)
        self.nodes, self.explanations, self.factors = sizes.tolist()

    def carry_out(self) -> SupportGraph:
        outcomes = self.graph.outcomes
        renamed = np.zeros(len(self.kept), np.uint32)
        renamed[:outcomes] = np.arange(outcomes)
        first_explanation = np.zeros(outcomes + self.nodes + 1, np.uint32)
        first_factor = np.zeros(self.explanations + 1, np.uint32)
        factors = np.zeros(self.factors, np.uint32)  # the pages that stay unused take no memory
        pending = np.zeros(self.factors + 1, np.uint32)
        _copy.sized(len(self.graph.factors))(
            *self.arrays, self.kept, renamed, first_explanation, first_factor, factors, pending
        )
        return SupportGraph(
            self.graph.first_outcome,
            first_explanation,
            first_factor,
            factors[: first_factor[-1]],
            np.zeros(0, np.uint32),
            renamed[self.roots].astype(np.int64),
        )


@kernel
def _choose(
    outcomes: int,
    first_explanation: Indices,
    first_factor: Indices,
    factors: Indices,
    uses: Bytes,
    sizes: Goals,
) -> None:
    """Count uses from the roots down, and leave `uses` above 0 for the nodes to keep."""
    for node in range(len(uses) - 1, outcomes - 1, -1):
        if uses[node] == 0:
            continue
        first, last = first_explanation[node], first_explanation[node + 1]
        width = first_factor[last] - first_factor[first]
        folded = last - first == 1 and (uses[node] == 1 or (uses[node] == SHARED and width == 0))
        for f in range(first_factor[first], first_factor[last]):
            if uses[factors[f]] < SHARED:
                uses[factors[f]] += 1
        sizes[2] += width
        if folded:
            uses[node] = 0
        else:
            sizes[0] += 1
            sizes[1] += last - first


@kernel
def _copy(
    outcomes: int,
    first_explanation: Indices,
    first_factor: Indices,
    factors: Indices,
    kept: Bytes,
    renamed: Indices,
    new_first_explanation: Indices,
    new_first_factor: Indices,
    new_factors: Indices,
    pending: Indices,
) -> None:
    vertices, explanations, written = outcomes, 0, 0
    for node in range(outcomes, len(kept)):
        if kept[node] == 0:
            continue
        for e in range(first_explanation[node], first_explanation[node + 1]):
            pending[0], waiting = e, 1
            while waiting:
                waiting -= 1
                part = pending[waiting]
                for f in range(first_factor[part], first_factor[part + 1]):
                    if kept[factors[f]]:
                        new_factors[written] = renamed[factors[f]]
                        written += 1
                    else:
                        pending[waiting] = first_explanation[factors[f]]
                        waiting += 1
            explanations += 1
            new_first_factor[explanations] = written
        renamed[node] = vertices
        vertices += 1
        new_first_explanation[vertices] = explanations
