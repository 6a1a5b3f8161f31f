"""A Markov chain over the explanations of the data, with the parameters integrated out.

It is the Metropolis-Hastings sampler of Sato (2011). A step takes one observation's explanation
away, proposes another under the mean probabilities that the rest give, and corrects for the way
in which the uses of a switch within one explanation bear on each other.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from prism_kernel.exact.inference import explain
from prism_kernel.exact.overlap import sums_of, warn_overlap
from prism_kernel.graph import sweeps
from prism_kernel.graph.derivations import random_counts
from prism_kernel.graph.support import Floats
from prism_kernel.learning.data import Data
from prism_kernel.learning.e_steps import e_step_on_graph
from prism_kernel.learning.estimators import Variational
from prism_kernel.learning.flags import RESTART
from prism_kernel.learning.history import History
from prism_kernel.learning.layout import Layout
from prism_kernel.learning.likelihood import Likelihood
from prism_kernel.learning.marginal import Predictive, log_mean
from prism_kernel.learning.variants import EM
from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import refuse_gaussians
from prism_kernel.program.switches import Switch
from prism_kernel.search.explanations import refuse_cycles
from prism_kernel.search.flags import SUMS
from prism_kernel.syntax.terms import Term
from prism_kernel.views.learning import Step


@dataclass(frozen=True)
class Schedule:
    """The chain takes `end` steps. After `burn_in` of them, each `skip`-th state is a sample."""

    end: int
    burn_in: int
    skip: int

    @property
    def sampled(self) -> range:
        return range(self.burn_in + self.skip, self.end + 1, self.skip)


@dataclass(frozen=True, eq=False)
class Posterior:
    """The distribution of the parameters given the data: a Dirichlet for each sample."""

    layout: Layout
    alphas: Floats  # a row for each sample
    free_energy: float
    log_marginal: float

    def predictive(self, switches: list[Switch]) -> Predictive:
        """The posterior of a new goal's switches. One that the data did not use keeps its prior."""
        layout, known = Layout(switches), set(self.layout.switches)
        alphas = np.tile(layout.gather(lambda switch: switch.alphas), (len(self.alphas), 1))
        shared = [switch for switch in layout.switches if switch in known]
        alphas[:, layout.places(shared)] = self.alphas[:, self.layout.places(shared)]
        return Predictive(layout, alphas)


class _Observation:
    """A goal with a graph of its own, so that a step sweeps no more than it needs."""

    def __init__(self, m: Engine, goal: Term, layout: Layout) -> None:
        found = explain(m, [goal], detail=SUMS)
        self.graph, self.places = found.graph, layout.places(found.switches)
        self.inside = sweeps.Inside(self.graph)

    def best(self, means: Floats) -> Counter[int]:
        flow = sweeps.viterbi(self.graph, means[self.places]).flow()[: self.graph.outcomes]
        return Counter({int(vertex): round(flow[vertex]) for vertex in np.flatnonzero(flow)})

    def log_weight(self, counts: Counter[int], rest: Predictive) -> float:
        """The log of an explanation's probability given the rest, over that of proposing it."""
        proposed = sum(n * math.log(rest.means[self.places[v]]) for v, n in counts.items())
        return rest.log_probability(counts, self.places) - proposed


class Chain:
    """An explanation of each observation, at first the best under variational Bayes's means."""

    def __init__(self, m: Engine, data: Data) -> None:
        found = explain(m, data.goals, detail=SUMS)
        refuse_gaussians(found.switches, "MCMC")
        refuse_cycles(m, found)
        warn_overlap(m, data.goals, found, sums_of(found))
        self.m, self.likelihood = m, Likelihood(data, e_step_on_graph(found, data.counts))
        self.layout = self.likelihood.layout
        self.prior = self.layout.gather(lambda switch: switch.alphas)
        variational = Variational(self.layout, self.prior)
        em, ends = EM(self.likelihood, variational), []
        for _ in range(m.flags[RESTART]):
            for last, _fit in em.run(m, variational.start(m), anneal=True):  # noqa: B007
                m.tick()
            ends.append(last)
        best = max(ends, key=lambda end: end.lambda_)
        self.free_energy, self.means = best.lambda_, variational.probabilities(best.theta)
        self.counts = np.zeros(self.layout.size)
        self.state: list[tuple[_Observation, Counter[int]]] = []
        for goal, count in data.tally():
            observation = _Observation(m, goal, self.layout)
            m.limits.reserve(int(count), 8)
            self.state += [(observation, observation.best(self.means))] * int(count)
            self._add(*self.state[-1], int(count))

    def _add(self, observation: _Observation, counts: Counter[int], times: int) -> None:
        for vertex, count in counts.items():
            self.counts[observation.places[vertex]] += times * count

    def step(self) -> None:
        random = self.m.random
        chosen = random.randrange(len(self.state))
        observation, present = self.state[chosen]
        self._add(observation, present, -1)
        rest = Predictive(self.layout, self.prior + self.counts)
        inside = observation.inside.sweep(rest.means[observation.places])
        proposal = random_counts(inside, int(observation.graph.roots[0]), random)
        gain = observation.log_weight(proposal, rest) - observation.log_weight(present, rest)
        if random.random() < math.exp(min(gain, 0)):
            self.state[chosen] = observation, proposal
        self._add(*self.state[chosen], 1)

    def run(
        self, plan: Schedule, history: History | None, report: Callable[[int], None]
    ) -> Posterior:
        self.m.limits.reserve(len(plan.sampled) * self.layout.size, 24)
        samples: list[Floats] = []
        moments = _Moments(self.layout)
        for step in range(plan.end + 1):
            if step:
                self.step()
            alphas = self.prior + self.counts
            if step in plan.sampled:
                samples.append(alphas)
                moments.add(alphas)
            if history:
                history.add(self._as_step(step, moments.dirichlet() if samples else alphas))
            self.m.tick("mcmc/2")
            report(step)
        return Posterior(self.layout, np.array(samples), self.free_energy, self._marginal(samples))

    def _as_step(self, step: int, alphas: Floats) -> Step:
        joint = self.layout.log_beta(self.prior + self.counts) - self.layout.log_beta(self.prior)
        return Step(step, joint, alphas / self.layout.totals(alphas), self.counts.copy(), alphas)

    def _marginal(self, samples: list[Floats]) -> float:
        """Chib's estimate: the marginal is likelihood times prior over posterior, at any theta."""
        logs = np.log(self.means)

        def density(alphas: Floats) -> float:
            return float((alphas - 1) @ logs) - self.layout.log_beta(alphas)

        posterior = log_mean(np.array(list(map(density, samples))))
        return self.likelihood.fit(logs).expected.log_likelihood + density(self.prior) - posterior


class _Moments:
    """The mean and the spread of the parameters over the samples so far."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.samples = layout, 0
        self.first, self.second = np.zeros(layout.size), np.zeros(layout.size)

    def add(self, alphas: Floats) -> None:
        totals = self.layout.totals(alphas)
        self.samples += 1
        self.first += alphas / totals
        self.second += alphas * (alphas + 1) / (totals * (totals + 1))

    def dirichlet(self) -> Floats:
        """The hyperparameters that have this mean, and this variance over each switch."""
        mean = self.first / self.samples
        variance = self.layout.totals(self.second / self.samples - mean**2)
        widest = self.layout.totals(mean * (1 - mean))
        strength = np.divide(widest, variance, out=np.full_like(mean, 2.0), where=variance > 0) - 1
        alphas: Floats = mean * strength
        return alphas
