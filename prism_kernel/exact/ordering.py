"""Orders of the trials in a decision diagram, on which its size depends exponentially.

A trial should lie just above the atoms that it is conjoined with. Then each atom's diagram is a
few nodes on top of those that it uses. No one rule suits every program, so there are several.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache, partial
from heapq import heappop, heappush
from itertools import accumulate
from typing import NamedTuple

from prism_kernel.exact.ground import Body, Ground, Tick

NO_TRIAL, MANY_TRIALS = -1, -2
NARROWING_EFFORT = 2000  # links that may be followed in the search for a cycle's best start


class Order(NamedTuple):
    trials: list[int]  # from the top of the diagram down
    cycles: dict[range, list[int]]  # the nodes of each cycle, those of the lowest trials first


def orders(ground: Ground, tick: Tick) -> Iterator[Order]:
    """Different orders, the most promising first. Each is computed when it is asked for."""
    shape = _Spine(ground, tick)
    heuristics: list[Callable[[], Order]] = [
        cache(lambda: shape.order(shape.height)),  # layer by layer: grids, chains with evidence
        cache(lambda: shape.order(ground.nodes)),  # depth first: parts that share little
        cache(lambda: shape.order(shape.lateness())),  # each atom as late as possible
    ]
    seen: list[list[int]] = []
    for way in (1, -1):  # upside down, the first step is on top: chains with many states
        for heuristic in heuristics:
            trials, cycles = heuristic()
            if trials[::way] not in seen:
                seen.append(trials[::way])
                yield Order(seen[-1], {cycle: nodes[::way] for cycle, nodes in cycles.items()})


def schedule(ground: Ground, tick: Tick) -> list[int]:
    """The nodes of an acyclic program layer by layer, each tree just before it is first needed."""
    shape = _Spine(ground, tick)
    spine = sorted((v for v in ground.nodes if not shape.tree[v]), key=shape.height.__getitem__)
    pending = [(node, False) for node in reversed(spine + ground.roots) if node >= 0]
    done: dict[int, None] = {}
    while pending:
        node, ready = pending.pop()
        if ready:
            done[node] = None
        elif node >= ground.outcomes and node not in done:
            pending += [(node, True), *((f, False) for f in reversed(ground.uses(node)))]
    return list(done)


class _Spine:
    """Splits the nodes into the spine, which the heuristics rank, and the trees that hang from it.

    A tree shares only subgoals with at most one trial, so it can go wherever it is first needed.
    """

    def __init__(self, ground: Ground, tick: Tick) -> None:
        self.ground, self.tick = ground, tick
        self.cycles = {cycle: _narrow(ground, cycle, tick) for cycle in ground.cycles}
        size = ground.nodes.stop
        self.tree, self.depth = [True] * size, [0] * size
        self.height = [0] * size  # counts only the spine
        users = Counter(f for node in ground.nodes for f in set(ground.uses(node)))
        trial = ground.trial_of + [MANY_TRIALS] * len(ground.nodes)  # a vertex's only trial
        observed = ground.required(ground.roots)  # in the spine, or they would all come last
        for part, cyclic in ground.parts():
            tick()
            used = {f for node in part for f in ground.uses(node) if f < part.start}
            trials = {trial[f] for f in used} - {NO_TRIAL}
            if len(trials) <= 1 and not cyclic:
                trial[part.start] = trials.pop() if trials else NO_TRIAL
            apart = part.start in observed and trial[part.start] == MANY_TRIALS
            own = (trial[f] != MANY_TRIALS or (self.tree[f] and users[f] == 1) for f in used)
            tree = not (cyclic or apart) and all(own)
            height = 0 if tree else 1 + max((self.height[f] for f in used), default=0)
            depth = 1 + max((self.depth[f] for f in used), default=0)
            for node in part:
                self.tree[node], self.height[node], self.depth[node] = tree, height, depth

    def lateness(self) -> list[int]:
        """For each vertex, minus the length of the longest path to it from a root."""
        level = [0] * self.ground.nodes.stop
        for part, _ in reversed(list(self.ground.parts())):
            self.tick()
            own = min(level[node] for node in part)
            for node in part:
                for factor in self.ground.uses(node):
                    level[factor] = min(level[factor], own - 1)
            level[part.start : part.stop] = [own] * len(part)
        return level

    def order(self, level: list[int] | range) -> Order:
        """Rank the spine by level, and put each body's trials after the last atom that it needs."""
        ground = self.ground
        parts = [part for part, _ in ground.parts() if not self.tree[part.start]]
        if isinstance(level, list):
            parts.sort(key=lambda part: level[part.start])
        spine = [(node, part) for part in parts for node in self.cycles.get(part, part)]
        rank = {node: 2 * i for i, (node, _) in enumerate(spine)}
        placed: list[tuple[int, Body]] = []
        for node, part in spine:
            self.tick()
            for body in reversed(ground.bodies(node)):
                after = [max(rank[f], rank[node] * (f in part)) for f in body if f in rank]
                placed.append((max(after, default=rank[node] - 1), body))
        placed.sort(key=lambda pair: pair[0])
        roots = [[root] for root in ground.roots if root >= 0]
        return Order(self._trials([body for _, body in placed] + roots)[::-1], self.cycles)

    def _trials(self, bodies: list[Body]) -> list[int]:
        """The trials of the trees in some bodies, from the bottom up: tall subtrees first."""
        ground, depth = self.ground, self.depth.__getitem__
        trials: dict[int, None] = {}
        pending = [f for body in reversed(bodies) for f in sorted(body, key=depth)]
        seen: set[int] = set()
        while pending:
            if (vertex := pending.pop()) < ground.outcomes:
                trials[ground.trial_of[vertex]] = None
            elif self.tree[vertex] and vertex not in seen:
                self.tick()
                seen.add(vertex)
                own = sorted(ground.bodies(vertex), key=lambda b: max(map(depth, b), default=0))
                pending += [f for body in own for f in sorted(body, key=depth)]
        return list(trials | dict.fromkeys(range(len(ground.trials))))


