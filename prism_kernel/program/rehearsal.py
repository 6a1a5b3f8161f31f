"""The program as it stands halfway through a text, for the conditions of `:- if`.

A text is read to its end before anything is installed, so a condition cannot ask the real
database: that lacks the clauses above the condition, and still has the text's previous version.
It asks an engine of its own, which is thrown away.
"""

from __future__ import annotations

from contextlib import suppress

from prism_kernel.errors import PrismError, Source
from prism_kernel.program.engine import Display, Engine
from prism_kernel.program.loader import Program, load_file
from prism_kernel.program.queries import Query, direct
from prism_kernel.program.units import Unit, gather
from prism_kernel.prolog.call_graph import call_graph
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.registry import Builtin
from prism_kernel.prolog.streams import streams_of
from prism_kernel.syntax.sentence import Sentence
from prism_kernel.syntax.terms import (
    CONS,
    NIL,
    Indicator,
    Struct,
    Term,
    arguments,
    indicator,
    is_struct,
    operands,
)
from prism_kernel.views import Notice, View

# These built-ins change what a condition can see, and nothing outside their engine.
_SETTING = ("The database", "Flags", "Global variables")
_LOADING = "Loading programs"
_CONSULTING = ("consult", "ensure_loaded", "load", "compile", "cl", CONS)


class _Silent(Display):
    def show(self, view: View) -> None:
        """The real loading will show it."""


class Rehearsal:
    def __init__(self, m: Engine, source: Source, cell: bool) -> None:
        self.m, self.source, self.cell = m, source, cell
        self.seen = 0  # sentences
        self.names: set[Indicator] = set()  # that those have defined
        self.engine = engine = Engine()
        engine.display, engine.operators = _Silent(engine), m.operators.copy()
        engine.flags.changed = dict(m.flags.changed)
        streams_of(engine).folders = streams_of(m).folders
        real, program = m.state(Program), engine.state(Program)
        replaced = [unit for unit in real.units.values() if unit.source.is_version_of(source)]
        program.loading = real.loading
        others = Program()
        others.units = {k: u for k, u in real.units.items() if not u.source.is_version_of(source)}
        for predicate in m.database.defined():
            name, clauses, dynamic = predicate.indicator, list(predicate.clauses), predicate.dynamic
            if any(name in unit.names for unit in replaced):
                clauses, dynamic = others.definition(name), others.is_dynamic(name)
            engine.database.define(name, [Clause(c.term, c.sentence) for c in clauses], dynamic)

    def holds(self, condition: Sentence, above: list[Sentence]) -> bool:
        """Whether a condition succeeds after the sentences above it."""
        unit = gather(self.engine, Unit(self.source), above[self.seen :], self.cell, whole=False)
        self.seen, database = len(above), self.engine.database
        for name in unit.names:
            predicate = database.predicate(name)
            adds = name in self.names or name in unit.spread or name[0].startswith("$")
            clauses = [*(predicate.clauses if adds else ()), *unit.clauses.get(name, [])]
            database.define(name, clauses, predicate.dynamic or name in unit.dynamic)
        self.names |= unit.names
        for sentence in unit.goals:
            self._rehearse(self.engine, sentence)
        return next(Query(self.engine, condition), None) is not None

    def _rehearse(self, engine: Engine, sentence: Sentence) -> None:
        """Run a directive that sets something, unless running it twice would show."""
        builtins = _reached(engine, goal := arguments(sentence.term)[0])
        effects = [b for b in builtins if b is None or not b.pure]
        setting = [b for b in effects if b is not None and _is_setting(b)]
        if not setting:
            return
        with suppress(PrismError):  # the real loading will report it
            if (files := _loaded_by(goal)) is not None:
                for file in files:
                    load_file(engine, file, self._rehearse, self._rehearse)
            elif len(setting) == len(effects) and all(b.topic != _LOADING for b in setting):
                direct(engine, sentence)
            else:
                message = (
                    f"{sentence.span.place}: this goal runs after the whole text is read, so the "
                    ":- if below does not see what it sets. Set that in a directive of its own."
                )
                self.m.display.show(Notice(message, warning=True))


def _is_setting(builtin: Builtin) -> bool:
    if builtin.topic == _LOADING:
        return builtin.name in (*_CONSULTING, "prism", "prismn")
    return builtin.topic in _SETTING and not builtin.name.startswith("show_")


def _loaded_by(goal: Term) -> list[str] | None:
    """The files of a goal that is a plain consult/1, libraries aside. None for another goal."""
    if isinstance(goal, Struct) and len(goal.args) == 1 and goal.name in _CONSULTING:
        goal = goal.args[0]
    elif not is_struct(goal, CONS, 2):
        return None
    return [item for item in operands(goal, CONS) if isinstance(item, str) and item != NIL]


def _reached(engine: Engine, goal: Term) -> set[Builtin | None]:
    """The built-ins that a goal may call. None stands for a goal that is not known yet."""
    graph = call_graph(engine)
    bodies = [goal, *(body for name in graph.called(goal) for body in graph.bodies(name))]
    calls = (indicator(call) for body in bodies for call in graph.calls_in(body))
    builtins = filter(None, (engine.database.predicate(name).builtin for name in calls))
    return {*builtins, *[None] * graph.reach(goal).opaque}
