"""`learn/1` from start to end: search, run EM from each starting point, keep the best, report.

Nothing in the model changes before `_keep`, so an error leaves the parameters as they were.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

from prism_kernel.errors import PrismError
from prism_kernel.graph.support import Floats
from prism_kernel.learning import flags
from prism_kernel.learning.bells import bells_of, survey
from prism_kernel.learning.data import Condition, Data
from prism_kernel.learning.diagnostics import (
    FLAT,
    says_nothing,
    warn_of_bias,
    warn_of_collapse,
    warn_of_vacuous_data,
)
from prism_kernel.learning.e_steps import Explained, e_step_on_graph, explain_goals
from prism_kernel.learning.estimators import Estimator, PointEstimate, Variational
from prism_kernel.learning.fam import ExpectedTrials
from prism_kernel.learning.gaussians import GaussianEstimate
from prism_kernel.learning.graphical_em import Iteration
from prism_kernel.learning.history import History, leaf_weights, switch_labels, true_parameters
from prism_kernel.learning.likelihood import EStep, Fit, Likelihood
from prism_kernel.learning.report import Report
from prism_kernel.learning.statistics import Figures, GraphSize, Statistics
from prism_kernel.learning.variants import EM
from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import Gaussian
from prism_kernel.program.notations import written_for_em
from prism_kernel.program.switches import Switch
from prism_kernel.search.explanations import Explanations
from prism_kernel.syntax.terms import struct
from prism_kernel.syntax.walks import is_ground
from prism_kernel.syntax.writer import brief
from prism_kernel.views import View
from prism_kernel.views.learning import Learning, Restart, Step
from prism_kernel.views.overlap import too_large

LISTED_OBSERVATIONS = 200

Target = Literal["ml", "vb", "both"]  # probabilities, hyperparameters or both
# Draws the graph of one of some goals under the weights of its leaves: see `leaf_weights`.
Picture = Callable[[Explanations, int, Floats], View | None]


@dataclass(frozen=True)
class Method:
    target: Target = "ml"
    hard: bool = False  # Viterbi training
    cycles: bool = False  # allowed, whatever the flag error_on_cycle says

    @staticmethod
    def by_flag(m: Engine, cycles: bool = False) -> Method:
        mode = m.flags[flags.LEARN_MODE]
        hard = mode.endswith("_vt")
        if mode.startswith("both"):
            return Method("both", hard, cycles)
        return Method("vb" if mode.startswith(("vb", "hparams")) else "ml", hard, cycles)


def learn(m: Engine, data: Data, method: Method, picture: Picture | None = None) -> None:
    """Estimate the switches' parameters from data, and show how that went."""
    if data.conditions:
        _check_conditions(m, data, method)
    started = time.perf_counter()
    with _explain(m, data, method) as (observed, size, distinct, found):
        if observed.measured:
            _check_gaussians(m, data, method, next(iter(observed.measured)))
        tries = [_explain_tries(m, condition, method.cycles) for condition in data.conditions]
        likelihood = Likelihood(data, observed, [(step, trials) for step, trials, _ in tries])
        run = _Run(m, method, likelihood, sum((more for *_, more in tries), size))
        if picture and found and run.drawn:
            run.offer_graphs(found, picture)
        if run.drawn and run.layout.gaussians:
            run.view.measurements = survey(m, likelihood, found, size, method.hard)
        run.report.searched(distinct + len(tries))
        run.estimate(started)
        if run.learned_nothing():
            warn_of_vacuous_data(m, data)
    warn_of_bias(m, data, run.layout.switches)


def _explain(m: Engine, data: Data, method: Method) -> AbstractContextManager[Explained]:
    if not m.flags[flags.LEARN_WORKERS]:
        return nullcontext(explain_goals(m, data.goals, data.counts, method.hard, method.cycles))
    from prism_kernel.learning.cluster import explain_on_cluster

    return explain_on_cluster(m, data, method.hard, method.cycles)


def _explain_tries(
    m: Engine, condition: Condition, cycles: bool
) -> tuple[EStep, ExpectedTrials | None, GraphSize]:
    if condition.explain is None:
        step, size, *_ = explain_goals(m, [condition.goal], [1.0], False, cycles)
        return step, None, size
    found, trials = condition.explain()
    return e_step_on_graph(found, [1.0]), trials, GraphSize.of(found.graph)


