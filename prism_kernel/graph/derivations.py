"""Whole explanations, best first (the lazy algorithm of Huang and Chiang 2005)."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from random import Random
from typing import NamedTuple, TypeVar

from prism_kernel.graph.support import Floats, SupportGraph
from prism_kernel.graph.sweeps import Inside, Viterbi

T = TypeVar("T", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Derivation:
    """One explanation of a node, with a derivation of each node in it. Parts may be shared."""

    node: int
    explanation: int
    log: float
    outcomes: list[int]
    parts: list[Derivation]

    def by_factor(self, graph: SupportGraph) -> dict[int, Derivation]:
        """The parts, by their places among the factors of the explanation."""
        factors, outcomes = graph.factors_of(self.explanation), graph.outcomes
        places = (place for place, vertex in enumerate(factors) if vertex >= outcomes)
        return dict(zip(places, self.parts, strict=True))

    def walk(self) -> list[Derivation]:
        """This derivation and all those below it, each once and before its own parts."""
        return top_down(self, lambda derivation: derivation.parts)

    def counts(self) -> Counter[int]:
        """How often each outcome is used."""
        uses, counts = Counter([self]), Counter[int]()
        for derivation in self.walk():
            for part in derivation.parts:
                uses[part] += uses[derivation]
            for outcome in derivation.outcomes:
                counts[outcome] += uses[derivation]
        return counts

    def probability(self, parameters: Floats) -> float:
        """The product of its parameters, with the last digits that `exp(log)` loses."""
        return math.prod(float(parameters[v]) ** n for v, n in self.counts().items()) * 1.0


def top_down(root: T, below: Callable[[T], Iterable[T]]) -> list[T]:
    """What can be reached from a root, in the reverse postorder of a depth-first search."""
    order, seen, stack = [], {root}, [(root, iter(below(root)))]
    while stack:
        for item in stack[-1][1]:
            if item not in seen:
                seen.add(item)
                stack.append((item, iter(below(item))))
                break
        else:
            order.append(stack.pop()[0])
    return order[::-1]


def subgoals(graph: SupportGraph, root: int) -> list[int]:
    """The nodes under a root, in the order that PRISM lists them."""

    def below(node: int) -> Iterator[int]:
        factors = (v for e in reversed(graph.explanations(node)) for v in graph.factors_of(e))
        return (vertex for vertex in factors if vertex >= outcomes)

    outcomes = graph.outcomes
    return top_down(root, below)


class _NextBest(NamedTuple):
    cost: float  # minus the log-probability
    explanation: int
    ranks: tuple[int, ...]  # which derivation of each factor it takes; 0 is the best


class Ranking:
    """The derivations of each node in order, found only as far as they are asked for.

    It ends on cycles too: a node's next derivation needs only the successors of its last one's
    parts, and these are smaller.
    """

    def __init__(self, viterbi: Viterbi) -> None:
        self.graph, self.viterbi, self.outcomes = viterbi.graph, viterbi, viterbi.graph.outcomes
        self.found: dict[int, list[_NextBest]] = {}
        self.candidates: dict[int, list[tuple[object, _NextBest]]] = {}  # heaps
        self.seen: set[tuple[int, tuple[int, ...]]] = set()
        self.exhausted: set[int] = set()

    def derivations(self, root: int) -> Iterator[Derivation]:
        for rank in count():
            if rank == len(self._found(root)):
                self._extend(root)
            if root in self.exhausted and rank == len(self._found(root)):
                return
            if self.graph.cycles and self._found(root)[rank].cost == math.inf:
                return  # at probability 0, the best explanations may lead round in a circle
            yield self._build(root, rank)

    def _found(self, vertex: int) -> list[_NextBest]:
        if vertex not in self.found:
            best = int(self.viterbi.best[vertex])
            size = len(self.graph.factors_of(best)) if vertex >= self.outcomes else 0
            self.found[vertex] = [_NextBest(-float(self.viterbi.logs[vertex]), best, (0,) * size)]
        return self.found[vertex]

    def _extend(self, root: int) -> None:
        """Find one more derivation of a node, after finding those that it may be made of."""
        stack = [root]
        while stack:
            node = stack[-1]
            last = self._found(node)[-1]
            for vertex, rank in zip(
                self.graph.factors_of(last.explanation), last.ranks, strict=True
            ):
                more = vertex >= self.outcomes and vertex not in self.exhausted
                if more and len(self._found(vertex)) == rank + 1:
                    stack.append(vertex)
                    break
            else:
                self._take_next(stack.pop(), last)

    def _take_next(self, node: int, last: _NextBest) -> None:
        if node not in self.candidates:
            self.candidates[node] = []
            self.seen.add(last[1:])
            for explanation in self.graph.explanations(node):
                self._offer(node, explanation, (0,) * len(self.graph.factors_of(explanation)))
        for i, rank in enumerate(last.ranks):
            self._offer(node, last.explanation, (*last.ranks[:i], rank + 1, *last.ranks[i + 1 :]))
        if self.candidates[node]:
            self.found[node].append(heapq.heappop(self.candidates[node])[1])
        else:
            self.exhausted.add(node)

    def _offer(self, node: int, explanation: int, ranks: tuple[int, ...]) -> None:
        cost = 0.0
        for vertex, rank in zip(self.graph.factors_of(explanation), ranks, strict=True):
            if rank >= len(found := self._found(vertex)):
                return
            cost += found[rank].cost
        if (explanation, ranks) not in self.seen and (cost < math.inf or not self.graph.cycles):
            self.seen.add((explanation, ranks))
            order = cost, -explanation, ranks[::-1]  # breaks ties as PRISM does
            heapq.heappush(self.candidates[node], (order, _NextBest(cost, explanation, ranks)))

    def _build(self, root: int, rank: int) -> Derivation:
        def below(place: tuple[int, int]) -> list[tuple[int, int]]:
            chosen = self._found(place[0])[place[1]]
            factors = zip(self.graph.factors_of(chosen.explanation), chosen.ranks, strict=True)
            return [factor for factor in factors if factor[0] >= self.outcomes]

        built: dict[tuple[int, int], Derivation] = {}
        for place in reversed(top_down((root, rank), below)):
            chosen = self._found(place[0])[place[1]]
            outcomes = [v for v in self.graph.factors_of(chosen.explanation) if v < self.outcomes]
            parts = [built[part] for part in below(place)]
            built[place] = Derivation(place[0], chosen.explanation, -chosen.cost, outcomes, parts)
        return built[root, rank]


def random_counts(inside: Inside, root: int, random: Random) -> Counter[int]:
    """How often each outcome is used by an explanation of the root, drawn at random."""
    graph, shares = inside.graph, inside.shares()
    counts, pending = Counter[int](), [root]
    while pending:
        if (vertex := pending.pop()) < graph.outcomes:
            counts[vertex] += 1
        else:
            options = graph.explanations(vertex)
            [chosen] = random.choices(options, shares[options.start : options.stop].tolist())
            pending += graph.factors_of(chosen)
    return counts
