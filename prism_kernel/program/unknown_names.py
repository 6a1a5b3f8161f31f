"""Why a goal could not hold: it names something that the model does not have."""

from __future__ import annotations

from difflib import get_close_matches
from itertools import chain, islice

from prism_kernel.program.engine import Engine
from prism_kernel.program.remarks import Remarks
from prism_kernel.prolog.registry import BUILTINS
from prism_kernel.syntax.terms import NIL, Term, is_ground, is_struct, subterms
from prism_kernel.syntax.writer import brief
from prism_kernel.views import Notice

UNEXPLAINED = "unexplained"  # the kind of remark
MOST_READ = 100_000  # subterms that are searched for a hint


def _unknown_outcome(m: Engine, goal: Term) -> str:
    """Words for a part of the goal that this query has asked of a switch that lacks it."""
    if unknown_outcomes := m.switches.unknown_outcomes:
        for part in islice(subterms(goal), MOST_READ):
            if part in unknown_outcomes and not m.switches.is_outcome(part):
                return unknown_outcomes[part].complaint(part)
    return ""


def warn_of_unknown_outcome(m: Engine, goal: Term) -> None:
    """Warn of such a part in a goal that has failed, once in a query."""
    if (said := _unknown_outcome(m, goal)) and m.state(Remarks).allow(UNEXPLAINED):
        m.display.show(Notice(said, warning=True))


def misspelling(m: Engine, goal: Term) -> str:
    """Words for such a part, or else for an atom that may be misspelt."""
    if is_struct(goal, "msw", 2) and is_ground(goal):
        return m.switches.get(goal.args[0]).complaint(goal.args[1])
    if said := _unknown_outcome(m, goal):
        return said
    clauses = (clause.term for predicate in m.database.defined() for clause in predicate.clauses)
    parts = list(islice(chain.from_iterable(map(subterms, clauses)), MOST_READ))
    known = {part for part in parts if type(part) is str} | {NIL}
    for part in islice(subterms(goal), 1, MOST_READ if len(parts) < MOST_READ else 0):
        if type(part) is str and part not in known and (part, 0) not in BUILTINS:
            close = "".join(f" Did you mean {brief(c)}?" for c in get_close_matches(part, known, 1))
            return f"{brief(part)} occurs nowhere in the program.{close}"
    return ""
