"""The loader. The program is what its units say, and a unit is a cell or a file.

A unit is read to its end, then installed in place of its previous version, and only then are its
directives and queries run. So a mistake in the text leaves the program as it was.
The ways to load come first in this file, then installing, and last the preview for `:- if`.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Set
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import count
from pathlib import Path

from prism_kernel.errors import PrismError, Source
from prism_kernel.program.engine import Engine, NoDisplay
from prism_kernel.program.lint import taken_for_query
from prism_kernel.program.queries import Query, print_answer, run_directive, run_or_warn, top_level
from prism_kernel.program.redeclaring import noting_kept
from prism_kernel.program.switches import Unset
from prism_kernel.program.units import Unit, find_file, gather, sentences_of
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.registry import Builtin
from prism_kernel.prolog.runtime.process import RARE_COLLECTIONS
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.files import read_source
from prism_kernel.syntax.goals import Indicator, arguments, indicator
from prism_kernel.syntax.lists import CONS, flattened, make_list
from prism_kernel.syntax.operators import STANDARD, Operators
from prism_kernel.syntax.reader import Sentence
from prism_kernel.syntax.terms import Struct, Term, is_struct, struct
from prism_kernel.syntax.writer import brief, name_of

Ask = Callable[[Engine, Sentence], object]  # runs a query or a directive, and shows the result

VALUES = ("$values", 2)

# The topics whose built-ins change what an `:- if` can see, and nothing outside their engine.
_SETTING = ("The database", "Flags", "Global variables")
_LOADING = "Loading programs"
_CONSULTING = ("consult", "ensure_loaded", "load", "compile", "cl", CONS)


class Program:
    """The loaded units: `m.state(Program)`."""

    def __init__(self) -> None:
        self.units: dict[Hashable, Unit] = {}  # as in `order`, or else as they were first loaded
        self.order: list[Hashable] = []  # the cells from top to bottom, if the notebook tells us
        self.serials = count(1)
        self.loading: list[Hashable] = []  # the files whose directives are running
        self.main: Hashable = None  # what `prism/1` loaded last

    def oldest_first(self) -> list[tuple[Hashable, Unit]]:
        return sorted(self.units.items(), key=lambda item: item[1].serial)

    def find(self, name: str, folders: list[Path]) -> tuple[Hashable, Source]:
        """The key and the text of the `#! prism-code` cell of this name, or else of the file."""
        for key, unit in reversed(self.oldest_first()):
            if unit.alias and unit.alias == alias_of(name):
                return key, unit.source
        path = find_file(name, folders[::-1])
        return path.resolve(), read_source(path)

    def definition(self, name: Indicator) -> list[Clause]:
        """The clauses in force for a predicate: the last unit's, unless it is multifile."""
        units = [unit for unit in self.units.values() if name in unit.clauses]
        if name[0].startswith("$"):
            return _hidden_definition(name, units)
        if units and not self.is_multifile(name):
            units = sorted(units, key=lambda unit: unit.serial)[-1:]
        return [clause for unit in units for clause in unit.clauses[name]]

    def in_order(self, units: dict[Hashable, Unit]) -> dict[Hashable, Unit]:
        """The units, with the cells among them sorted as in the notebook."""
        cells = [key for key in self.order if key in units]
        places, following = set(cells), iter(cells)
        return {key: units[key] for key in (next(following) if k in places else k for k in units)}

    def is_multifile(self, name: Indicator) -> bool:
        is_hidden = name[0].startswith("$")
        return is_hidden or any(name in unit.multifile for unit in self.units.values())

    def is_dynamic(self, name: Indicator) -> bool:
        return any(name in unit.dynamic for unit in self.units.values())

    def shadowed_by(self, unit: Unit) -> list[str]:
        """The predicates and switches of which a unit hides another definition."""
        others = [other for other in self.units.values() if other is not unit]
        names = {name for other in others for name in other.clauses}
        switches = {_first_argument(c) for other in others for c in other.clauses.get(VALUES, [])}
        hidden = [name_of(n) for n in unit.clauses if n in names and not self.is_multifile(n)]
        for clause in unit.clauses.get(VALUES, []):
            if _first_argument(clause) in switches:
                hidden.append(f"the switch {brief(arguments(clause.head)[0])}")
        return hidden


