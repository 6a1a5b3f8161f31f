"""Learning from start to end: search, climb from each starting point, keep the best, report.

Nothing in the model changes before `_keep`, so an error leaves the parameters as they were.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Literal

from prism_kernel.errors import PrismError
from prism_kernel.graph.support import Floats
from prism_kernel.learning import flags, vacuous
from prism_kernel.learning.bias import warn_of_bias
from prism_kernel.learning.data import Data
from prism_kernel.learning.em import Point, Schedule, climb
from prism_kernel.learning.estimators import Estimator, PointEstimate, Variational
from prism_kernel.learning.history import History, switch_labels, true_parameters
from prism_kernel.learning.layout import Layout
from prism_kernel.learning.likelihood import Likelihood
from prism_kernel.learning.report import Report
from prism_kernel.learning.searching import Explained, explain_goals, explained
from prism_kernel.learning.statistics import Figures, Statistics
from prism_kernel.program.engine import Engine
from prism_kernel.program.notations import written_for_em
from prism_kernel.program.remarks import Remarks
from prism_kernel.program.switches import Switch
from prism_kernel.search.explanations import Explanations
from prism_kernel.syntax.terms import is_ground, struct
from prism_kernel.syntax.writer import brief
from prism_kernel.views import Notice, View
from prism_kernel.views.learning import Learning, Restart, Step
from prism_kernel.views.overlap import too_large

DEFAULT_UPDATES = 10_000
LISTED_OBSERVATIONS = 200

Target = Literal["ml", "vb", "both"]  # probabilities, hyperparameters or both
# Draws the graph of one of some goals under the parameters of its outcome vertices.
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
    with explained(m, data, method.hard, method.cycles) as search:
        run = _Run(m, data, method, search, picture)
        run.search_time = time.perf_counter() - started
        run.go(started)
        if run.learned_nothing() and m.state(Remarks).allow("vacuous"):
            m.display.show(Notice(vacuous.complaint(run.likelihood), warning=True))
    warn_of_bias(m, data, run.layout.switches)


def schedule(m: Engine, anneal: bool = True) -> Schedule:
    most = m.flags[flags.MAX_ITERATE]
    return Schedule(
        m.flags[flags.EPSILON],
        math.inf if most in ("inf", 0) else most if isinstance(most, int) else DEFAULT_UPDATES,
        m.flags[flags.ITEMP_INIT] if anneal and m.flags[flags.DAEM] == "on" else 1.0,
        m.flags[flags.ITEMP_RATE],
    )


def best_point(m: Engine, likelihood: Likelihood, estimator: Estimator) -> Point:
    """The best result of EM under the flags, with nothing shown or stored."""
    ends = []
    for _ in range(m.flags[flags.RESTART]):
        for point in climb(likelihood, estimator, estimator.start(m), schedule(m)):  # noqa: B007
            m.tick()
        ends.append(point)
    return max(ends, key=_objective)


def _objective(point: Point) -> float:
    return point.objective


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


class _Run:
    def __init__(
        self, m: Engine, data: Data, method: Method, search: Explained, picture: Picture | None
    ) -> None:
        self.m, self.data, self.method, self.search = m, data, method, search
        self.likelihood = Likelihood(data, search.observed, search.tries, search.trials)
        self.layout = layout = self.likelihood.layout
        layout.hold(layout.gather(lambda switch: written_for_em(m, switch, "held")))
        self.resets = method.target != "ml" and m.flags[flags.RESET_HPARAMS] == "on"
        self.estimator: PointEstimate | Variational = (
            PointEstimate(layout)
            if method.target == "ml"
            else Variational(layout, layout.gather(self._prior))
        )
        self.view = Learning(*self._titles(), switches=[])
        self.report = Report(m, self.view.report, method.target, method.hard)
        self.drawn = m.display.graphical and bool(self.report.parts)
        self.search_time = 0.0
        self.best: Point | None = None  # of the restarts that are over
        self.latest: Point | None = None
        self.first: Point | None = None
        if self.drawn:
            self.view.switches = switch_labels(layout)
            self.view.true_parameters = true_parameters(m, layout, data)
            if picture and search.found:
                _offer_graphs(self.view, data, search.found, layout, picture)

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

    def go(self, started: float) -> None:
        self.report.searched(self.search.distinct)
        climbing = time.perf_counter()
        try:
            with self._shown() as changed:
                try:
                    for number in range(self.m.flags[flags.RESTART]):
                        self._restart(number, changed)
                except KeyboardInterrupt:
                    self.view.interrupted = True
                    self.report.climbed(len(self.view.restarts) - 1, interrupted=True)
                    self._compare()
                self._finish(started, time.perf_counter() - climbing)
        finally:
            self._remark()
        if self.view.interrupted:
            raise KeyboardInterrupt

    def learned_nothing(self) -> bool:
        """Whether the data say nothing. A likelihood that EM has changed spares the test."""
        m, data, first, last = self.m, self.data, self.first, self.latest
        if self.method.hard:  # the best explanations alone cannot tell, so search for them all
            if any(map(is_ground, data.goals)):
                return False
            search = explain_goals(m, data.goals, data.counts, False, self.method.cycles)
            return vacuous.says_nothing(Likelihood(data, search.observed))
        if first and last and first.beta == 1 and self.method.target == "ml":
            gain = last.fit.expected.log_likelihood - first.fit.expected.log_likelihood
            if abs(gain) > vacuous.FLAT * sum(data.counts):
                return False
        return vacuous.says_nothing(self.likelihood)

    @contextmanager
    def _shown(self) -> Iterator[Callable[[], None]]:
        display = self.m.display
        with display.live(self.view) if self.report.parts else nullcontext(lambda: None) as changed:
            try:
                yield changed
            except PrismError:
                self.view.report.clear()
                raise

    def _restart(self, number: int, changed: Callable[[], None]) -> None:
        m, restart = self.m, Restart()
        history = History(restart, self.layout.size, m.flags[flags.RESTART])
        start, self.latest = self._start(), None
        plan = schedule(m, anneal=not self.method.hard)
        for point in climb(self.likelihood, self.estimator, start, plan):
            restart.iterations, restart.objective = point.updates, point.objective
            restart.converged = point.converged and point.beta == 1
            if self.drawn:
                history.add(self._step(point))
            if self.latest is None:
                self.view.restarts.append(restart)
            self.first, self.latest = self.first or point, point
            self.report.reached(point)
            changed()
            m.tick()
        self.report.climbed(number)
        self._compare()

    def _start(self) -> Floats:
        """Labels under which derivations need not end give way to the data's own frequencies.

        Otherwise FAM would count endless derivations as failures, and could settle on labels that
        fit as well but often never give a sample.
        """
        start = self.estimator.start(self.m)
        if self.data.conditions and self.likelihood.is_endless(self.estimator.log_weights(start)):
            counts = self.likelihood.seen_counts(self.estimator.log_weights(start))
            return self.estimator.update(start, counts, 1.0)
        return start

    def _step(self, point: Point) -> Step:
        return Step(
            point.updates,
            point.objective,
            self.estimator.probabilities(point.estimate),
            point.fit.expected.counts,
            None if self.method.target == "ml" else point.estimate,
            point.fit.failure,
            point.fit.failed_tries,
            point.beta,
        )

    def _compare(self) -> None:
        """Let the latest point win if it is better. At another temperature it cannot be told."""
        point, best = self.latest, self.best
        if point is None or point.updates == 0:
            return
        if best is None or (point.beta == 1 and point.objective > best.objective):
            self.best, self.view.best = point, len(self.view.restarts) - 1

    def _finish(self, started: float, climb_time: float) -> None:
        if self.best is None:
            return
        figures = self._figures(self.best) | {
            "learn_time": time.perf_counter() - started,
            "learn_search_time": self.search_time,
            "em_time": climb_time,
        }
        while not self.view.finished:
            try:
                self._keep(self.best, figures)
                self.view.finished = True
            except KeyboardInterrupt:  # begin again, so that no switch is left behind
                self.view.interrupted = True
        if not self.view.interrupted:
            size = self.search.size
            self.report.finished(size.figures() | figures, size.bytes)

    def _keep(self, point: Point, figures: Figures) -> None:
        layout, target = self.layout, self.method.target
        if self.resets:
            for switch in self.m.switches:
                if not switch.fixed_prior:
                    switch.reset_prior()
        if target != "vb":
            for switch, probs in layout.scatter(self.estimator.probabilities(point.estimate)):
                if not switch.fixed:
                    switch.probs = probs
        if target != "ml":
            for switch, alphas in layout.scatter(point.estimate):
                if not switch.fixed_prior:
                    switch.alphas = alphas
        for switch, counts in layout.scatter(point.counts):
            switch.counts, switch.vb_counts = (counts, None) if target == "ml" else (None, counts)
        statistics = self.m.state(Statistics)
        statistics.groups.update(graph=self.search.size.figures(), learn=figures)
        statistics.data = self.data

    def _figures(self, point: Point) -> Figures:
        layout, estimator, log_likelihood = (
            self.layout,
            self.estimator,
            point.fit.expected.log_likelihood,
        )
        free = int(layout.open.sum()) - len(layout.switches)
        sizes: Figures = {
            "num_switches": len(layout.switches),
            "num_switch_values": layout.size,
            "num_parameters": free,
            "num_iterations" if self.method.target == "ml" else "num_iterations_vb": point.updates,
            "goals": self.data.listed_goals,
            "goal_counts": self.data.listed_counts,
        }
        if isinstance(estimator, Variational):
            return sizes | {"free_energy": point.objective}
        figures: Figures = {"log_likelihood": log_likelihood}
        if estimator.smooth:
            figures |= {"log_post": point.objective, "log_prior": point.objective - log_likelihood}
        figures |= {"lambda": point.objective} | sizes
        if not self.method.hard:
            figures["bic"] = log_likelihood - free / 2 * math.log(sum(self.data.counts))
            if estimator.smooth:
                score = estimator.cheeseman_stutz
                figures["cs"] = partial(score, point.estimate, point.counts, log_likelihood)
        return figures

    def _remark(self) -> None:
        show, best = self.m.display.show, self.best
        if self.view.interrupted and best and self.view.finished:
            show(Notice(f"Learning was interrupted. The result of update {best.updates} is kept."))
        elif self.view.interrupted:
            show(Notice("Learning was interrupted. The parameters are as they were."))
        elif best and self.view.finished:
            log, goal = best.fit.expected.highest
            if log > 0 and (message := too_large(self.data.describe(goal), log)):
                show(Notice(f"{message} So the estimates are wrong.", warning=True))


def _offer_graphs(
    view: Learning, data: Data, found: Explanations, layout: Layout, picture: Picture
) -> None:
    """Let the picture show an observation's support graph under the parameters of any step."""
    firsts: dict[int, int] = {}
    for goal, root in enumerate(found.graph.roots.tolist()):
        if len(firsts) < LISTED_OBSERVATIONS:
            firsts.setdefault(root, goal)
    goals, places = list(firsts.values()), layout.places(found.switches)

    def support_graph(observation: int, parameters: Floats) -> View:
        graph = picture(found, goals[observation], parameters[places])
        assert graph is not None  # each observation has an explanation
        return graph

    view.observations = [brief(data.goals[goal]) for goal in goals]
    view.support_graph, view.graph_places = support_graph, places
