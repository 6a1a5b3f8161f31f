"""The sweeps over a whole support graph: inside probabilities, expected counts and Viterbi.

A graph is swept in segments. `inside.py` and `expectations.py` have the loops for a segment, and
`cyclic.py` solves the equations of one that is a cycle.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prism_kernel.graph import cyclic
from prism_kernel.graph.expectations import get_expectations
from prism_kernel.graph.inside import get_inside_probs
from prism_kernel.graph.jit import kernel
from prism_kernel.graph.scaling import BIG, BITS, LOG_BIG
from prism_kernel.graph.support import NO_ROOT, Floats, Indices, Subgraph, SupportGraph

LONGEST_SEGMENT = 10_000_000  # explanations; a call of machine code cannot be interrupted

Vertices = NDArray[np.integer[Any]] | slice
ALL = slice(None)


class Inside:
    """The inside probability of each vertex. `sweep` may be repeated with other parameters."""

    def __init__(self, graph: SupportGraph) -> None:
        self.graph = graph
        self.mantissa, self.exponent = np.zeros((2, graph.vertices))  # see scaling.py
        self.products = np.zeros(len(graph.first_factor) - 1)  # of each explanation, scaled
        self.segments = list(_segments(graph))

    def sweep(self, parameters: Floats, logs: bool = False) -> Inside:
        """Compute the nodes from the outcomes' values, or from their logarithms."""
        self._assign(range(self.graph.outcomes), parameters, logs)
        for nodes, subgraph, is_cycle, steps in self.segments:
            if is_cycle:
                self._assign(nodes, cyclic.solve(self.graph, nodes, self.logs), logs=True)
            get_inside_probs.sized(steps)(subgraph, (self.mantissa, self.exponent), self.products)
        return self

    def _assign(self, vertices: range, values: Floats, logs: bool) -> None:
        with np.errstate(divide="ignore"):
            exponent = np.ceil((values if logs else np.log(values)) / LOG_BIG)
        finite = np.where(exponent == -np.inf, 0, exponent)
        mantissa = _mantissa(values, finite) if logs else _scale(values, -finite)
        place = slice(vertices.start, vertices.stop)
        self.mantissa[place], self.exponent[place] = mantissa, exponent

    def values(self, vertices: Vertices = ALL) -> Floats:
        """The nearest floats, which may be 0 for a value that is not."""
        return _scale(self.mantissa[vertices], self.exponent[vertices])

    def logs(self, vertices: Vertices = ALL) -> Floats:
        mantissa, exponent = self.mantissa[vertices], self.exponent[vertices]
        with np.errstate(divide="ignore"):
            # Near 1, the two parts would cancel.
            near = np.log(_scale(mantissa, exponent))
            return np.where(np.abs(exponent) <= 1, near, np.log(mantissa) + exponent * LOG_BIG)

    def root_logs(self) -> Floats:
        """The log-probability of each goal: -inf if it has no explanation."""
        return _at_roots(self.graph, self.logs)

    def probability(self, vertex: int) -> float:
        return 0.0 if vertex == NO_ROOT else float(self.values(np.array([vertex]))[0])

    def log(self, vertex: int) -> float:
        return -math.inf if vertex == NO_ROOT else float(self.logs(np.array([vertex]))[0])

    def shares(self, nodes: range | None = None) -> Floats:
        """For each explanation of these nodes, its probability given its node (0 if that is 0)."""
        nodes = self.graph.nodes if nodes is None else nodes
        first = self.graph.first_explanation[nodes.start : nodes.stop + 1]
        totals = np.repeat(self.mantissa[nodes.start : nodes.stop] * BIG, np.diff(first))
        return self.products[first[0] : first[-1]] / np.where(totals > 0, totals, 1)

    def flow(self, weights: Floats | None = None) -> Floats:
        """How often each vertex is expected to be used, given the goals, each with a weight.

        That is inside * outside / P(goal), summed over the goals. Its first `graph.outcomes`
        entries are EM's expected counts. A goal of probability 0 adds nothing.
        """
        flow = _root_flow(self.graph, weights, _at_roots(self.graph, self.exponent.__getitem__))
        for nodes, subgraph, is_cycle, steps in reversed(self.segments):
            through = own = flow[nodes.start : nodes.stop]
            if is_cycle:
                through = cyclic.circulate(self.graph, nodes, self.shares(nodes), own.copy())
            get_expectations.sized(steps)(subgraph, self.mantissa, self.products, through, flow)
            if is_cycle:
                own[:] = through
        return flow


