"""Goals in, support graph out."""

from __future__ import annotations

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from prism_kernel.explain.analysis import analysis
from prism_kernel.explain.explanations import Explanations
from prism_kernel.explain.tabled.batches import Batch, explanations
from prism_kernel.explain.tabled.compiled import Restart, loops
from prism_kernel.explain.tabled.compiled.program import Program
from prism_kernel.explain.tabled.goals import Goals
from prism_kernel.explain.tabled.oldt import LOOK_EVERY, Leaves
from prism_kernel.explain.tabled.plan import Plan
from prism_kernel.graph.jit import LOAD_AFTER
from prism_kernel.models.engine import Engine
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.interning import Key
from prism_kernel.prolog.machine import Frame
from prism_kernel.prolog.tables import Pattern
from prism_kernel.prolog.unify import Trail
from prism_kernel.syntax.terms import Term, Var, indicator, join

STEPS_PER_CLAUSE = 50  # of the machine, which take about as long as compiling a clause
KERNEL_STEPS = 20  # the work of one such step, as graph/jit.py counts


def search(m: Engine, goals: Sequence[Term], instances: bool = True) -> Explanations:
    """All explanations of the goals.

    Without `instances`, only the roots' sums are promised. Then a node may stand for several
    atoms or an atom for several nodes, and large data do not keep all their tables.
    """
    program = program_for(m, instances)
    name = indicator(as_goal(goals[0])) if len(goals) == 1 else None
    with _no_collections():
        if m.methods.search != "auto":
            leaves, pure = Leaves(), not analysis(m).reach(join(goals)).impure
            first = Goals(m, program, leaves, compiled=pure and m.methods.search == "bytecode")
            return explanations(_batches(first, goals), leaves)
        try:
            if name not in program.worthwhile:
                leaves = Leaves()
                return explanations(_batches(_Trial(m, program, leaves, goals), goals), leaves)
        except _Worthwhile:
            # A classifier asks the same of each row. What is printed must not depend on the past.
            if name and m.database.predicate(name).defined and not instances:
                program.worthwhile.add(name)
        return compiled_search(m, goals, instances)


def compiled_search(m: Engine, goals: Sequence[Term], instances: bool) -> Explanations:
    """The same by compiled code wherever it fits. The goals must have no side effect."""
    leaves = Leaves()
    first = Goals(m, program_for(m, instances), leaves, compiled=True)
    return explanations(_batches(first, goals), leaves)


def _batches(search: Goals, goals: Sequence[Term]) -> list[Batch]:
    batches: list[Batch] = []
    done = 0
    while True:
        try:
            batches.append(Batch(search, goals, done))
            if (done := done + len(batches[-1].piece.roots)) == len(goals):
                return batches
            batches[-1].forget_tables()
        except Restart:
            pass
        search = search.afresh()


class _Worthwhile(Exception):
    """The search has gone on long enough to be compiled."""


class _Trial(Goals):
    """A search by the machine, which gives way to compiled code once that would pay."""

    def __init__(self, m: Engine, program: Program, leaves: Leaves, goals: Sequence[Term]) -> None:
        super().__init__(m, program, leaves, compiled=False)
        self._goals, self._begun = goals, 0
        self._patience: float | None = None

    def afresh(self) -> Goals:
        return _Trial(self.m, self.program, self.leaves, self._goals)

    def explain(self, goal: Term) -> int:
        self._begun += 1
        return super().explain(goal)

    def look_in(self) -> None:
        super().look_in()
        steps = KERNEL_STEPS * LOOK_EVERY
        if self._patience is None:
            self._patience = self._cost_of_compiling()
            steps = min(steps * len(self._goals) // self._begun, LOAD_AFTER + 1)  # with the rest
        self._patience -= LOOK_EVERY
        if self._patience <= 0:
            loops.run.sized(steps)
            if loops.run.native:
                raise _Worthwhile

    def _cost_of_compiling(self) -> float:
        analysis, kinds = self.plan.analysis, dict[object, Term]()
        for goal in map(as_goal, self._goals):
            defined = analysis.database.predicate(indicator(goal)).defined
            kinds[indicator(goal) if defined else goal] = goal
        if analysis.reach(everything := join(list(kinds.values()))).impure:
            return float("inf")  # a restart would repeat their side effects
        tabled = filter(self.plan.is_tabled, analysis.called(everything))
        return STEPS_PER_CLAUSE * sum(len(analysis.database.predicate(n).clauses) for n in tabled)


class _Programs(dict[bool, Program]):
    """By `instances`."""


def program_for(m: Engine, instances: bool) -> Program:
    """What is known of the program so far. It lasts until an edit."""
    programs, current = m.state(_Programs), analysis(m)
    if instances not in programs or programs[instances].plan.analysis is not current:
        programs[instances] = Program(Plan(current, instances))
    return programs[instances]


@contextmanager
def _no_collections() -> Iterator[None]:
    """A search makes millions of containers and next to no garbage with cycles."""
    enabled = gc.isenabled()
    try:
        gc.disable()
        yield
    finally:
        if enabled:
            gc.enable()


class _Logged(Goals):
    calls: list[tuple[Pattern, Key]]

    def fill(self, pattern: Pattern, key: Key) -> Iterator[tuple[Frame | None, Trail]]:
        self.calls.append((pattern, key))
        return super().fill(pattern, key)


def solution_table(m: Engine, goal: Term) -> list[tuple[Term, list[Term]]]:
    """OLDT's table: each call, in the order that it was first made, with its answers."""
    while True:
        logged = _Logged(m, program_for(m, instances=True), Leaves(), compiled=False)
        logged.calls = []
        with suppress(Restart), logged.running():
            logged.explain(goal)
            break
    return [
        (
            pattern.goal(key, [Var() for _ in range(pattern.outputs)]),
            [pattern.goal(key, pattern.values(answer)) for answer, _ in pattern.table[key]],
        )
        for pattern, key in logged.calls
        if key in pattern.table
    ]
