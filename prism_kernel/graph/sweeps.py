"""The three sweeps over a support graph: inside, flow (outside times inside) and Viterbi.

Nothing underflows, because a value is held as `mantissa * BIG ** exponent` with the mantissa
above `SMALL` and at most 1. Nearly every exponent is 0 or equals its neighbours', so the loops
are plain products and sums.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prism_kernel.graph.jit import kernel
from prism_kernel.graph.support import NO_ROOT, Floats, Indices, SupportGraph

BITS = 500
BIG = 2.0**BITS
SMALL = 1 / BIG
LOG_BIG = math.log(BIG)
STRETCH = 10_000_000  # explanations in one native call, which cannot be interrupted

Vertices = NDArray[np.integer[Any]] | slice
ALL = slice(None)


class Inside:
    """The inside probability of each vertex. `sweep` may be repeated with other parameters."""

    def __init__(self, graph: SupportGraph) -> None:
        self.graph = graph
        self.mantissa = np.zeros(graph.vertices)
        self.exponent = np.zeros(graph.vertices)  # a whole number, or -inf for the value 0
        self.terms = np.zeros(
            len(graph.first_factor) - 1
        )  # each explanation's, in its node's scale
        self.runs = list(_runs(graph))

    def sweep(self, parameters: Floats, logs: bool = False) -> Inside:
        """Compute the nodes from the outcomes' values, or from their logarithms."""
        graph = self.graph
        self._assign(range(graph.outcomes), parameters, logs)
        for run in self.runs:
            if run.cyclic:
                from prism_kernel.graph import cyclic

                self._assign(run.nodes, cyclic.solve(graph, run.nodes, self.logs), logs=True)
            _sum_products.sized(run.steps)(*run.arrays, self.mantissa, self.exponent, self.terms)
        return self

    def _assign(self, vertices: range, values: Floats, logs: bool) -> None:
        with np.errstate(divide="ignore"):
            exponent = np.ceil((values if logs else np.log(values)) / LOG_BIG)
        finite = np.where(exponent == -np.inf, 0, exponent)
        place = slice(vertices.start, vertices.stop)
        self.mantissa[place] = (
            np.exp(values - finite * LOG_BIG) if logs else _scale(values, -finite)
        )
        self.exponent[place] = exponent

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
        return self.terms[first[0] : first[-1]] / np.where(totals > 0, totals, 1)

    def flow(self, weights: Floats | None = None) -> Floats:
        """How often each vertex is expected to be used, given the goals, each with a weight.

        That is inside * outside / P(goal), summed over the goals. Its first `graph.outcomes`
        entries are EM's expected counts. A goal of probability 0 adds nothing.
        """
        graph, mantissa = self.graph, self.mantissa
        flow = _seed(graph, weights, _at_roots(graph, self.exponent.__getitem__))
        for run in reversed(self.runs):
            place = slice(run.nodes.start, run.nodes.stop)
            through = flow[place]
            if run.cyclic:
                from prism_kernel.graph import cyclic

                through = cyclic.circulate(graph, run.nodes, self.shares(run.nodes), through.copy())
            _share_out.sized(run.steps)(*run.arrays, mantissa, self.terms, through, flow)
            if run.cyclic:
                flow[place] = through
        return flow

    def explanation_flow(self, flow: Floats) -> Floats:
        """How often each explanation is expected to be used, from the flow of the vertices."""
        return np.repeat(flow, np.diff(self.graph.first_explanation)) * self.shares()


class Viterbi(NamedTuple):
    """The most probable explanation of each vertex."""

    graph: SupportGraph
    logs: Floats  # for each vertex, the log-probability of its best whole explanation
    best: Indices  # for each node, its best explanation

    def root_logs(self) -> Floats:
        return _at_roots(self.graph, self.logs.__getitem__)

    def flow(self, weights: Floats | None = None) -> Floats:
        """How often the best explanations of the goals, each with a weight, use each vertex."""
        flow = _seed(self.graph, weights, self.root_logs())
        for run in reversed(list(_runs(self.graph))):
            waiting = flow[run.nodes.start : run.nodes.stop]
            passed = np.zeros(len(waiting))
            # A best explanation may lead to a later node of its cycle, though never back.
            for _ in run.rounds:
                if not _follow_best.sized(run.steps)(*run.arrays, self.best, passed, flow):
                    break
            waiting[:] = passed
        return flow


def inside(graph: SupportGraph, parameters: Floats, logs: bool = False) -> Inside:
    return Inside(graph).sweep(parameters, logs)


def viterbi(graph: SupportGraph, parameters: Floats, logs: bool = False) -> Viterbi:
    values = np.full(graph.vertices, -np.inf)
    with np.errstate(divide="ignore"):
        values[: graph.outcomes] = parameters if logs else np.log(parameters)
    best = graph.first_explanation[:-1].copy()
    for run in _runs(graph):
        for _ in run.rounds:
            if not _maximise.sized(run.steps)(*run.arrays, run.cyclic, values, best):
                break
    return Viterbi(graph, values, best)


def _scale(values: Floats, exponent: Floats) -> Floats:
    with np.errstate(over="ignore"):
        scaled: Floats = np.ldexp(values, (exponent.clip(-4, 4) * BITS).astype(np.int32))
    return scaled


def _at_roots(graph: SupportGraph, logs_of: Callable[[Vertices], Floats]) -> Floats:
    logs = np.full(len(graph.roots), -np.inf)
    explained = graph.roots != NO_ROOT
    logs[explained] = logs_of(graph.roots[explained])
    return logs


