"""Cutting a large graph into parts that threads can sweep side by side.

On the way, a node with one explanation is replaced by its factors, unless that would repeat them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prism_kernel.graph.jit import kernel
from prism_kernel.graph.support import NO_ROOT, Indices, Longs, Subgraph, SupportGraph

Bytes = NDArray[np.uint8]

SMALLEST_PART = 150_000  # factors; below this, a thread costs more than it saves
MOST_PARTS = 8
MOST_GROWTH = 1.3  # each part has its own copy of the nodes that it shares with others
SHARED = 2  # a node's uses are counted no further than this


class Part(NamedTuple):
    graph: SupportGraph  # with no origins, and with all its outcomes as if of one switch
    goals: Longs  # the places of its roots among those of the whole
    outcomes: Longs  # for each of its outcomes, the vertex in the whole


def split(graph: SupportGraph) -> list[Part]:
    """Graphs whose roots have the values of this one's."""
    size = len(graph.factors)
    if graph.cycles or size < SMALLEST_PART or (graph.roots == NO_ROOT).any():
        return [Part(graph, np.arange(len(graph.roots)), np.arange(graph.outcomes))]
    distinct, which = np.unique(graph.roots, return_inverse=True)
    count = min(MOST_PARTS, size // SMALLEST_PART, len(distinct))
    count = 1 << (count.bit_length() - 1)
    while True:
        groups = [np.flatnonzero(which * count // len(distinct) == i) for i in range(count)]
        parts = [_Below(graph, graph.roots[goals]) for goals in groups]
        if count == 1 or sum(part.factors for part in parts) < MOST_GROWTH * size:
            pairs = zip(parts, groups, strict=True)
            return [Part(part.build(), goals, part.outcomes) for part, goals in pairs]
        count //= 2


class _Below:
    """The part of a graph below some roots. Its size is known before it is built."""

    def __init__(self, graph: SupportGraph, roots: Longs) -> None:
        self.graph, self.roots = graph, roots
        self.kept = np.zeros(max(int(roots.max()) + 1, graph.outcomes), np.uint8)
        self.kept[roots] = SHARED + 1
        self.subgraph = graph.subgraph(range(graph.outcomes, len(self.kept)))
        sizes = np.zeros(3, np.int64)
        _choose.sized(len(graph.factors))(self.subgraph, self.kept, sizes)
        self.nodes, self.explanations, self.factors = sizes.tolist()
        self.outcomes = np.flatnonzero(self.kept[: graph.outcomes])

    def build(self) -> SupportGraph:
        graph, outcomes = self.graph, len(self.outcomes)
        vertices, first_outcome = outcomes + self.nodes, np.array([0, outcomes], np.uint32)
        renamed = np.zeros(len(self.kept), np.uint32)
        renamed[self.outcomes] = np.arange(outcomes)
        first_explanation = np.zeros(vertices + 1, np.uint32)
        first_factor = np.zeros(self.explanations + 1, np.uint32)
        factors = np.zeros(self.factors, np.uint32)  # the pages that stay unused take no memory
        pending = np.zeros(self.factors + 1, np.uint32)
        new = outcomes, vertices, first_explanation, first_factor, factors
        _copy.sized(len(graph.factors))(self.subgraph, new, self.kept, renamed, pending)
        factors, origins = factors[: first_factor[-1]], np.zeros(0, np.uint32)
        roots = renamed[self.roots].astype(np.int64)
        return SupportGraph(first_outcome, first_explanation, first_factor, factors, origins, roots)


@kernel
def _choose(nodes: Subgraph, uses: Bytes, sizes: Longs) -> None:
    """Count uses from the roots down, and leave `uses` above 0 for the vertices to keep."""
    start, stop, first_explanation, first_factor, factors = nodes
    for node in range(stop - 1, start - 1, -1):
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
def _copy(old: Subgraph, new: Subgraph, kept: Bytes, renamed: Indices, pending: Indices) -> None:
    """Copy the kept nodes. `pending` is a stack of the explanations that are being inlined."""
    start, stop, first_explanation, first_factor, factors = old
    vertices, _, new_first_explanation, new_first_factor, new_factors = new
    explanations = written = 0
    for node in range(start, stop):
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
