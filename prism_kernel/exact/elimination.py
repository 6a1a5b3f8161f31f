"""Bucket elimination (Dechter 1999) on an acyclic ground program, read as a Bayesian network.

Heads that share their trials are one variable, whose value says which of them hold. Clauses with
unrelated bodies, as in a noisy-or, are added one after another, each with a small table of its own.
One pass up the tree of buckets gives the probability of the evidence, and one pass down gives every
posterior. The cost is exponential only in the network's treewidth.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from heapq import heapify, heappop, heappush
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from prism_kernel.exact.ground import Body, Ground, Tick
from prism_kernel.graph.support import NO_ROOT, Floats

MOST_ROWS, MOST_VALUES = 2**14, 64  # of one table, and of one variable
NO_WEIGHT = -1e300  # stands in for log 0, as -inf minus -inf is not a number

Array: TypeAlias = Any
Scope: TypeAlias = tuple[int, ...]  # the variables of an array's axes, in ascending order
Weights: TypeAlias = dict[int, Array]  # for each bit set of heads, its probability in each row


class TooWideError(Exception):
    """The tables would be too large."""


class Event(NamedTuple):
    """The values of a variable for which an atom holds. A constant has no variable."""

    scope: Scope
    truth: Array


class _Potential(NamedTuple):
    """A table of log-probabilities with an axis for each variable of its scope."""

    scope: Scope
    logs: Array


TRUE, FALSE = Event((), np.True_), Event((), np.False_)


class _GroundRule(NamedTuple):
    """A ground annotated disjunction. A plain clause has one outcome, of probability 1."""

    probs: list[float]  # of the outcomes
    rules: dict[int, list[tuple[int, list[Event]]]]  # for each outcome, a head's bit and its body
    parents: set[int]


def eliminate(
    ground: Ground,
    given: int,
    vertices: Sequence[int],
    budget: int,
    tick: Tick,
    parameters: Floats | None = None,
) -> list[float] | None:
    """Log P(given), then log P(vertex and given) for each vertex, or None if the tables would
    have over `budget` entries. The `parameters` default to those that the switches have now.
    """
    probs = ground.found.parameters() if parameters is None else parameters
    try:
        network = _Network(ground, given, vertices, probs.tolist(), tick)
        buckets = _Buckets(network, _min_fill(network, budget))
    except TooWideError:
        return None
    evidence = buckets.collect()
    events = [network.events[vertex] for vertex in vertices]
    posterior = buckets.distribute({v for event in events for v in event.scope})
    shares = [posterior[scope[0]][truth].sum() if scope else truth for scope, truth in events]
    return [evidence + math.log(share) if share else -math.inf for share in (1, *shares)]


def _min_fill(network: _Network, budget: int) -> dict[int, Scope]:
    """The variables in the order of the min-fill heuristic, each with its bucket's scope."""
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
    """A bucket for each variable, in the order in which they are summed out."""

    def __init__(self, network: _Network, scopes: dict[int, Scope]) -> None:
        self.network, self.scopes = network, scopes
        self.turn = {variable: turn for turn, variable in enumerate(scopes)}
        self.parent: dict[int, int | None] = {}  # the bucket that gets this one's sum
        self.conditional: dict[int, Array] = {}  # of a variable, given the rest of its scope

    def _first(self, scope: Scope) -> int | None:
        return min(scope, key=self.turn.__getitem__, default=None)

    def collect(self) -> float:
        """Sum out each variable in turn, and return log P(evidence). Logs avoid underflow."""
        network = self.network
        waiting: dict[int | None, list[_Potential]] = {v: [] for v in (*self.scopes, None)}
        for table in network.tables:
            waiting[self._first(table.scope)].append(table)
        for variable, scope in self.scopes.items():
            network.tick()
            tables = sorted(waiting.pop(variable), key=lambda table: table.logs.size)
            logs = sum(network.spread(*table, scope) for table in tables)
            axis = scope.index(variable)
            peak = np.maximum(np.max(logs, axis, keepdims=True), NO_WEIGHT)
            weights = np.exp(logs - peak)
            total = weights.sum(axis, keepdims=True)  # 0, or at least 1
            self.conditional[variable] = weights / np.maximum(total, 1)
            rest = scope[:axis] + scope[axis + 1 :]
            with np.errstate(divide="ignore"):
                summed = _Potential(rest, (np.log(total) + peak).squeeze(axis))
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


