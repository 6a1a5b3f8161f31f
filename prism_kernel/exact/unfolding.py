"""Naming the trials of `msw/2`: the k-th call of a switch in a derivation is its trial k.

Which trials a subgoal uses depends on how often its switches were called before it. So its node is
unfolded into a copy for each count of the calls before it, and each count of the calls after it.
"""

from collections.abc import Generator
from functools import partial
from typing import TypeAlias

from prism_kernel.errors import PrismError
from prism_kernel.exact.ground import Body, Builder, Ground, Tick
from prism_kernel.graph.support import NO_ROOT
from prism_kernel.syntax.terms import struct
from prism_kernel.syntax.writer import brief

MOST_FACTORS = 1_500_000

Calls: TypeAlias = frozenset[tuple[int, int]]  # how often each switch has been called
Use: TypeAlias = tuple[int, Calls, int]  # a vertex, the calls before it, the switches used later
Copies: TypeAlias = dict[Calls, int]  # a new vertex for each count of the calls after it

NO_CALLS: Calls = frozenset()


class UnfoldingError(PrismError):
    def __init__(self, reason: str) -> None:
        super().__init__(
            f"{reason} Name the trials with msw/3, so that it is clear which calls are the same "
            "trial, or estimate the answer by sampling.",
            struct("resource_error", "unfolding"),
        )


def name_trials(ground: Ground, tick: Tick) -> Ground:
    if all(ground.named):
        return ground
    unfolding = _Unfolding(ground, tick)
    roots = [unfolding.solve((root, NO_CALLS, 0)).get(NO_CALLS, NO_ROOT) for root in ground.roots]
    return unfolding.builder.finish(roots)


def _only(calls: Calls, switches: int) -> Calls:
    return frozenset(pair for pair in calls if switches >> pair[0] & 1)


class _Unfolding:
    def __init__(self, ground: Ground, tick: Tick) -> None:
        self.ground, self.tick, self.builder = ground, tick, Builder()
        self.copies: dict[Use, Copies] = {}
        # A bit for each switch that msw/2 calls below a vertex. NO_ROOT finds the last.
        self.switches = [0 if ground.named[t] else 1 << t for t in ground.trial_of]
        for part, cyclic in ground.parts():
            below = 0
            for factor in (f for node in part for f in ground.uses(node) if f < part.start):
                below |= self.switches[factor]
            if cyclic and below:
                atom = brief(ground.found.label(part.start))
                raise UnfoldingError(f"{atom} can call itself, so it has no bound on its trials.")
            self.switches += [below] * len(part)
        self.switches.append(0)

    def solve(self, first: Use) -> Copies:
        """Run `_copy` without recursion: it yields each use whose copies it needs first."""
        stack = [self._copy(first)]
        while stack:
            if (use := next(stack[-1], None)) is None:
                stack.pop()
            elif use not in self.copies:
                stack.append(self._copy(use))
                if len(self.copies) % 1000 == 0:
                    self.tick()
            if len(self.builder.records) + len(self.copies) > MOST_FACTORS:
                raise UnfoldingError("There are too many ways to number this goal's trials.")
        return self.copies[first]

    def _copy(self, use: Use) -> Generator[Use, None, None]:
        ground, builder, (vertex, before, later) = self.ground, self.builder, use
        copies = self.copies[use] = {}
        if vertex < ground.outcomes:
            copies.update({} if vertex == NO_ROOT else self._outcome(*use))
            return
        label = partial(ground.found.label, vertex)
        if not later:  # known in advance, as a cycle may come back to it
            copies[NO_CALLS] = builder.node(label)
        if (negated := ground.negations.get(vertex)) is not None:
            if later:
                raise UnfoldingError(f"A switch of {brief(label())} is called again after it.")
            yield (inner := (negated, before, 0))
            builder.negate(copies[NO_CALLS], self.copies[inner].get(NO_CALLS, NO_ROOT))
            return
        for body in ground.bodies(vertex):
            for after, factors in (yield from self._body(body, use)):
                if after not in copies:
                    copies[after] = builder.node(label)
                builder.add(copies[after], factors)

    def _body(self, body: Body, use: Use) -> Generator[Use, None, list[tuple[Calls, Body]]]:
        vertex, before, later = use
        needed = [later]  # after each factor, from the last to the first
        for factor in reversed(body):
            needed.append(needed[-1] | self.switches[factor])
        paths: list[tuple[Calls, Body]] = [(_only(before, needed.pop()), [])]
        for factor in body:
            own, rest = self.switches[factor], needed.pop()
            extended = []
            for calls, factors in self._merged(paths, vertex):
                yield (inner := (factor, _only(calls, own), rest & own))
                others = _only(calls, rest & ~own)
                extended += [(others | c, [*factors, v]) for c, v in self.copies[inner].items()]
            paths = extended
        return paths

    def _merged(self, paths: list[tuple[Calls, Body]], vertex: int) -> list[tuple[Calls, Body]]:
        """One path for each count of calls, so that a long body's paths do not multiply."""
        groups: dict[Calls, list[Body]] = {}
        for calls, factors in paths:
            groups.setdefault(calls, []).append(factors)
        for bodies in groups.values():
            if len(bodies) > 1:
                bodies[0] = [self.builder.node(partial(self.ground.found.label, vertex), bodies)]
        return [(calls, bodies[0]) for calls, bodies in groups.items()]

    def _outcome(self, vertex: int, before: Calls, later: int) -> Copies:
        place = self.ground.trial_of[vertex]
        trial, index = self.ground.trials[place], vertex - self.ground.first_outcome[place]
        if trial.name is not None:
            return {NO_CALLS: self.builder.outcome(trial.switch, trial.name, index)}
        k = dict(before).get(place, 0) + 1
        # In a mixed program, trial k must not be taken for one that the program names k.
        name = struct("call", k) if any(self.ground.named) else k
        after = _only(frozenset({(place, k)}), later)
        return {after: self.builder.outcome(trial.switch, name, index)}