def _check_conditions(m: Engine, data: Data, method: Method) -> None:
    problem = None
    if method.hard:
        problem = "Viterbi training cannot allow for failed tries. Set learn_mode to ml."
    elif m.flags[flags.DAEM] == "on":
        problem = "Annealing cannot allow for failed tries. Set the flag daem to off."
    elif method.target != "ml" and any(condition.succeeds for condition in data.conditions):
        problem = "Variational Bayes needs to know how tries fail. Set learn_mode to ml."
    if problem:
        raise PrismError(problem, struct("permission_error", "learn", "failure", method.target))
    needs_failure = any(condition.goal == "failure" for condition in data.conditions)
    if needs_failure and not m.database.predicate(("failure", 0)).defined:
        raise PrismError(
            "The data hold the goal failure, but the program does not define it. Add "
            "failure :- not(success). and success :- Goal. for the most general observable goal.",
            struct("existence_error", "procedure", struct("/", "failure", 0)),
        )


def _check_gaussians(m: Engine, data: Data, method: Method, switch: Gaussian) -> None:
    if method.target != "ml":
        name, advice = "Variational Bayes", "Set learn_mode to ml or ml_vt."
    elif m.flags[flags.DAEM] == "on" and not method.hard:
        name, advice = "Annealing", "Set the flag daem to off, and use the flag restart."
    elif any(condition.succeeds for condition in data.conditions):
        name, advice = "FAM, which learns labels,", "Make the model's choices with msw/2."
    else:
        return
    message = f"{name} cannot learn a model with the Gaussian switch {switch}. {advice}"
    raise PrismError(message, struct("permission_error", "learn", "gaussian_switch", switch.name))


class _Snapshot(NamedTuple):
    iteration: Iteration
    fit: Fit
    beta: float  # the inverse temperature


