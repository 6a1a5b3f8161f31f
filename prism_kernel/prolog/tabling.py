"""`:- table`, as a layer in front of a predicate's clauses.

A table lasts until something that it was made from changes. If its predicate may draw, it lasts
for one sample at most. Each call of msw/2 is a trial of its own, so a predicate that reaches it is
tabled only to end its left recursion or to apply its modes, and no later call reuses its answers.
"""

from typing import NamedTuple

from prism_kernel.prolog.bodies import And, If, Not, Or, decode
from prism_kernel.prolog.call_graph import CallGraph
from prism_kernel.prolog.callers import called_goals
from prism_kernel.prolog.changes import FLAGS, PROGRAM, Watch
from prism_kernel.prolog.database import Predicate
from prism_kernel.prolog.errors import resource_error
from prism_kernel.prolog.flags import POSITIVE_INTEGER, Flag
from prism_kernel.prolog.interning import Key, pack
from prism_kernel.prolog.machine import Frame, Machine, Rank, Step, perform, permanent
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.runtime.limits import MAX_SOLUTIONS
from prism_kernel.prolog.tables import OpenTable, Tables
from prism_kernel.prolog.unify import compare, variant_key
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator, join
from prism_kernel.syntax.terms import Struct, Term, deref, is_struct
from prism_kernel.syntax.walks import copy

builtin = Topic("Tabling")

_FORGOTTEN = "tables"  # the subject that initialize_table/0 changes

MAX_TABLE_DEPTH = Flag(
    "max_table_depth", 1_200_000, POSITIVE_INTEGER, "How deep the calls of `:- table` may nest."
)


Modes = tuple[Term, ...]  # as in `:- table path(+,+,-,min)`; empty for `:- table path/4`


class _Tabled(NamedTuple):
    """A tabled predicate. `inner` is the step for what lies behind its table."""

    inner: Step
    modes: Modes
    reusable: bool


class _DeclaredTables(Tables):
    """Tables of `:- table` that are thrown away together."""

    def __init__(self, m: Machine) -> None:
        super().__init__(m, MAX_TABLE_DEPTH)
        self.watch = Watch(m.changes, *PROGRAM, FLAGS, _FORGOTTEN)
        self.predicates: dict[Indicator, _Tabled] = {}
        self.running = False
        self._best: dict[object, tuple[Key, list[Term]]] = {}

    def enter(self, name: Indicator, tabled: _Tabled, frame: Frame) -> Frame | None:
        """A call from outside has its table completed at once. One from inside may wait."""
        self.predicates[name] = tabled
        skeleton, keys, free = self.interner.abstract(frame[2:])
        pattern, key = self.pattern((name, skeleton)), pack(keys)
        if not tabled.reusable and isinstance(pattern.table.get(key), tuple):
            del pattern.table[key]
        if not self.running and key not in pattern.table:
            self.running = True
            with self.watch.reading():
                self.run((perform, None, self.fill(pattern, key)), [])
            self.running = False
        return self.call(pattern, key, free, frame[1])

    def clauses(self, goal: Goal, k: Frame) -> Frame:
        return (self.predicates[indicator(goal)].inner, k, *arguments(goal))

    def answer(self, m: Machine, frame: Frame) -> None:
        _, _, self.current, table, goal, free = frame
        answer, modes = self.answer_key(free), self.predicates[indicator(goal)].modes
        if answer in table.answers or (modes and not self._improves(table, answer, goal, modes)):
            return
        self.scheduler.add(table, answer, 0)
        if len(table.answers) > (limit := m.flags[MAX_SOLUTIONS]):
            raise resource_error(
                "solutions",
                f"A tabled call of {self.current} has over {limit:,} answers, and a table "
                f"needs them all. If they do end, raise the flag {MAX_SOLUTIONS.name}.",
            )

    def use(self, node: int) -> None:
        """Plain Prolog keeps no explanations."""

    def _improves(self, table: OpenTable, answer: Key, goal: Struct, modes: Modes) -> bool:
        """With modes, as in `path(+,+,-,min)`, the inputs keep only their best answer."""
        moded = list(zip(modes, arguments(copy(goal)), strict=True))
        inputs = Struct("+", (table.stamp, *(value for mode, value in moded if mode == "+")))
        group, values = variant_key(inputs), [value for _, value in moded]
        if group in self._best:
            old, old_values = self._best[group]
            gains = (
                compare(new, before) * (1 if mode == "max" else -1)
                for (mode, new), before in zip(moded, old_values, strict=True)
                if mode in ("min", "max")
            )
            if next(filter(None, gains), 0) <= 0:
                return False
            del table.answers[old]
        self._best[group] = answer, values
        return True


class _Lasting(dict[object, _DeclaredTables]):
    """The tables of the predicates that never draw."""


def declared_tables(m: Machine) -> dict[Indicator, Modes]:
    def read() -> dict[Indicator, Modes]:
        facts = m.database.predicate(("$table", 1)).clauses
        return dict(_declared(arguments(fact.head)[0]) for fact in facts)

    return m.changes.cached(declared_tables, read)


def _declared(spec: Term) -> tuple[Indicator, Modes]:
    assert isinstance(spec, Struct)
    if is_struct(spec, "/", 2) and isinstance(arity := spec.args[1], int):
        return (str(spec.args[0]), arity), ()
    return indicator(spec), spec.args


@permanent(Rank.TABLING)
def tabling(m: Machine, predicate: Predicate, inner: Step) -> Step:
    if (modes := declared_tables(m).get(name := predicate.indicator)) is None:
        return inner
    graph = m.call_graph
    if graph.of(name).anonymous and not (modes or _is_left_recursive(graph, name)):
        return inner
    return with_table(m, name, inner, modes)


def with_table(m: Machine, name: Indicator, inner: Step, modes: Modes = ()) -> Step:
    """The step that answers a predicate's calls from tables, which `inner` fills."""
    reach = m.call_graph.of(name)
    tabled, may_draw = _Tabled(inner, modes, not reach.anonymous), reach.may_draw

    def call(m: Machine, frame: Frame) -> Frame | None:
        # What a switch gives depends on who decides it, so each kind of run has its own tables.
        store, key = (m.sample.tables, m.mode) if may_draw else (m.state(_Lasting), None)
        tables = store.get(key)
        if tables is not None and tables.running:
            return tables.enter(name, tabled, frame)
        if tables is None or tables.watch.changed():
            tables = store[key] = _DeclaredTables(m)
        try:
            return tables.enter(name, tabled, frame)
        finally:
            if tables.running:  # an exception has left them half full
                del store[key]

    return call


def _is_left_recursive(graph: CallGraph, name: Indicator) -> bool:
    """Whether a predicate may call itself before it has made a draw."""
    seen, pending = set[Indicator](), graph.bodies(name)
    while pending:
        match decode(goal := deref(pending.pop())):
            case And(first, second):
                pending += [first] if graph.reach(first).probabilistic else [first, second]
            case If(test, then, otherwise):
                pending += [join([test, then]), otherwise]
            case Or() | Not() as construct:
                pending += construct
            case None if isinstance(goal, Struct | str) and indicator(goal) not in seen:
                if graph.is_defined(callee := indicator(goal)):
                    seen.add(callee)
                    pending += graph.bodies(callee)
                else:
                    pending += called_goals(goal)
    return name in seen


@builtin("initialize_table", "abolish_all_tables")
def forget_tables(m: Machine) -> None:
    """Forget the answers of all tabled predicates."""
    m.changes.note(_FORGOTTEN)
