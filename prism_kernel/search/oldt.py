"""OLDT search (Kameya and Sato 2000): tabled resolution that records each explanation.

While a clause runs, the outcomes and the tabled answers that it uses ride on the trail, so that
backtracking takes them off. When it succeeds, they are one explanation of its answer.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Hashable, Iterator

from prism_kernel.graph.assemble import LEAF
from prism_kernel.program.engine import Engine
from prism_kernel.program.switches import Switch, term_key
from prism_kernel.prolog.clauses import Link, visible
from prism_kernel.prolog.compiler import compile_clause
from prism_kernel.prolog.interning import Key
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.tables import Loose, Pattern, Shape, Tables
from prism_kernel.prolog.unify import Trail, unify
from prism_kernel.search.bytecode.driver import Driver
from prism_kernel.search.bytecode.program import Program
from prism_kernel.search.explanations import Trial
from prism_kernel.search.flags import MAX_SEARCH_DEPTH, SLOW_STEP, Budget
from prism_kernel.syntax.terms import Goal, Indicator, Term, arguments, copy, indicator, is_ground

LOOK_EVERY = 2000  # steps of the machine


class Used:
    """On the trail: a number of the record that is under way."""

    __slots__ = ("number", "ref")

    def __init__(self, number: int) -> None:
        self.number, self.ref = number, None


class Leaves:
    """Numbers for the outcomes of each random variable, in order of first use."""

    def __init__(self) -> None:
        self.trials: list[Trial] = []
        self.first_leaf = [0]
        self._places: dict[tuple[Switch, Hashable], int] = {}

    def first(self, switch: Switch, trial: Term | None) -> int:
        key = switch, None if trial is None else term_key(trial)
        if key not in self._places:
            self._places[key] = LEAF + self.first_leaf[-1]
            self.trials.append(Trial(switch, None if trial is None else copy(trial)))
            self.first_leaf.append(self.first_leaf[-1] + len(switch.values))
        return self._places[key]


class Search(Tables):
    """The tables and the records of some goals. `compiled` needs goals with no side effect."""

    m: Engine

    def __init__(self, m: Engine, program: Program, leaves: Leaves, compiled: bool) -> None:
        super().__init__(m, MAX_SEARCH_DEPTH)
        self.program, self.plan, self.leaves = program, program.plan, leaves
        self.compiled = compiled
        self.driver = Driver(self, program) if compiled else None
        self._compiled: dict[Shape, int | None] = {}  # the numbers of the patterns that fit
        self.budget = Budget(m)
        self.records: list[int] = []  # see graph/assemble.py
        self.packed = bytearray()  # the earlier records, at 4 bytes a number
        self.draws, self.named = 0, False  # see `Explainer`
        self._countdown = LOOK_EVERY

    def pattern(self, shape: Shape) -> Pattern:
        if self.driver and shape not in self.patterns:
            self._compiled[shape] = self.program.fitting(shape)
        return super().pattern(shape)

    def code(self, name: Indicator) -> Callable[[Machine, Frame], Frame | None]:
        """What stands in for a predicate's code during the search."""
        if self.plan.is_tabled(name):
            return self.step(name)
        return lambda m, frame: self._candidates(name, frame, tabled=False)

    def fill(self, pattern: Pattern, key: Key) -> Iterator[tuple[Frame | None, Trail]]:
        if self.driver and (number := self._compiled[pattern.shape]):
            self.driver.fill(pattern, number, key)
            return iter(())
        self.current, self.budget.subgoals = pattern, self.budget.subgoals + 1
        self.spend(len(pattern.shape[1]))
        return super().fill(pattern, key)

    def clauses(self, goal: Goal, k: Frame) -> Frame | None:
        return self._candidates(indicator(goal), (None, k, *arguments(goal)), tabled=True)

    def _candidates(self, name: Indicator, frame: Frame, tabled: bool) -> Frame | None:
        database = self.m.database
        link = database.predicate(name).clauses.candidates(frame, 2)
        return (self._try, frame[1], frame, link, database.generation, tabled) if link else None

    def _try(self, m: Machine, retry: Frame) -> Frame | None:
        link: Link
        step, k, frame, link, generation, tabled = retry
        cut, clause = len(m.choices), self.plan.searched(link.clause)
        if (following := visible(link.next, generation)) is not None:
            m.choices.append(((step, k, frame, following, generation, tabled), len(m.trail)))
        if tabled:
            self.use(-1 - self.plan.origin(link.clause))
        if clause.code is None:
            clause.code = compile_clause(clause, m.database.predicate)
        return clause.code(m, frame, cut)

    def use(self, node: int) -> None:
        self.m.trail.append(Used(node))
        self.draws += node >= 0
        self.spend(1)

    def spend(self, steps: int) -> None:
        self._countdown -= steps
        while self._countdown <= 0:
            self._countdown += LOOK_EVERY
            self.look_in()

    def factors(self) -> list[int]:
        return [entry.number for entry in self.m.trail if type(entry) is Used]

    def answer(self, m: Machine, frame: Frame) -> None:
        _, _, pattern, entry, _, free = frame
        self.current, answer = pattern, self.answer_key(free)
        if type(answer) is Loose:  # unlike a ground answer, it costs its length
            self.spend(len(answer.skeleton))
        if (node := entry[0].get(answer)) is None:
            self.budget.subgoals += 1
            self.scheduler.add(entry, answer, node := next(self.numbers))
        origin, *factors = self.factors()
        self.records += (origin, node, *factors)

    def choose(self, k: Frame, switch: Switch, trial: Term | None, value: Term) -> Frame | None:
        first = self.leaves.first(switch, trial)
        self.draws, self.named = self.draws + 1, self.named or trial is not None
        if not is_ground(value):
            return (self._outcome, k, switch.values, value, first, 0)
        if (place := switch.place(value)) is None:
            return None
        self.use(first + place)
        return k

    def _outcome(self, m: Machine, frame: Frame) -> Frame | None:
        k: Frame
        step, k, outcomes, value, first, place = frame
        if place + 1 < len(outcomes):
            m.choices.append(((step, k, outcomes, value, first, place + 1), len(m.trail)))
        self.use(first + place)
        return k if unify(value, outcomes[place], m.trail) else None

    def flush(self) -> None:
        self.packed += struct.Struct(f"{len(self.records)}i").pack(*self.records)
        self.records.clear()

    def look_in(self) -> None:
        self.budget.steps += SLOW_STEP * LOOK_EVERY + len(self.records)
        self.flush()
        self.budget.check(self.culprit())

    def culprit(self) -> str:
        return (self.driver and self.driver.culprit()) or str(self.current or "the goal")
