"""The M-step, for point estimates (ML and MAP) and for variational Bayes.

The estimate is an array over a `Layout`: probabilities for the one, hyperparameters for the
other. `beta` is the inverse temperature, which is 1 unless EM is annealing.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.graph.support import Floats
from prism_kernel.learning.flags import INIT
from prism_kernel.learning.layout import Layout
from prism_kernel.program.distributions import STD_RATIO, expand_probs
from prism_kernel.program.engine import Engine
from prism_kernel.program.notations import starting_point, written_for_em
from prism_kernel.program.switches import Switch
from prism_kernel.syntax.terms import struct


class Estimator(Protocol):
    def start(self, m: Engine) -> Floats:
        """An estimate to climb from."""

    def log_weights(self, estimate: Floats) -> Floats:
        """What the E-step takes for the logarithm of each outcome's probability."""

    def prior_term(self, estimate: Floats, beta: float) -> float:
        """What the objective adds to the log-likelihood."""

    def update(self, estimate: Floats, counts: Floats, beta: float) -> Floats:
        """The best estimate for these expected counts."""

    def probabilities(self, estimate: Floats) -> Floats:
        """The probabilities that an estimate stands for."""


class PointEstimate:
    """Maximum a posteriori, which is maximum likelihood when no switch has pseudo counts."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        for switch in layout.switches:
            if min(switch.deltas) < 0 and not switch.fixed:
                raise PrismError(
                    f"The switch {switch} has a negative pseudo count (a hyperparameter below 1), "
                    "so it has no MAP estimate. Use set_sw_d/2, or set learn_mode to vb.",
                    struct("domain_error", "pseudo_counts", switch.name),
                )
        self.deltas = layout.gather(lambda switch: switch.deltas)
        self.free = layout.mask(lambda switch: not switch.fixed)
        # A probability fixed at 0 would only add the constant -inf.
        self.smoothed = (self.deltas > 0) & layout.open & (layout.gather(_fixed_probs) > 0)
        self.smooth = bool(self.smoothed.any())

    def start(self, m: Engine) -> Floats:
        def probs(switch: Switch) -> list[float]:
            if switch.fixed or m.flags[INIT] == "none":
                return switch.probs
            drawn = expand_probs(m, m.flags[INIT], len(switch.values))
            return starting_point(m, switch, drawn)

        return self._as_written(m, self.layout.gather(probs))

    def _as_written(self, m: Engine, start: Floats) -> Floats:
        """In a clause that is marked, t(0.35) starts at 0.35, and t(_) shares what is left."""
        layout, probs = self.layout, start
        written = layout.gather(lambda switch: written_for_em(m, switch, "start"))
        drawn = np.isnan(written) & layout.open
        if m.flags[INIT] != "none":
            probs = np.nan_to_num(written)
            left = (layout.share - layout.totals(probs)).clip(0)
            np.divide(start * left, layout.totals(start * drawn), out=probs, where=drawn)
        is_marked = layout.totals(np.where(drawn, 0.0, 1.0)) > 0
        return np.where(is_marked, layout.normalise(probs, probs), start)

    def log_weights(self, estimate: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(estimate)

    def prior_term(self, estimate: Floats, beta: float) -> float:
        logs = self.log_weights(estimate[self.smoothed])
        return beta * float((self.deltas[self.smoothed] * logs).sum())

    def update(self, estimate: Floats, counts: Floats, beta: float) -> Floats:
        # A switch that is never used keeps its parameters.
        return np.where(self.free, self.layout.normalise(counts + self.deltas, estimate), estimate)

    def probabilities(self, estimate: Floats) -> Floats:
        return estimate

    def cheeseman_stutz(self, estimate: Floats, counts: Floats, log_likelihood: float) -> float:
        """The marginal likelihood of the completed data, corrected for the completion."""
        layout = self.layout
        alphas, used = self.deltas + 1, (counts > 0) & (estimate > 0) & layout.open
        complete = layout.log_beta(alphas + counts) - layout.log_beta(alphas)
        logs = np.log(estimate[used] / layout.share[used])
        return complete - float((counts[used] * logs).sum()) + log_likelihood


def _fixed_probs(switch: Switch) -> list[float]:
    return switch.probs if switch.fixed else [1.0] * len(switch.values)


class Variational:
    """Variational Bayes: a Dirichlet posterior for each switch, from the prior `alphas`."""

    def __init__(self, layout: Layout, alphas: Floats) -> None:
        self.layout, self.alphas = layout, alphas
        self.free = layout.mask(lambda switch: not switch.fixed_prior) & layout.open
        self.normaliser = layout.log_beta(alphas)

    def start(self, m: Engine) -> Floats:
        noise = np.abs([m.random.gauss(0, m.flags[STD_RATIO]) for _ in self.alphas])
        noise /= self.layout.totals(np.ones_like(noise))
        return np.where(self.free, self.alphas * (1 + noise), self.alphas)

    def log_weights(self, estimate: Floats) -> Floats:
        """The expected logarithm of each probability."""
        layout = self.layout
        with np.errstate(divide="ignore"):
            return np.where(
                layout.open,
                self._expected_logs(estimate) + np.log(layout.share),
                np.log(layout.held),
            )

    def _expected_logs(self, estimate: Floats) -> Floats:
        from scipy.special import digamma

        logs: Floats = digamma(estimate) - digamma(self.layout.totals(estimate * self.layout.open))
        return logs

    def prior_term(self, estimate: Floats, beta: float) -> float:
        """At `beta` 1, minus the divergence of the posterior from the prior."""
        excess = estimate - beta * self.alphas - (1 - beta)
        cross = float((excess * self._expected_logs(estimate))[self.layout.open].sum())
        return self.layout.log_beta(estimate) - beta * self.normaliser - cross

    def update(self, estimate: Floats, counts: Floats, beta: float) -> Floats:
        return np.where(self.free, beta * (self.alphas + counts) + (1 - beta), estimate)

    def probabilities(self, estimate: Floats) -> Floats:
        return self.layout.normalise(estimate)
