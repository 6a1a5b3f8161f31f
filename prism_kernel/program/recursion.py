"""Whether the recursion of a clause can go on building new terms."""

from __future__ import annotations

from prism_kernel.prolog.callers import called_goals, calls_in
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.registry import BUILTINS
from prism_kernel.syntax.terms import Struct, Var, arguments, indicator, is_ground

_HARMLESS = {
    *(",", ";", "\\+", "not", "true", "fail", "false", "call", "msw", "bs", "$grounding"),
    *("\\=", "\\==", "==", "<", ">", "=<", ">=", "=:=", "=\\=", "@<", "@>", "@=<", "@>="),
}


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
