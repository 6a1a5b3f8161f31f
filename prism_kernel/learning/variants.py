"""What may be wrapped around the loop of `graphical_em.py`: a prior, annealing and step-halving."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from prism_kernel.errors import PrismError
from prism_kernel.graph.support import Floats
from prism_kernel.learning import flags
from prism_kernel.learning.estimators import Estimator
from prism_kernel.learning.graphical_em import Iteration, learn_gem
from prism_kernel.learning.likelihood import Fit, Likelihood
from prism_kernel.program.engine import Engine
from prism_kernel.syntax.terms import struct

ITERATIONS = 10_000  # the default of max_iterate
MOST_HALVINGS = 30


@dataclass(eq=False)
class EM:
    """The two steps of EM. With a prior, lambda is the log posterior or the free energy."""

    likelihood: Likelihood
    estimator: Estimator
    beta: float = 1.0  # the inverse temperature of annealing
    _last: tuple[Floats, Fit, float] | None = None  # step-halving asks about one theta twice

    def run(self, m: Engine, theta: Floats, anneal: bool) -> Iterator[tuple[Iteration, Fit]]:
        """Run EM at each temperature in turn, with one count of the iterations for all."""
        epsilon, most, now = m.flags[flags.EPSILON], m.flags[flags.MAX_ITERATE], None
        limit = math.inf if most in ("inf", 0) else most if type(most) is int else ITERATIONS
        for beta in _inverse_temperatures(m, anneal):
            self.beta, self._last, done = beta, None, now.number if now else 0
            for it in learn_gem(theta, self.e_step, self.m_step, epsilon, limit - done):
                # A new temperature starts from the old theta, and so from the eta that made it.
                eta = now.eta if now and it.number == 0 else it.eta
                now, theta = it._replace(number=done + it.number, eta=eta), it.theta
                yield now, self._evaluate(theta)[0]

    def e_step(self, theta: Floats) -> tuple[float, Floats]:
        fit, lambda_ = self._evaluate(theta)
        return lambda_, fit.expected.counts

    def m_step(self, theta: Floats, eta: Floats) -> Floats:
        """An update that loses likelihood, as only FAM's can, is halved until it does not."""
        new = self.estimator.update(theta, eta, self.beta)
        if not self.likelihood.monotone:
            reached = self._evaluate(theta)[1]
            for _ in range(MOST_HALVINGS):
                if self._evaluate(new)[1] >= reached:
                    break
                new = (theta + new) / 2
        return new

    def _evaluate(self, theta: Floats) -> tuple[Fit, float]:
        if self._last is None or self._last[0] is not theta:
            fit = self.likelihood.fit(self.beta * self.estimator.log_weights(theta))
            lambda_ = fit.expected.log_likelihood + self.estimator.prior_term(theta, self.beta)
            if not lambda_ < math.inf:
                raise PrismError(
                    "The likelihood is too large for a number. Look for overlapping explanations "
                    "with check_model/1.",
                    struct("evaluation_error", "float_overflow"),
                )
            self._last = theta, fit, lambda_
        return self._last[1:]


def _inverse_temperatures(m: Engine, anneal: bool) -> Iterator[float]:
    """Deterministic annealing (Ueda and Nakano 1998) raises the parameters to these powers."""
    beta = m.flags[flags.ITEMP_INIT] if anneal and m.flags[flags.DAEM] == "on" else 1.0
    while beta < 1:
        yield beta
        beta *= m.flags[flags.ITEMP_RATE]
    yield 1.0
