"""The EM loop. Its variants differ only in their `Likelihood`, `Estimator` and `Schedule`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from prism_kernel.errors import PrismError
from prism_kernel.graph.support import Floats
from prism_kernel.learning.estimators import Estimator
from prism_kernel.learning.likelihood import Fit, Likelihood
from prism_kernel.syntax.terms import struct

HALVINGS = 30  # of an update that overshoots


@dataclass(frozen=True)
class Schedule:
    epsilon: float
    max_updates: float
    first_beta: float = 1.0  # the inverse temperature of annealing (Ueda and Nakano 1998)
    beta_rate: float = 1.5

    def betas(self) -> Iterator[float]:
        beta = self.first_beta
        while beta < 1:
            yield beta
            beta *= self.beta_rate
        yield 1.0


@dataclass(frozen=True, eq=False)
class Point:
    """An estimate on the way up, and how well it fits."""

    updates: int
    estimate: Floats
    counts: Floats  # the expected counts that the estimate was made from
    beta: float
    fit: Fit
    objective: float
    converged: bool


def climb(
    likelihood: Likelihood, estimator: Estimator, start: Floats, schedule: Schedule
) -> Iterator[Point]:
    """The starting point, and the point after each update or change of temperature."""

    def evaluate(estimate: Floats, beta: float) -> tuple[Fit, float]:
        fit = likelihood.fit(beta * estimator.log_weights(estimate))
        objective = fit.expected.log_likelihood + estimator.prior_term(estimate, beta)
        if not objective < math.inf:
            raise PrismError(
                "The likelihood is too large for a number. Look for overlapping explanations "
                "with check_model/1.",
                struct("evaluation_error", "float_overflow"),
            )
        return fit, objective

    updates, estimate, counts = 0, start, None
    for beta in schedule.betas():
        fit, objective = evaluate(estimate, beta)
        counts = fit.expected.counts if counts is None else counts
        converged = False
        yield Point(updates, estimate, counts, beta, fit, objective, converged)
        while not converged and updates < schedule.max_updates:
            before, reached, counts = estimate, objective, fit.expected.counts
            estimate = estimator.update(before, counts, beta)
            fit, objective = evaluate(estimate, beta)
            for _ in range(0 if likelihood.monotone else HALVINGS):
                if objective >= reached:
                    break
                estimate = (before + estimate) / 2
                fit, objective = evaluate(estimate, beta)
            updates += 1
            converged = objective - reached <= schedule.epsilon  # a loss is only rounding
            yield Point(updates, estimate, counts, beta, fit, objective, converged)
