"""What all the inferences share: finding a goal's graph, and reporting on it."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cached_property

from prism_kernel.errors import PrismError
from prism_kernel.explain import projection
from prism_kernel.explain.cycles import refuse_cycles
from prism_kernel.explain.dispatch import explain, explain_best
from prism_kernel.explain.normalising import early_limits
from prism_kernel.graph import sweeps
from prism_kernel.graph.support import NO_ROOT, Floats
from prism_kernel.learning.flags import LOG_SCALE
from prism_kernel.learning.statistics import GraphSize, Statistics
from prism_kernel.models.engine import Engine
from prism_kernel.models.remarks import Remarks
from prism_kernel.models.strays import UNEXPLAINED, report_stray, stranger
from prism_kernel.predicates.pictures import graph_view
from prism_kernel.predicates.printing import remark
from prism_kernel.syntax.terms import Term, is_ground, struct
from prism_kernel.syntax.writer import brief
from prism_kernel.views import Notice

MOST_PICTURES = 2  # that one query draws unasked


class Inference:
    """One goal and its support graph.

    `instances` keeps the instances of a goal with variables apart, `best` asks for a graph that
    can be maximised, and `cycles` allows cycles whatever the flag says.
    """

    def __init__(
        self,
        m: Engine,
        goal: Term,
        instances: bool = True,
        best: bool = False,
        cycles: bool = False,
    ) -> None:
        self.m, self.goal, self.started = m, goal, time.perf_counter()
        self.labelled = bool(projection.reached(m, goal))  # cycles are usual in such a program
        with early_limits(m) if self.labelled and not is_ground(goal) else nullcontext():
            if best:
                self.found = explain_best(m, goal)
            elif instances:
                self.found = explain(m, [goal])
            else:
                self.found = projection.explain_sums(m, [goal])
        self.searched = time.perf_counter()
        self.graph, self.root = self.found.graph, int(self.found.graph.roots[0])
        self._labels: dict[int, Term] = {self.root: goal} if self.gathers else {}
        if not (cycles or self.labelled):
            refuse_cycles(m, self.found)

    @property
    def gathers(self) -> bool:
        """Whether the root only gathers the goal's instances."""
        return self.root in self.found.gathers

    def explained(self) -> bool:
        """Whether the goal has an explanation. If not, a notebook says so."""
        m = self.m
        if self.root == NO_ROOT and not m.display.graphical:
            report_stray(m, self.goal)
        elif self.root == NO_ROOT and m.state(Remarks).allow(UNEXPLAINED):
            said = f"{brief(self.goal)} has no explanation. {stranger(m, self.goal)}"
            m.display.show(Notice(said.rstrip()))
        return self.root != NO_ROOT

    @cached_property
    def parameters(self) -> Floats:
        for switch in self.found.switches:
            switch.check_set()
        return self.found.parameters()

    @cached_property
    def inside(self) -> sweeps.Inside:
        with self.timed():
            inside = sweeps.inside(self.graph, self.parameters)
        if inside.log(self.root) > 1e-9:
            remark(
                self.m,
                "overlap",
                f"The explanations of {brief(self.goal)} sum to "
                f"{inside.probability(self.root):.6g}, which is above 1, so they are not mutually "
                "exclusive. check_model/1 shows where they overlap, and exact_prob/2 gives the "
                "probability that one of them holds.",
            )
        return inside

    def check_possible(self) -> None:
        """Refuse to condition on a goal that cannot happen."""
        if self.inside.log(self.root) == -math.inf:
            raise PrismError(
                f"The evidence {brief(self.goal)} has probability 0, so nothing can be "
                "conditioned on it.",
                struct("evaluation_error", "zero_probability_evidence"),
            )

    @contextmanager
    def timed(self) -> Iterator[None]:
        """Put the inference on record for infer_statistics/2 and graph_statistics/2."""
        yield
        now, groups = time.perf_counter(), self.m.state(Statistics).groups
        groups["infer"] = {
            "infer_time": now - self.started,
            "infer_search_time": self.searched - self.started,
            "infer_calc_time": now - self.searched,
        }
        groups["graph"] = GraphSize.of(self.graph).figures()

    def label(self, vertex: int) -> Term:
        if vertex not in self._labels:
            self._labels[vertex] = self.found.label(vertex)
        return self._labels[vertex]

    def reported(self, value: float, log: float) -> float:
        """A probability in the scale that the flag log_scale asks for."""
        if in_log_scale(self.m):
            return log
        if value == 0 and log > -math.inf and self.m.state(Remarks).allow("underflow"):
            message = (
                f"A probability for {brief(self.goal)} is about 1.0e{log / math.log(10):.0f}, too "
                "small for a float, so it is given as 0.0. Use log_prob/2, or "
                "set_prism_flag(log_scale, on)."
            )
            self.m.display.show(Notice(message, warning=True))
        return value

    def draw(self, overlay: str) -> None:
        """In a notebook, show the graph too."""
        if not self.m.display.graphical:
            return
        if not self.m.state(Remarks).allow("picture", MOST_PICTURES):
            message = "This query draws no more graphs by itself. show_graph/1 draws any goal."
            remark(self.m, "no more pictures", message, warning=False)
        elif view := graph_view(self.m, self.found, overlay=overlay):
            self.m.display.show(view)


def in_log_scale(m: Engine) -> bool:
    return m.flags[LOG_SCALE] == "on"


def logarithm(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf
