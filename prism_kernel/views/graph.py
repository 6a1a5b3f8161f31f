"""The support graph of one goal, with the numbers of each vertex."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from prism_kernel.errors import PrismError
from prism_kernel.graph import sweeps
from prism_kernel.graph.support import Floats, Longs, SupportGraph
from prism_kernel.graph.sweeps import log_outside
from prism_kernel.reachable import reachable
from prism_kernel.views import View, counted, format_log
from prism_kernel.views.overlap import above_one

OVERLAYS = ("inside", "outside", "flow", "viterbi")
LAYOUTS = ("shared", "paper")

TEXT_NODES = 100  # how much the text form lists
TEXT_TERMS = 20
TEXT_WIDTH = 70
TINY_FLOW = 1e-290


@dataclass(frozen=True, eq=False)
class GraphView(View):
    """Labels are made on demand, and each sweep is made when its numbers are first asked for."""

    graph: SupportGraph  # with one root, which has an explanation
    parameters: Floats  # of the outcomes; with `densities`, their logarithms
    label: Callable[[int, int], str]  # a vertex, in at most so many characters
    source: Callable[[int], str]  # the clause of an explanation, if it has one
    whole: bool = True  # every node of the graph belongs to this goal
    overlay: str = "inside"
    layout: str = "shared"
    marks: tuple[frozenset[int], ...] = ()  # the explanations that make up one or two proofs
    title: str = ""
    # If numbers were observed, whether each outcome is one. Its weight is then a density, which
    # may be above 1 or too small for a float, and so are the sums that it is part of.
    densities: NDArray[np.bool_] | None = None

    @property
    def has_densities(self) -> bool:
        return self.densities is not None

    @property
    def root(self) -> int:
        return int(self.graph.roots[0])

    def with_parameters(self, parameters: Floats) -> GraphView:
        return replace(self, parameters=parameters)

    def with_root(self, root: int) -> GraphView:
        return replace(self, graph=replace(self.graph, roots=np.array([root])), whole=False)

    @cached_property
    def nodes(self) -> Longs:
        """The nodes that the goal depends on, each after those that it uses."""
        if self.whole:
            return np.arange(self.graph.outcomes, self.graph.vertices)
        return np.sort(self.nearest(self.graph.vertices))

    def nearest(self, limit: int) -> list[int]:
        """The first nodes of a breadth-first walk from the root."""
        return list(islice(reachable([self.root], self.graph.subgoals_of), limit))

    @cached_property
    def sums(self) -> sweeps.Inside | None:
        """The inside probabilities, or None if a cycle's sum diverges. The graph is still shown."""
        try:
            return sweeps.Inside(self.graph).sweep(self.parameters, logs=self.has_densities)
        except PrismError:
            return None

    @property
    def warning(self) -> str:
        """Whether the sums show an overlap. This depends on the parameters, which sliders move."""
        if self.sums is None:
            return "A cycle adds up without bound, so its explanations overlap."
        if self.has_densities:
            return ""
        return above_one(self.sums, lambda node: self.label(node, TEXT_WIDTH))

    @cached_property
    def inside(self) -> Floats:
        """The log of each vertex's probability."""
        if self.sums is None:
            unknown = [np.nan] * len(self.graph.nodes)
            return np.append(self.viterbi.logs[: self.graph.outcomes], unknown)
        return self.sums.logs()

    @cached_property
    def flow(self) -> Floats:
        """How often each vertex is expected to be used, given the goal."""
        return self.sums.flow() if self.sums else np.zeros(self.graph.vertices)

    @cached_property
    def viterbi(self) -> sweeps.Viterbi:
        return sweeps.viterbi(self.graph, self.parameters, logs=self.has_densities)

    @cached_property
    def viterbi_uses(self) -> Floats:
        """How often the most probable explanation of the goal uses each vertex."""
        return self.viterbi.flow()

    @cached_property
    def _outside(self) -> Floats:
        return log_outside(self.graph, self.root, self.inside)

    def outside(self, vertex: int) -> float:
        """The log of the derivative of the goal's probability by this vertex's."""
        if (flow := self.flow[vertex]) > TINY_FLOW:
            return float(math.log(flow) + self.inside[self.root] - self.inside[vertex])
        return math.nan if self.graph.cycles else float(self._outside[vertex])

    def posterior(self, vertex: int) -> float:
        """The log of the flow, which has no value if the goal is impossible."""
        if (flow := self.flow[vertex]) > TINY_FLOW:
            return math.log(flow)
        if (total := float(self.inside[self.root])) == -math.inf:
            return math.nan
        inside = float(self.inside[vertex])
        return inside if inside == -math.inf else inside + self.outside(vertex) - total

    def product(self, explanation: int, logs: Floats | None = None) -> float:
        """The log of the product of an explanation's factors: by default, of their inside."""
        logs = self.inside if logs is None else logs
        return float(logs[self.graph.factors_of(explanation)].sum())

    def shares(self, node: int) -> Floats:
        """The probability of each explanation of a node, given the node."""
        if self.sums is None:
            return np.zeros(len(self.graph.explanations(node)))
        return self.sums.shares(range(node, node + 1))

    def heading(self) -> str:
        size = counted(len(self.nodes), "node") + ", with densities" * self.has_densities
        return self.title or f"Support graph of {self.label(self.root, TEXT_WIDTH)}: {size}"

    def text(self) -> str:
        shown = sorted(self.nearest(TEXT_NODES), reverse=True)
        shown.sort(key=lambda node: node != self.root)
        lines = [self.heading()] if self.sums else [self.heading(), self.warning]
        for node in shown:
            lines.append(f"{self.label(node, TEXT_WIDTH)}  [{self._value(node)}]")
            explanations = self.graph.explanations(node)
            for i, e in enumerate(explanations[:TEXT_TERMS]):
                lines.append(f"  {'  v' if i else '<=>'} {self._conjunction(node, e)}")
            if left := len(explanations[TEXT_TERMS:]):
                lines.append(f"    v ... and {counted(left, 'more explanation')}")
        if left := len(self.nodes) - len(shown):
            lines.append(f"... and {counted(left, 'more node')}")
        return "\n".join(lines)

    def _value(self, node: int) -> str:
        if self.overlay == "inside":
            return format_log(self.inside[node])
        if self.overlay == "viterbi":
            return f"best {format_log(self.viterbi.logs[node])}"
        if self.overlay == "flow":
            return f"posterior {format_log(self.posterior(node))}"
        return f"outside {format_log(self.outside(node))}"

    def _conjunction(self, node: int, explanation: int) -> str:
        factors = self.graph.factors_of(explanation)
        words = [self.label(vertex, TEXT_WIDTH) for vertex in factors[:TEXT_TERMS]]
        text = " & ".join(words + ["..."] * (len(factors) > TEXT_TERMS)) or "true"
        notes = [f"proof {i}" for i, marked in enumerate(self.marks, 1) if explanation in marked]
        if self.overlay == "viterbi" and self.is_best(node, explanation):
            notes.append("Viterbi")
        log = self.product(explanation, self.viterbi.logs if self.overlay == "viterbi" else None)
        return f"{text}  [{', '.join([format_log(log), *notes])}]"

    def is_best(self, node: int, explanation: int) -> bool:
        """Whether it is part of the Viterbi explanation of the goal."""
        return bool(self.viterbi_uses[node] and self.viterbi.best[node] == explanation)