class Viterbi(NamedTuple):
    """The most probable explanation of each vertex."""

    graph: SupportGraph
    logs: Floats  # for each vertex, the log-probability of its best whole explanation
    best: Indices  # for each node, its best explanation

    def root_logs(self) -> Floats:
        return _at_roots(self.graph, self.logs.__getitem__)

    def flow(self, weights: Floats | None = None) -> Floats:
        """How often the best explanations of the goals, each with a weight, use each vertex."""
        flow = _root_flow(self.graph, weights, self.root_logs())
        for nodes, subgraph, is_cycle, steps in reversed(list(_segments(self.graph))):
            passed = np.zeros(len(nodes))
            # A best explanation may lead to a later node of its cycle, though never back.
            for _ in range(len(nodes) if is_cycle else 1):
                if not _follow_best.sized(steps)(subgraph, self.best, passed, flow):
                    break
            flow[nodes.start : nodes.stop] = passed
        return flow


def viterbi(graph: SupportGraph, parameters: Floats, logs: bool = False) -> Viterbi:
    values = np.full(graph.vertices, -np.inf)
    with np.errstate(divide="ignore"):
        values[: graph.outcomes] = parameters if logs else np.log(parameters)
    best = graph.first_explanation[:-1].copy()
    for nodes, subgraph, is_cycle, steps in _segments(graph):
        for _ in range(len(nodes) if is_cycle else 1):  # no best path visits a node twice
            if not _maximise.sized(steps)(subgraph, is_cycle, values, best):
                break
    return Viterbi(graph, values, best)


def _scale(values: Floats, exponent: Floats) -> Floats:
    with np.errstate(over="ignore"):
        scaled: Floats = np.ldexp(values, (exponent.clip(-4, 4) * BITS).astype(np.int32))
    return scaled


def _mantissa(logs: Floats, exponent: Floats) -> Floats:
    """For a huge logarithm, rounding would put it out of its range."""
    return np.where(logs == -np.inf, 0.0, np.exp((logs - exponent * LOG_BIG).clip(-LOG_BIG, 0)))


def _at_roots(graph: SupportGraph, logs_of: Callable[[Vertices], Floats]) -> Floats:
    logs = np.full(len(graph.roots), -np.inf)
    explained = graph.roots != NO_ROOT
    logs[explained] = logs_of(graph.roots[explained])
    return logs


def _root_flow(graph: SupportGraph, weights: Floats | None, logs: Floats) -> Floats:
    """Each goal's weight on its root. `logs` is -inf for the impossible goals, which get none."""
    flow = np.zeros(graph.vertices)
    possible = logs > -np.inf
    np.add.at(flow, graph.roots[possible], 1.0 if weights is None else weights[possible])
    return flow


class _Segment(NamedTuple):
    """Consecutive nodes that one call of a kernel takes: a cycle, or a stretch without any."""

    nodes: range
    subgraph: Subgraph
    is_cycle: bool
    steps: int


def _segments(graph: SupportGraph) -> Iterator[_Segment]:
    def segment(nodes: range, is_cycle: bool) -> _Segment:
        low, high = first[[nodes.start, nodes.stop]].tolist()
        factors = int(graph.first_factor[high] - graph.first_factor[low])
        return _Segment(nodes, graph.subgraph(nodes), is_cycle, len(nodes) + high - low + factors)

    start, first = graph.outcomes, graph.first_explanation
    for cycle in (*graph.cycles, range(graph.vertices, graph.vertices)):
        while start < cycle.start:
            limit = np.uint32(min(int(first[start]) + LONGEST_SEGMENT, int(first[-1])))
            stop = min(max(int(first.searchsorted(limit, "right")) - 1, start + 1), cycle.start)
            yield segment(range(start, stop), is_cycle=False)
            start = stop
        if cycle:
            yield segment(cycle, is_cycle=True)
        start = cycle.stop


@kernel
def _maximise(nodes: Subgraph, is_cycle: bool, logs: Floats, best: Indices) -> int:
    """Find each node's best explanation. Returns how many times a better one was found."""
    start, stop, first_explanation, first_factor, factors = nodes
    improved = 0
    for node in range(start, stop):
        for e in range(first_explanation[node], first_explanation[node + 1]):
            log = 0.0
            for f in range(first_factor[e], first_factor[e + 1]):
                log += logs[factors[f]]
            # A tie goes to the last, as in PRISM 2.x, unless that could close a loop.
            if log > logs[node] or (log == logs[node] and not is_cycle):
                logs[node], best[node] = log, e
                improved += 1
    return improved


@kernel
def _follow_best(nodes: Subgraph, best: Indices, passed: Floats, flow: Floats) -> int:
    """Move each node's flow to its best explanation's factors. Returns how many nodes had any."""
    start, stop, _, first_factor, factors = nodes
    moved = 0
    for node in range(stop - 1, start - 1, -1):
        amount = flow[node]
        if amount != 0.0:
            flow[node] = 0.0
            passed[node - start] += amount
            for f in range(first_factor[best[node]], first_factor[best[node] + 1]):
                flow[factors[f]] += amount
            moved += 1
    return moved


# Outside probabilities are for the pictures. Inference gets them
# as flow * P(goal) / inside, which fails for a vertex whose flow is 0 or
# underflows. It never needs those, but a reader who clicks on such a vertex does.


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
