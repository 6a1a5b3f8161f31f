"""A term read as a goal: its predicate and arguments, and the operands of `,` and `;`."""

from collections.abc import Sequence
from typing import TypeAlias

from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct, struct
from prism_kernel.syntax.walks import LONG_WALK, check_acyclic

Goal: TypeAlias = Struct | str
Indicator: TypeAlias = tuple[str, int]


def indicator(goal: Goal) -> Indicator:
    return (goal, 0) if isinstance(goal, str) else (goal.name, len(goal.args))


def arguments(term: Term) -> tuple[Term, ...]:
    return term.args if type(term) is Struct else ()


def functor_name(term: Term) -> Term:
    return term.name if isinstance(term, Struct) else term


def most_general(name: Indicator) -> Goal:
    """The call of a predicate with a new variable for each argument."""
    return struct(name[0], *(Var() for _ in range(name[1])))


def operands(term: Term, operator: str = ",") -> list[Term]:
    """The dereferenced leaves of nested binary operators: `a, (b, c)` gives a, b and c."""
    found: list[Term] = []
    pending, steps = [term], 0
    while pending:
        part = deref(pending.pop())
        if is_struct(part, operator, 2):
            pending += reversed(part.args)
            if (steps := steps + 1) == LONG_WALK:
                check_acyclic(term)
        else:
            found.append(part)
    return found


def join(terms: Sequence[Term], operator: str = ",", empty: str = "true") -> Term:
    """The inverse of `operands`, nested to the right."""
    if not terms:
        return empty
    joined = terms[-1]
    for term in reversed(terms[:-1]):
        joined = Struct(operator, (term, joined))
    return joined
