"""Exact probabilities, worlds, and the check of a model."""

from prism_kernel.program.engine import Engine
from prism_kernel.prolog.registry import Topic
from prism_kernel.syntax.goals import Goal
from prism_kernel.syntax.terms import Term

builtin = Topic("Exact inference and model checks")


@builtin("exact_prob(:Goal, -P)")
def exact_prob(m: Engine, goal: Goal) -> float:
    """P is the probability that some explanation of Goal holds, even if explanations overlap.

    The k-th call of a switch by msw/2 in a derivation is its trial k.
    """
    from prism_kernel.builtins.numeric import exact

    return exact.exact_prob(m, goal)


@builtin("truth_probs(:Goal, -True, -False, -Undefined)")
def truth_probs(m: Engine, goal: Goal) -> tuple[float, ...]:
    """The probabilities that Goal is true, false and undefined in Fitting's semantics.

    A goal is undefined in the worlds where its proof never ends. Its ground program must be finite.
    """
    from prism_kernel.builtins.numeric import exact

    return exact.truth_probs(m, goal)


@builtin("check_model(:Goal, -Problems)")
def model_problems(m: Engine, goal: Goal) -> list[Term]:
    """Problems lists what keeps the sum of Goal's explanations from being a probability.

    overlap(Subgoal,Outcomes1,Outcomes2) has two proofs that can both hold. cycle(Subgoals) has
    subgoals that explain each other. lost_mass(General,Mass,Outcomes) says that the predicate's
    most general goal has a probability below 1, and fails after Outcomes; it is judged only if
    there is no other problem. What cannot be decided in time is left out, with a warning.
    """
    from prism_kernel.builtins.numeric import exact

    return exact.model_problems(m, goal)


@builtin("check_model(:Goal)")
def check_model(m: Engine, goal: Goal) -> None:
    """Look for overlapping explanations, cycles and lost probability mass, and explain them.

    A notebook marks the witness on the support graph. The flag check_seconds bounds the effort.
    """
    from prism_kernel.builtins.numeric import exact

    exact.check_model(m, goal)


@builtin("show_worlds(:Goal)")
def show_worlds(m: Engine, goal: Goal) -> None:
    """Show each world of the trials that Goal rests on, with its least model and its probability.

    The worlds in which Goal holds are marked. The model lists the atoms that Goal rests on.
    With msw/2, the k-th call of a switch is its trial k.
    """
    from prism_kernel.builtins.numeric import exact

    exact.show_worlds(m, goal)
