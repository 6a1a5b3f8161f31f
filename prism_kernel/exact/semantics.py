"""The models of a ground program in all its worlds at once.

The value of an atom is the set of worlds in which it holds. A set may be a decision diagram, or
an integer with a bit for each world. With negation an atom has two: the worlds where it is true,
and those where it is possible, that is, true or undefined.
"""

import math
from collections import deque
from collections.abc import Container, Iterator, Sequence
from functools import reduce
from itertools import product
from operator import and_, or_
from typing import Any, NamedTuple, Protocol, TypeAlias

from prism_kernel.exact.ground import Body, Ground, Tick
from prism_kernel.graph.support import NO_ROOT

Worlds: TypeAlias = Any  # a set of worlds, with the operators &, |, ~ and ==


class Algebra(Protocol):
    """One way to hold sets of worlds."""

    true: Worlds
    false: Worlds

    def outcome(self, vertex: int) -> Worlds:
        """The worlds in which a trial has this outcome."""

    def all(self, sets: list[Worlds]) -> Worlds: ...

    def any(self, sets: list[Worlds]) -> Worlds: ...

    def arrange(self, cycle: range) -> Sequence[int]:
        """The nodes of a cycle, in the order in which they are cheapest to compute."""


class _BitSets:
    """An `Algebra` for a list of worlds, each an outcome vertex for every trial."""

    true, false = -1, 0

    def __init__(self, ground: Ground, worlds: Sequence[Sequence[int]], tick: Tick) -> None:
        outcomes = [0] * ground.outcomes
        for i, world in enumerate(worlds):
            for vertex in world:
                outcomes[vertex] |= 1 << i
        self.outcome, self._tick = outcomes.__getitem__, tick

    def all(self, sets: list[int]) -> int:
        return reduce(and_, sets, self.true)

    def any(self, sets: list[int]) -> int:
        self._tick()
        return reduce(or_, sets, self.false)

    def arrange(self, cycle: range) -> Sequence[int]:
        return cycle


class WorldModels(NamedTuple):
    """The worlds of each vertex. Both lists end with the empty set, for the index NO_ROOT (-1)."""

    true: list[Worlds]
    possible: list[Worlds]  # the same list, if every world has a two-valued model

    def undefined(self, vertex: int) -> Worlds:
        return self.possible[vertex] & ~self.true[vertex]


def model_of(
    ground: Ground, algebra: Algebra, every: bool = True, fitting: bool = False
) -> WorldModels:
    """The well-founded model, or Fitting's, in which an atom that only loops is undefined.

    If `every` is false, a node that is used only inside its cycle may stay None.
    """
    solver = _Solver(ground, algebra)
    true = [algebra.outcome(vertex) for vertex in range(ground.outcomes)]
    true += [None] * len(ground.nodes) + [algebra.false]
    possible = true
    for part, cyclic in ground.parts():
        if not cyclic:
            true[part.start] = solver.step(part.start, true, possible)
            if possible is not true:
                possible[part.start] = solver.step(part.start, possible, true)
        elif fitting or any(node in ground.negations for node in part):
            upper = list(true) if possible is true else possible
            solver.alternate(part, true, upper, fitting)
            possible = upper if any(upper[v] != true[v] for v in part) else possible
        else:
            wanted = part if every else ground.exported
            solver.least(part, true, possible, wanted)
            if possible is not true:
                solver.least(part, possible, true, wanted)
    return WorldModels(true, possible)


def models_in(ground: Ground, worlds: Sequence[Sequence[int]], tick: Tick) -> WorldModels:
    """The well-founded models of some worlds. Bit i of each set is about the i-th of them."""
    return model_of(ground, _BitSets(ground, worlds, tick))


