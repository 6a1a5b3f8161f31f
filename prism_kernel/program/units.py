"""Reading a cell or a file into a unit: what it defines, and what it asks to be done.

`sentences_of` reads the text, obeying `:- include`, `:- op` and `:- if`. Then `gather` lowers the
sentences and sorts them into the unit.
"""

import re
from collections.abc import Callable, Iterator, Set
from dataclasses import dataclass, field
from pathlib import Path

from prism_kernel.errors import ErrorsAt, PrismError, Source, Span
from prism_kernel.program import lint
from prism_kernel.program.engine import Engine
from prism_kernel.program.notations import expand
from prism_kernel.program.periods import missing_periods
from prism_kernel.program.queries import run_directive
from prism_kernel.prolog.arguments import as_atom, as_indicator, as_integer
from prism_kernel.prolog.bodies import is_connective
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.errors import existence_error
from prism_kernel.prolog.registry import BUILTINS
from prism_kernel.syntax.files import read_source
from prism_kernel.syntax.goals import Indicator, arguments, indicator, operands
from prism_kernel.syntax.lists import flattened
from prism_kernel.syntax.operators import Operators
from prism_kernel.syntax.reader import ReadError, Sentence, read_sentences, sentence_end
from prism_kernel.syntax.terms import Struct, Term, is_struct, struct
from prism_kernel.views import Notice

SUFFIXES = (".psm", "", ".pl", ".slp")
SENTENCES_PER_TICK = 500
_ARITIES = {"if": 1, "elif": 1, "else": 0, "endif": 0}  # the directives of conditional loading
_MISSPELT = ("elseif", "elsif", "else_if", "end_if", "fi")
_WRITTEN = re.compile(r"^[ \t]*:-\s*(if|elif|else|endif)\b", re.MULTILINE)


@dataclass
class Unit:
    """A cell or a file. Loading it again replaces all that it defined."""

    source: Source
    clauses: dict[Indicator, list[Clause]] = field(default_factory=dict)
    dynamic: set[Indicator] = field(default_factory=set)
    multifile: set[Indicator] = field(default_factory=set)  # or discontiguous
    goals: list[Sentence] = field(default_factory=list)  # `:- Goal` and `?- Goal`, in running order
    notices: list[Notice] = field(default_factory=list)
    operators: list[tuple[int, str, str]] = field(default_factory=list)  # as op/3 takes them
    alias: str = ""  # what `prism/1` knows it by, if it is a `#! prism-code` cell
    serial: int = 0  # the unit that was loaded last has the highest

    @property
    def names(self) -> set[Indicator]:
        return {*self.clauses, *self.dynamic, *self.multifile}

    @property
    def is_empty(self) -> bool:
        return not (self.names or self.operators or self.alias)


def find_file(name: str, folders: list[Path]) -> Path:
    """A program's file, with or without its suffix: in one of the folders, or else from here."""
    for folder in [*folders, Path()]:
        for suffix in SUFFIXES:
            try:
                if (path := folder / Path(name + suffix).expanduser()).is_file():
                    return path
            except (OSError, RuntimeError):  # a name that is too long, or an unknown user's home
                break
    raise existence_error("source_sink", name, f"The working directory is {Path.cwd()}.")


def sentences_of(
    m: Engine,
    unit: Unit,
    source: Source,
    holds: Callable[[Sentence], bool],
    within: tuple[Path, ...] = (),
) -> Iterator[Sentence]:
    """The sentences of a text and of the files that it includes. `op/3` acts at once.

    `holds` tests the condition of an `:- if`, and `within` has the files that include this one.
    """
    within += (source.path.resolve(),) if source.path else ()
    for count, read in enumerate(_chosen_sentences(source, m.operators, holds), 1):
        if count % SENTENCES_PER_TICK == 0:
            m.tick()
        sentence = _without_arrow(read)
        lint.refuse(sentence)
        goal = sentence.directive
        if is_struct(goal, "include", 1):
            with ErrorsAt(sentence.span):
                path = find_file(as_atom(goal.args[0]), [source.path.parent] if source.path else [])
                if path.resolve() in within:
                    raise PrismError(f"{path} includes itself. Remove this directive.")
                included = read_source(path)
            yield from sentences_of(m, unit, included, holds, within)
        elif all(is_struct(part, "op", 3) for part in operands(goal)):
            run_directive(m, sentence)
            for priority, specifier, names in map(arguments, operands(goal)):
                for name in flattened(names):
                    unit.operators.append((as_integer(priority), as_atom(specifier), as_atom(name)))
        else:
            yield sentence


def _without_arrow(sentence: Sentence) -> Sentence:
    """`Head <- Body` is `Head :- Body`, also in brackets after a label."""
    term = sentence.term
    if is_struct(term, "<-", 2):
        return sentence._replace(term=Struct(":-", term.args))
    match term:
        case Struct(name=":" | "::" as sign, args=(label, rule)) if is_struct(rule, "<-", 2):
            return sentence._replace(term=Struct(sign, (label, Struct(":-", rule.args))))
    return sentence


@dataclass
class _OpenIf:
    """An `:- if` whose `:- endif` is still to come."""

    span: Span
    loads: bool  # whether the present branch is loaded
    settled: bool  # whether all later branches must be skipped
    in_else: bool = False


