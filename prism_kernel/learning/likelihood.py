"""The likelihood of the data, given that each observation was a success (fgEM).

Before each observation there were, on average, P(failure) / P(success) failed tries. EM counts
the outcomes in those as it counts any other hidden choice (Sato and Kameya 2004). For a stochastic
logic program this is failure-adjusted maximisation, FAM (Cussens 2001).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from prism_kernel.errors import PrismError
from prism_kernel.graph.support import Floats
from prism_kernel.learning.data import Condition, Data, Unexplained
from prism_kernel.learning.expectation import EStep, Expected
from prism_kernel.learning.layout import Layout
from prism_kernel.learning.trials import ExpectedTrials
from prism_kernel.syntax.terms import struct
from prism_kernel.syntax.writer import brief

NO_FAILURE = 1e-13  # odds below this are the rounding of a sum that is 1


@dataclass(frozen=True, eq=False)
class Fit:
    """What the E-step found. The counts are over the layout, and include the failed tries."""

    expected: Expected
    failure: float | None = None  # the probability that a try fails
    failed_tries: float | None = None


class Likelihood:
    """`observed` explains the data's goals. `tries` and `trials` go with its conditions."""

    def __init__(
        self,
        data: Data,
        observed: EStep,
        tries: Sequence[EStep] = (),
        trials: Sequence[ExpectedTrials | None] = (),
    ) -> None:
        if observed.unexplained:
            raise Unexplained(data, observed.unexplained)
        self.data = data
        counted = [switch for each in trials if each for switch in each.switches]
        self.layout = Layout([*(s for step in (observed, *tries) for s in step.switches), *counted])
        if not self.layout.switches:
            raise PrismError(
                "The observations depend on no switch, so there is nothing to learn. "
                "An observation must be a call of the model, not a fact of the program.",
                struct("domain_error", "probabilistic_goal", data.goals[0]),
            )
        self._steps = [(step, self.layout.places(step.switches)) for step in (observed, *tries)]
        self._trials = [t.over(self.layout) if t else None for t in trials or [None] * len(tries)]
        # Whether an update is sure not to lose likelihood: see `_failed_counts`.
        self.monotone = not any(condition.succeeds for condition in data.conditions)

    def fit(self, log_weights: Floats) -> Fit:
        observed, *tries = (self._expect(*step, log_weights) for step in self._steps)
        if observed.lowest[0] == -math.inf:
            raise _improbable(self.data, observed.lowest[1])
        if not tries:
            return Fit(observed)
        log_likelihood, counts, failed = observed.log_likelihood, observed.counts, 0.0
        for condition, expected, count in zip(
            self.data.conditions, tries, self._trials, strict=True
        ):
            log_success = _log_success(condition, expected.log_likelihood)
            odds = max(math.expm1(min(-log_success, 600)), 0)  # failed tries for each success
            odds = 0.0 if condition.succeeds and odds < NO_FAILURE else odds
            log_likelihood -= condition.observations * log_success
            failed += condition.observations * odds
            if condition.succeeds:
                trials = count(log_weights) if count else None
                unseen = self._failed_counts(expected.counts, np.exp(log_weights), odds, trials)
            else:
                unseen = odds * expected.counts
            counts = counts + condition.observations * unseen
        successes = sum(condition.observations for condition in self.data.conditions)
        adjusted = replace(observed, log_likelihood=log_likelihood, counts=counts)
        return Fit(adjusted, failed / (failed + successes), failed)

    def _expect(self, step: EStep, places: NDArray[np.int64], logs: Floats) -> Expected:
        expected = step.expect(logs[places])
        return replace(expected, counts=self.layout.collect(places, expected.counts))

    def is_endless(self, log_weights: Floats) -> bool:
        """Whether the expected length of a try is known to be infinite."""
        return any(count(log_weights) is None for count in self._trials if count)

    def seen_counts(self, log_weights: Floats) -> Floats:
        """The expected counts without the failed tries."""
        return self._expect(*self._steps[0], log_weights).counts

    def _failed_counts(
        self, succeeded: Floats, probs: Floats, odds: float, in_a_try: Floats | None
    ) -> Floats:
        """The outcomes in the failed tries before one success, from those in a successful try.

        Over all tries, a switch's outcomes come up in proportion to their probabilities, so all
        that is needed is the expected number of its trials `in_a_try`. Where that is unknown, this
        takes as many in a failed try as in a successful one, and enough that no count is negative.
        Any number gives EM the same fixed points, but only the true one is sure not to overshoot.
        """
        layout = self.layout
        needed = np.divide(succeeded, probs, out=np.zeros_like(probs), where=probs > 0)
        trials = layout.sums(succeeded)
        if in_a_try is not None:
            trials = np.where(in_a_try > 0, in_a_try, trials)
        trials = np.maximum(trials * (1 + odds), np.maximum.reduceat(needed, layout.starts))
        failed: Floats = np.repeat(trials, layout.sizes) * probs - succeeded
        return failed.clip(0)


def _log_success(condition: Condition, log: float) -> float:
    if condition.succeeds:
        return log
    if log >= 0:
        raise PrismError(
            f"The probability of {brief(condition.goal)} has reached 1, so no observation could "
            "be made. It must hold exactly when no observable goal does: define it as "
            "failure :- not(success), with explanations that exclude one another.",
            struct("evaluation_error", "undefined"),
        )
    return math.log(-math.expm1(log))


def _improbable(data: Data, goal: int) -> PrismError:
    return PrismError(
        f"The parameters give probability 0 to the observation {data.describe(goal)}, because "
        "each of its explanations has an outcome of probability 0, and EM never moves a 0. "
        "Give that outcome some probability with set_sw/2, or unfix its switch and set the flag "
        "init to random.",
        struct("domain_error", "positive_probability", data.goals[goal]),
    )