def _first_argument(clause: Clause) -> Hashable:
    return tuple(map(variant_key, arguments(clause.head)[:1]))


def _hidden_definition(name: Indicator, units: list[Unit]) -> list[Clause]:
    """A `$` predicate has clauses from all units. For each first argument, the last unit wins."""
    if len(units) == 1:
        return units[0].clauses[name]
    oldest_first = sorted(units, key=lambda unit: unit.serial)
    owners = {_first_argument(c): unit for unit in oldest_first for c in unit.clauses[name]}
    return [c for unit in units for c in unit.clauses[name] if owners[_first_argument(c)] is unit]


def load(
    m: Engine,
    source: Source,
    key: Hashable = None,
    ask: Ask = run_directive,
    tell: Ask = run_directive,
) -> None:
    """Put a cell in place of what `key` defined before, and then run its directives and queries.

    A cell without a key is known by its text, so that loading it twice adds nothing.
    """
    key = ("text", source.text) if key is None else key
    unit = read_in_place_of(m, key, source, cell=True)
    install(m, key, unit)
    run_goals(m, unit, ask, tell)


def load_file(
    m: Engine,
    name: str | Path,
    ask: Ask = run_directive,
    tell: Ask = run_directive,
    when_read: Callable[[Hashable], None] = lambda key: None,
) -> Source:
    """Load a file in place of what it defined before. Its suffix may be left out.

    `ask` runs its queries, and `tell` its directives. `when_read` is called once the text is
    known to have no mistake, before the program changes.
    """
    program, streams = m.state(Program), m.streams
    key, source = program.find(str(name), streams.folders)
    if key in (outer := program.loading):
        raise PrismError(f"{name} loads itself. Remove this directive.")
    alias = "" if source.path else alias_of(str(name))
    try:
        program.loading = [*outer, key]
        with streams.loading(source.path or Path(alias)):
            unit = read_in_place_of(m, key, source, cell=False, alias=alias)
            when_read(key)
            install(m, key, unit)
            run_goals(m, unit, ask, tell)
    finally:
        program.loading = outer
    return source


def run_program(m: Engine, name: str, args: list[str]) -> int:
    """Load a file, answer its queries, and call its `prism_main/1` or else its `prism_main/0`.

    The result is the exit status. As in PRISM 2.x, it is `prism_main`'s alone if there is one,
    unless a refused directive has left a switch without its numbers.
    """
    streams, has_printed, has_erred = m.streams, False, False

    def ask(m: Engine, query: Sentence) -> None:
        nonlocal has_printed
        print_answer(m, query)
        has_printed = True

    def tell(m: Engine, directive: Sentence) -> None:
        nonlocal has_printed, has_erred
        has_erred |= not run_or_warn(m, directive)
        has_printed |= streams.screen.written > 0

    source = load_file(m, name, ask, tell)
    for main in (struct("prism_main", make_list(args)), "prism_main"):
        if m.database.predicate(indicator(main)).defined:
            with top_level(m), streams.loading(source.path or Path(name)):
                succeeded = m.once(main)
            streams.screen.write("\nyes\n" if succeeded else "\nno\n")
            return int(bool(m.state(Unset)))
    if not (has_printed or has_erred):
        raise PrismError(
            f"{source.name} defines no prism_main/0 or prism_main/1, and asks nothing. "
            "Add one of them, or a query: ?- Goal."
        )
    return int(has_erred)


def withdraw(m: Engine, keys: Iterable[Hashable]) -> None:
    """Take away what these units defined. What they shadowed returns."""
    replace_units(m, dict.fromkeys(keys))


def start_afresh(m: Engine, key: Hashable) -> None:
    """Before `prism/1` loads a program: the last one's switches go, and its predicates stay."""
    program = m.state(Program)
    if unit := program.units.get(program.main):
        clauses = {n: c for n, c in unit.clauses.items() if n != VALUES}
        replace_units(m, {program.main: replace(unit, clauses=clauses)})
    program.main = key
    m.switches.clear()


