"""The history of a run of EM: what `learn` shows, as PRISM's report or as an animation."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from prism_kernel.graph.support import Floats
from prism_kernel.views import View
from prism_kernel.views.bells import Bells, Measurements


@dataclass(frozen=True)
class SwitchLabels:
    name: str
    outcomes: list[str]
    fixed: bool = False


@dataclass(frozen=True, eq=False)
class Step:
    """The state after some updates. An array has an entry for each discrete outcome."""

    iteration: int  # 0 is the starting point
    objective: float
    parameters: Floats  # for a Bayesian method, the posterior means
    counts: Floats  # expected under these parameters; the next step's are made from them
    hyperparameters: Floats | None = None  # of the Dirichlet posteriors, for a Bayesian method
    failure: float | None = None  # fgEM: the probability that a try fails
    failed_tries: float | None = None  # fgEM: how many are expected, over all the data
    inverse_temperature: float = 1.0  # below 1 while annealing
    bells: Bells | None = None  # if there are Gaussian switches


@dataclass(eq=False)
class Restart:
    """One run of EM from one starting point. It always keeps its first and its latest step."""

    steps: list[Step] = field(default_factory=list)  # thinned as they grow; empty if no picture
    iterations: int = 0
    objective: float = -np.inf
    converged: bool = False


@dataclass(eq=False)
class Learning(View):
    """It grows while it is shown: restarts and steps are added, and old steps are dropped."""

    method: str  # such as "EM", "MAP EM", "Viterbi training", "VB-EM" or "fgEM"
    objective: str  # such as "log-likelihood", "log posterior" or "free energy"
    switches: list[SwitchLabels]
    restarts: list[Restart] = field(default_factory=list)
    best: int = 0  # the restart whose result is kept
    true_parameters: Floats | None = None  # those that the data were sampled from
    finished: bool = False
    interrupted: bool = False
    observations: list[str] = field(default_factory=list)  # the first few distinct ones
    # The support graph of `observations[i]` under a step's parameters, as a view.
    support_graph: Callable[[int, Step], View] | None = None
    measurements: Measurements | None = None  # if there are Gaussian switches
    report: list[str] = field(default_factory=list)  # the lines that PRISM 2.x prints

    def text(self) -> str:
        return "\n".join(self.report)
