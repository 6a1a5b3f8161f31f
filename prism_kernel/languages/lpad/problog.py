"""What ProbLog adds to annotated disjunctions: `query/1`, and tabling of all recursion."""

from __future__ import annotations

from collections.abc import Iterator

from prism_kernel.errors import ErrorsAt
from prism_kernel.languages.lpad import lowering as lpad
from prism_kernel.languages.lpad.certain import with_tables
from prism_kernel.program.engine import Engine
from prism_kernel.program.notations import Stage, is_library, notation
from prism_kernel.prolog.callers import calls_in
from prism_kernel.prolog.errors import slash
from prism_kernel.prolog.registry import BUILTINS
from prism_kernel.syntax.sentence import Sentence
from prism_kernel.syntax.terms import (
    Goal,
    Indicator,
    Struct,
    Term,
    arguments,
    copy,
    indicator,
    is_struct,
    make_list,
    struct,
)
from prism_kernel.syntax.writer import brief

QUERY = ("query", 1)
LIBRARIES = ("lists", "apply", "pita")  # built in here
BRACKETS = ("pita", "begin_lpad", "end_lpad", "begin_plp", "end_plp")  # of a program for cplint
MISSING = {
    "subquery": "Use prob/2,3 outside the model.",
    "all": "Use findall/3 on goals that are certain.",
    "all_or_none": "Use findall/3 on goals that are certain.",
    "select_weighted": "Write an annotated disjunction.",
    "select_uniform": "Write an annotated disjunction.",
    "sample_uniform1": "Write an annotated disjunction.",
    "writenl": "Use writeln/1.",
    "debugprint": "Use writeln/1.",
    "error": "Use throw/1.",
    "unknown": "Declare a predicate without clauses by :- dynamic.",
    "possible": "",
    "nocache": "",
    "call_nc": "",
    "cmd_args": "",
    "load_external": "",
    "find_scope": "",
    "subquery_in_scope": "",
    "try_call": "Use catch/3.",
    "call_in_scope": "",
    "create_scope": "",
}


@is_library.answer
def _is_library(name: Term) -> bool | None:
    return name in LIBRARIES or None


@notation(Stage.CLAUSES)
def expand(m: Engine, sentences: list[Sentence], whole: bool) -> list[Sentence]:
    """Lower a unit's ProbLog. A program that has its own use for `query/1` keeps it."""
    lowered = lpad.expand(m, sentences)
    if not whole:  # what the queries and the tables need can be told only from a whole text
        return lowered
    defined = {indicator(head) for head, _ in _rules(lowered)}
    annotated = lpad.CLAUSES in defined or m.database.predicate(lpad.CLAUSES).defined
    if not annotated and QUERY not in defined:
        return lowered
    queries = [s for s in lowered if any(indicator(h) == QUERY for h, _ in _rules([s]))]
    if not _are_problogs(m, sentences, queries, annotated):
        queries = []
    if not lowered or not (queries or annotated):
        return lowered
    first, dropped = (queries or lowered)[0], set(map(id, queries) if annotated else ())
    dropped |= {id(s) for s in sentences if not _is_needed(m, s, defined)}
    unit = with_tables(m, [s for s in lowered if id(s) not in dropped], bool(queries))
    if queries:
        pairs = [copy(struct("-", arguments(head)[0], body)) for head, body in _rules(queries)]
        unit.append(first._replace(term=struct(":-", struct("$answer_queries", make_list(pairs)))))
    return unit


def _rules(sentences: list[Sentence]) -> Iterator[tuple[Goal, Term]]:
    for sentence in sentences:
        term = sentence.term
        head, body = term.args if is_struct(term, ":-", 2) else (term, "true")
        if isinstance(head, Struct | str):
            yield head, body


def _called(sentence: Sentence) -> set[Indicator]:
    term = sentence.term
    if isinstance(term, Struct) and term.name in (":-", "?-"):
        return set(map(indicator, calls_in(term.args[-1])))
    return set()


def _are_problogs(m: Engine, unit: list[Sentence], queries: list[Sentence], lpads: bool) -> bool:
    """Whether the clauses of `query/1` are there to be answered, and not to be called."""
    called = {name for sentence in unit for name in _called(sentence)}
    if not queries or QUERY in called:
        return False
    bodies = (clause.body for p in m.database.defined() for clause in p.clauses)
    if any(indicator(goal) == QUERY for body in bodies for goal in calls_in(body)):
        return False
    has_main = any(indicator(head)[0] == "prism_main" for head, _ in _rules(unit))
    return lpads or not (has_main or ("msw", 2) in called)


def _is_needed(m: Engine, sentence: Sentence, defined: set[Indicator]) -> bool:
    """False for the import of a library that is built in. Refuses what is not."""
    term = sentence.term
    if is_struct(term, ":-", 1) and term.args[0] in BRACKETS:
        return (term.args[0], 0) in defined
    with ErrorsAt(sentence.span):
        if (
            is_struct(term, ":-", 1)
            and indicator(next(calls_in(term.args[0]), ""))[0] == "use_module"
        ):
            module = arguments(term.args[0])[0]
            if is_struct(module, "library", 1) and module.args[0] in LIBRARIES:
                return False
            hint = "Read a file of clauses with :- include(File)."
            raise lpad.lacking(f"use_module({brief(module)})", hint)
        for name in _called(sentence) - defined:
            known = name in BUILTINS or m.database.predicate(name).defined
            if name[0] in MISSING and not known:
                raise lpad.lacking(brief(slash(name)), MISSING[name[0]])
        if any(is_struct(head, "\\+", 1) for head, _ in _rules([sentence])):
            raise lpad.lacking("negated heads", "Negate an atom in a body instead.")
    return True
