"""`:- table`. Tables last until the program changes."""

from __future__ import annotations

from collections.abc import Callable

from prism_kernel.prolog.errors import resource_error
from prism_kernel.prolog.flags import POSITIVE_INTEGER, Flag
from prism_kernel.prolog.interning import Key
from prism_kernel.prolog.limits import MAX_SOLUTIONS
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.tables import Tables
from prism_kernel.prolog.unify import compare, variant_key
from prism_kernel.syntax.terms import (
    Goal,
    Indicator,
    Struct,
    Term,
    arguments,
    copy,
    indicator,
    is_struct,
)

builtin = Topic("Tabling")

MAX_TABLE_DEPTH = Flag(
    "max_table_depth", 1_200_000, POSITIVE_INTEGER, "How deep the calls of `:- table` may nest."
)


class _Answers(Tables):
    def __init__(self, m: Machine, modes: dict[Indicator, tuple[Term, ...]]) -> None:
        super().__init__(m, MAX_TABLE_DEPTH)
        self.generation, self.modes = m.database.generation, modes
        self.steps = {name: self.step(name) for name in modes}
        self._best: dict[object, tuple[Key, list[Term]]] = {}

    def clauses(self, goal: Goal, k: Frame) -> Frame:
        return (self.m.database.predicate(indicator(goal)).resolve, k, *arguments(goal))

    def answer(self, m: Machine, frame: Frame) -> None:
        _, _, self.current, entry, goal, free = frame
        answer, modes = self.answer_key(free), self.modes[indicator(goal)]
        if answer not in entry[0] and (not modes or self._improves(entry, answer, goal, modes)):
            self.scheduler.add(entry, answer, 0)
            if len(entry[0]) > (limit := m.flags[MAX_SOLUTIONS]):
                raise resource_error(
                    "solutions",
                    f"A tabled call of {self.current} has over {limit:,} answers, and a table "
                    f"needs them all. If they do end, raise the flag {MAX_SOLUTIONS.name}.",
                )

    def use(self, node: int) -> None:
        """Plain Prolog keeps no explanations."""

    def _improves(self, entry: Key, answer: Key, goal: Struct, modes: tuple[Term, ...]) -> bool:
        """With modes, as in `path(+,+,-,min)`, the inputs keep only their best answer."""
        moded = list(zip(modes, arguments(copy(goal)), strict=True))
        inputs = Struct("+", (entry[1], *(value for mode, value in moded if mode == "+")))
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
            del entry[0][old]
        self._best[group] = answer, values
        return True


class _Tabling:
    def __init__(self) -> None:
        self.modes: dict[Indicator, tuple[Term, ...]] = {}  # of each tabled predicate, or ()
        self.tables: _Answers | None = None
        self.running: _Answers | None = None


def retable(m: Machine) -> None:
    """Bring the predicates in line with the program's `:- table` declarations."""
    state, database = m.state(_Tabling), m.database
    for name in state.modes:
        database.predicate(name).code = database.predicate(name).resolve
    specs = [arguments(clause.head)[0] for clause in database.predicate(("$table", 1)).clauses]
    state.modes, state.tables = dict(map(_declared, specs)), None
    for name in state.modes:
        database.predicate(name).code = _tabled(name)


def _declared(spec: Term) -> tuple[Indicator, tuple[Term, ...]]:
    assert isinstance(spec, Struct)
    if is_struct(spec, "/", 2) and isinstance(arity := spec.args[1], int):
        return (str(spec.args[0]), arity), ()
    return indicator(spec), spec.args


def _tabled(name: Indicator) -> Callable[[Machine, Frame], Frame | None]:
    def call(m: Machine, frame: Frame) -> Frame | None:
        state = m.state(_Tabling)
        if state.running is not None:
            return state.running.steps[name](m, frame)
        tables, state.tables = state.tables, None  # an exception would leave them half full
        if tables is None or tables.generation != m.database.generation:
            tables = _Answers(m, state.modes)
        try:
            state.running = tables
            found = tables.outermost(name, frame)
        finally:
            state.running = None
        state.tables = tables
        return found

    return call


@builtin("initialize_table", "abolish_all_tables")
def forget_tables(m: Machine) -> None:
    """Forget the answers of all tabled predicates."""
    m.state(_Tabling).tables = None
