"""The posterior probability that each Gaussian switch drew each of some observed numbers.

That is the flow into a leaf. But a support graph has one leaf for a switch and a number, however
many rows or places in a sequence have that number, so its flow is their total. Here the graph of a
few observations is copied with a leaf for each *point*: the k-th number that one observation
draws from one family. Only the explanations that lead to the same point still share it.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from prism_kernel.graph.parts import split
from prism_kernel.graph.support import Floats, Indices, Longs, SupportGraph
from prism_kernel.graph.sweeps import Inside, Viterbi, viterbi
from prism_kernel.learning.gaussians import LeafMap, MixedLayout
from prism_kernel.program.gaussian import Gaussian
from prism_kernel.program.switches import Switch
from prism_kernel.search.explanations import Explanations, Measured

POINTS = 500  # of each family; no more observations are taken once there are so many
MOST_FACTORS = 200_000  # in the copy

# Counts of draws are packed into one integer, so that they add in one step: their total in the
# lowest BITS, and then the count of each family.
BITS = 32
MASK = (1 << BITS) - 1


class _Copy(NamedTuple):
    vertex: int
    root: int  # of its observation
    before: int  # the draws to the left of it


class Points:
    """`numbers[f]` are the points of family f, and `rows[f]` say which of them go together."""

    def __init__(
        self,
        found: Explanations,
        layout: MixedLayout,
        families: list[list[Gaussian]],
        roots: list[int],
        best: Indices,
    ) -> None:
        """`best` has an explanation for each node, by which to count the draws below it."""
        self._found, self._families, self._best = found, families, best
        self._family: dict[Switch, int] = {s: f for f, own in enumerate(families) for s in own}
        self._draws: dict[int, int] = {}
        self._limit = POINTS * len(families)
        copies = self._unfold(roots)
        leaves = [copy for copy, explanations in copies.items() if not explanations]
        self._graph = _graph(leaves, copies, roots)
        self._locate(leaves)
        cut = any(leaf.before & MASK >= self._limit for leaf in leaves)
        self.complete = not cut and len(self._graph.roots) == len(np.unique(found.graph.roots))
        # Each leaf of the copy has the value of a vertex in the whole graph.
        vertices = np.array([leaf.vertex for leaf in leaves], np.int64)
        self._parts = []
        for graph, goals, outcomes in split(replace(found.graph, roots=vertices)) if leaves else ():
            weights = LeafMap(found.trials, outcomes)
            self._parts.append((graph, goals, weights, layout.places(weights.switches)))
        del self._found, self._best, self._draws  # the whole graph may be large

    def responsibilities(self, log_theta: Floats, hard: bool) -> list[Floats]:
        """For each family, a row for each point and a column for each member."""
        sweep = partial(_sweep, hard=hard)
        logs = np.zeros(self._graph.outcomes)
        for graph, goals, weights, places in self._parts:
            logs[goals] = sweep(graph, weights.log_weights(log_theta[places])).root_logs()
        flow, tables = sweep(self._graph, logs).flow(), []
        for members, numbers, cells in zip(self._families, self.numbers, self._cells, strict=True):
            table, (leaves, points, columns) = np.zeros((len(numbers), len(members))), cells
            np.add.at(table, (points, columns), flow[leaves])
            totals = table.sum(axis=1, keepdims=True)
            tables.append(table / np.where(totals > 0, totals, 1))
        return tables

    def _unfold(self, roots: list[int]) -> dict[_Copy, list[list[_Copy]]]:
        """The explanations of each copy. An observation is taken whole, or not at all."""
        copies: dict[_Copy, list[list[_Copy]]] = {}
        room, draws = MOST_FACTORS, 0
        for root in roots:
            own: dict[_Copy, list[list[_Copy]]] = {}
            pending = [_Copy(root, root, 0)]
            while pending and room > 0:
                if (copy := pending.pop()) in own:
                    continue
                if self._in_cycle(copy.vertex) and self._below(copy.vertex):
                    break  # its copies would have no order, and its points cannot be left out
                own[copy] = list(self._explanations(copy))
                room -= sum(map(len, own[copy]))
                pending += (factor for factors in own[copy] for factor in factors)
            else:
                if not pending:
                    copies |= own
                    draws += max(copy.before & MASK for copy in own) + 1
            if room <= 0 or draws >= self._limit:
                break
        return copies

    def _explanations(self, copy: _Copy) -> Iterator[list[_Copy]]:
        """A node beyond the last point of a long sequence has none: it becomes a leaf."""
        graph, (vertex, root, before) = self._found.graph, copy
        if before & MASK < self._limit and not self._in_cycle(vertex):
            for explanation in graph.explanations(vertex):
                factors = graph.factors_of(explanation)
                starts = accumulate(map(self._below, factors[:-1]), initial=before)
                yield [_Copy(v, root, start) for v, start in zip(factors, starts, strict=False)]

    def _in_cycle(self, vertex: int) -> bool:
        return any(vertex in cycle for cycle in self._found.graph.cycles)

    def _below(self, top: int) -> int:
        """The draws in an explanation of a vertex."""
        graph, known, pending = self._found.graph, self._draws, [top]
        while pending:
            if (vertex := pending[-1]) in known:
                pending.pop()
            elif vertex < graph.outcomes:
                family = self._family.get(self._found.outcome(vertex)[0].switch)
                known[vertex] = 0 if family is None else 1 + (1 << BITS * (family + 1))
            else:
                factors = graph.factors_of(self._best[vertex])
                pending += (missing := [factor for factor in factors if factor not in known])
                if not missing:
                    known[vertex] = sum(map(known.__getitem__, factors))
        return known[top]

    def _locate(self, leaves: list[_Copy]) -> None:
        """Find the points, and the leaf for each point and member."""
        rows: dict[tuple[int, int], int] = {}
        points: list[dict[tuple[int, float], int]] = [{} for _ in self._families]
        cells: list[list[tuple[int, int, int]]] = [[] for _ in self._families]
        for leaf, (vertex, root, before) in enumerate(leaves):
            if vertex >= self._found.graph.outcomes or before & MASK >= self._limit:
                continue
            trial, index = self._found.outcome(vertex)
            if isinstance(trial, Measured) and not np.isnan(number := trial.numbers[index]):
                f = self._family[trial.switch]
                row = rows.setdefault((root, before >> BITS * (f + 1) & MASK), len(rows))
                point = points[f].setdefault((row, number), len(points[f]))
                cells[f].append((leaf, point, self._families[f].index(trial.switch)))
        self.rows: list[Longs] = [np.array([row for row, _ in own], np.int64) for own in points]
        self.numbers: list[Floats] = [np.array([x for _, x in own], np.float64) for own in points]
        self._cells = [np.array(own, np.int64).reshape(-1, 3).T for own in cells]


def _graph(
    leaves: list[_Copy], copies: dict[_Copy, list[list[_Copy]]], roots: list[int]
) -> SupportGraph:
    """Sorted by vertex, the copies keep the order in which each follows those that it uses."""
    nodes = sorted(copy for copy, explanations in copies.items() if explanations)
    number = {copy: i for i, copy in enumerate((*leaves, *nodes))}
    explanations = [factors for node in nodes for factors in copies[node]]

    def firsts(sizes: list[int]) -> Indices:
        return np.cumsum([0, *sizes]).astype(np.uint32)

    tops = (_Copy(root, root, 0) for root in roots)
    return SupportGraph(
        first_outcome=firsts([len(leaves)]),
        first_explanation=firsts([len(copies[copy]) for copy in number]),
        first_factor=firsts(list(map(len, explanations))),
        factors=np.array([number[f] for factors in explanations for f in factors], np.uint32),
        origins=np.zeros(0, np.uint32),
        roots=np.array([number[top] for top in tops if top in number], np.int64),
    )


def _sweep(graph: SupportGraph, logs: Floats, hard: bool) -> Inside | Viterbi:
    """Viterbi training gives each point wholly to one switch."""
    return viterbi(graph, logs, logs=True) if hard else Inside(graph).sweep(logs, logs=True)
