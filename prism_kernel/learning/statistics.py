"""The statistics of the last learning and the last inference."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING

from prism_kernel.syntax.terms import Term

if TYPE_CHECKING:  # every start imports this module, and these need numpy
    from prism_kernel.graph.support import SupportGraph
    from prism_kernel.learning.data import Data

Figures = dict[str, Term | Callable[[], Term]]  # a figure that takes work is made on demand


class Statistics:
    """Each engine has one, as `m.state(Statistics)`."""

    def __init__(self) -> None:
        self.groups: dict[str, Figures] = {"graph": {}, "learn": {}, "infer": {}, "mcmc": {}}
        self.data: Data | None = None  # that of the last learning


@dataclass(frozen=True)
class GraphSize:
    """A support graph's size as PRISM 2.x counts it."""

    subgraphs: int = 0
    goal_nodes: int = 0  # occurrences of nodes in explanations
    switch_nodes: int = 0  # likewise of outcomes
    bytes: int = 0

    @staticmethod
    def of(graph: SupportGraph) -> GraphSize:
        factors, block = graph.factors, 1 << 20  # by blocks, to take no memory
        blocks = (factors[i : i + block] for i in range(0, len(factors), block))
        goals = sum(int((each >= graph.outcomes).sum()) for each in blocks)
        size = factors.nbytes + graph.first_factor.nbytes + graph.first_explanation.nbytes
        return GraphSize(len(graph.nodes), goals, len(factors) - goals, size)

    def __add__(self, other: GraphSize) -> GraphSize:
        return GraphSize(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def figures(self) -> Figures:
        return {
            "num_subgraphs": self.subgraphs,
            "num_nodes": self.goal_nodes + self.switch_nodes,
            "num_goal_nodes": self.goal_nodes,
            "num_switch_nodes": self.switch_nodes,
            "avg_shared": self.goal_nodes / max(self.subgraphs, 1),
        }
