"""The loader. The program is what its units say, and a unit is a cell or a file."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from copy import deepcopy
from itertools import count
from pathlib import Path

from prism_kernel.errors import PrismError, Source
from prism_kernel.models.engine import Engine
from prism_kernel.models.queries import direct
from prism_kernel.models.units import Unit, find_file, read_unit
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.errors import slash
from prism_kernel.prolog.tabling import retable
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.files import read_source
from prism_kernel.syntax.sentence import Sentence
from prism_kernel.syntax.terms import Indicator, arguments, is_struct
from prism_kernel.syntax.writer import brief
from prism_kernel.views import Notice

Ask = Callable[[Engine, Sentence], None]  # what runs a `?-` query and shows its answer


class Program:
    """The loaded units: `m.state(Program)`."""

    def __init__(self) -> None:
        self.units: dict[Hashable, Unit] = {}  # in the order of their first loading
        self.turns = count(1)
        self.loading: list[Path] = []  # the files whose directives are running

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

    def shadowed_by(self, unit: Unit) -> list[Indicator]:
        """The predicates of which a unit hides another definition."""
        others = {n for other in self.units.values() if other is not unit for n in other.clauses}
        return [name for name in unit.clauses if name in others and not self.is_spread(name)]


def _hidden_definition(name: Indicator, units: list[Unit]) -> list[Clause]:
    """Each unit's clauses, but for those whose first argument a later unit has as well."""

    def subject(clause: Clause) -> Hashable:
        return tuple(map(variant_key, arguments(clause.head)[:1]))

    if len(units) == 1:
        return units[0].clauses[name]
    by_turn = sorted(units, key=lambda unit: unit.turn)
    owners = {subject(clause): unit for unit in by_turn for clause in unit.clauses[name]}
    return [c for unit in units for c in unit.clauses[name] if owners[subject(c)] is unit]


def load(
    m: Engine, source: Source, key: Hashable = None, cell: bool = True, ask: Ask = direct
) -> None:
    """Put a text in place of what `key` defined before, and then run its directives and queries.

    A text without a key is known by its content, so that loading it twice adds nothing.
    """
    program, operators = m.state(Program), deepcopy(m.operators)
    try:
        unit = read_unit(m, source, cell)
    except BaseException:
        m.operators = operators
        raise
    unit.turn = next(program.turns)
    _commit(m, {source if key is None else key: unit})
    for notice in _notices(program, unit, cell):
        m.display.show(notice)
    for sentence in unit.goals:
        (ask if is_struct(sentence.term, "?-", 1) else direct)(m, sentence)


def load_file(m: Engine, name: str | Path, ask: Ask = direct) -> None:
    """Load a file in place of what it defined before. Its suffix may be left out."""
    loading = m.state(Program).loading
    path = find_file(str(name), loading[-1] if loading else None)
    if (key := path.resolve()) in loading:
        raise PrismError(f"{path} loads itself. Remove this directive.")
    depth = len(loading)
    try:
        loading.append(key)
        load(m, read_source(path), key, cell=False, ask=ask)
    finally:
        del loading[depth:]


def withdraw(m: Engine, keys: Iterable[Hashable]) -> None:
    """Take away what these units defined. What they shadowed returns."""
    _commit(m, dict.fromkeys(keys))


def _commit(m: Engine, changes: dict[Hashable, Unit | None]) -> None:
    """Change the units and the database together. An interrupt waits until that is done."""
    program = m.state(Program)
    touched = [*changes.values(), *map(program.units.get, changes)]
    names = list(dict.fromkeys(n for u in touched if u for n in (*u.clauses, *sorted(u.names))))
    units = {key: unit for key, unit in (program.units | changes).items() if unit and unit.names}
    pending, interrupt = names[::-1], None
    while names:
        try:
            program.units = units
            while pending:
                name = pending[-1]
                m.database.define(name, program.definition(name), program.is_dynamic(name))
                pending.pop()
            retable(m)
            break
        except KeyboardInterrupt as caught:
            interrupt = caught
    if interrupt:
        raise interrupt


def _notices(program: Program, unit: Unit, cell: bool) -> Iterator[Notice]:
    yield from unit.notices
    if names := [brief(slash(name)) for name in program.shadowed_by(unit)]:
        listed = ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")
        if cell:
            hint = "To ask a question, start it with ?-"
            yield Notice(f"This cell shadows the earlier definition of {listed}. {hint}")
        else:
            yield Notice(f"{unit.source.name} shadows the earlier definition of {listed}.")