class _Network:
    """The product of the tables is the probability of the variables' values and the evidence."""

    def __init__(
        self, ground: Ground, given: int, asked: Iterable[int], probs: list[float], tick: Tick
    ) -> None:
        self.ground, self.probs, self.tick = ground, probs, tick
        self.sizes: list[int] = []  # each variable's number of values
        self.tables: list[_Potential] = []
        self.events: dict[int, Event] = {NO_ROOT: FALSE}
        self._observed: dict[int, bool] = {}
        self._observe(given)
        self.ground = ground = _InlinedFacts(ground, {*asked, *self._observed})
        nodes = [v for v in ground.nodes if v not in self.events and v not in ground.facts]
        families = _families(ground, nodes)
        self._private = _private_trials(ground, families, self._observed)
        for trial in range(len(ground.trials)):
            if trial not in self._private:
                self._add_trial(trial)
        for family in families:
            tick()
            self._add_family(family)
        for vertex, value in self._observed.items():
            scope, truth = self.events[vertex]
            if scope or truth != value:
                self.tables.append(_Potential(scope, np.where(truth == value, 0, -math.inf)))

    def spread(self, scope: Scope, array: Array, wider: Scope) -> Array:
        """The array, with an axis of length 1 for each other variable of a wider scope."""
        return array.reshape([self.sizes[v] if v in scope else 1 for v in wider])

    def _observe(self, given: int) -> None:
        """To observe a conjunction is to observe its parts, and then it needs no variable."""
        ground, pending = self.ground, [(given, True)]
        while pending:
            vertex, value = pending.pop()
            if vertex in self._observed:
                if self._observed[vertex] != value:
                    self.tables.append(_Potential((), np.array(-math.inf)))
                continue
            self._observed[vertex] = value
            if vertex in ground.negations:
                self.events[vertex] = TRUE if value else FALSE
                pending.append((ground.negations[vertex], not value))
            elif value and vertex >= ground.outcomes and len(ground.explanations(vertex)) == 1:
                self.events[vertex] = TRUE
                pending += [(factor, True) for factor in ground.uses(vertex)]

    def _add_trial(self, trial: int) -> None:
        outcomes = list(self.ground.values(trial))
        weights = {1 << i: np.array(self.probs[vertex]) for i, vertex in enumerate(outcomes)}
        self._add_events(outcomes, self._add_variable((), self._allowed(weights, outcomes, True)))

    def _add_family(self, heads: list[int]) -> None:
        if (negated := self.ground.negations.get(heads[0])) is not None:
            scope, truth = self.events[negated]
            self.events[heads[0]] = Event(scope, ~truth)
            return
        groups = self._groups(self._clauses(heads))
        so_far: tuple[Scope, list[int]] = (), [0]
        for group in groups:
            scope = tuple(sorted({v for clause in group for v in clause.parents}.union(so_far[0])))
            if math.prod(self.sizes[v] for v in scope) > MOST_ROWS:
                raise TooWideError
            rows = np.ones([self.sizes[v] for v in scope])
            earlier = np.arange(len(so_far[1])) if so_far[0] else np.array(0)
            earlier = self.spread(so_far[0], earlier, scope)
            weights = {bits: rows * (earlier == i) for i, bits in enumerate(so_far[1])}
            for clause in group:
                weights = self._apply(clause, scope, weights)
            so_far = self._add_variable(scope, self._allowed(weights, heads, group is groups[-1]))
        self._add_events(heads, so_far)

    def _clauses(self, heads: list[int]) -> list[_GroundRule]:
        """A family's clauses: one for each private trial, and one for each body with none."""
        ground, clauses = self.ground, dict[object, _GroundRule]()
        for place, head in enumerate(heads):
            for body in ground.bodies(head):
                key, outcome, probs, events = object(), 0, [1.0], []
                for factor in body:
                    if (event := self.events.get(factor)) is not None:
                        events.append(event)
                    else:
                        key = trial = ground.trial_of[factor]
                        outcome = factor - ground.first_outcome[trial]
                        probs = [self.probs[vertex] for vertex in ground.values(trial)]
                if all(scope or truth for scope, truth in events):
                    clause = clauses.setdefault(key, _GroundRule(probs, {}, set()))
                    clause.rules.setdefault(outcome, []).append((1 << place, events))
                    clause.parents.update(v for event in events for v in event.scope)
        return list(clauses.values())

    def _groups(self, clauses: list[_GroundRule]) -> list[list[_GroundRule]]:
        """Group the clauses that have a parent in common. Each group gets one table."""
        groups: list[tuple[set[int], list[_GroundRule]]] = []
        latest: dict[int, int] = {}  # the last group that has a parent
        for clause in sorted(clauses, key=lambda clause: not clause.parents):
            place = max((latest.get(v, -1) for v in clause.parents), default=len(groups) - 1)
            joined = clause.parents | groups[place][0] if place >= 0 else None
            if joined is None or math.prod(self.sizes[v] for v in joined) > MOST_ROWS // 4:
                place = len(groups)
                groups.append((set(), []))
            groups[place][0].update(clause.parents)
            groups[place][1].append(clause)
            latest |= dict.fromkeys(clause.parents, place)
        return [members for _, members in groups]

    def _apply(self, clause: _GroundRule, scope: Scope, before: Weights) -> Weights:
        """The distribution of the true heads, after one more clause has made its choice."""
        self.tick()
        after: Weights = {}
        for outcome, p in enumerate(clause.probs):
            weights = {bits: weight * p for bits, weight in before.items()}
            for head, events in clause.rules.get(outcome, ()):
                holds = np.True_
                for event in events:
                    holds = holds & self.spread(*event, scope)
                for bits in [bits for bits in weights if not bits & head]:
                    if (moved := weights[bits] * holds).any():
                        weights[bits] = weights[bits] - moved
                        weights[bits | head] = weights.get(bits | head, 0) + moved
            for bits, weight in weights.items():
                after[bits] = after[bits] + weight if bits in after else weight
        after = {bits: weight for bits, weight in after.items() if weight.any()}
        if len(after) > MOST_VALUES:
            raise TooWideError
        return after

    def _allowed(self, weights: Weights, heads: list[int], last: bool) -> Weights:
        """The sets of heads that fit the evidence. Only the `last` group needs every true head."""
        true = false = 0
        for place, head in enumerate(heads):
            if head in self._observed:
                true |= (self._observed[head] and last) << place
                false |= (not self._observed[head]) << place
        allowed = {b: w for b, w in weights.items() if b & true == true and not b & false}
        return allowed or {true: 0 * next(iter(weights.values()))}

    def _add_variable(self, parents: Scope, weights: Weights) -> tuple[Scope, list[int]]:
        """Add a table, and return its variable and values. A single value needs no variable."""
        own = (len(self.sizes),) if len(weights) > 1 else ()
        self.sizes += [len(weights)] * len(own)
        with np.errstate(divide="ignore"):
            logs = np.log(np.stack(list(weights.values()), -1) if own else sum(weights.values()))
        self.tables.append(_Potential(parents + own, logs))
        return own, list(weights)

    def _add_events(self, heads: list[int], variable: tuple[Scope, list[int]]) -> None:
        scope, values = variable
        for place, head in enumerate(heads):
            truth = [bool(bits >> place & 1) for bits in values]
            varies = any(truth) and not all(truth)
            self.events[head] = Event(scope, np.array(truth)) if varies else (FALSE, TRUE)[truth[0]]


