"""Failure-adjusted maximisation, FAM (Cussens 2001): fgEM where no goal describes the failures.

Over all tries, a switch's outcomes come up in proportion to their probabilities. So the counts in
the failed tries follow from those in the successful ones, and each switch's number of trials.
"""

from collections.abc import Callable

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.graph import sweeps
from prism_kernel.graph.support import Floats
from prism_kernel.learning.fgem import failed_tries
from prism_kernel.learning.layout import Layout
from prism_kernel.program.switches import Switch
from prism_kernel.search.explanations import Explanations

ENDLESS = 1e9  # an expected number of calls that only rounding has kept finite
NO_FAILURE = 1e-13  # fewer failed tries than this are the rounding of a sum that is 1


class ExpectedTrials:
    """How often a try, failed or not, is expected to draw from each of the `counted` switches.

    `found` has a root for each of them, whose inside value is that number.
    """

    def __init__(self, counted: list[Switch], found: Explanations) -> None:
        self.counted, self.found = counted, found
        self.switches = [*counted, *found.switches]

    def over(self, layout: Layout) -> Callable[[Floats], Floats | None]:
        """From the outcomes' log-probabilities to each switch's trials, or None if endless."""
        places, inside = layout.places(self.found.switches), sweeps.Inside(self.found.graph)
        positions = [layout.switches.index(switch) for switch in self.counted]

        def count(log_theta: Floats) -> Floats | None:
            trials = np.zeros(len(layout.switches))
            try:
                trials[positions] = np.exp(inside.sweep(log_theta[places], logs=True).root_logs())
            except PrismError:  # the equations of a cycle have no solution
                return None
            return trials if trials.max() < ENDLESS else None

        return count


def e_step(
    T: float, log_success: float, eta: Floats, theta: Floats, layout: Layout, known: Floats | None
) -> tuple[float, Floats, float]:
    """As `fgem.e_step`, from the eta of a successful try and the `known` trials in any try.

    Where they are unknown, a failed try is given as many trials as a successful one, and enough
    that no count is negative. Any number gives EM the same fixed points, but only the true one is
    sure not to overshoot.
    """
    failures = failed_tries(log_success)
    failures = 0.0 if failures < NO_FAILURE else failures
    trials = layout.sums(eta) if known is None else np.where(known > 0, known, layout.sums(eta))
    needed = np.divide(eta, theta, out=np.zeros_like(theta), where=theta > 0)
    trials = np.maximum(trials * (1 + failures), np.maximum.reduceat(needed, layout.starts))
    eta_failed = (np.repeat(trials, layout.sizes) * theta - eta).clip(0)
    return -T * log_success, T * eta_failed, T * failures
