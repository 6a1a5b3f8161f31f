"""The probability of a goal or of a formula."""

import math

from prism_kernel.builtins.numeric import infer
from prism_kernel.learning.flags import in_log_scale
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.registry import Topic
from prism_kernel.search.flags import SUMS
from prism_kernel.syntax.goals import Goal
from prism_kernel.syntax.terms import Struct
from prism_kernel.syntax.walks import variables
from prism_kernel.syntax.writer import brief

builtin = Topic("Probabilities")


def _probability(m: Engine, goal: Goal, cycles: bool = False) -> float | None:
    inference = infer(m, goal, SUMS, cycles=cycles)
    return inference.reported(*inference.probability) if inference.has_probability() else None


def _print(m: Engine, goal: Goal, value: float | None, log: bool) -> bool:
    if value is not None:
        m.say(f"{'Log-probability' if log else 'Probability'} of {m.text(goal)} is: {value:.15f}")
    return value is not None


@builtin("prob(:Goal, -P)")
def prob(m: Engine, goal: Goal) -> float | None:
    """P is the probability of Goal, or of a formula built with `,` `;` and `\\+`.

    With msw/2 it is the sum over the explanations, and prob fails if there is none. With named
    trials it is exact. With labelled clauses it is the sum over the refutations, or 0.0.
    A variable stands for any value. With the flag log_scale on, P is a log.
    """
    return _probability(m, goal)


@builtin("prob(:Goal)")
def print_prob(m: Engine, goal: Goal) -> bool:
    """Print the probability of Goal."""
    return _print(m, goal, prob(m, goal), in_log_scale(m))


@builtin("prob(:Goal, :Evidence, -P)")
def conditional_prob(m: Engine, goal: Goal, evidence: Goal) -> float | None:
    """P is the probability of Goal given Evidence: that of both, divided by that of Evidence.

    The two can only bear on each other through named trials, or through variables that they share.
    For a subgoal of an msw/2 model, use chindsight/3.
    """
    condition = infer(m, evidence, SUMS)
    condition.check_possible((given := condition.probability).log)
    reach = m.call_graph.reach(evidence)
    if reach.anonymous and not reach.named and not set(variables(goal)) & set(variables(evidence)):
        m.remark(
            "independent evidence",
            f"Each call of msw/2 is a new trial, so {brief(evidence)} says nothing about "
            f"{brief(goal)}. Ask about a subgoal with chindsight/2, or name the trials with msw/3.",
        )
    both = infer(m, Struct(",", (evidence, goal)), SUMS)
    joint, log = both.probability.value, both.probability.log - given.log
    ratio = joint / given.value if joint > 1e-300 else math.exp(log)
    if both.planned and not both.proofs.has_densities:  # two methods may round differently
        ratio, log = min(ratio, 1.0), min(log, 0.0)
    return both.reported(ratio, log)


@builtin("log_prob(:Goal, -LogP)")
def log_prob(m: Engine, goal: Goal) -> float | None:
    """LogP is the natural logarithm of the probability of Goal, however small that is."""
    inference = infer(m, goal, SUMS)
    return inference.probability.log if inference.has_probability() else None


@builtin("log_prob(:Goal)")
def print_log_prob(m: Engine, goal: Goal) -> bool:
    """Print the natural logarithm of the probability of Goal."""
    return _print(m, goal, log_prob(m, goal), log=True)


@builtin("lin_prob(:Goal, -P)", "nonlin_prob(:Goal, -P)")
def cyclic_prob(m: Engine, goal: Goal) -> float | None:
    """Like prob/2 for a goal whose graph may have cycles: the least solution of its equations."""
    return _probability(m, goal, cycles=True)


@builtin("lin_prob(:Goal)")
def print_lin_prob(m: Engine, goal: Goal) -> bool:
    """Print the probability of a goal whose graph may have cycles."""
    return _print(m, goal, cyclic_prob(m, goal), in_log_scale(m))


@builtin("nonlin_prob(:Goal)")
def print_nonlin_prob(m: Engine, goal: Goal) -> bool:
    """Print the probability of a goal whose graph may have cycles."""
    if (value := cyclic_prob(m, goal)) is not None:
        m.say(f"{'Log-probability' if in_log_scale(m) else 'Probability'} is {m.text(value)}")
    return value is not None
