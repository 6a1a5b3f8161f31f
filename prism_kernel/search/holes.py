"""Missing values, as in the observation `survey([yes,_,no,_])`.

Each way to fill them in is an instance of the goal, and there are exponentially many. When only
their sum is wanted, a variable that occurs once becomes a *hole*: a constant that matches any
outcome. The goal is then ground, and as cheap as a complete one.
"""

from collections.abc import Sequence

from prism_kernel.prolog.interning import GROUND, instantiate
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.terms import Struct, Term, Var
from prism_kernel.syntax.walks import copy, occurrences, subterms, variables

HOLE = Struct("_", (), ground=True)  # no program can write a compound without arguments
HOLED = "holed"  # in a skeleton: a ground part that may be, or hold, a hole


def punch(terms: Sequence[Term]) -> list[Term | None]:
    """Each term with holes for its variables, or None if one of them occurs twice in the terms."""
    uses = occurrences(make_list(terms))
    holes: dict[Var, Term] = dict.fromkeys(uses, HOLE)
    return [
        copy(term, holes) if all(uses[variable] == 1 for variable in variables(term)) else None
        for term in terms
    ]


def reopen(term: Term) -> Term:
    """The term with a new variable for each hole."""
    skeleton: list[str | tuple[str, int]] = []
    leaves: list[Term] = []
    for part in subterms(term):
        if isinstance(part, Struct) and part.args:
            skeleton.append((part.name, len(part.args)))
        else:
            skeleton.append(GROUND)
            leaves.append(Var() if isinstance(part, Struct) else part)
    return instantiate(tuple(skeleton), leaves, ())[0]
