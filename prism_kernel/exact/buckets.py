"""Bucket elimination (Dechter 1999), and a pass back that gives every posterior at once.

A diagram for each query repeats the work on the evidence, and grows with the widest cut of one
order. The buckets form a tree, and their size goes by the network's treewidth.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from heapq import heapify, heappop, heappush

import numpy as np

from prism_kernel.exact.ground import Ground
from prism_kernel.exact.network import Array, Network, Scope, Table, TooWideError
from prism_kernel.graph.support import Floats

NO_WEIGHT = -1e300  # a logarithm that can be subtracted from that of 0


def eliminate(
    ground: Ground,
    given: int,
    vertices: Sequence[int],
    budget: int,
    tick: Callable[[], None],
    parameters: Floats | None = None,
) -> list[float] | None:
    """Log P(given), then log P(node and given) for some nodes. None if that is over budget.

    The program must be acyclic. Without `parameters`, those of its switches count.
    """
    probs = ground.found.parameters() if parameters is None else parameters
    try:
        network = Network(ground, given, vertices, probs.tolist(), tick)
        buckets = _Buckets(network, _min_fill(network, budget))
    except TooWideError:
        return None
    evidence = buckets.collect()
    events = [network.events[vertex] for vertex in vertices]
    posterior = buckets.distribute({v for event in events for v in event.scope})
    shares = [posterior[scope[0]][truth].sum() if scope else truth for scope, truth in events]
    return [evidence + math.log(share) if share else -math.inf for share in (1, *shares)]


def _min_fill(network: Network, budget: int) -> dict[int, Scope]:
    """Each variable with its bucket's scope. The next is the one that links fewest strangers."""
    sizes = network.sizes
    near = [{variable} for variable in range(len(sizes))]
    for table in network.tables:
        for variable in table.scope:
            near[variable].update(table.scope)

    def cost(variable: int) -> tuple[float, float, int]:
        scope = near[variable]
        if len(scope) > budget.bit_length():
            return math.inf, math.inf, variable
        fill = sum(len(scope - near[other]) for other in scope)
        return fill, math.prod(sizes[other] for other in scope), variable

    costs = [cost(variable) for variable in range(len(sizes))]
    heapify(heap := list(costs))
    scopes: dict[int, Scope] = {}
    left: float = budget
    while heap:
        _, size, variable = entry = heappop(heap)
        if variable in scopes or entry != costs[variable]:
            continue
        if (left := left - size) < 0:
            raise TooWideError
        network.tick()
        scopes[variable], rest = tuple(sorted(near[variable])), near[variable] - {variable}
        for other in rest:
            near[other] |= rest
            near[other].remove(variable)
        for other in rest:
            costs[other] = cost(other)
            heappush(heap, costs[other])
    return scopes


class _Buckets:
    def __init__(self, network: Network, scopes: dict[int, Scope]) -> None:
        self.network, self.scopes = network, scopes
        self.turn = {variable: turn for turn, variable in enumerate(scopes)}
        self.parent: dict[int, int | None] = {}  # the bucket that gets this one's sum
        self.conditional: dict[int, Array] = {}  # of a variable, given the rest of its scope

    def _first(self, scope: Scope) -> int | None:
        return min(scope, key=self.turn.__getitem__, default=None)

    def collect(self) -> float:
        """Sum out each variable in turn. In logarithms, as long evidence would underflow."""
        network = self.network
        waiting: dict[int | None, list[Table]] = {v: [] for v in (*self.scopes, None)}
        for table in network.tables:
            waiting[self._first(table.scope)].append(table)
        for variable, scope in self.scopes.items():
            network.tick()
            tables = sorted(waiting.pop(variable), key=lambda table: table.logs.size)
            logs, axis = (
                sum(network.spread(*table, scope) for table in tables),
                scope.index(variable),
            )
            peak = np.maximum(np.max(logs, axis, keepdims=True), NO_WEIGHT)
            weights = np.exp(logs - peak)
            total = weights.sum(axis, keepdims=True)  # 0, or at least 1
            self.conditional[variable] = weights / np.maximum(total, 1)
            rest = scope[:axis] + scope[axis + 1 :]
            with np.errstate(divide="ignore"):
                summed = Table(rest, (np.log(total) + peak).squeeze(axis))
            self.parent[variable] = parent = self._first(rest)
            waiting[parent].append(summed)
        return math.fsum(float(table.logs) for table in waiting[None])

    def distribute(self, wanted: set[int]) -> dict[int, Array]:
        """The posteriors of some variables. That of a bucket follows from its parent's."""
        needed: set[int | None] = set(wanted)
        for variable in self.scopes:
            if variable in needed:
                needed.add(self.parent[variable])
        joint = self.conditional
        for variable, scope in reversed(self.scopes.items()):
            if variable in needed and (parent := self.parent[variable]) is not None:
                self.network.tick()
                rest = tuple(other for other in scope if other != variable)
                joint[variable] *= self.network.spread(rest, self._marginal(parent, rest), scope)
        return {variable: self._marginal(variable, (variable,)) for variable in wanted}

    def _marginal(self, bucket: int, kept: Scope) -> Array:
        axes = tuple(axis for axis, v in enumerate(self.scopes[bucket]) if v not in kept)
        return self.conditional[bucket].sum(axes)
