"""Warnings after learning: of data that say nothing, and of failures that were left out."""

import math
from collections.abc import Sequence

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.exact.flags import CHECK_SECONDS
from prism_kernel.exact.model_checks import MASS_TOLERANCE
from prism_kernel.graph import sweeps
from prism_kernel.learning.data import Data
from prism_kernel.learning.gaussians import FLOOR
from prism_kernel.learning.likelihood import Likelihood
from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import Gaussian
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.changes import FACTS
from prism_kernel.search.engines import search
from prism_kernel.search.flags import SUMS
from prism_kernel.syntax.goals import indicator, join, most_general
from prism_kernel.syntax.terms import Struct, Term
from prism_kernel.syntax.walks import is_ground
from prism_kernel.syntax.writer import brief, listed

SECONDS = 0.4  # of processor time for each search, once for each version of a program
MOST_PREDICATES = 8
FLAT = 1e-10  # a relative change below this is rounding

_FAILURE = ("failure", 0)


def says_nothing(likelihood: Likelihood) -> bool:
    """Whether the likelihood is the same under all parameters.

    The gradient vanishes where each outcome's expected count is in proportion to its probability.
    At a point picked at random, that happens only if it vanishes everywhere.
    """
    layout = likelihood.layout
    free = layout.mask(lambda switch: not switch.fixed)
    if not free.any():
        return False  # nothing can be learned, but not for want of data
    drawn = layout.normalise(np.random.default_rng(0).uniform(1, 2, layout.size))
    fixed = layout.gather(lambda s: s.probs if s.fixed else [0.0] * len(s.values))
    probs = np.where(free, drawn, fixed)
    try:
        counts = likelihood.under(probs).counts
    except PrismError:  # as when derivations do not end under these parameters
        return False
    return bool(np.allclose(layout.normalise(counts, probs)[free], probs[free], FLAT, 0))


def warn_of_vacuous_data(m: Engine, data: Data) -> None:
    said = (
        "The data say nothing about the switches: they are equally likely under any parameters, "
        "so the result was not learned from them."
    )
    if not is_ground(goal := data.goals[0]):
        said += f" In {brief(goal)}, any value fits a variable: a name that starts with a capital."
    m.remark("vacuous", said)


def warn_of_collapse(m: Engine, switches: Sequence[Gaussian]) -> None:
    first, more = switches[0], len(switches) - 1
    others = f" So did {listed([switch.name for switch in switches[1:]])}." if more else ""
    m.warn(
        f"The Gaussian switch {first} collapsed at {first.parameters[0]:.6g}: "
        f"its variance reached the floor, {FLOOR:g} times that of its data.{others} The likelihood "
        "is then no measure of fit. Usually the switch has closed in on a single number: raise the "
        "flag restart, use fewer components, or give a column of few values a discrete switch."
    )


def warn_of_bias(m: Engine, data: Data, learned: Sequence[Switch]) -> None:
    """In a notebook, say if the observed predicates are shown to lose probability mass."""
    if data.conditions or not (m.display.graphical and m.flags[CHECK_SECONDS]):
        return
    names = tuple(dict.fromkeys(indicator(as_goal(goal)) for goal in data.goals))
    if len(names) > MOST_PREDICATES or not all(m.database.predicate(n).defined for n in names):
        return
    has_failure = m.database.predicate(_FAILURE).defined
    if not has_failure and not any(arity for _, arity in names):
        return  # an atom with no arguments is an event, which is not meant to be certain
    general = join([most_general(name) for name in names], ";")

    def failing() -> set[Switch]:
        """The switches that are drawn in tries that fail."""
        found = _drawn_in(m, Struct("\\+", (general,)))
        return (_drawn_in(m, "failure") if found is None and has_failure else found) or set()

    drawn = m.changes.cached((warn_of_bias, names), failing, FACTS)
    if any(not switch.fixed for switch in drawn.intersection(learned)):
        m.remark("bias", _advice(general, has_failure))


def _advice(general: Term, has_failure: bool) -> str:
    goal = brief(general)
    define = "" if has_failure else f"define failure :- not(success). and success :- {goal}. Then "
    return (
        f"The model can fail: some draws give no {goal}. If such tries went unrecorded, this "
        f"estimate is biased. To allow for them, {define}put failure among the data: "
        "learn([failure|Goals])."
    )


def _drawn_in(m: Engine, failure: Term) -> set[Switch] | None:
    """The switches in the explanations of a failure. None if they cannot be found quickly."""
    reach = m.call_graph.reach(failure)
    if reach.named or reach.impure or not reach.anonymous:
        return None
    try:
        with m.time_limit(SECONDS, PrismError("The check has used its time.")):
            found = search(m, [failure], detail=SUMS)
        # Any outcome that can be learned may get some probability, but a fixed 0 stays 0.
        sized = [(trial, len(trial.values)) for trial in found.trials]
        each = (t.weights() if t.switch.fixed else [1 / n] * n for t, n in sized)
        parameters = np.concatenate([[], *each])
        log = float(sweeps.Inside(found.graph).sweep(parameters).root_logs()[0])
    except PrismError:
        return None
    if log > -MASS_TOLERANCE:  # it never succeeds, so some argument must be an input
        return None
    return set() if log == -math.inf else set(found.switches)
