"""The support graph (Kameya and Sato 2000), as flat arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Indices: TypeAlias = NDArray[np.uint32]
Floats: TypeAlias = NDArray[np.float64]
Longs: TypeAlias = NDArray[np.int64]
# What a kernel gets of a graph: where some nodes start and stop, then the graph's
# `first_explanation`, `first_factor` and `factors`.
Subgraph: TypeAlias = tuple[int, int, Indices, Indices, Indices]

NO_ROOT = -1  # the root of a goal that has no explanation


@dataclass(frozen=True, eq=False)
class SupportGraph:
    """A node is the sum of its explanations, and an explanation the product of its factors.

    Outcomes and nodes are numbered together as vertices, so that one array holds the values of
    both. The first `outcomes` vertices are all the outcomes of each switch in turn: their values
    are the parameters. The nodes follow, each after those it uses unless they form a cycle.
    """

    first_outcome: Indices  # switch s has the vertices first_outcome[s] to first_outcome[s + 1]
    first_explanation: Indices  # likewise the explanations of each vertex; an outcome has none
    first_factor: Indices  # likewise the factors of each explanation
    factors: Indices  # vertices, in the order of the clause's body
    origins: Indices  # for each explanation, the search's number for the clause that gave it
    roots: Longs  # for each goal, its vertex or NO_ROOT
    cycles: tuple[range, ...] = ()  # the vertices of each strongly connected part with a cycle

    @property
    def outcomes(self) -> int:
        return int(self.first_outcome[-1])

    @property
    def vertices(self) -> int:
        return len(self.first_explanation) - 1

    @property
    def nodes(self) -> range:
        return range(self.outcomes, self.vertices)

    def subgraph(self, nodes: range) -> Subgraph:
        return nodes.start, nodes.stop, self.first_explanation, self.first_factor, self.factors

    def explanations(self, node: int) -> range:
        return range(self.first_explanation[node], self.first_explanation[node + 1])

    def factors_of(self, explanation: int) -> list[int]:
        start, stop = self.first_factor[explanation : explanation + 2]
        vertices: list[int] = self.factors[start:stop].tolist()
        return vertices

    def with_sums(self, groups: Sequence[Sequence[int]]) -> "SupportGraph":
        """The graph with one more root for each group of vertices, whose sum it is."""

        def extended(array: Indices, more: Sequence[int] | Longs) -> Indices:
            return np.concatenate((array, np.array(more, np.uint32)))

        parts = [vertex for group in groups for vertex in group]
        ends = len(self.origins) + np.cumsum([len(group) for group in groups], dtype=np.int64)
        return replace(
            self,
            first_explanation=extended(self.first_explanation, ends),
            first_factor=extended(self.first_factor, len(self.factors) + 1 + np.arange(len(parts))),
            factors=extended(self.factors, parts),
            origins=extended(self.origins, [0] * len(parts)),
            roots=np.append(self.roots, self.vertices + np.arange(len(groups))),
        )

    def subgoals_of(self, node: int) -> list[int]:
        """The nodes among the factors of all of a node's explanations."""
        start, stop = self.first_factor[self.first_explanation[node : node + 2]]
        return [vertex for vertex in self.factors[start:stop].tolist() if vertex >= self.outcomes]