def _seed(graph: SupportGraph, weights: Floats | None, logs: Floats) -> Floats:
    """The weights on the roots, but for those whose logarithm, however rough, is -inf."""
    flow = np.zeros(graph.vertices)
    possible = logs > -np.inf
    np.add.at(flow, graph.roots[possible], 1.0 if weights is None else weights[possible])
    return flow


class _Run:
    """Consecutive nodes that one call of a kernel takes: a cycle, or a stretch without any."""

    def __init__(self, graph: SupportGraph, nodes: range, cyclic: bool) -> None:
        self.nodes, self.cyclic = nodes, cyclic
        # No path in a best explanation visits a node twice, so Viterbi needs at most this many.
        self.rounds = range(len(nodes) if cyclic else 1)
        self.arrays = (
            nodes.start,
            nodes.stop,
            graph.first_explanation,
            graph.first_factor,
            graph.factors,
        )
        first, last = graph.first_explanation[[nodes.start, nodes.stop]].tolist()
        factors = int(graph.first_factor[last] - graph.first_factor[first])
        self.steps = len(nodes) + last - first + factors


def _runs(graph: SupportGraph) -> Iterator[_Run]:
    start, first = graph.outcomes, graph.first_explanation
    for cycle in (*graph.cycles, range(graph.vertices, graph.vertices)):
        while start < cycle.start:
            limit = np.uint32(min(int(first[start]) + STRETCH, int(first[-1])))
            stop = min(max(int(first.searchsorted(limit, "right")) - 1, start + 1), cycle.start)
            yield _Run(graph, range(start, stop), cyclic=False)
            start = stop
        if cycle:
            yield _Run(graph, cycle, cyclic=True)
        start = cycle.stop


@kernel
def _sum_products(
    start: int,
    stop: int,
    first_explanation: Indices,
    first_factor: Indices,
    factors: Indices,
    mantissa: Floats,
    exponent: Floats,
    terms: Floats,
) -> None:
    for node in range(start, stop):
        first, last = first_explanation[node], first_explanation[node + 1]
        total, top = 0.0, -math.inf
        for e in range(first, last):
            product, power = BIG, 0.0  # starting from BIG leaves room for the tiniest shares
            for f in range(first_factor[e], first_factor[e + 1]):
                product *= mantissa[factors[f]]
                power += exponent[factors[f]]
            if product <= 1.0:
                product, power = _tiny_product(e, first_factor, factors, mantissa, exponent)
            if power != top:
                if total == 0.0:
                    top = power
                elif power < top:
                    product = _shrunk(product, top - power)
                else:
                    _shrink(terms, first, e, power - top)
                    total, top = _shrunk(total, power - top), power
            terms[e] = product
            total += product
        if total > BIG:
            _shrink(terms, first, last, 1.0)
            total, top = total * SMALL, top + 1.0
        mantissa[node], exponent[node] = total * SMALL, top


def _tiny_product(
    e: int, first_factor: Indices, factors: Indices, mantissa: Floats, exponent: Floats
) -> tuple[float, float]:
    """An explanation's product again, rescaled after each factor."""
    product, power = BIG, 0.0
    for f in range(first_factor[e], first_factor[e + 1]):
        product *= mantissa[factors[f]]
        power += exponent[factors[f]]
        if product <= 1.0:
            product *= BIG
            power -= 1.0
    return product, power


def _shrink(terms: Floats, first: int, last: int, times: float) -> None:
    for e in range(first, last):
        terms[e] = _shrunk(terms[e], times)


def _shrunk(value: float, times: float) -> float:
    """`value * SMALL ** times`, for a whole number of times from 1 up."""
    if times > 3.0:
        return 0.0
    return value * SMALL * (SMALL if times > 1.0 else 1.0) * (SMALL if times > 2.0 else 1.0)


@kernel
def _share_out(
    start: int,
    stop: int,
    first_explanation: Indices,
    first_factor: Indices,
    factors: Indices,
    mantissa: Floats,
    terms: Floats,
    through: Floats,
    flow: Floats,
) -> None:
    """Pass the flow through each node on to its explanations' factors, in proportion."""
    for node in range(stop - 1, start - 1, -1):
        amount = through[node - start]
        if amount == 0.0 or mantissa[node] == 0.0:
            continue
        scale = SMALL / mantissa[node]
        for e in range(first_explanation[node], first_explanation[node + 1]):
            share = terms[e] * scale * amount
            for f in range(first_factor[e], first_factor[e + 1]):
                flow[factors[f]] += share


@kernel
def _maximise(
    start: int,
    stop: int,
    first_explanation: Indices,
    first_factor: Indices,
    factors: Indices,
    cyclic: bool,
    logs: Floats,
    best: Indices,
) -> int:
    """Returns how many times a node found a better explanation."""
    improved = 0
    for node in range(start, stop):
        for e in range(first_explanation[node], first_explanation[node + 1]):
            log = 0.0
            for f in range(first_factor[e], first_factor[e + 1]):
                log += logs[factors[f]]
            # A tie goes to the last, as in PRISM 2.x, unless that could close a loop.
            if log > logs[node] or (log == logs[node] and not cyclic):
                logs[node], best[node] = log, e
                improved += 1
    return improved


@kernel
def _follow_best(
    start: int,
    stop: int,
    first_explanation: Indices,
    first_factor: Indices,
    factors: Indices,
    best: Indices,
    passed: Floats,
    flow: Floats,
) -> int:
    """Move each node's flow to its best explanation's factors. Returns how many nodes had any."""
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