class _Solver:
    """Each method computes `values`, and reads a negated atom from the `other` list."""

    def __init__(self, ground: Ground, algebra: Algebra) -> None:
        self.ground, self.algebra = ground, algebra

    def step(self, node: int, values: list[Worlds], other: list[Worlds]) -> Worlds:
        """The immediate consequence operator, at one node."""
        if (negated := self.ground.negations.get(node)) is not None:
            return self.algebra.true if negated == NO_ROOT else ~other[negated]
        return self.either(self.ground.bodies(node), values)

    def either(self, bodies: list[Body], values: list[Worlds]) -> Worlds:
        algebra = self.algebra
        return algebra.any([algebra.all([values[f] for f in body]) for body in bodies])

    def alternate(
        self, part: range, true: list[Worlds], possible: list[Worlds], fitting: bool
    ) -> None:
        """Van Gelder's alternating fixpoint: what is true grows, and what is possible shrinks."""
        place = slice(part.start, part.stop)
        true[place], before = [self.algebra.false] * len(part), None
        while true[place] != before:
            before = true[place]
            if fitting:
                self.iterate(part, possible, true, self.algebra.true)
            else:
                self.least(part, possible, true, part)
            self.least(part, true, possible, part)

    def least(
        self, part: range, values: list[Worlds], other: list[Worlds], wanted: Container[int]
    ) -> None:
        """The least fixpoint of a cycle, with the values of its negated atoms fixed."""
        atoms = [v for v in self.algebra.arrange(part) if v not in self.ground.negations]
        unknown = set(atoms)
        bodies = (body for node in atoms for body in self.ground.bodies(node))
        if any(len(unknown.intersection(body)) > 1 for body in bodies):
            self.iterate(part, values, other, self.algebra.false)
            return
        for node in part:
            values[node] = None if node in unknown else self.step(node, values, other)
        self.eliminate(sorted(atoms, key=wanted.__contains__), values, wanted)

    def iterate(
        self, part: range, values: list[Worlds], other: list[Worlds], start: Worlds
    ) -> None:
        """Apply `step` to a cycle's nodes, all starting at `start`, until none changes."""
        users: dict[int, list[int]] = {node: [] for node in part}
        for node in part:
            values[node] = start
            for factor in set(self.ground.uses(node)):
                if factor in part:
                    users[factor].append(node)
        queue, queued = deque(self.algebra.arrange(part)), set(part)
        while queue:
            queued.remove(node := queue.popleft())
            if (value := self.step(node, values, other)) != values[node]:
                values[node] = value
                queue += [user for user in users[node] if user not in queued]
                queued.update(users[node])

    def eliminate(self, atoms: list[int], values: list[Worlds], wanted: Container[int]) -> None:
        """Gaussian elimination, for a cycle in which no body holds two of its atoms.

        Iteration would pass through the sets "by a path of at most k steps", whose diagrams are
        far larger than the result's. `rows[a][b]` is the set of worlds in which a follows from b,
        and `rows[a][NO_ROOT]` the set in which a needs no atom of the cycle.
        """
        algebra = self.algebra
        rows = {atom: self._row(atom, values) for atom in atoms}
        users: dict[int, set[int]] = {atom: set() for atom in (*atoms, NO_ROOT)}
        for atom, row in rows.items():
            for column in row:
                users[column].add(atom)
        for atom in atoms:
            row = rows[atom] if atom in wanted else rows.pop(atom)
            row.pop(atom, None)  # an atom cannot support itself
            for column in row:
                users[column].discard(atom)
            for user in sorted(users.pop(atom) - {atom}):
                target, link = rows[user], rows[user].pop(atom)
                for column in row.keys() - {user}:
                    through = algebra.all([link, row[column]])
                    target[column] = algebra.any([target.get(column, algebra.false), through])
                    users[column].add(user)
        for atom, row in reversed(rows.items()):
            ways = [w if c == NO_ROOT else algebra.all([w, values[c]]) for c, w in row.items()]
            values[atom] = algebra.any(ways)

    def _row(self, atom: int, values: list[Worlds]) -> dict[int, Worlds]:
        columns: dict[int, list[Body]] = {}
        for body in self.ground.bodies(atom):
            column = next((f for f in body if values[f] is None), NO_ROOT)
            columns.setdefault(column, []).append([f for f in body if f != column])
        return {column: self.either(bodies, values) for column, bodies in columns.items()}


def count_worlds(ground: Ground) -> int:
    return math.prod(len(trial.switch.values) for trial in ground.trials)


def all_worlds(ground: Ground) -> Iterator[Sequence[int]]:
    """Each world, as an outcome vertex for every trial."""
    return product(*map(ground.values, range(len(ground.trials))))