class _Run:
    """The restarts of one call of `learn`, with their report and their picture."""

    def __init__(self, m: Engine, method: Method, likelihood: Likelihood, size: GraphSize) -> None:
        self.m, self.method, self.likelihood, self.size = m, method, likelihood, size
        self.data, self.layout = data, layout = likelihood.data, likelihood.layout
        layout.hold(layout.gather(lambda switch: written_for_em(m, switch, "held")))
        self.resets = method.target != "ml" and m.flags[flags.RESET_HPARAMS] == "on"
        if layout.gaussians:
            self.estimator: Estimator = GaussianEstimate(layout)
        elif method.target == "ml":
            self.estimator = PointEstimate(layout)
        else:
            self.estimator = Variational(layout, layout.gather(self._prior))
        self.view = Learning(*self._titles(), switches=[])
        self.report = Report(m, self.view.report, method.target, method.hard)
        self.drawn = m.display.graphical and bool(self.report.parts)
        self.first: _Snapshot | None = None
        self.latest: _Snapshot | None = None
        self.best: _Snapshot | None = None  # of the restarts that are over
        if self.drawn:
            self.view.switches = switch_labels(layout)
            self.view.true_parameters = true_parameters(m, layout, data)

    def offer_graphs(self, found: Explanations, picture: Picture) -> None:
        """Let the picture show an observation's support graph under the parameters of any step."""
        firsts: dict[int, int] = {}
        for goal, root in enumerate(found.graph.roots.tolist()):
            if len(firsts) < LISTED_OBSERVATIONS:
                firsts.setdefault(root, goal)
        goals, weights = list(firsts.values()), leaf_weights(found, self.layout)

        def support_graph(observation: int, step: Step) -> View:
            graph = picture(found, goals[observation], weights(step))
            assert graph is not None  # each observation has an explanation
            return graph

        self.view.observations = [brief(self.data.goals[goal]) for goal in goals]
        self.view.support_graph = support_graph

    def _prior(self, switch: Switch) -> list[float]:
        if self.resets and not switch.fixed_prior:
            return Switch(self.m, switch.name, switch.values).alphas
        return switch.alphas

    def _titles(self) -> tuple[str, str]:
        name = "Viterbi training" if self.method.hard else "fgEM" if self.data.conditions else "EM"
        if any(condition.succeeds for condition in self.data.conditions):
            name = "FAM"
        if isinstance(self.estimator, Variational):
            return "VB-VT" if self.method.hard else f"VB-{name}", "free energy"
        if self.estimator.smooth:
            return f"MAP {name}", "log posterior"
        return name, "log-likelihood"

    def estimate(self, started: float) -> None:
        """Run each restart. After an interrupt too, the best result so far is kept."""
        m, view, searched = self.m, self.view, time.perf_counter()
        try:
            with m.display.live(view) if self.report.parts else nullcontext(lambda: None) as redraw:
                try:
                    for _ in range(m.flags[flags.RESTART]):
                        self._restart(redraw)
                except KeyboardInterrupt:
                    view.interrupted = True
                    self._end_restart()
                except PrismError:
                    view.report.clear()
                    raise
                if self.best:
                    self._finish(self.best, started, searched)
        finally:
            self._remark()
        if view.interrupted:
            raise KeyboardInterrupt

    def _restart(self, redraw: Callable[[], None]) -> None:
        m, restart, em = self.m, Restart(), EM(self.likelihood, self.estimator)
        history = History(restart, self.layout.width, m.flags[flags.RESTART])
        theta, self.latest = self._start(), None
        for iteration, fit in em.run(m, theta, anneal=not self.method.hard):
            state = _Snapshot(iteration, fit, em.beta)
            restart.iterations, restart.objective = iteration.number, iteration.lambda_
            restart.converged = iteration.converged and em.beta == 1
            if self.drawn:
                history.add(self._step(*state))
            if self.latest is None:
                self.view.restarts.append(restart)
            self.first, self.latest = self.first or state, state
            self.report.iterated(iteration, em.beta)
            redraw()
            m.tick()
        self._end_restart()

    def _start(self) -> Floats:
        """The first theta. If derivations need not end under it, it is fitted to the data once.

        Otherwise FAM would count endless derivations as failures, and could settle on labels that
        fit as well but often never give a sample.
        """
        theta = self.estimator.start(self.m)
        if self.data.conditions and self.likelihood.is_endless(self.estimator.log_weights(theta)):
            eta = self.likelihood.seen_counts(self.estimator.log_weights(theta))
            return self.estimator.update(theta, eta, 1.0)
        return theta

    def _step(self, iteration: Iteration, fit: Fit, beta: float) -> Step:
        number, theta, _, lambda_, _ = iteration
        probs, counts = self.estimator.probabilities(theta), fit.expected.counts[: self.layout.size]
        alphas = None if self.method.target == "ml" else theta
        step = Step(number, lambda_, probs, counts, alphas, fit.failure, fit.failed_tries, beta)
        if isinstance(self.estimator, GaussianEstimate):
            return replace(step, bells=bells_of(self.estimator, theta, fit.expected.counts))
        return step

    def _end_restart(self) -> None:
        """Report it, and see if it is the best. Lambdas are comparable only once annealing ends."""
        last, best, number = self.latest, self.best, len(self.view.restarts) - 1
        self.report.ended(number, self.view.interrupted)
        if last is None or last.iteration.number == 0:
            return
        if best is None or (last.beta == 1 and self._merit(last) > self._merit(best)):
            self.best, self.view.best = last, number

    def _merit(self, result: _Snapshot) -> tuple[int, float]:
        """A collapse makes the likelihood large for no good reason, so it counts first."""
        return -len(self._collapsed(result)), result.iteration.lambda_

    def _collapsed(self, result: _Snapshot) -> list[Gaussian]:
        if isinstance(self.estimator, GaussianEstimate):
            return self.estimator.collapsed(result.iteration.theta)
        return []

    def _finish(self, best: _Snapshot, started: float, searched: float) -> None:
        now = time.perf_counter()
        figures = self._figures(best.iteration, best.fit.expected.log_likelihood) | {
            "learn_time": now - started,
            "learn_search_time": searched - started,
            "em_time": now - searched,
        }
        while not self.view.finished:
            try:
                self._keep(best.iteration, figures)
                self.view.finished = True
            except KeyboardInterrupt:  # begin again, so that all the switches get the result
                self.view.interrupted = True
        if not self.view.interrupted:
            self.report.finished(self.size.figures() | figures, self.size.bytes)

    def _keep(self, best: Iteration, figures: Figures) -> None:
        layout, target = self.layout, self.method.target
        if self.resets:
            for switch in self.m.switches:
                if not (switch.fixed_prior or isinstance(switch, Gaussian)):
                    switch.reset_prior()
        if target != "vb":
            probs = layout.scatter(self.estimator.probabilities(best.theta))
            bells = zip(layout.gaussians, layout.gaussian_part(best.theta)[:, :2], strict=True)
            for switch, parameters in (*probs, *bells):
                if not switch.fixed:
                    switch.parameters = parameters
                    switch.mark("probabilities", "learned")
        if target != "ml":
            for switch, alphas in layout.scatter(best.theta):
                if not switch.fixed_prior:
                    switch.alphas = alphas
                    switch.mark("pseudo counts", "learned")
        for switch, counts in layout.scatter(best.eta):
            switch.counts, switch.vb_counts = (counts, None) if target == "ml" else (None, counts)
        for switch, sums in zip(layout.gaussians, layout.gaussian_part(best.eta), strict=True):
            switch.counts = [float(sums[0])]
        statistics = self.m.state(Statistics)
        statistics.groups.update(graph=self.size.figures(), learn=figures)
        statistics.data = self.data

    def _figures(self, best: Iteration, log_likelihood: float) -> Figures:
        layout, estimator = self.layout, self.estimator
        free = int(layout.open.sum()) - len(layout.switches) + 2 * len(layout.gaussians)
        sizes: Figures = {
            "num_switches": len(layout.switches) + len(layout.gaussians),
            "num_switch_values": layout.size,
            "num_parameters": free,
            "num_iterations" if self.method.target == "ml" else "num_iterations_vb": best.number,
            "goals": self.data.listed_goals,
            "goal_counts": self.data.listed_counts,
        }
        if isinstance(estimator, Variational):
            return sizes | {"free_energy": best.lambda_}
        figures: Figures = {"log_likelihood": log_likelihood}
        if estimator.smooth:
            figures |= {"log_post": best.lambda_, "log_prior": best.lambda_ - log_likelihood}
        figures |= {"lambda": best.lambda_} | sizes
        if not self.method.hard:
            figures["bic"] = log_likelihood - free / 2 * math.log(sum(self.data.counts))
            if estimator.smooth and not layout.gaussians:
                score = estimator.cheeseman_stutz
                figures["cs"] = partial(score, best.theta, best.eta, log_likelihood)
        return figures

    def _remark(self) -> None:
        m, best = self.m, self.best
        if self.view.interrupted and best and self.view.finished:
            number = best.iteration.number
            m.notify(f"Learning was interrupted. The result of update {number} is kept.")
        elif self.view.interrupted:
            m.notify("Learning was interrupted. The parameters are as they were.")
        elif best and self.view.finished:
            log, goal = best.fit.expected.highest
            if collapsed := self._collapsed(best):
                warn_of_collapse(m, collapsed)
            is_density = bool(self.layout.gaussians)
            if log > 0 and not is_density and (message := too_large(self.data.describe(goal), log)):
                m.warn(f"{message} So the estimates are wrong.")

    def learned_nothing(self) -> bool:
        """Whether the data say nothing. They say something if EM has changed their likelihood."""
        m, data, first, last = self.m, self.data, self.first, self.latest
        if self.layout.gaussians:  # an observed number says something of its switch
            return False
        if self.method.hard:  # the test needs all explanations, and this run has only the best
            if any(map(is_ground, data.goals)):
                return False
            search = explain_goals(m, data.goals, data.counts, False, self.method.cycles)
            return says_nothing(Likelihood(data, search.observed))
        if first and last and first.beta == 1 and self.method.target == "ml":
            gain = last.fit.expected.log_likelihood - first.fit.expected.log_likelihood
            if abs(gain) > FLAT * sum(data.counts):
                return False
        return says_nothing(self.likelihood)
