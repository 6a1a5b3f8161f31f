"""How probable each value of a variable is, in the light of a goal."""

from prism_kernel.program.engine import Engine
from prism_kernel.prolog.registry import Topic
from prism_kernel.syntax.goals import Goal
from prism_kernel.syntax.terms import Term

builtin = Topic("Hindsight")


@builtin("marginals(:Goal, +Variables, -Distributions)")
def marginals(m: Engine, goal: Goal, variables: list[Term]) -> list[list[Term]] | None:
    """Distributions has, for each of a list of Goal's Variables, its distribution given Goal.

    A distribution is a list of Value-P in the standard order of the values. The other variables
    are summed out. For the items of a list, make it first, as in
    `length(Tags, 3), marginals(tagged([the,old,man], Tags), Tags, Ds)`.
    """
    from prism_kernel.builtins.numeric.hidden import marginal_pairs

    return marginal_pairs(m, goal, variables)