def alias_of(name: str) -> str:
    return Path(name).name.removesuffix(".psm")


def read_unit(
    m: Engine,
    source: Source,
    cell: bool,
    asked: Set[Indicator] = frozenset(),
    old: Unit | None = None,
) -> Unit:
    """Read, lower and check a text that replaces `old`. Nothing changes but the operators."""
    unit, written = Unit(source), list[Sentence]()
    preview = cache(lambda: _Preview(m, source, cell, old))
    for sentence in sentences_of(m, unit, source, lambda test: preview().holds(test, written)):
        written.append(sentence)  # one by one, as a condition looks at those above it
    return gather(m, unit, written, cell, asked)


def read_in_place_of(m: Engine, key: Hashable, source: Source, cell: bool, alias: str = "") -> Unit:
    """Read a text with the operators that the other units declare. Nothing changes."""
    program, saved = m.state(Program), m.operators.copy()
    others = [unit for other, unit in program.oldest_first() if other != key]
    try:
        if old := program.units.get(key):
            _redeclare(m.operators, [old], others)
        # In a PyPRISM notebook, every cell that is not a named program is a query.
        asked = {name for unit in others if unit.alias for name in unit.clauses}
        with RARE_COLLECTIONS.held():  # what is read stays, so collections find nothing
            unit = read_unit(m, source, cell, asked, old)
    finally:
        m.operators.restore(saved)
    unit.serial, unit.alias = next(program.serials), alias
    return unit


def install(m: Engine, key: Hashable, unit: Unit) -> None:
    """Put a unit that has been read into the program, and show what there is to say of it."""
    replace_units(m, {key: unit})
    for notice in unit.notices:
        m.display.show(notice)
    if names := m.state(Program).shadowed_by(unit):
        cell = not (unit.source.path or unit.alias)
        who = "This cell" if cell else unit.source.name
        hint = " To ask a question, start it with ?-" if cell else ""
        m.notify(f"{who} shadows the earlier definition of {some_of(names)}.{hint}")


def some_of(names: list[str]) -> str:
    return ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")


def run_goals(m: Engine, unit: Unit, ask: Ask, tell: Ask = run_directive) -> None:
    goals, unit.goals = unit.goals, []
    for sentence in noting_kept(m, unit.clauses.get(VALUES, []), goals):
        try:
            (ask if is_struct(sentence.term, "?-", 1) else tell)(m, sentence)
        except PrismError as error:
            error.afterword = error.afterword or taken_for_query(sentence)
            raise


def _redeclare(operators: Operators, changed: list[Unit], units: list[Unit]) -> None:
    """Reset each operator that a `changed` unit declares, and then let `units` declare it."""
    if names := {name for unit in changed for _, _, name in unit.operators}:
        gone = [(0, specifier, name) for _, specifier, name in operators]
        declared = [operator for unit in units for operator in unit.operators]
        for priority, specifier, name in [*gone, *STANDARD, *declared]:
            if name in names:
                operators.add(priority, specifier, name)


def replace_units(m: Engine, changes: dict[Hashable, Unit | None]) -> None:
    """Change the units and the database together. An interrupt waits until that is done."""
    program = m.state(Program)
    touched = [unit for unit in (*changes.values(), *map(program.units.get, changes)) if unit]
    names = list(dict.fromkeys(n for u in touched for n in (*u.clauses, *sorted(u.names))))
    units = {key: u for key, u in (program.units | changes).items() if u and not u.is_empty}
    units = program.in_order(units)
    if [key for key in units if key in program.units] != [k for k in program.units if k in units]:
        owners = Counter(name for unit in units.values() for name in unit.clauses)
        names += [name for name, number in owners.items() if number > 1]  # their order has changed
    pending, interrupt = names[::-1], None
    while True:
        try:
            program.units = units
            _redeclare(m.operators, touched, [unit for _, unit in program.oldest_first()])
            while pending:
                name = pending[-1]
                m.database.define(name, program.definition(name), program.is_dynamic(name))
                pending.pop()
            break
        except KeyboardInterrupt as caught:
            interrupt = caught
    if interrupt:
        raise interrupt


