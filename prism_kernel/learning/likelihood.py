"""The whole E-step: that of the observed goals, corrected for the tries that failed unseen."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.graph.support import Floats, Longs
from prism_kernel.learning import fam, fgem
from prism_kernel.learning.data import Data, Unexplained
from prism_kernel.learning.gaussians import Measurements, MixedLayout, merged
from prism_kernel.program.switches import Switch
from prism_kernel.syntax.terms import Term, struct
from prism_kernel.syntax.writer import brief


class Expected(NamedTuple):
    """The result of an E-step on some goals."""

    log_likelihood: float
    counts: Floats
    lowest: tuple[float, int]  # the least log-probability of a goal, and that goal's index
    highest: tuple[float, int]

    @staticmethod
    def of(logs: Floats, counts: Floats, weights: Floats, goals: Longs) -> Expected:
        """`logs`, `weights` and `goals` have each goal's log-probability, weight and index."""
        extremes = [(float(logs[i]), int(goals[i])) for i in (logs.argmin(), logs.argmax())]
        return Expected(float((logs * weights).sum()), counts, *extremes)

    @staticmethod
    def sum(parts: Sequence[Expected]) -> Expected:
        logs, counts, lowest, highest = zip(*parts, strict=True)
        return Expected(math.fsum(logs), np.sum(counts, axis=0), min(lowest), max(highest))


class EStep(NamedTuple):
    expect: Callable[[Floats], Expected]  # takes log theta, whose switches need not sum to 1
    switches: list[Switch]  # theta and the counts have the outcomes of these; a switch may repeat
    unexplained: list[int]  # the goals that have no explanation
    measured: Measurements  # the Gaussian switches among them, for which see `gaussians.py`


class Fit(NamedTuple):
    """How well theta fits the data. The counts follow the layout, and include the failed tries."""

    expected: Expected
    failure: float | None = None  # the probability that a try fails
    failed_tries: float | None = None


class Likelihood:
    """`observed` is the E-step of the data's goals, and `tries` has that of each condition."""

    def __init__(
        self,
        data: Data,
        observed: EStep,
        tries: Sequence[tuple[EStep, fam.ExpectedTrials | None]] = (),
    ) -> None:
        if observed.unexplained:
            raise Unexplained(data, observed.unexplained)
        self.data, steps = data, [observed, *(step for step, _ in tries)]
        counted = [switch for _, each in tries if each for switch in each.switches]
        switches = [*(switch for step in steps for switch in step.switches), *counted]
        self.layout = MixedLayout(switches, merged(step.measured for step in steps))
        if not switches:
            raise PrismError(
                "The observations depend on no switch, so there is nothing to learn. "
                "An observation must be a call of the model, not a fact of the program. A "
                "Gaussian switch counts only if a number is observed for it.",
                struct("domain_error", "probabilistic_goal", data.goals[0]),
            )
        self._steps = [(step, self.layout.places(step.switches)) for step in steps]
        self._trials = [each.over(self.layout) if each else None for _, each in tries]
        # Whether no update can lose likelihood. One of FAM can: see `fam.e_step`.
        self.monotone = not any(condition.succeeds for condition in data.conditions)

    def fit(self, log_theta: Floats) -> Fit:
        observed, *tries = (self._expect(*step, log_theta) for step in self._steps)
        if observed.lowest[0] == -math.inf:
            raise _improbable(self.data, observed.lowest[1])
        if not tries:
            return Fit(observed)
        lambda_, eta, failed = observed.log_likelihood, observed.counts, 0.0
        for condition, tried, count in zip(self.data.conditions, tries, self._trials, strict=True):
            T, log, counts = condition.observations, tried.log_likelihood, tried.counts
            if condition.succeeds:
                known = count(log_theta) if count else None
                added = fam.e_step(T, log, counts, np.exp(log_theta), self.layout, known)
            elif log >= 0:
                raise _certain(condition.goal)
            else:
                added = fgem.e_step(T, log, counts)
            lambda_, eta, failed = lambda_ + added[0], eta + added[1], failed + added[2]
        successes = sum(condition.observations for condition in self.data.conditions)
        adjusted = observed._replace(log_likelihood=lambda_, counts=eta)
        return Fit(adjusted, failed / (failed + successes), failed)

    def under(self, theta: Floats) -> Expected:
        with np.errstate(divide="ignore"):
            return self.fit(np.log(theta)).expected

    def _expect(self, step: EStep, places: Longs, log_theta: Floats) -> Expected:
        expected = step.expect(log_theta[places])
        return expected._replace(counts=self.layout.collect(places, expected.counts))

    def is_endless(self, log_theta: Floats) -> bool:
        """Whether the expected length of a try is known to be infinite."""
        return any(count(log_theta) is None for count in self._trials if count)

    def seen_counts(self, log_theta: Floats) -> Floats:
        """The expected counts without the failed tries."""
        return self._expect(*self._steps[0], log_theta).counts


def _certain(failure: Term) -> PrismError:
    return PrismError(
        f"The probability of {brief(failure)} has reached 1, so no observation could "
        "be made. It must hold exactly when no observable goal does: define it as "
        "failure :- not(success), with explanations that exclude one another.",
        struct("evaluation_error", "undefined"),
    )


def _improbable(data: Data, goal: int) -> PrismError:
    return PrismError(
        f"The parameters give probability 0 to the observation {data.describe(goal)}, because "
        "each of its explanations has an outcome of probability 0, and EM never moves a 0. "
        "Give that outcome some probability with set_sw/2, or unfix its switch and set the flag "
        "init to random.",
        struct("domain_error", "positive_probability", data.goals[goal]),
    )
