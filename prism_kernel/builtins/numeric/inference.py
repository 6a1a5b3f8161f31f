"""From a goal to its support graph, and to the numbers that the built-ins report."""

import math
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from functools import cached_property
from itertools import islice, pairwise

import numpy as np

from prism_kernel.builtins.pictures import graph_view
from prism_kernel.errors import PrismError
from prism_kernel.exact import inference, planner
from prism_kernel.exact.ground import Ground
from prism_kernel.exact.overlap import warn_overlap
from prism_kernel.exact.planner import Probability
from prism_kernel.graph import sweeps
from prism_kernel.graph.derivations import Derivation, Ranking, subgoals
from prism_kernel.graph.support import NO_ROOT, Floats, SupportGraph
from prism_kernel.learning.flags import in_log_scale
from prism_kernel.learning.layout import Layout
from prism_kernel.learning.marginal import Predictive
from prism_kernel.learning.statistics import GraphSize, Statistics
from prism_kernel.program.engine import Engine, Remarks
from prism_kernel.program.lint import UNEXPLAINED, misspelling, warn_of_unknown_outcome
from prism_kernel.program.notations import may_be_endless
from prism_kernel.prolog.unify import term_key
from prism_kernel.search.engines import kinds_of
from prism_kernel.search.explanations import Explanations, refuse_cycles
from prism_kernel.search.flags import ATOMS, SUMS, Detail, early_limits
from prism_kernel.syntax.goals import join
from prism_kernel.syntax.terms import Term
from prism_kernel.syntax.walks import is_ground
from prism_kernel.syntax.writer import brief

MOST_PICTURES = 2  # that one query draws unasked
FEW = 2000  # whole explanations, for which a search without holes takes little time


class Inferences:
    """The inferences on some goals. `proofs` is what the search gives, and `found` is the graph
    that can be summed.

    With msw/2 the two are the same. With named trials the planner makes `found` at first need,
    and the goals' probabilities do without it.

    `best` asks for a graph that can be maximised, and `cycles` allows cycles whatever the flag
    says. `normalised` says that the caller divides the sum, so it is no fault if that is above 1.
    """

    def __init__(
        self,
        m: Engine,
        goals: Sequence[Term],
        detail: Detail = ATOMS,
        best: bool = False,
        cycles: bool = False,
        normalised: bool = False,
    ) -> None:
        self.m, self.goals, self.best, self.started = m, goals, best, time.perf_counter()
        self.endless = any(may_be_endless(m, goal) for goal in kinds_of(m.call_graph, goals))
        with early_limits(m) if self.endless and not all(map(is_ground, goals)) else nullcontext():
            if self.endless and detail == SUMS:
                self.proofs, self.planned = inference.explain_sums(m, goals), False
            else:
                self.proofs = inference.ground_of(m, goals, detail)
                self.planned = inference.needs_planner(m, goals, self.proofs)
        self.searched = time.perf_counter()
        self._found = None if self.planned else self.proofs
        if not (self.planned or cycles or self.endless):
            refuse_cycles(m, self.proofs)
        if not (self.planned or normalised):
            inside = None
            with suppress(PrismError):  # Viterbi needs no sums, so it can do without
                inside = self.inside
            warn_overlap(m, goals, self.proofs, inside)

    @property
    def found(self) -> Explanations:
        if self._found is None:
            self._found = planner.summable(self.m, self.proofs, self.best)
        return self._found

    def has_small_graph(self) -> bool:
        """Whether the graph is at hand, or is quickly made."""
        self._found = self._found or planner.small_graph(self.m, self.proofs)
        return self._found is not None

    @property
    def graph(self) -> SupportGraph:
        return self.found.graph

    @cached_property
    def weighted(self) -> Explanations:
        """`found`, once each of its switches is known to have its parameters."""
        for switch in self.found.switches:
            switch.check_set()
        return self.found

    @cached_property
    def parameters(self) -> Floats:
        return self.weighted.parameters()

    @cached_property
    def inside(self) -> sweeps.Inside:
        with self.timed():
            return self.weighted.inside()

    @contextmanager
    def timed(self) -> Iterator[None]:
        """Record the times and sizes for infer_statistics/2 and graph_statistics/2."""
        yield
        now, groups = time.perf_counter(), self.m.state(Statistics).groups
        groups["infer"] = {
            "infer_time": now - self.started,
            "infer_search_time": self.searched - self.started,
            "infer_calc_time": now - self.searched,
        }
        groups["graph"] = GraphSize.of((self._found or self.proofs).graph).figures()

    def logs(self) -> Floats:
        """The log-probability of each goal."""
        if self._found is not None:
            return self.inside.root_logs()
        ground = Ground(self.proofs)
        return np.array([planner.probability(self.m, ground, root).log for root in ground.roots])

    def instances(self, place: int) -> list[int]:
        """The vertices of `proofs` that are the instances of a goal, as far as they are shown."""
        graph, root = self.proofs.graph, int(self.proofs.graph.roots[place])
        if root not in self.proofs.gathers:
            return [root]
        return [vertex for e in graph.explanations(root) for vertex in graph.factors_of(e)]


