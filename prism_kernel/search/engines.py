"""The entry of the search, and the choice between its two engines.

A search starts on the Prolog machine. If it is long and its goals are pure, it starts again on
bytecode. Both give the same graph.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress

from prism_kernel.errors import PrismError
from prism_kernel.graph.jit import LOAD_AFTER
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.call_graph import CallGraph, Reach
from prism_kernel.prolog.interning import Interner, Key
from prism_kernel.prolog.machine import Frame
from prism_kernel.prolog.runtime.process import NO_COLLECTIONS
from prism_kernel.prolog.tables import Pattern
from prism_kernel.prolog.tabling import declared_tables
from prism_kernel.prolog.unify import Trail, is_variant
from prism_kernel.search.batches import Batch, NeedsDetail, explanations
from prism_kernel.search.blame import blame
from prism_kernel.search.bytecode import SearchAgain, interpreter
from prism_kernel.search.bytecode.compiler import Bytecode
from prism_kernel.search.explanations import Explanations, Leaves
from prism_kernel.search.flags import ATOMS, CHECK_EVERY, Detail
from prism_kernel.search.rewriting import SearchedClauses, rewrite_for_search
from prism_kernel.search.roots import Search
from prism_kernel.syntax.goals import indicator, join
from prism_kernel.syntax.terms import Struct, Term, Var, struct

STEPS_PER_CLAUSE = 50  # of the machine, which take about as long as compiling a clause
KERNEL_STEPS = 20  # the work of one such step, as graph/jit.py counts
STEPS_PER_SECOND = 100_000  # for steps that take longer, as the comparison of long lists does


def search(m: Engine, goals: Sequence[Term], detail: Detail = ATOMS) -> Explanations:
    """All explanations of the goals."""
    reach = m.call_graph.reach(join(kinds_of(m.call_graph, goals)))
    if reach != Reach(anonymous=True):  # side effects and named trials make use of each answer
        detail = detail.without_holes
    bytecode = bytecode_for(m, detail)
    try:
        with NO_COLLECTIONS.held():  # it makes millions of containers, and next to no cycles
            found = _by_some_engine(m, bytecode, goals)
    except NeedsDetail as needed:
        return search(m, goals, needed.detail)
    if m.call_graph is not bytecode.searched.graph:
        _check_new_rules(bytecode.searched.graph, m.call_graph, goals)
    return found


def kinds_of(graph: CallGraph, goals: Sequence[Term]) -> list[Term]:
    """Some of the goals, which call all that the others call: one for each predicate."""
    kinds = dict[object, Term]()
    for term in goals:
        name = indicator(goal := term if type(term) is Struct else as_goal(term))
        kinds[name if name in kinds or graph.is_defined(name) else goal] = goal
    return list(kinds.values())


def _by_some_engine(m: Engine, bytecode: Bytecode, goals: Sequence[Term]) -> Explanations:
    def run(search: Search) -> Explanations:
        return explanations(_batches(search, goals), search.leaves)

    if m.methods.search != "auto":
        compiled = m.methods.search == "bytecode" and not m.call_graph.reach(join(goals)).impure
        return run(Search(m, bytecode, Leaves(), compiled))
    name = indicator(as_goal(goals[0])) if len(goals) == 1 else None
    interner = Interner()  # so that long data are interned once
    try:
        if name not in bytecode.worthwhile:
            return run(_OnTheMachine(m, bytecode, Leaves(), goals, interner))
    except _WorthCompiling:
        # A classifier asks the same of each row, so remember this. But not where the nodes are
        # shown: the engines order them differently, and the order must not depend on the past.
        shows_nodes = bytecode.searched.detail.node_per_atom
        if name and m.database.predicate(name).defined and not shows_nodes:
            bytecode.worthwhile.add(name)
    return run(Search(m, bytecode, Leaves(), compiled=True, interner=interner))


def _check_new_rules(old: CallGraph, new: CallGraph, goals: Sequence[Term]) -> None:
    """A model may assert a rule that draws, but not for a goal that was read as certain."""
    for body in (*goals, *(body for name in old.analysed() for body in old.bodies(name))):
        if not is_variant(rewrite_for_search(body, old), rewrite_for_search(body, new)):
            raise PrismError(
                "The model has asserted or retracted a probabilistic rule for a goal that it "
                "tests or negates. Change such rules before the inference.",
                struct("permission_error", "modify", "running_model", body),
            )


def _batches(search: Search, goals: Sequence[Term]) -> list[Batch]:
    batches: list[Batch] = []
    done = 0
    while True:
        try:
            batches.append(Batch(search, goals, done))
            if (done := done + len(batches[-1].piece.roots)) == len(goals):
                return batches
            batches[-1].forget_tables()
        except SearchAgain:
            pass
        except PrismError as error:
            if isinstance(error.formal, Struct) and error.formal.name == "resource_error":
                blame(error, search, kinds_of(search.searched.graph, goals))
            raise
        search = search.restarted()


class _WorthCompiling(Exception):
    """The search has gone on long enough to be compiled."""


class _OnTheMachine(Search):
    """A search by the machine, which gives way to bytecode once that would pay."""

    def __init__(
        self,
        m: Engine,
        bytecode: Bytecode,
        leaves: Leaves,
        goals: Sequence[Term],
        interner: Interner,
    ) -> None:
        super().__init__(m, bytecode, leaves, compiled=False, interner=interner)
        self._goals, self._begun = goals, 0
        self._steps_left: float | None = None
        self._checked_at = time.process_time()

    def restarted(self) -> Search:
        return _OnTheMachine(self.m, self.bytecode, self.leaves, self._goals, Interner())

    def explain(self, goal: Term) -> int:
        self._begun += 1
        return super().explain(goal)

    def checkpoint(self) -> None:
        super().checkpoint()
        before, self._checked_at = self._checked_at, time.process_time()
        steps = KERNEL_STEPS * max(CHECK_EVERY, int(STEPS_PER_SECOND * (self._checked_at - before)))
        if self._steps_left is None:
            self._steps_left = self._cost_of_compiling()
            steps = min(steps * len(self._goals) // self._begun, LOAD_AFTER + 1)  # for all goals
        self._steps_left -= CHECK_EVERY
        if self._steps_left <= 0:
            interpreter.run.sized(steps)
            if interpreter.run.native:
                for pattern in self.patterns.values():
                    pattern.table.clear()  # open tables make cycles, which would keep all the data
                raise _WorthCompiling

    def _cost_of_compiling(self) -> float:
        graph = self.searched.graph
        if graph.reach(everything := join(kinds_of(graph, self._goals))).impure:
            return float("inf")  # a restart would repeat their side effects
        tabled = filter(self.searched.is_tabled, graph.called(everything))
        return STEPS_PER_CLAUSE * sum(len(graph.database.predicate(n).clauses) for n in tabled)


def bytecode_for(m: Engine, detail: Detail) -> Bytecode:
    """What is known of the program so far. It lasts until a rule changes."""

    def make() -> Bytecode:
        return Bytecode(SearchedClauses(m.call_graph, detail, declared_tables(m)))

    return m.changes.cached((Bytecode, detail), make)


class _Logged(Search):
    calls: list[tuple[Pattern, Key]]

    def fill(self, pattern: Pattern, key: Key) -> Iterator[tuple[Frame | None, Trail]]:
        self.calls.append((pattern, key))
        return super().fill(pattern, key)


def solution_table(m: Engine, goal: Term) -> list[tuple[Term, list[Term]]]:
    """OLDT's table: each call, in the order that it was first made, with its answers."""
    while True:
        logged = _Logged(m, bytecode_for(m, detail=ATOMS), Leaves(), compiled=False)
        logged.calls = []
        with suppress(SearchAgain), logged.running():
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
