"""The loader. The program is what its units say, and a unit is a cell or a file."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path

from prism_kernel.errors import PrismError, Source
from prism_kernel.program.engine import Engine
from prism_kernel.program.lint import taken_for_query
from prism_kernel.program.queries import direct
from prism_kernel.program.units import Unit, find_file, read_unit
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.errors import slash
from prism_kernel.prolog.runtime.process import RARE_COLLECTIONS
from prism_kernel.prolog.streams import streams_of
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.files import read_source
from prism_kernel.syntax.operators import STANDARD, Operators
from prism_kernel.syntax.sentence import Sentence
from prism_kernel.syntax.terms import Indicator, arguments, is_struct
from prism_kernel.syntax.writer import brief
from prism_kernel.views import Notice

Ask = Callable[[Engine, Sentence], object]  # what runs a `?-` query and shows its answer

_VALUES = ("$values", 2)


class Program:
    """The loaded units: `m.state(Program)`."""

    def __init__(self) -> None:
        self.units: dict[Hashable, Unit] = {}  # in the order of their first loading
        self.turns = count(1)
        self.loading: list[Hashable] = []  # the files whose directives are running
        self.main: Hashable = None  # what `prism/1` loaded last

    def by_turn(self) -> list[tuple[Hashable, Unit]]:
        return sorted(self.units.items(), key=lambda item: item[1].turn)

    def find(self, name: str, folders: list[Path]) -> tuple[Hashable, Source]:
        """The key and the text of the `#! prism-code` cell of this name, or else of the file."""
        for key, unit in reversed(self.by_turn()):
            if unit.alias and unit.alias == _alias(name):
                return key, unit.source
        path = find_file(name, folders[::-1])
        return path.resolve(), read_source(path)

    def definition(self, name: Indicator) -> list[Clause]:
        """The clauses in force for a predicate."""
        units = [unit for unit in self.units.values() if name in unit.clauses]
        if name[0].startswith("$"):
            return _hidden_definition(name, units)
        if units and not self.is_spread(name):
            units = [max(units, key=lambda unit: unit.turn)]
        return [clause for unit in units for clause in unit.clauses[name]]

    def is_spread(self, name: Indicator) -> bool:
        return name[0].startswith("$") or any(name in unit.spread for unit in self.units.values())

    def is_dynamic(self, name: Indicator) -> bool:
        return any(name in unit.dynamic for unit in self.units.values())

    def shadowed_by(self, unit: Unit) -> list[str]:
        """The predicates and switches of which a unit hides another definition."""
        others = [other for other in self.units.values() if other is not unit]
        names = {name for other in others for name in other.clauses}
        switches = {_subject(c) for other in others for c in other.clauses.get(_VALUES, [])}
        return [brief(slash(n)) for n in unit.clauses if n in names and not self.is_spread(n)] + [
            f"the switch {brief(arguments(clause.head)[0])}"
            for clause in unit.clauses.get(_VALUES, [])
            if _subject(clause) in switches
        ]


def _subject(clause: Clause) -> Hashable:
    return tuple(map(variant_key, arguments(clause.head)[:1]))


def _hidden_definition(name: Indicator, units: list[Unit]) -> list[Clause]:
    """Each unit's clauses, but for those whose first argument a later unit has as well."""
    if len(units) == 1:
        return units[0].clauses[name]
    by_turn = sorted(units, key=lambda unit: unit.turn)
    owners = {_subject(clause): unit for unit in by_turn for clause in unit.clauses[name]}
    return [c for unit in units for c in unit.clauses[name] if owners[_subject(c)] is unit]


def load(
    m: Engine, source: Source, key: Hashable = None, ask: Ask = direct, tell: Ask = direct
) -> None:
    """Put a cell in place of what `key` defined before, and then run its directives and queries.

    A cell without a key is known by its text, so that loading it twice adds nothing.
    """
    _run(
        m, _install(m, source, ("text", source.text) if key is None else key, cell=True), ask, tell
    )


def load_named(m: Engine, name: str, source: Source, key: Hashable, ask: Ask) -> None:
    """Load PyPRISM's `#! prism-code NAME` cell, which stands for a file."""
    alias = _alias(name)
    _run(m, _install(m, source, key or ("named", alias), cell=False, alias=alias), ask)


