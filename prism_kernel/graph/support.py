"""The support graph (Kameya and Sato 2000), as flat arrays."""

from dataclasses import dataclass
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

    def subgoals_of(self, node: int) -> list[int]:
        """The nodes among the factors of all of a node's explanations."""
        start, stop = self.first_factor[self.first_explanation[node : node + 2]]
        return [vertex for vertex in self.factors[start:stop].tolist() if vertex >= self.outcomes]
