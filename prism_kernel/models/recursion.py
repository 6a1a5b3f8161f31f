"""What clauses call, and whether their recursion can go on building new terms."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.goals import called_goals
from prism_kernel.prolog.registry import BUILTINS
from prism_kernel.syntax.terms import (
    Goal,
    Indicator,
    Struct,
    Term,
    Var,
    arguments,
    indicator,
    is_ground,
)

TRIALS = {("msw", 2), ("soft_msw", 2), ("b_msw", 2), ("msw", 3), ("bs", 3)}
_HARMLESS = {
    *(",", ";", "\\+", "not", "true", "fail", "false", "call", "msw", "bs", "$grounding"),
    *("\\=", "\\==", "==", "<", ">", "=<", ">=", "=:=", "=\\=", "@<", "@>", "@=<", "@>="),
}


def calls_in(body: Term) -> Iterator[Goal]:
    """The goals of a body from left to right, each control construct before what it holds."""
    pending = [body]
    while pending:
        if isinstance(goal := pending.pop(), Struct | str):
            yield goal
            pending += called_goals(goal)[::-1]


def builds_terms(clause: Clause) -> bool:
    """False for a clause of Datalog, which only passes on terms that the program has."""
    for goal in (clause.head, *calls_in(clause.body)):
        name = indicator(goal)
        if name in BUILTINS and BUILTINS[name].standing != "library" and name != ("=", 2):
            unknown = any(isinstance(inner, Var) for inner in called_goals(goal))
            if unknown or name[0] not in _HARMLESS:
                return True
        elif any(isinstance(part, Struct) and not is_ground(part) for part in arguments(goal)):
            return True
    return False


def reachable(name: Indicator, clauses: Callable[[Indicator], Iterable[Clause]]) -> set[Indicator]:
    """All that a predicate's clauses call, directly or not."""
    found: set[Indicator] = set()
    pending = [name]
    while pending:
        bodies = (clause.body for clause in clauses(pending.pop()) if clause.body != "true")
        fresh = {indicator(goal) for body in bodies for goal in calls_in(body)} - found
        found |= fresh
        pending += fresh
    return found
