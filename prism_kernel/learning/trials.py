"""How often a derivation is expected to draw from each switch.

The derivations that fail count too, which is what FAM needs to know of them.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.graph import sweeps
from prism_kernel.graph.support import Floats
from prism_kernel.learning.layout import Layout
from prism_kernel.program.switches import Switch
from prism_kernel.search.explanations import Explanations

ENDLESS = 1e9  # an expected number of calls that only rounding has kept finite


class ExpectedTrials:
    """`found` has a root for each of the `counted` switches, whose sum is its number of trials."""

    def __init__(self, counted: list[Switch], found: Explanations) -> None:
        self.counted, self.found = counted, found
        self.switches = [*counted, *found.switches]

    def over(self, layout: Layout) -> Callable[[Floats], Floats | None]:
        """From the outcomes' log-probabilities to each switch's trials, or None if endless."""
        places, inside = layout.places(self.found.switches), sweeps.Inside(self.found.graph)
        positions = [layout.switches.index(switch) for switch in self.counted]

        def count(log_weights: Floats) -> Floats | None:
            trials = np.zeros(len(layout.switches))
            try:
                trials[positions] = np.exp(inside.sweep(log_weights[places], logs=True).root_logs())
            except PrismError:  # the equations of a cycle have no solution
                return None
            return trials if trials.max() < ENDLESS else None

        return count
