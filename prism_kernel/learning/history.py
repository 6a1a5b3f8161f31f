"""What the picture of a run of learning needs: its steps, its labels and the true parameters."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from prism_kernel.graph.support import Floats
from prism_kernel.learning.data import Data
from prism_kernel.learning.flags import TRUE_PARAMETERS
from prism_kernel.learning.gaussians import LeafMap
from prism_kernel.learning.layout import Layout
from prism_kernel.program.engine import Engine
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.unify import variant_key
from prism_kernel.search.explanations import Explanations
from prism_kernel.syntax.writer import brief
from prism_kernel.views.learning import Restart, Step, SwitchLabels

MOST_STEPS = 150  # of one restart
MOST_NUMBERS = 300_000  # parameters, over all the steps of all restarts


class History:
    """A restart's steps in bounded space: all the early ones, and ever fewer of the later ones.

    A step stays if its number has at most `digits` significant binary digits.
    """

    def __init__(self, restart: Restart, parameters: int, restarts: int = 1) -> None:
        self.restart = restart
        self.room = min(MOST_STEPS, MOST_NUMBERS // (parameters * restarts))
        self.digits = MOST_STEPS.bit_length()

    def add(self, step: Step) -> None:
        steps = self.restart.steps
        if steps and (steps[-1].iteration == step.iteration or not self._keeps(steps[-1])):
            steps = steps[:-1]
        while len(steps) >= self.room and self.digits:
            self.digits -= 1
            steps = list(filter(self._keeps, steps))
        self.restart.steps = [*steps, step]

    def _keeps(self, step: Step) -> bool:
        n = step.iteration
        return n % (1 << max(n.bit_length() - self.digits, 0)) == 0


def switch_labels(layout: Layout) -> list[SwitchLabels]:
    return [SwitchLabels(str(s), list(map(brief, s.values)), s.fixed) for s in layout.switches]


def leaf_weights(found: Explanations, layout: Layout) -> Callable[[Step], Floats]:
    """A graph's parameters at a step, as `GraphView` takes them: with densities, as logarithms."""

    def weights(step: Step) -> Floats:
        leaves = LeafMap(found.trials, np.arange(found.graph.outcomes))
        with np.errstate(divide="ignore"):
            log_theta = step.bells.log_theta if step.bells else np.log(step.parameters)
        logs = leaves.log_weights(log_theta[layout.places(leaves.switches)])
        return logs if found.has_densities else np.exp(logs)

    return weights


def true_parameters(m: Engine, layout: Layout, data: Data) -> Floats | None:
    """What the plot marks as the truth, with NaN for a switch that has none."""
    if (known := true_numbers(m, data)) is None:
        return None
    return layout.gather(lambda switch: known(switch) or [np.nan] * len(switch.values))


def true_numbers(m: Engine, data: Data) -> Callable[[Switch], list[float] | None] | None:
    """If the truth is known, a function that gives a switch's true parameters."""
    if m.flags[TRUE_PARAMETERS] == "current":
        return lambda switch: switch.parameters
    if m.flags[TRUE_PARAMETERS] == "none" or m.switches.sampled is None:
        return None
    samples, parameters = m.switches.sampled
    drawn = Counter(map(variant_key, samples))
    if any(count > drawn[variant_key(goal)] for goal, count in data.tally()):
        return None
    return parameters.get