def inferences(
    m: Engine, goals: Sequence[Term], detail: Detail, best: bool = False
) -> Iterator[tuple[int, Inferences]]:
    """One search for all the goals, or with named trials one for each, after its first place."""
    named = m.call_graph.reach(join(kinds_of(m.call_graph, goals))).named
    together = Inferences(m, goals, detail, best) if len(goals) > 1 and not named else None
    if together and not together.planned:
        yield 0, together
        return
    for place, goal in enumerate(goals):
        yield place, Inferences(m, [goal], detail, best)


class Inference(Inferences):
    """The inferences on one goal."""

    def __init__(self, m: Engine, goal: Term, detail: Detail = ATOMS, **options: bool) -> None:
        self.goal, self._labels = goal, dict[int, Term]()
        super().__init__(m, [goal], detail, **options)

    @cached_property
    def root(self) -> int:
        return int(self.graph.roots[0])

    @property
    def gathers(self) -> bool:
        """Whether the root only gathers the goal's instances."""
        return self.root in self.found.gathers

    def explained(self) -> bool:
        """Whether the goal has an explanation. If not, a notebook says so."""
        m = self.m
        if self.root == NO_ROOT and not m.display.graphical:
            warn_of_unknown_outcome(m, self.goal)
        elif self.root == NO_ROOT and m.state(Remarks).allow(UNEXPLAINED):
            said = f"{brief(self.goal)} has no explanation. {misspelling(m, self.goal)}"
            m.notify(said.rstrip())
        return self.root != NO_ROOT

    def has_probability(self) -> bool:
        """Whether prob/2 succeeds. With named trials or labels, no proof means 0."""
        if self.proofs.graph.roots[0] != NO_ROOT:
            return True
        if self.endless or inference.is_exact(self.m, self.goal):
            warn_of_unknown_outcome(self.m, self.goal)
            return True
        return self.explained()

    def check_possible(self, log: float) -> None:
        """Refuse to condition on the goal if its log-probability is that of 0."""
        inference.refuse_impossible(log, [self.goal])

    @cached_property
    def probability(self) -> Probability:
        if self._found is None:
            ground = Ground(self.proofs)
            with self.timed():
                return planner.probability(self.m, ground, ground.roots[0])
        return Probability(self.inside.probability(self.root), self.inside.log(self.root))

    def subgoals(self) -> list[int]:
        return subgoals(self.graph, self.root)

    def numbers(self, kind: str) -> list[float]:
        """The inside ("i"), outside ("o") or Viterbi ("v") probability of each vertex."""
        logs = in_log_scale(self.m)
        if kind == "o":
            numbers = self._outside(logs)
        elif kind == "i":
            self.reported(self.inside.probability(self.root), self.inside.log(self.root))
            numbers = self.inside.logs() if logs else self.inside.values()
        else:
            best = self.weighted.viterbi().logs
            numbers = best if logs else np.exp(best)
        return list(numbers.tolist())

    def _outside(self, logs: bool) -> Floats:
        """From flow = inside * outside / P(goal). An outcome gets its flow: its expected count."""
        inside, outcomes = self.inside, self.graph.outcomes
        flow = inside.flow()
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            outside = np.log(flow) + (inside.log(self.root) - inside.logs())
            outside[flow == 0] = -np.inf
            outside = outside if logs else np.exp(outside)
        return np.concatenate((flow[:outcomes], outside[outcomes:]))

    def best_derivations(self, n: int, probs: Floats | None = None) -> list[Derivation]:
        """The best n under the present parameters, or else under these."""
        best = self.weighted.viterbi() if probs is None else sweeps.viterbi(self.graph, probs)
        ranking, found = Ranking(best), []
        for derivation in islice(ranking.derivations(self.root), min(n, 2**62)):
            self.m.tick("n_viterbi/3")
            found.append(derivation)
        return found

    def hides_little(self) -> bool:
        """Whether the graph has holes, although the goal has only a few whole explanations."""
        if not self.proofs.has_holes or self.graph.cycles or self.root == NO_ROOT:
            return False
        counts = sweeps.Inside(self.graph).sweep(np.ones(self.graph.outcomes))
        return counts.log(self.root) <= math.log(FEW)

    def has_ties(self, n: int, probs: Floats | None) -> bool:
        """Whether one of the n best explanations is as probable as the next."""
        logs = [derivation.log for derivation in self.best_derivations(n + 1, probs)]
        return any(math.isclose(a, b, rel_tol=1e-12, abs_tol=1e-12) for a, b in pairwise(logs))

    def predictive(self) -> Predictive:
        """The predictive distribution under the switches' present hyperparameters."""
        layout = Layout(self.found.switches)
        return Predictive(layout, layout.gather(lambda switch: switch.alphas))

    def means(self) -> Floats:
        """The mean of each outcome's probability under the hyperparameters."""
        predictive = self.predictive()
        return predictive.means[predictive.layout.places(self.found.switches)]

    def flows(
        self, wanted: Callable[[Term], bool], summed: bool
    ) -> tuple[Probability, list[tuple[Term, float]]]:
        """The goal's probability, and how often each wanted subgoal is expected to be used.

        A subgoal may come more than once if the caller has the rows `summed` anyway.
        """
        m, proofs = self.m, self.proofs
        if self.planned and all(trial.name is not None for trial in proofs.trials):
            if not (proofs.trials and inference.is_generative_model(m, proofs)):
                with self.timed():
                    total, logs = inference.posteriors(m, self.goal, proofs, wanted)
                shares = [(a, math.exp(log - total) if log > -math.inf else 0.0) for a, log in logs]
                return Probability(math.exp(total), total), shares
            self._found = proofs  # they meet the modelling conditions, so they can be summed
        flow, found = self.inside.flow().tolist(), dict[Hashable, tuple[Term, float]]()
        for node in self.graph.nodes:
            if node % 10_000 == 0:
                m.tick("hindsight/3")
            if node != self.root and wanted(subgoal := self.label(node)):
                _, earlier = found.get(key := node if summed else term_key(subgoal), (subgoal, 0.0))
                found[key] = subgoal, earlier + flow[node]  # two calls may each have a node
        return self.probability, list(found.values())

    def label(self, vertex: int) -> Term:
        if vertex not in self._labels:
            is_goal = vertex == self.root and self.gathers
            self._labels[vertex] = self.goal if is_goal else self.found.label(vertex)
        return self._labels[vertex]

    def reported(self, value: float, log: float) -> float:
        return reported(self.m, self.goal, value, log)

    def draw(self, overlay: str) -> None:
        """In a notebook, show the graph too."""
        if not self.m.display.graphical:
            return
        if not self.m.state(Remarks).allow("picture", MOST_PICTURES):
            message = "This query draws no more graphs by itself. show_graph/1 draws any goal."
            self.m.remark("no more pictures", message, warning=False)
        elif self.hides_little():  # then the picture can show each instance
            Inference(self.m, self.goal, best=self.best, cycles=True, normalised=True)._show(
                overlay
            )
        else:
            self._show(overlay)

    def _show(self, overlay: str) -> None:
        if not self.has_small_graph():
            message = "The graph is large, so it is not drawn. show_graph/1 tries harder."
            self.m.remark("large graph", message, warning=False)
        elif view := graph_view(self.m, self.found, overlay=overlay):
            self.m.display.show(view)


def reported(m: Engine, goal: Term, value: float, log: float) -> float:
    """A probability or a density in the scale that the flag log_scale asks for."""
    if in_log_scale(m):
        return log
    if value in (0, math.inf) and math.isfinite(log) and m.state(Remarks).allow("underflow"):
        noun, size = ("density", "large") if value else ("probability", "small")
        m.warn(
            f"A {noun} for {brief(goal)} is about 1.0e{log / math.log(10):.0f}, too {size} for a "
            f"float, so it is given as {value}. Use log_prob/2, or set_prism_flag(log_scale, on)."
        )
    return value
