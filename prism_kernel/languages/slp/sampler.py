"""Sampling from a stochastic logic program."""

from prism_kernel.languages.slp.lowering import LABELLED, is_labelled, unlabelled_body
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.compiler import compile_clause
from prism_kernel.prolog.database import Predicate
from prism_kernel.prolog.errors import slash
from prism_kernel.prolog.machine import Frame, Machine, Rank, Step, permanent
from prism_kernel.syntax.goals import join
from prism_kernel.syntax.terms import Struct


@permanent(Rank.SAMPLING)
def sampling(m: Machine, predicate: Predicate, inner: Step) -> Step:
    """Sampling draws one clause of a labelled predicate, and never tries another."""
    if not (m.database.predicate(LABELLED).defined and is_labelled(m, predicate.indicator)):
        return inner
    switch = slash(predicate.indicator)
    key = sampling, predicate
    clauses = m.changes.cached(key, lambda: list(map(_without_choice, predicate.clauses)))

    def draw(m: Machine, frame: Frame) -> Frame | None:
        assert isinstance(m, Engine)
        if m.explainer is not None:
            return inner(m, frame)
        drawn: int = m.switches.get(switch).draw()
        if drawn >= len(clauses):
            return None
        if (clause := clauses[drawn]).code is None:
            clause.code = compile_clause(clause, m.database.predicate)
        return clause.code(m, frame, len(m.choices))

    return draw


def _without_choice(clause: Clause) -> Clause:
    body = join(unlabelled_body(clause) or [])
    return Clause(Struct(":-", (clause.head, body)), clause.sentence)