class _Preview:
    """The program as it will stand halfway through a text, for the conditions of `:- if`.

    The real database lacks the clauses above a condition, and still has the unit that the text
    replaces. So conditions run on a copy of the engine, which is then thrown away.
    """

    def __init__(self, m: Engine, source: Source, cell: bool, replaced: Unit | None) -> None:
        self.m, self.source, self.cell = m, source, cell
        self.seen = 0  # how many sentences the copy has taken in
        self.names: set[Indicator] = set()  # the predicates that they define
        self.engine = engine = Engine()
        engine.display, engine.operators = NoDisplay(engine), m.operators.copy()
        engine.flags.changed = dict(m.flags.changed)
        engine.streams.folders = m.streams.folders
        real, others = m.state(Program), Program()
        engine.state(Program).loading = real.loading
        others.units = {key: unit for key, unit in real.units.items() if unit is not replaced}
        replaced_names = replaced.names if replaced else set()
        for predicate in m.database.defined():
            name, clauses, dynamic = predicate.indicator, list(predicate.clauses), predicate.dynamic
            if name in replaced_names:
                clauses, dynamic = others.definition(name), others.is_dynamic(name)
            engine.database.define(name, [Clause(c.term, c.sentence) for c in clauses], dynamic)

    def holds(self, condition: Sentence, above: list[Sentence]) -> bool:
        """Whether a condition succeeds after the sentences above it."""
        unit = gather(self.engine, Unit(self.source), above[self.seen :], self.cell, whole=False)
        self.seen, database = len(above), self.engine.database
        for name in unit.names:
            predicate = database.predicate(name)
            adds = name in self.names or name in unit.multifile or name[0].startswith("$")
            clauses = [*(predicate.clauses if adds else ()), *unit.clauses.get(name, [])]
            database.define(name, clauses, predicate.dynamic or name in unit.dynamic)
        self.names |= unit.names
        for sentence in unit.goals:
            self._run_setting(self.engine, sentence)
        return next(Query(self.engine, condition), None) is not None

    def _run_setting(self, engine: Engine, sentence: Sentence) -> None:
        """Run a directive that changes what conditions see, if it has no other side effect."""
        builtins = _builtins_called(engine, goal := arguments(sentence.term)[0])
        effects = [b for b in builtins if b is None or not b.pure]
        setting = [b for b in effects if b is not None and _is_setting(b)]
        if not setting:
            return
        with suppress(PrismError):  # the real loading will report it
            if (files := loaded_by(goal)) is not None:
                for file in files:
                    load_file(engine, file, self._run_setting, self._run_setting)
            elif len(setting) == len(effects) and all(b.topic != _LOADING for b in setting):
                run_directive(engine, sentence)
            else:
                self.m.warn(
                    f"{sentence.span.place}: this goal runs after the whole text is read, so the "
                    ":- if below does not see what it sets. Set that in a directive of its own."
                )


def _is_setting(builtin: Builtin) -> bool:
    if builtin.topic == _LOADING:
        return builtin.name in (*_CONSULTING, "prism", "prismn")
    return builtin.topic in _SETTING and not builtin.name.startswith("show_")


def loaded_by(goal: Term) -> list[str] | None:
    """The files of a goal that is a plain consult/1, libraries aside. None for another goal."""
    if isinstance(goal, Struct) and len(goal.args) == 1 and goal.name in _CONSULTING:
        goal = goal.args[0]
    elif not is_struct(goal, CONS, 2):
        return None
    return [item for item in flattened(goal) if isinstance(item, str)]


def _builtins_called(engine: Engine, goal: Term) -> set[Builtin | None]:
    """The built-ins that a goal may call. None stands for a goal that is not known yet."""
    graph = engine.call_graph
    bodies = [goal, *(body for name in graph.called(goal) for body in graph.bodies(name))]
    calls = (indicator(call) for body in bodies for call in graph.calls_in(body))
    builtins = filter(None, (engine.database.predicate(name).builtin for name in calls))
    return {*builtins, *[None] * graph.reach(goal).opaque}