def load_file(m: Engine, name: str | Path, ask: Ask = direct, tell: Ask = direct) -> Source:
    """Load a file in place of what it defined before. Its suffix may be left out.

    `ask` runs its queries, and `tell` its directives.
    """
    program, streams = m.state(Program), streams_of(m)
    key, source = program.find(str(name), streams.folders)
    if key in (outer := program.loading):
        raise PrismError(f"{name} loads itself. Remove this directive.")
    alias = "" if source.path else _alias(str(name))
    try:
        program.loading = [*outer, key]
        with streams.loading(source.path or Path(alias)):
            _run(m, _install(m, source, key, cell=False, alias=alias), ask, tell)
    finally:
        program.loading = outer
    return source


def start_afresh(m: Engine, name: str) -> None:
    """Before `prism/1` loads a program: the last one's switches go, and its predicates stay."""
    program = m.state(Program)
    key, _ = program.find(name, streams_of(m).folders)
    if unit := program.units.get(program.main):
        clauses = {n: c for n, c in unit.clauses.items() if n != _VALUES}
        _commit(m, {program.main: replace(unit, clauses=clauses)})
    program.main = key
    m.switches.clear()
    m.flags.changed = {}


def _alias(name: str) -> str:
    return Path(name).name.removesuffix(".psm")


def _install(m: Engine, source: Source, key: Hashable, cell: bool, alias: str = "") -> Unit:
    program, saved = m.state(Program), m.operators.copy()
    others = [unit for other, unit in program.by_turn() if other != key]
    try:
        if old := program.units.get(key):
            _redeclare(m.operators, [old], others)
        # In a PyPRISM notebook, every cell that is not a named program is a query.
        asked = {name for unit in others if unit.alias for name in unit.clauses}
        with RARE_COLLECTIONS.held():  # what is read stays, so collections find nothing
            unit = read_unit(m, source, cell, asked)
    finally:
        m.operators.restore(saved)
    unit.turn, unit.alias = next(program.turns), alias
    _commit(m, {key: unit})
    for notice in _notices(program, unit, cell):
        m.display.show(notice)
    return unit


def _run(m: Engine, unit: Unit, ask: Ask, tell: Ask = direct) -> None:
    goals, unit.goals = unit.goals, []
    for sentence in goals:
        try:
            (ask if is_struct(sentence.term, "?-", 1) else tell)(m, sentence)
        except PrismError as error:
            error.afterword = error.afterword or taken_for_query(sentence)
            raise


def _redeclare(operators: Operators, changed: list[Unit], units: list[Unit]) -> None:
    """Make the operators that some changed units declare what `units` say they are."""
    if names := {name for unit in changed for _, _, name in unit.operators}:
        gone = [(0, specifier, name) for _, specifier, name in operators]
        for priority, specifier, name in [
            *gone,
            *STANDARD,
            *(o for u in units for o in u.operators),
        ]:
            if name in names:
                operators.add(priority, specifier, name)


def withdraw(m: Engine, keys: Iterable[Hashable]) -> None:
    """Take away what these units defined. What they shadowed returns."""
    _commit(m, dict.fromkeys(keys))


def _commit(m: Engine, changes: dict[Hashable, Unit | None]) -> None:
    """Change the units and the database together. An interrupt waits until that is done."""
    program = m.state(Program)
    touched = [unit for unit in (*changes.values(), *map(program.units.get, changes)) if unit]
    names = list(dict.fromkeys(n for u in touched for n in (*u.clauses, *sorted(u.names))))
    units = {key: u for key, u in (program.units | changes).items() if u and not u.is_empty}
    pending, interrupt = names[::-1], None
    while True:
        try:
            program.units = units
            _redeclare(m.operators, touched, [unit for _, unit in program.by_turn()])
            while pending:
                name = pending[-1]
                m.database.define(name, program.definition(name), program.is_dynamic(name))
                pending.pop()
            break
        except KeyboardInterrupt as caught:
            interrupt = caught
    if interrupt:
        raise interrupt


def _notices(program: Program, unit: Unit, cell: bool) -> Iterator[Notice]:
    yield from unit.notices
    if names := program.shadowed_by(unit):
        listed = ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")
        if cell:
            hint = "To ask a question, start it with ?-"
            yield Notice(f"This cell shadows the earlier definition of {listed}. {hint}")
        else:
            yield Notice(f"{unit.source.name} shadows the earlier definition of {listed}.")
