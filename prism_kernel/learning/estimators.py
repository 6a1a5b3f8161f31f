"""The M-step, for point estimates (ML and MAP) and for variational Bayes.

`theta` is an array over a `Layout`. It holds probabilities for the one, and hyperparameters for the
other. `eta` holds the expected counts. `beta` is the inverse temperature of annealing, or 1.
"""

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
        possible = layout.gather(lambda s: s.probs if s.fixed else [1.0] * len(s.values)) > 0
        self.smoothed = (self.deltas > 0) & layout.open & possible
        self.smooth = bool(self.smoothed.any())

    def start(self, m: Engine) -> Floats:
        def probs(switch: Switch) -> list[float]:
            if switch.fixed or m.flags[INIT] == "none":
                return switch.probs
            drawn = expand_probs(m, m.flags[INIT], len(switch.values))
            return starting_point(m, switch, drawn)

        return self._as_written(m, self.layout.gather(probs))

    def _as_written(self, m: Engine, start: Floats) -> Floats:
        """Follow the program's marks: t(0.35) starts at 0.35, and t(_) shares what is left."""
        layout, probs = self.layout, start
        written = layout.gather(lambda switch: written_for_em(m, switch, "start"))
        drawn = np.isnan(written) & layout.open
        if m.flags[INIT] != "none":
            probs = np.nan_to_num(written)
            left = (layout.share - layout.totals(probs)).clip(0)
            np.divide(start * left, layout.totals(start * drawn), out=probs, where=drawn)
        is_marked = layout.totals(np.where(drawn, 0.0, 1.0)) > 0
        return np.where(is_marked, layout.normalise(probs, probs), start)

    def log_weights(self, theta: Floats) -> Floats:
        """What the E-step takes for the logarithm of each outcome's probability."""
        with np.errstate(divide="ignore"):
            return np.log(theta)

    def prior_term(self, theta: Floats, beta: float) -> float:
        """What lambda adds to the log-likelihood."""
        logs = self.log_weights(theta[self.smoothed])
        return beta * float((self.deltas[self.smoothed] * logs).sum())

    def update(self, theta: Floats, eta: Floats, beta: float) -> Floats:
        """Normalise eta over each switch. A switch that is never used keeps its parameters."""
        return np.where(self.free, self.layout.normalise(eta + self.deltas, theta), theta)

    def probabilities(self, theta: Floats) -> Floats:
        return theta

    def cheeseman_stutz(self, theta: Floats, eta: Floats, log_likelihood: float) -> float:
        """Cheeseman and Stutz's estimate of the log marginal likelihood."""
        layout = self.layout
        alphas, used = self.deltas + 1, (eta > 0) & (theta > 0) & layout.open
        complete = layout.log_beta(alphas + eta) - layout.log_beta(alphas)
        logs = np.log(theta[used] / layout.share[used])
        return complete - float((eta[used] * logs).sum()) + log_likelihood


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

    def log_weights(self, theta: Floats) -> Floats:
        """The expected logarithm of each probability."""
        layout = self.layout
        with np.errstate(divide="ignore"):
            learned = self._expected_logs(theta) + np.log(layout.share)
            return np.where(layout.open, learned, np.log(layout.held))

    def _expected_logs(self, theta: Floats) -> Floats:
        from scipy.special import digamma

        logs: Floats = digamma(theta) - digamma(self.layout.totals(theta * self.layout.open))
        return logs

    def prior_term(self, theta: Floats, beta: float) -> float:
        """At `beta` 1, minus the divergence of the posterior from the prior."""
        excess = theta - beta * self.alphas - (1 - beta)
        cross = float((excess * self._expected_logs(theta))[self.layout.open].sum())
        return self.layout.log_beta(theta) - beta * self.normaliser - cross

    def update(self, theta: Floats, eta: Floats, beta: float) -> Floats:
        return np.where(self.free, beta * (self.alphas + eta) + (1 - beta), theta)

    def probabilities(self, theta: Floats) -> Floats:
        return self.layout.normalise(theta)


Estimator = PointEstimate | Variational