def _chosen_sentences(
    source: Source, operators: Operators, holds: Callable[[Sentence], bool]
) -> Iterator[Sentence]:
    """The sentences of a text, less the branches that are skipped. `holds` tests a condition."""
    opened: list[_OpenIf] = []

    def skipping() -> bool:
        return bool(opened) and not opened[-1].loads

    for sentence in _readable(source, operators, skipping):
        word, goal = _keyword(sentence, inside=bool(opened))
        if word == "if":
            opened.append(_OpenIf(sentence.span, loads=False, settled=skipping()))
        elif not word:
            if skipping():
                continue
            if sentence.term == "end_of_file":
                break
            yield sentence
            continue
        elif not opened:
            raise _unbalanced(f"This {word} has no :- if(Goal) before it.", sentence.span)
        elif word == "endif":
            opened.pop()
            continue
        if (block := opened[-1]).in_else:
            message = f"This {word} follows the else of the if in line {block.span.line}."
            raise _unbalanced(f"{message} Is an :- endif missing?", sentence.span)
        block.in_else = word == "else"
        condition = sentence._replace(term=struct("?-", goal))
        block.loads = not block.settled and (block.in_else or holds(condition))
        block.settled |= block.loads
    if opened:
        raise _unbalanced("This if has no :- endif in the same file or cell.", opened[-1].span)


def _readable(
    source: Source, operators: Operators, skipping: Callable[[], bool]
) -> Iterator[Sentence]:
    """The sentences, less any unreadable one in a skipped branch: it may be for another Prolog."""
    start = 0
    while True:
        try:
            for sentence in read_sentences(source, operators, source.path is None, start):
                start = sentence.span.end
                yield sentence
            return
        except ReadError:
            end = sentence_end(source.text, start)
            if not skipping() or _WRITTEN.search(source.text[start:end]):
                raise
            start = end


def _keyword(sentence: Sentence, inside: bool) -> tuple[str, Term]:
    """Which of the four directives a sentence is, or "", and its condition."""
    term = sentence.term
    if not (is_struct(term, ":-", 1) or (inside and is_struct(term, ":-", 2))):
        return "", "true"
    if not isinstance(goal := term.args[-1], Struct | str):
        return "", "true"
    word, arity = indicator(goal)
    if _ARITIES.get(word) == arity:
        if len(term.args) == 2:
            raise _unbalanced(f"A period is missing before :- {word}.", sentence.span)
        return word, (*arguments(goal), "true")[0]
    if inside and len(term.args) == 1 and (word in _ARITIES or word in _MISSPELT):
        hint = "Write :- if(Goal), :- elif(Goal), :- else or :- endif."
        raise _unbalanced(f"{hint} Several goals need their own brackets.", sentence.span)
    return "", "true"


def _unbalanced(message: str, span: Span) -> PrismError:
    return PrismError(message, struct("syntax_error", "conditional_loading"), span)


def gather(
    m: Engine,
    unit: Unit,
    written: list[Sentence],
    cell: bool,
    asked: Set[Indicator] = frozenset(),
    whole: bool = True,
) -> Unit:
    """Lower sentences, and sort them into the unit's clauses, declarations and goals.

    In a cell, a bare call of a built-in or of a predicate in `asked` is a query.
    """
    sentences = expand(m, written, whole)
    if cell:
        sentences = list(_with_bare_queries(m, sentences, asked))
        unit.notices = list(lint.warnings(m, written, sentences)) if whole else []
    else:
        unit.notices = list(missing_periods(written, cell=False))
    initializations: list[Sentence] = []
    for sentence in sentences:
        with ErrorsAt(sentence.span):
            goal = sentence.directive
            if is_struct(goal, "initialization", 1):
                initializations.append(sentence._replace(term=Struct(":-", goal.args)))
            elif not sentence.is_goal:
                clause = Clause(sentence.term, sentence)
                lint.refuse_commas(clause)
                m.database.check_definable(clause.indicator)
                unit.clauses.setdefault(clause.indicator, []).append(clause)
            elif not _declare(m, unit, goal):
                unit.goals.append(sentence)
    unit.goals += initializations if whole else []
    return unit


def _declare(m: Engine, unit: Unit, goal: Term) -> bool:
    """Note a declaration such as `dynamic p/1` in the unit. False for any other goal."""
    kinds = {"dynamic": unit.dynamic, "discontiguous": unit.multifile, "multifile": unit.multifile}
    if not (isinstance(goal, Struct) and len(goal.args) == 1 and goal.name in kinds):
        return False
    for item in (item for group in operands(goal.args[0]) for item in flattened(group)):
        m.database.check_definable(name := as_indicator(item, "Write it as Name/Arity."))
        kinds[goal.name].add(name)
    return True


def _with_bare_queries(
    m: Engine, sentences: list[Sentence], asked: Set[Indicator]
) -> Iterator[Sentence]:
    """Put `?-` before each bare conjunction or call of a built-in that the cell has no rule for."""
    heads = [s.term.args[0] for s in sentences if is_struct(s.term, ":-", 2)]
    ruled = {indicator(head) for head in heads if isinstance(head, Struct | str)}
    for sentence in sentences:
        term = sentence.term
        if isinstance(term, Struct | str) and not sentence.is_goal:
            name = indicator(term)
            built_in = name in asked or (name in BUILTINS and BUILTINS[name].standing != "library")
            if is_connective(term) or (built_in and name not in ruled and name != (":-", 2)):
                lint.refuse_facts_with_commas(m, sentence, sentences)
                yield from expand(m, [sentence._replace(term=Struct("?-", (term,)), bare=True)])
                continue
        yield sentence