def _narrow(ground: Ground, cycle: range, tick: Tick) -> list[int]:
    """Order a cycle's nodes so that, at each point, few earlier ones are linked to later ones."""
    near: dict[int, set[int]] = {node: set() for node in cycle}
    for node in cycle:
        for factor in ground.uses(node):
            if factor in cycle and factor != node:
                near[node].add(factor)
                near[factor].add(node)
    tries = 1 + NARROWING_EFFORT // (1 + sum(map(len, near.values())))
    starts = sorted(cycle, key=lambda node: len(near[node]))[:tries]
    tried = [_greedy_order(start, near, tick) for start in starts]
    return min((o for nodes in tried for o in (nodes, nodes[::-1])), key=partial(_cost, near))


def _cost(near: dict[int, set[int]], nodes: list[int]) -> int:
    """Estimate the diagram's size, which is exponential in the nodes with links across a cut."""
    place = {node: i for i, node in enumerate(nodes)}
    closed = Counter(max(place[other] for other in (node, *near[node])) for node in nodes)
    return sum(4**width for width in accumulate(1 - closed[i] for i in range(len(nodes))))


def _greedy_order(start: int, near: dict[int, set[int]], tick: Tick) -> list[int]:
    """From a start, always take the neighbour that has the fewest untouched neighbours."""
    untouched = {node: len(near[node]) for node in near}  # neighbours that nothing touches yet
    age: dict[int, int] = {}
    heap: list[tuple[int, int, int]] = []

    def touch(node: int) -> None:
        age[node] = len(age)
        for other in near[node]:
            untouched[other] -= 1
        for other in (node, *near[node]):
            if other in age:
                heappush(heap, (untouched[other], age[other], other))

    touch(start)
    placed: dict[int, None] = {}
    while heap:
        if (node := heappop(heap)[2]) not in placed:
            tick()
            placed[node] = None
            for other in sorted(near[node] - age.keys()):
                touch(other)
    return list(placed)
