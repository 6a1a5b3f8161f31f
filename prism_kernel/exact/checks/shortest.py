"""A random witness may wander round a cycle. Once there is one, look for the shortest."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush

from prism_kernel.exact.checks.witnesses import Overlap, Step, Witnesses
from prism_kernel.exact.ground import Ground

MOST_FACTORS = 30_000  # of a graph in which it is worth the time
STEPS = 50_000
FIRST_FEW = 3  # explanations of a node that are tried as the first proof


def shortened(ground: Ground, overlap: Overlap) -> Overlap:
    if len(ground.found.graph.factors) > MOST_FACTORS:
        return overlap
    search = _Shortest(ground, ground.roots[overlap.goal])
    for node in search.candidates():
        if search.steps <= 0:
            break
        if found := search.at(node):
            return min(found, overlap, key=lambda o: sum(len(p.outcomes) for p in o.proofs))
    return overlap


class _Shortest(Witnesses):
    """Makes the cheapest choice first. A proof costs 1 for each vertex in it."""

    def __init__(self, ground: Ground, root: int) -> None:
        super().__init__(ground, STEPS)
        self.inside, self.cost = _inside(ground)
        self.outside, self._last_use = self._outside(root)

    def candidates(self) -> list[int]:
        """The nodes with several explanations, by the size of the two best proofs through them."""
        pairs = {node: self._ranked(node)[:2] for node in self.outside}
        sizes = {
            node: 2 * self.outside[node] + sum(self.cost[e] for e in pair)
            for node, pair in pairs.items()
            if len(pair) == 2
        }
        return sorted(sizes, key=lambda node: (sizes[node], node))  # lower ones share more

    def _ranked(self, goal: Step) -> list[int]:
        options = self.ground.explanations(goal) if isinstance(goal, int) else goal
        return sorted(options, key=self.cost.__getitem__)

    def _firsts(self, node: int) -> list[int]:
        return self._ranked(node)[:FIRST_FEW]

    def _options(self, goal: Step, shuffle: bool) -> Iterator[int]:
        return iter(self._ranked(goal)[:FIRST_FEW])

    def _outside(self, root: int) -> tuple[dict[int, float], dict[int, int]]:
        """Dijkstra: the least cost around each node, and its place among the graph's factors."""
        ground, first = self.ground, self.ground.found.graph.first_factor
        outside: dict[int, float] = {}
        places: dict[int, int] = {}
        heap = [(0.0, root, -1)]
        while heap:
            around, node, place = heappop(heap)
            if node >= ground.outcomes and node not in outside:
                outside[node], places[node] = around, place
                for e in ground.explanations(node):
                    for at, factor in enumerate(ground.body(e), int(first[e])):
                        heappush(heap, (around + self.cost[e] - self.inside[factor], factor, at))
        return outside, places


def _inside(ground: Ground) -> tuple[dict[int, float], dict[int, float]]:
    """Knuth's form of Dijkstra: the least cost of each vertex, and of each explanation."""
    users: dict[int, list[tuple[int, int]]] = defaultdict(list)
    waiting: dict[int, int] = {}
    heap = [(1.0, vertex) for vertex in range(ground.outcomes)]
    for node in ground.nodes:
        for e in ground.explanations(node):
            waiting[e] = len(body := ground.body(e))
            for factor in body:
                users[factor].append((node, e))
            if not body:
                heappush(heap, (1.0, node))
    inside: dict[int, float] = {}
    cost = dict.fromkeys(waiting, 1.0)
    while heap:
        least, vertex = heappop(heap)
        if vertex not in inside:
            inside[vertex] = least
            for node, e in users[vertex]:
                cost[e], waiting[e] = cost[e] + least, waiting[e] - 1
                if not waiting[e]:
                    heappush(heap, (cost[e], node))
    return inside, cost
