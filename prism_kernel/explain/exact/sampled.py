"""Running an LPAD in one sampled world.

Plain Prolog would loop on a cycle, and prove shared atoms over and over. So each world has tables.
Tables cannot follow recursion through negation: there the ground program is evaluated instead.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cache

from prism_kernel.errors import PrismError
from prism_kernel.explain.analysis import analysis
from prism_kernel.explain.exact.ground import Ground
from prism_kernel.explain.exact.worlds import models_in
from prism_kernel.explain.search import search
from prism_kernel.models.engine import Engine
from prism_kernel.models.recursion import calls_in, reachable
from prism_kernel.models.switches import term_key
from prism_kernel.prolog.calling import offer
from prism_kernel.prolog.database import Predicate
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.tables import Tables
from prism_kernel.prolog.tabling import MAX_TABLE_DEPTH
from prism_kernel.syntax.terms import Goal, Indicator, arguments, copy, indicator, is_ground, struct
from prism_kernel.syntax.writer import brief

Step = Callable[[Machine, Frame], Frame | None]

_TESTS = {("\\+", 1), ("not", 1), ("forall", 2), ("->", 2), ("*->", 2), ("findall", 3)}


class _WorldTables(Tables):
    def __init__(self, m: Engine) -> None:
        super().__init__(m, MAX_TABLE_DEPTH)
        self.world, self.generation = m.switches.trials, m.database.generation
        self.running = False

    def clauses(self, goal: Goal, k: Frame) -> Frame:
        return (self.m.database.predicate(indicator(goal)).resolve, k, *arguments(goal))

    def answer(self, m: Machine, frame: Frame) -> None:
        _, _, self.current, entry, _, free = frame
        if (answer := self.answer_key(free)) not in entry[0]:
            self.scheduler.add(entry, answer, 0)

    def use(self, node: int) -> None:
        """A world keeps no explanations."""


class _Sampler:
    """Stands in front of the pure predicates that reach named trials, until the program changes."""

    def __init__(self, m: Engine) -> None:
        self.m, self.version = m, m.database.version
        self.tables: _WorldTables | None = None
        self.grounds: dict[Hashable, Ground] = {}
        self.generation = m.database.generation
        self.below = cache(lambda name: reachable(name, lambda n: m.database.predicate(n).clauses))
        self.is_stratified = cache(self._is_stratified)
        self.replaced: dict[Predicate, tuple[Step, Step]] = {}
        for predicate in m.database.defined():
            reach = analysis(m).of(predicate.indicator)
            if reach.named and not (reach.anonymous or reach.impure):
                self.replaced[predicate] = predicate.code, self._code(predicate)
        for predicate, (_, ours) in self.replaced.items():
            predicate.code = ours

    def withdraw(self) -> None:
        for predicate, (usual, ours) in self.replaced.items():
            if predicate.code is ours:
                predicate.code = usual

    def _code(self, predicate: Predicate) -> Step:
        name, m = predicate.indicator, self.m

        def call(_: Machine, frame: Frame) -> Frame | None:
            if m.explainer is not None or m.database.version != self.version:
                return predicate.resolve(m, frame)
            if name not in self.below(name):
                # Only a ground call is sure to have few answers.
                if not all(map(is_ground, frame[2:])):
                    return predicate.resolve(m, frame)
            elif not self.is_stratified(name):
                return self._by_grounding(struct(name[0], *frame[2:]), frame[1])
            return self._by_table(name, frame)

        return call

    def _is_stratified(self, name: Indicator) -> bool:
        """Whether no predicate that is recursive with this one negates another such."""
        loop = {other for other in self.below(name) if name in self.below(other)}
        bodies = (
            clause.body for other in loop for clause in self.m.database.predicate(other).clauses
        )
        tests = (goal for body in bodies for goal in calls_in(body) if indicator(goal) in _TESTS)
        tested = (arguments(t)[0] if indicator(t)[0].endswith("->") else t for t in tests)
        return loop.isdisjoint(indicator(goal) for test in tested for goal in calls_in(test))

    def _by_table(self, name: Indicator, frame: Frame) -> Frame | None:
        m, tables = self.m, self.tables
        if tables is not None and tables.running:
            return tables.step(name)(m, frame)
        current = tables is not None and tables.generation == m.database.generation
        if tables is None or not current or tables.world is not m.switches.trials:
            tables = _WorldTables(m)
        try:
            self.tables, tables.running = tables, True
            found = tables.outermost(name, frame)
            tables.running = False
        finally:
            if tables.running:  # an exception has left them half full
                self.tables = None
        return found

    def _by_grounding(self, goal: Goal, k: Frame) -> Frame | None:
        m = self.m
        if self.generation != m.database.generation:
            self.grounds, self.generation = {}, m.database.generation
        if (ground := self.grounds.get(key := term_key(goal))) is None:
            ground = self.grounds[key] = Ground(search(m, [goal], True))
        world = []
        for first, trial in zip(ground.first_outcome, ground.trials, strict=False):
            assert trial.name is not None
            world.append(
                first + (trial.switch.place(m.switches.outcome(trial.switch, trial.name)) or 0)
            )
        model, answers = models_in(ground, [world], m.tick), []
        for node in ground.instances(ground.roots[0]):
            if model.undefined(node) & 1:
                raise PrismError(
                    f"The program is unsound: in the sampled world, a loop through negation leaves "
                    f"{brief(ground.found.label(node))} neither true nor false. prob/2 shows such "
                    "a world."
                )
            if model.true[node] & 1:
                answers.append(copy(ground.found.label(node)))
        return offer(m, k, (goal,), answers)


class _Current:
    sampler: _Sampler | None = None


def table_worlds(m: Engine) -> None:
    """Bring the predicates in line with the program."""
    current = m.state(_Current)
    if current.sampler is not None:
        if current.sampler.version == m.database.version:
            return
        current.sampler.withdraw()
    current.sampler = _Sampler(m)
