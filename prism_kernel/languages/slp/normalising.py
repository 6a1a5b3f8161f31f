"""All the refutations of an SLP's most general goal, whose sum normalises the others."""

from __future__ import annotations

from prism_kernel.errors import PrismError
from prism_kernel.exact.dispatch import explain_sums
from prism_kernel.program.engine import Engine
from prism_kernel.search.explanations import Explanations
from prism_kernel.search.flags import early_limits
from prism_kernel.syntax.terms import Indicator, Struct, Term, Var, struct
from prism_kernel.syntax.writer import brief


def most_general(name: Indicator) -> Term:
    return struct(name[0], *(Var() for _ in range(name[1])))


def refutations(m: Engine, goal: Term) -> Explanations:
    """A graph whose root sums over all the refutations of a goal. It may have cycles."""
    try:
        with early_limits(m):
            return explain_sums(m, [goal])
    except PrismError as error:
        cause = f"but that goal cannot be run: {error.message}"
        if _is_endless(error):
            cause = (
                "but their search does not end: the clauses test or compare answers, and there are "
                "too many to list. If they are finitely many, raise the flags max_subgoals and "
                "max_search_steps."
            )
        raise PrismError(
            f"This needs the sum over all the refutations of {brief(goal)}, {cause} prob/2 on a "
            "ground atom needs no such sum, nor does learn with slp_estimator set to laplace.",
            error.formal,
            error.span,
        ) from None


def _is_endless(error: PrismError) -> bool:
    return isinstance(error.formal, Struct) and error.formal.name == "resource_error"
