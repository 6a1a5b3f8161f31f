"""The saved form of an engine, which pickling and copying both use.

It has what the engine has come to, and not the text that led there, so restoring runs no directive
and opens no file. Caches and open streams are left out.

    {"format": 1, "terms": [...], "parts": b"..."}

`parts` is a pickle of plain data that names no class or module of ours, so those may move. Each
object in it is a record of `RECORDS`, and each compound term or variable is a row of `terms`,
which is flat because pickle recurses and a list is as deep as it is long.

A new kind of switch needs only a line in `RECORDS`. Raise `FORMAT` when an earlier release could
not read what is saved, and keep reading the earlier formats: tests/released has a sample of each.
"""

import io
import pickle
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from prism_kernel.builtins.mcmc import LastSamples
from prism_kernel.errors import PrismError, Source, Span
from prism_kernel.learning.statistics import Statistics
from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import Gaussian
from prism_kernel.program.loader import Program
from prism_kernel.program.switches import BINARY, Origin, Switch, Unset
from prism_kernel.program.units import Unit
from prism_kernel.prolog.builtins.control import NotMeaning, negation
from prism_kernel.prolog.builtins.system import Globals
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.runtime.process import RARE_COLLECTIONS
from prism_kernel.syntax.reader import Sentence
from prism_kernel.syntax.terms import Struct, Term, Var, deref

FORMAT = 1
PROTOCOL = 4  # of pickle


class Record(NamedTuple):
    """How one class is saved: by its attributes, each under its name without a leading `_`."""

    kind: type
    given: str  # the attributes that its constructor takes
    assigned: str = ""  # those that are set afterwards. One that a saved record lacks stays as made
    in_engine: bool = False  # whether the constructor takes the engine first

    @property
    def attributes(self) -> list[str]:
        return f"{self.given} {self.assigned}".split()


_NUMBERS = "fixed fixed_prior counts vb_counts declared annotated _origins _aside _probs _prior"
RECORDS = {
    "source": Record(Source, "text name path"),
    "span": Record(Span, "source start end"),
    "sentence": Record(Sentence, "term span names starts lowered bare"),
    "clause": Record(Clause, "term sentence"),
    "unit": Record(Unit, "source", "clauses dynamic multifile operators alias serial"),
    "origin": Record(Origin, "how when"),
    "switch": Record(Switch, "name values", _NUMBERS, in_engine=True),
    "gaussian": Record(Gaussian, "name", f"{_NUMBERS} _is_used", in_engine=True),
}
_NAMES = {record.kind: name for name, record in RECORDS.items()}
_FIELDS = {r.kind: [(a.lstrip("_"), a) for a in r.attributes] for r in RECORDS.values()}
_LISTS_OF_GOALS = ("goals", "goal_counts")  # statistics that are made from the data when asked for


def save(m: Engine) -> dict[str, Any]:
    with RARE_COLLECTIONS.held():
        parts = {name: part.save(m) for name, part in PARTS.items()}
        writer = _Writer(file := io.BytesIO())
        writer.dump(parts)
        return {"format": FORMAT, "terms": writer.table(), "parts": file.getvalue()}


def restore(m: Engine, saved: dict[str, Any]) -> None:
    """Give a new engine all that was saved."""
    if saved["format"] > FORMAT:
        raise PrismError(
            f"This Prism was saved in format {saved['format']} by a newer prism-kernel, and this "
            f"one reads formats up to {FORMAT}. Upgrade it: pip install --upgrade prism-kernel."
        )
    with RARE_COLLECTIONS.held():
        for name, part in _Reader(m, saved).load().items():
            PARTS[name].restore(m, part)


class _Writer(pickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, PROTOCOL)
        self._terms: list[Struct | Var] = []
        self._numbers: dict[Struct | Var, int] = {}

    def persistent_id(self, thing: Any) -> Any:
        if type(thing) is Struct or type(thing) is Var:
            return "term", self._cell(thing)
        if isinstance(thing, Path):  # as text, since each system has a class of its own
            return "path", str(thing)
        return ("binary", None) if thing is BINARY else None

    def reducer_override(self, thing: Any) -> Any:
        if thing is _record:
            return NotImplemented
        if (kind := type(thing)) not in _NAMES:
            raise pickle.PicklingError(f"The saved form of a Prism has no record for {kind}.")
        return _record, (_NAMES[kind], {key: getattr(thing, a) for key, a in _FIELDS[kind]})

    def _cell(self, term: Term) -> Any:
        """An atom or a number stands for itself, and `(n,)` for the nth row of the table."""
        if not isinstance(term := deref(term), Struct | Var):
            return term
        if term not in self._numbers:
            self._numbers[term] = len(self._terms)
            self._terms.append(term)
        return (self._numbers[term],)

    def table(self) -> list[tuple[Any, ...]]:
        """For a variable `()`, and for a compound its name, whether it is ground, and its cells."""
        return [
            () if isinstance(term, Var) else (term.name, term.ground, *map(self._cell, term.args))
            for term in self._terms  # which grows
        ]


def _record(name: str, fields: dict[str, Any]) -> Any:
    """What a saved record calls. `_Reader` puts its own method in this function's place."""
    raise pickle.UnpicklingError("These parts can be read only with their terms.")


class _Reader(pickle.Unpickler):
    def __init__(self, m: Engine, saved: dict[str, Any]) -> None:
        super().__init__(io.BytesIO(saved["parts"]))
        self._m, table = m, saved["terms"]
        self._terms: list[Term] = [Struct(row[0], (), row[1]) if row else Var() for row in table]
        for term, row in zip(self._terms, table, strict=True):
            if isinstance(term, Struct):
                term.args = tuple(map(self._term, row[2:]))

    def _term(self, cell: Any) -> Term:
        term: Term = self._terms[cell[0]] if type(cell) is tuple else cell
        return term

    def persistent_load(self, reference: Any) -> Any:
        kind, value = reference
        return self._term(value) if kind == "term" else Path(value) if kind == "path" else BINARY

    def find_class(self, module: str, name: str) -> Any:
        return self._record  # the only function that a saved form calls

    def _record(self, name: str, fields: dict[str, Any]) -> Any:
        record = RECORDS[name]
        given = [fields[attribute.lstrip("_")] for attribute in record.given.split()]
        made = record.kind(*[self._m] * record.in_engine, *given)
        for attribute in record.assigned.split():
            if (key := attribute.lstrip("_")) in fields:
                setattr(made, attribute, fields[key])
        return made


def _save_program(m: Engine) -> dict[str, Any]:
    program = m.state(Program)
    return {
        "units": program.units,
        "main": program.main,
        "serial": next(program.serials),
        "predicates": [(p.indicator, list(p.clauses), p.dynamic) for p in m.database.defined()],
        "operators": list(m.operators),
        "prismn": m.state(NotMeaning).negate is not negation,
    }


def _restore_program(m: Engine, saved: dict[str, Any]) -> None:
    if saved["prismn"]:
        m.once("$sample_as_prismn")
    program = m.state(Program)
    program.units, program.main = saved["units"], saved["main"]
    program.serials = count(saved["serial"])
    for name, clauses, dynamic in saved["predicates"]:
        m.database.define(name, clauses, dynamic)
    removals = [(0, specifier, name) for _, specifier, name in m.operators]
    for operator in (*removals, *saved["operators"]):
        m.operators.add(*operator)


def _save_settings(m: Engine) -> dict[str, Any]:
    return {
        "flags": dict(m.flags.changed),
        "variables": m.state(Globals).values,
        "gensym": dict(m.state(Globals).counts),
        "seed": m.random.last_seed,
        "random": m.random.getstate(),
    }


def _restore_settings(m: Engine, saved: dict[str, Any]) -> None:
    m.flags.changed = saved["flags"]
    m.state(Globals).values.update(saved["variables"])
    m.state(Globals).counts.update(saved["gensym"])
    m.random.setstate(saved["random"])
    m.random.last_seed = saved["seed"]


def _save_switches(m: Engine) -> dict[str, Any]:
    versions, groups = m.switches.contents()
    unset = m.state(Unset)
    return {
        "versions": versions,
        "groups": groups,
        "unset": (unset.switches, unset.families),
        "clock": m.changes.now,  # by which the switches' origins are dated
    }


def _restore_switches(m: Engine, saved: dict[str, Any]) -> None:
    m.changes.now += saved["clock"]
    m.switches.fill(saved["versions"], saved["groups"])
    m.state(Unset).restore(Unset(*saved["unset"]))


def _save_learning(m: Engine) -> dict[str, Any]:
    statistics, posterior = m.state(Statistics), m.state(LastSamples).posterior
    figures = {
        group: {
            name: None if name in _LISTS_OF_GOALS else figure() if callable(figure) else figure
            for name, figure in figures.items()
        }
        for group, figures in statistics.groups.items()
    }
    saved: dict[str, Any] = {"figures": figures, "data": None, "posterior": None}
    if data := statistics.data:
        counts = data.distinct()
        saved["data"] = [data.goals[index] for index in counts], list(counts.values())
    if posterior:
        scores = float(posterior.free_energy), float(posterior.log_marginal)
        saved["posterior"] = posterior.layout.switches, posterior.alphas.tolist(), *scores
    return saved


def _restore_learning(m: Engine, saved: dict[str, Any]) -> None:
    statistics = m.state(Statistics)
    statistics.groups.update(saved["figures"])
    if saved["data"]:  # these imports need numpy, which plain Prolog does without
        from prism_kernel.learning.data import Data

        statistics.data = data = Data(*saved["data"])
        statistics.groups["learn"].update(goals=data.listed_goals, goal_counts=data.listed_counts)
    if saved["posterior"]:
        import numpy as np

        from prism_kernel.learning.layout import Layout
        from prism_kernel.sampling.mcmc import Posterior

        switches, alphas, *scores = saved["posterior"]
        m.state(LastSamples).posterior = Posterior(Layout(switches), np.array(alphas), *scores)


class Part(NamedTuple):
    save: Callable[[Engine], dict[str, Any]]
    restore: Callable[[Engine, dict[str, Any]], None]


PARTS = {
    "program": Part(_save_program, _restore_program),
    "settings": Part(_save_settings, _restore_settings),
    "switches": Part(_save_switches, _restore_switches),
    "learning": Part(_save_learning, _restore_learning),
}
