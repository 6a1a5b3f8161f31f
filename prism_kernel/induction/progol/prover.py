"""Bounded proofs from the background and a hypothesis.

No clause enters the database. For the time of a run, the prover is a layer in front of the
predicates being learned.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import TypeAlias, TypeVar

from prism_kernel.errors import PrismError
from prism_kernel.induction.progol.flags import RECURSION, STEPS
from prism_kernel.program.engine import Engine, Explainer
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.calling import offer
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.database import Predicate
from prism_kernel.prolog.layers import Layer, Rank, Step
from prism_kernel.prolog.machine import STOP, Frame, Machine
from prism_kernel.prolog.metacall import call_frame, fail, if_else, prove
from prism_kernel.prolog.runtime.limits import STEPS_PER_TICK
from prism_kernel.prolog.tabling import declared_tables, forget_tables
from prism_kernel.prolog.unify import Undo, unify, variant_key
from prism_kernel.syntax.terms import (
    Goal,
    Indicator,
    Struct,
    Term,
    Var,
    copy,
    indicator,
    is_ground,
    struct,
)

T = TypeVar("T")
Key: TypeAlias = tuple[object, ...]


class Stuck(BaseException):
    """A proof loops, is too long, or ends in an error. No `catch/3` stops this."""

    def __init__(self, error: PrismError | None = None) -> None:
        self.error = error


class _AnyOutcome(Explainer):
    """A switch of the background may take each of its outcomes, so no test is left to chance."""

    def __init__(self, m: Engine) -> None:
        self.m = m

    def choose(self, k: Frame, switch: Switch, trial: Term | None, value: Term) -> Frame | None:
        return offer(self.m, k, (value,), switch.values)

    def negate(self, k: Frame, goal: Term) -> Frame | None:
        return if_else(self.m, goal, (fail, k), k)


class Prover:
    """A call of a target is answered by `facts`, and then by `clauses` in order."""

    def __init__(self, m: Engine, targets: Iterable[Indicator]) -> None:
        self.m, self.targets = m, list(dict.fromkeys(targets))
        self.facts: dict[Key, Clause] = {}  # the examples that stand in for what is not learned yet
        self.hidden: Key | None = None  # the one of them that is being proved
        self.clauses: Sequence[Clause] = ()
        self.used: list[Clause] = []  # in the present derivation
        self.recursive = False  # whether a target has ever been called by something else
        self.generating = False  # if so, a call may recur, and whoever asks bounds the depth
        self._ticks: int | None = None  # of the running proof

    @contextmanager
    def running(self) -> Iterator[None]:
        m = self.m
        explainer: Explainer | None = m.explainer
        watchers = m.watchers
        try:
            m.explainer, m.watchers = _AnyOutcome(m), [*watchers, self._watch]
            with m.database.layer(Layer(Rank.HYPOTHESIS, self._layer)):
                yield
        finally:
            m.explainer, m.watchers = explainer, watchers
            forget_tables(m)

    def collect(self, frame: Frame, note: Callable[[], T], most: int | None = None) -> list[T]:
        """What `note` gives at each solution of a frame, or of the first few."""
        found: list[T] = []
        self.gather(frame, lambda: found.append(note()), most)
        return found

    def gather(self, frame: Frame, note: Callable[[], object], most: int | None = None) -> None:
        """Call `note` at each solution. Raises `Stuck`."""
        solutions = self.m.solve(frame)
        if self.recursive:
            forget_tables(self.m)  # they may hold answers of another hypothesis
        try:
            self._ticks = 0
            for _ in islice(solutions, most):
                note()
        except PrismError as error:
            if isinstance(error.formal, Struct) and error.formal.name == "existence_error":
                raise  # a slip in the background, which no hypothesis is to blame for
            raise Stuck(error) from None
        finally:
            self._ticks = None
            solutions.close()  # type: ignore[attr-defined]

    def holds(self, goal: Term) -> bool:
        """Whether a goal of the background succeeds within the bounds."""
        try:
            return bool(self.collect(call_frame(goal, STOP), lambda: True, 1))
        except Stuck:
            return False

    def start(self, goal: Goal, clauses: Sequence[Clause]) -> Frame:
        """The frame that proves a goal, with one of these clauses for its first step."""
        k = (_exit, STOP, frozenset([variant_key(goal)] if self.recursive else ()))
        return (self._resolve, k, goal, clauses, 0)

    def proves(self, goal: Goal, clauses: Sequence[Clause]) -> bool | None:
        """None if there is no telling."""
        try:
            return bool(self.collect(self.start(goal, clauses), lambda: True, 1))
        except Stuck:
            return None

    def size(self, name: Indicator) -> int:
        """How many clauses a target has."""
        return sum(c.indicator == name for c in (*self.facts.values(), *self.clauses))

    def _watch(self, culprit: str) -> None:
        if self._ticks is not None:
            self._ticks += 1
            if (self._ticks - 1) * STEPS_PER_TICK >= self.m.flags[STEPS]:
                raise Stuck

    def _layer(self, m: Machine, predicate: Predicate, inner: Step) -> Step:
        if (name := predicate.indicator) not in self.targets:
            return inner

        def call(m: Machine, frame: Frame) -> Frame | None:
            self.recursive = True
            goal = struct(name[0], *frame[2:])
            key, ancestors = variant_key(goal), _ancestors(frame)
            repeated = key in ancestors and not self.generating
            if repeated and name in declared_tables(m):
                return None
            if repeated or len(ancestors) >= m.flags[RECURSION]:
                raise Stuck  # as plain Prolog would be, once the program is loaded
            keys = [key] if is_ground(goal) else self.facts
            facts = [self.facts[k] for k in keys if k in self.facts and k != self.hidden]
            k = (_exit, frame[1], ancestors | {key})
            return (self._resolve, k, goal, [*facts, *self.clauses], 0)

        return call

    def _resolve(self, m: Machine, frame: Frame) -> Frame | None:
        _, k, goal, clauses, i = frame
        if i == len(clauses):
            return None
        cut, clause = len(m.choices), clauses[i]
        m.choices.append(((self._resolve, k, goal, clauses, i + 1), len(m.trail)))
        renaming: dict[Var, Term] = {}
        if clause.indicator != indicator(goal):
            return None
        if not unify(copy(clause.head, renaming), goal, m.trail):
            return None
        self.used.append(clause)
        m.trail.append(Undo(self.used.pop))
        return (prove, k, copy(clause.body, renaming), cut)


def _exit(m: Machine, frame: Frame) -> Frame:
    """The step `(_exit, k, ancestors)`, which marks a call of a target in the continuation."""
    k: Frame = frame[1]
    return k


def _ancestors(frame: Frame) -> frozenset[Key]:
    while frame and frame[0] is not _exit:
        frame = frame[1]
    return frame[2] if frame else frozenset()
