"""Graphical EM: learn-gEM in figure 4 of Kameya and Sato 2000.

`theta` holds the parameters, `eta` the expected counts, and `lambda_` the log-likelihood. The
figure's other two procedures are `graph/inside.py` and `graph/expectations.py`. Each variant of EM
runs this same loop with an E-step or an M-step of its own, and `variants.py` puts them together.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from prism_kernel.graph.support import Floats
from prism_kernel.graph.sweeps import Inside


class Iteration(NamedTuple):
    number: int  # the figure's m, which is 0 at the start
    theta: Floats
    eta: Floats  # the counts that theta was made from; at the start, those under theta
    lambda_: float
    converged: bool


def learn_gem(
    theta: Floats,
    e_step: Callable[[Floats], tuple[float, Floats]],
    m_step: Callable[[Floats, Floats], Floats],
    epsilon: float,
    max_iterations: float,
) -> Iterator[Iteration]:
    """Update theta until lambda converges. It yields the start, and then each iteration."""
    m, converged = 0, False
    lambda_, eta = e_step(theta)
    yield Iteration(m, theta, eta, lambda_, converged)
    while not converged and m < max_iterations:
        m, old_lambda, old_eta = m + 1, lambda_, eta
        theta = m_step(theta, eta)  # eta, normalised over each switch: see estimators.py
        lambda_, eta = e_step(theta)
        converged = lambda_ - old_lambda <= epsilon
        yield Iteration(m, theta, old_eta, lambda_, converged)


def graphical_e_step(inside: Inside, weights: Floats, log_theta: Floats) -> tuple[Floats, Floats]:
    """The log-probability of each goal, and eta. A weight says how often a goal was observed.

    `Likelihood` in `likelihood.py` sums these logs to lambda, for the `e_step` of `learn_gem`.
    """
    inside.sweep(log_theta, logs=True)  # get-inside-probs
    eta = inside.flow(weights)[: inside.graph.outcomes].copy()  # get-expectations
    return inside.root_logs(), eta
