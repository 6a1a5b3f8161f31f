"""The first-order compiler (FOC): a negated goal in, positive clauses out.

`reading` says what the source means, `bodies` writes one clause, and `compiler` all that a goal
leads to. The clauses are defined at first need, and last until the program changes.
"""

from __future__ import annotations

from weakref import ref

from prism_kernel.languages.negation.compiler import Compiler
from prism_kernel.languages.negation.formulas import Reading
from prism_kernel.languages.negation.predicates import Pattern, Question, generalise
from prism_kernel.program.engine import Engine
from prism_kernel.program.notations import complement
from prism_kernel.prolog.call_graph import call_graph
from prism_kernel.prolog.clauses import Clause
from prism_kernel.syntax.terms import Goal, Indicator, Term


class _Latest:
    def __init__(self) -> None:
        self.compiler: Compiler | None = None
        self.search: ref[object] | None = None  # the one that used it last
        self.defined: list[Indicator] = []


@complement.answer
def positive(m: Engine, goal: Term) -> Goal:
    """A goal whose explanations are the ways in which no instance of this one holds."""
    call = generalise(current(m).reading, goal)
    return failure(m, call.pattern).goal(call.inputs)


def failure(m: Engine, pattern: Pattern) -> Question:
    """The question whether a pattern fails. It is defined, with all that it asks in turn."""
    compiler = current(m)
    question, new = compiler.failure(pattern)
    for each in new.values():
        for clause in each.clauses:
            _define(m, clause)
    compiler.questions |= new
    return question


def current(m: Engine) -> Compiler:
    """The compiler for the program as it is. A search keeps the one that it began with."""
    latest, database = m.state(_Latest), m.database
    searching = m.explainer is not None and latest.search and latest.search() is m.explainer
    if latest.compiler is None or not (searching or latest.compiler.reading.graph is call_graph(m)):
        latest.compiler = None
        for name in latest.defined:
            if database.predicate(name).generated:  # or else the program has taken the name
                database.generate(name, [])
        latest.defined = []
        compiler = Compiler(m, Reading(call_graph(m)))
        _define(m, compiler.lockstep_clause)
        latest.compiler = compiler
    latest.search = None if m.explainer is None else ref(m.explainer)
    return latest.compiler


def _define(m: Engine, term: Term) -> None:
    clause = Clause(term)
    m.state(_Latest).defined.append(clause.indicator)
    m.database.generate(clause.indicator, [clause])
