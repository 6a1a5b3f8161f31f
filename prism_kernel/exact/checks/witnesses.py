"""Two proofs of one goal that can both hold: the witness that their sum counts a world twice.

As in `exact_prob/2`, the k-th call of a switch in a proof is its trial k.
"""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from prism_kernel.exact.ground import Ground

TRIES = 6

World: TypeAlias = dict[tuple[int, int], int]  # the outcome vertex of each call of each trial
Step: TypeAlias = int | Sequence[int]  # a vertex to prove, or the explanations to pick one from


@dataclass(frozen=True)
class Proof:
    explanations: list[int]  # in the order in which Prolog would use them
    outcomes: World


@dataclass(frozen=True)
class Overlap:
    goal: int  # its place among the roots
    node: int  # where the proofs part
    proofs: tuple[Proof, Proof]


class Witnesses:
    """A search that gives up when its steps are spent."""

    def __init__(self, ground: Ground, steps: int) -> None:
        self.ground, self.steps = ground, steps
        self.random = random.Random(0)  # not the machine's: a check must not change later samples

    def at(self, node: int) -> Overlap | None:
        """Take a random proof through a node, and look for another in the same world."""
        if (context := self._context(node)) is None:
            return None
        root, before, path, after = context
        explanations = self.ground.explanations(node)
        for one in self._firsts(node):
            first = next(self.proofs([*before, [one], *after], {}, shuffle=True), None)
            if first is None:
                continue
            others = [e for e in explanations if e != one]
            if second := next(self.proofs([*before, others, *after], first.outcomes), None):
                a, b = (Proof(path + p.explanations, p.outcomes) for p in (first, second))
                return Overlap(self.ground.roots.index(root), node, (a, b))
        return None

    def within(self, goal: int, world: World) -> Overlap | None:
        """Two proofs of a goal in a world that is known to have them."""
        found = list(islice(self.proofs([self.ground.roots[goal]], world), 2))
        if len(found) < 2:
            return None
        first, second = found
        pairs = zip(first.explanations, second.explanations, strict=False)
        return Overlap(goal, self._owner(next(a for a, b in pairs if a != b)), (first, second))

    def proofs(self, goals: list[Step], world: World, shuffle: bool = False) -> Iterator[Proof]:
        """The proofs that agree with a world, wherever that says anything. It is Prolog again."""
        ground = self.ground
        used: list[int] = []
        drawn: World = {}
        calls: Counter[int] = Counter()
        rest = _chain(goals, None)
        choices: list[tuple[Iterator[int], Any, int, int]] = []
        while (steps := self.steps) > 0:
            self.steps = steps - 1
            if rest is None:
                yield Proof(list(used), dict(drawn))
            else:
                goal, rest = rest
                if isinstance(goal, int) and goal < ground.outcomes:
                    trial = ground.trial_of[goal]
                    if world.get(key := (trial, calls[trial] + 1), goal) == goal:
                        drawn[key], calls[trial] = goal, key[1]
                        continue
                else:
                    choices.append((self._options(goal, shuffle), rest, len(used), len(drawn)))
            while choices and (explanation := next(choices[-1][0], None)) is None:
                choices.pop()
            if not choices or explanation is None:
                return
            _, rest, length, count = choices[-1]
            used[length:] = [explanation]
            while len(drawn) > count:
                calls[drawn.popitem()[0][0]] -= 1
            rest = _chain(ground.body(explanation), rest)

    def _firsts(self, node: int) -> Iterable[int]:
        return (self.random.choice(self.ground.explanations(node)) for _ in range(TRIES))

    def _options(self, goal: Step, shuffle: bool) -> Iterator[int]:
        options = self.ground.explanations(goal) if isinstance(goal, int) else goal
        return iter([self.random.choice(options)] if shuffle and options else options)

    def _context(self, node: int) -> tuple[int, list[Step], list[int], list[Step]] | None:
        """A way down to a node: the root, and the factors before, explanations, factors after."""
        graph, roots = self.ground.found.graph, set(self.ground.roots)
        before: list[Step] = []
        after: list[Step] = []
        path: dict[int, None] = {}
        while node not in roots:
            place = int(self._last_use[node])
            explanation = int(graph.first_factor.searchsorted(np.uint32(place), "right")) - 1
            self.steps -= 5
            if place < 0 or explanation in path or self.steps < 0:
                return None
            body, index = self.ground.body(explanation), place - graph.first_factor[explanation]
            before += body[:index][::-1]
            after += body[index + 1 :]
            path[explanation], node = None, self._owner(explanation)
        return node, before[::-1], list(path)[::-1], after

    @cached_property
    def _last_use(self) -> Any:
        graph = self.ground.found.graph
        places = np.full(graph.vertices, -1)
        places[graph.factors] = np.arange(len(graph.factors))
        return places

    def _owner(self, explanation: int) -> int:
        first = self.ground.found.graph.first_explanation
        return int(first.searchsorted(np.uint32(explanation), "right")) - 1


def _chain(goals: Sequence[Step], rest: Any) -> Any:
    for goal in reversed(goals):
        rest = goal, rest
    return rest