def _trials_in(ground: Ground, factors: Body) -> list[int]:
    return [ground.trial_of[factor] for factor in factors if factor < ground.outcomes]


def _families(ground: Ground, nodes: list[int]) -> list[list[int]]:
    """Group the nodes of equal height that share a trial, and list the groups bottom up."""
    height = [0] * ground.nodes.stop
    families: dict[int, list[int]] = defaultdict(list)
    founder: dict[tuple[int, int], int] = {}
    for node in nodes:
        uses = ground.uses(node)
        height[node] = 1 + max((height[factor] for factor in uses), default=0)
        keys = [(height[node], trial) for trial in _trials_in(ground, uses)]
        first = next((founder[key] for key in keys if key in founder), node)
        founder |= dict.fromkeys(keys, first)
        families[first].append(node)
    return sorted(families.values(), key=lambda family: height[family[0]])


def _private_trials(ground: Ground, families: list[list[int]], observed: Iterable[int]) -> set[int]:
    """The trials that need no variable: one family uses each, in bodies with no other trial."""
    owner: dict[int, int] = {}
    shared = set(_trials_in(ground, [vertex for vertex in observed if vertex != NO_ROOT]))
    for family in families:
        for body in (body for head in family for body in ground.bodies(head)):
            for trial in (trials := _trials_in(ground, body)):
                if owner.setdefault(trial, family[0]) != family[0] or len(trials) > 1:
                    shared.add(trial)
    return owner.keys() - shared


class _InlinedFacts(Ground):
    """The same program, with each probabilistic fact that has one use moved into that body.

    `0.7::e. p :- e, q.` is read as `0.7::p :- q.` The atoms that are `kept` stay.
    """

    def __init__(self, ground: Ground, kept: set[int]) -> None:
        super().__init__(ground.found)
        self.facts: dict[int, int] = {}  # the nodes that are gone, each with its outcome
        uses = Counter(ground.found.graph.factors.tolist())
        kept = kept.union(*self.negations.items())

        def is_lone_fact(node: int) -> bool:
            if uses[node] > 1 or node in kept or len(bodies := ground.bodies(node)) != 1:
                return False
            if len(bodies[0]) != 1 or bodies[0][0] >= self.outcomes:
                return False
            outcomes = self.values(self.trial_of[bodies[0][0]])
            return len(outcomes) == 2 and sum(uses[v] for v in outcomes) == 1

        for body in (body for node in self.nodes for body in ground.bodies(node)):
            if body and min(body) >= self.outcomes:  # it makes no choice yet
                for fact in islice(filter(is_lone_fact, body), 1):
                    [self.facts[fact]] = ground.uses(fact)

    def bodies(self, node: int) -> list[Body]:
        return [[self.facts.get(f, f) for f in body] for body in super().bodies(node)]

    def uses(self, node: int) -> list[int]:
        return [self.facts.get(f, f) for f in super().uses(node)]
