"""What all the inferences share: finding a goal's graph, and reporting on it."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cached_property

from prism_kernel.builtins.pictures import graph_view
from prism_kernel.errors import PrismError
from prism_kernel.exact import planner
from prism_kernel.exact.checks.overlap import warn
from prism_kernel.exact.dispatch import explain_sums, ground_of, needs_planner
from prism_kernel.exact.ground import Ground
from prism_kernel.graph import sweeps
from prism_kernel.graph.support import NO_ROOT, Floats, SupportGraph
from prism_kernel.learning.flags import LOG_SCALE
from prism_kernel.learning.statistics import GraphSize, Statistics
from prism_kernel.program.engine import Engine, Remarks
from prism_kernel.program.lint import UNEXPLAINED, misspelling, warn_of_unknown_outcome
from prism_kernel.program.notations import may_be_endless
from prism_kernel.search.cycles import refuse_cycles
from prism_kernel.search.explanations import Explanations
from prism_kernel.search.flags import ATOMS, SUMS, Detail, early_limits
from prism_kernel.syntax.terms import Term, is_ground
from prism_kernel.syntax.writer import brief

MOST_PICTURES = 2  # that one query draws unasked


class Inference:
    """One goal, with the search's `proofs` of it and the support graph that is `found` from them.

    With msw/2 the two are the same. With named trials the planner makes the graph at first need,
    and the goal's `probability` needs none.

    `instances` keeps the instances of a goal with variables apart, `best` asks for a graph that
    can be maximised, and `cycles` allows cycles whatever the flag says. A sum that is `normalised`
    afterwards may be above 1.
    """

    def __init__(
        self,
        m: Engine,
        goal: Term,
        detail: Detail = ATOMS,
        best: bool = False,
        cycles: bool = False,
        normalised: bool = False,
    ) -> None:
        self.m, self.goal, self.best, self.started = m, goal, best, time.perf_counter()
        self.endless = may_be_endless(m, goal)
        with early_limits(m) if self.endless and not is_ground(goal) else nullcontext():
            if self.endless and detail == SUMS:
                self.proofs, self.planned = explain_sums(m, [goal]), False
            else:
                self.proofs = ground_of(m, [goal], detail)
                self.planned = needs_planner(m, [goal], self.proofs)
        self.searched = time.perf_counter()
        self._found = None if self.planned else self.proofs
        self._labels: dict[int, Term] = {}
        if not (self.planned or cycles or self.endless):
            refuse_cycles(m, self.proofs)
        if not (self.planned or normalised):
            inside = None
            with suppress(PrismError):  # Viterbi needs no sums, so it can do without
                inside = self.inside
            warn(m, [goal], self.proofs, inside)

    @property
    def found(self) -> Explanations:
        if self._found is None:
            self._found = planner.summable(self.m, self.proofs, self.best)
        return self._found

    def use_proofs(self) -> None:
        """Take the search's own graph, which is known to meet the modelling conditions."""
        self._found = self.proofs

    def has_small_graph(self) -> bool:
        """Whether the graph is at hand, or is quickly made."""
        self._found = self._found or planner.small_graph(self.m, self.proofs)
        return self._found is not None

    @property
    def graph(self) -> SupportGraph:
        return self.found.graph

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

    @cached_property
    def parameters(self) -> Floats:
        for switch in self.found.switches:
            switch.check_set()
        return self.found.parameters()

    @cached_property
    def inside(self) -> sweeps.Inside:
        with self.timed():
            return sweeps.inside(self.graph, self.parameters)

    @cached_property
    def probability(self) -> planner.Probability:
        if self._found is None:
            ground = Ground(self.proofs)
            with self.timed():
                return planner.probability(self.m, ground, ground.roots[0])
        return planner.Probability(self.inside.probability(self.root), self.inside.log(self.root))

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
        groups["graph"] = GraphSize.of((self._found or self.proofs).graph).figures()

    def label(self, vertex: int) -> Term:
        if vertex not in self._labels:
            is_goal = vertex == self.root and self.gathers
            self._labels[vertex] = self.goal if is_goal else self.found.label(vertex)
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
            self.m.warn(message)
        return value

    def draw(self, overlay: str) -> None:
        """In a notebook, show the graph too."""
        if not self.m.display.graphical:
            return
        if not self.m.state(Remarks).allow("picture", MOST_PICTURES):
            message = "This query draws no more graphs by itself. show_graph/1 draws any goal."
            self.m.remark("no more pictures", message, warning=False)
        elif not self.has_small_graph():
            message = "The graph is large, so it is not drawn. show_graph/1 tries harder."
            self.m.remark("large graph", message, warning=False)
        elif view := graph_view(self.m, self.found, overlay=overlay):
            self.m.display.show(view)


def in_log_scale(m: Engine) -> bool:
    return m.flags[LOG_SCALE] == "on"


def logarithm(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf
