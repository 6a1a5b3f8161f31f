"""What a cell would define if it were run, for errors that say that something is missing."""

import re
from contextlib import suppress
from pathlib import Path

from prism_kernel.errors import PrismError, Source
from prism_kernel.notebook.following import sentences_in
from prism_kernel.program.engine import Engine, NoDisplay
from prism_kernel.program.loader import VALUES, loaded_by
from prism_kernel.program.units import Unit, find_file, gather, sentences_of
from prism_kernel.prolog.arguments import as_indicator
from prism_kernel.prolog.unify import unifiable
from prism_kernel.syntax.files import read_source
from prism_kernel.syntax.goals import arguments, operands
from prism_kernel.syntax.reader import ReadError, Sentence
from prism_kernel.syntax.terms import Struct
from prism_kernel.syntax.walks import copy
from prism_kernel.syntax.writer import brief, name_of


def definitions(m: Engine, code: str) -> Unit:
    """What a text defines, with the files that it loads. None of its goals is run."""
    scratch = Engine()
    scratch.display, scratch.operators = NoDisplay(scratch), m.operators.copy()
    unit, sources, seen = Unit(Source(code)), [Source(code)], set[Path]()
    for source in sources:
        sentences: list[Sentence] = []
        with suppress(PrismError):  # what stands before a mistake still counts
            sentences += sentences_of(scratch, unit, source, holds=lambda condition: True)
        with suppress(PrismError):
            gather(scratch, unit, sentences, cell=source.path is None)
            for name in _files(unit.goals):
                path = find_file(name, [source.path.parent] if source.path else [])
                sources += [] if path.resolve() in seen else [read_source(path)]
                seen.add(path.resolve())
        unit.goals = []
    return unit


def _files(sentences: list[Sentence]) -> list[str]:
    """The files that some directives and queries load."""
    goals = [goal for sentence in sentences for goal in operands(arguments(sentence.term)[0])]
    programs = [
        g.args[-1] for g in goals if isinstance(g, Struct) and g.name in ("prism", "prismn")
    ]
    consulted = [name for goal in goals for name in loaded_by(goal) or []]
    return [*consulted, *(name for name in programs if isinstance(name, str))]


def supplied_by(m: Engine, unit: Unit, error: PrismError) -> str:
    """What an error lacks, in words, if the unit defines it."""
    match error.formal:
        case Struct(args=("procedure", name)) if as_indicator(name) in unit.names:
            return brief(name)
        case Struct(args=("switch", name)):
            declared = (copy(arguments(clause.head)[0]) for clause in unit.clauses.get(VALUES, []))
            return f"The switch {brief(name)}" * any(unifiable(name, each) for each in declared)
        case Struct(args=("source_sink", name)) if name == unit.alias:
            return f"The program {name}"
    if error.span is None:
        return ""
    text = error.span.source.text
    if isinstance(error, ReadError):
        line = text.split("\n")[error.span.line - 1]
        used = {word for sentence in sentences_in(line) for word in sentence.words}
        unknown = (name for _, _, name in unit.operators if name not in m.operators)
        return next((f"The operator {name}" for name in unknown if name in used), "")
    # Another error may come of a missing predicate too, if its cell calls one.
    called = set(re.findall(r"(\w+)\(", text))
    undefined = (name for name in unit.clauses if not m.database.predicate(name).defined)
    return next((name_of(name) for name in undefined if name[0] in called), "")
