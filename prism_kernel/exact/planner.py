"""The planner: which method computes the exact probabilities of a ground program.

`METHODS` is tried from the top, and the first that applies and does not run out of room answers.
All give the same numbers. To compare them, put one first and see whether it answered:

    m.methods = Methods(exact="sweep")
    m.state(Answered).clear()
    ...  # any inference
    assert m.state(Answered) == {"sweep"}
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.exact.checks.unfolding import name_trials
from prism_kernel.exact.elimination import eliminate
from prism_kernel.exact.exclusiveness import has_independent_factors, is_generative
from prism_kernel.exact.flags import MAX_DIAGRAM_NODES
from prism_kernel.exact.ground import Ground
from prism_kernel.exact.refusals import DiagramTooLargeError, refuse_unnamed
from prism_kernel.graph import sweeps
from prism_kernel.graph.support import NO_ROOT, Floats
from prism_kernel.program.engine import Engine
from prism_kernel.search.explanations import Explanations

EFFORT = 4  # entries of tables, or steps of a sweep, for each node that a diagram may have

# A graph whose sums are right, with a root for each goal, or just the logarithms of those sums.
Answer: TypeAlias = Explanations | list[float]


@dataclass(frozen=True)
class Question:
    """Numbers are those of `given`, and then of each of `vertices` together with it.

    A graph has the program's own roots. In one of `worlds` a path is a whole world, as Viterbi
    needs. A `small graph` is one that is only worth a short wait.
    """

    m: Engine
    ground: Ground
    wanted: Literal["numbers", "graph", "small graph", "worlds"]
    given: int = NO_ROOT
    vertices: Sequence[int] = ()

    @property
    def budget(self) -> int:
        return EFFORT * self.m.flags[MAX_DIAGRAM_NODES]

    @property
    def named(self) -> bool:
        return all(self.ground.named)

    @cached_property
    def independent(self) -> bool:
        return has_independent_factors(self.ground, self.m.tick)

    @cached_property
    def generative(self) -> bool:
        """Whether the graph's shape proves the conditions under which it may be summed."""
        return self.independent and is_generative(self.ground, self.m.tick)


class Method(NamedTuple):
    name: str
    applies: Callable[[Question], bool]
    answer: Callable[[Question], Answer | None]  # None if it runs out of room


def _sum_applies(question: Question) -> bool:
    """The search's own graph can be summed as it is (Kameya and Sato 2000)."""
    has_evidence = question.vertices and question.ground.is_uncertain(question.given)
    return not has_evidence and question.generative


def _sum(question: Question) -> Answer:
    found = question.ground.found
    if question.wanted != "numbers":
        return found
    roots = np.array([question.given, *question.vertices])
    return replace(found, graph=replace(found.graph, roots=roots))


def _elimination_applies(question: Question) -> bool:
    """An acyclic program is a Bayesian network, whose buckets give numbers but no graph."""
    return question.named and not question.ground.cycles and question.wanted == "numbers"


def _elimination(question: Question) -> Answer | None:
    m, ground = question.m, question.ground
    return eliminate(ground, question.given, question.vertices, question.budget, m.tick)


def _small_diagram_applies(question: Question) -> bool:
    """One order of the trials gets a short turn, if the sweep waits or there is little time."""
    return _sweep_applies(question) or (question.named and question.wanted == "small graph")


def _small_diagram(question: Question) -> Answer | None:
    return _diagram(question, quick=True)


def _sweep_applies(question: Question) -> bool:
    """The forward algorithm suits acyclic chains with many states."""
    return question.named and not question.ground.cycles and question.wanted != "worlds"


def _sweep(question: Question) -> Answer | None:
    from prism_kernel.exact.forward import sweep

    goals = [[root] for root in question.ground.roots]
    if question.wanted == "numbers":
        goals = [[question.given], *([question.given, vertex] for vertex in question.vertices)]
    swept = sweep(question.ground, goals, question.budget, question.m.tick)
    return swept.found if swept else None


def _diagram_applies(question: Question) -> bool:
    """A decision diagram takes any program, but may be exponential in it."""
    return question.named and question.wanted != "small graph"


def _diagram(question: Question, quick: bool = False) -> Answer | None:
    from prism_kernel.exact import summing  # most programs need no diagram

    m, ground = question.m, question.ground
    try:
        if question.wanted == "numbers":
            return summing.joint_graph(m, ground, question.given, question.vertices, quick)
        complete = question.wanted == "worlds"
        return summing.decision_graph(m, ground, question.independent, complete, quick)
    except DiagramTooLargeError:
        return None


METHODS = [
    Method("sum", _sum_applies, _sum),
    Method("elimination", _elimination_applies, _elimination),
    Method("small_diagram", _small_diagram_applies, _small_diagram),
    Method("sweep", _sweep_applies, _sweep),
    Method("diagram", _diagram_applies, _diagram),
]


class Answered(set[str]):
    """`m.state(Answered)` has the name of each method that has answered since it was cleared."""


def _first_answer(question: Question) -> Answer | None:
    m, names = question.m, [method.name for method in METHODS]
    if m.methods.exact not in ("auto", *names):
        raise PrismError(f"The exact methods are {', '.join(names)}, and not {m.methods.exact}.")
    for method in sorted(METHODS, key=lambda method: method.name != m.methods.exact):
        if method.applies(question) and (answer := method.answer(question)) is not None:
            m.state(Answered).add(method.name)
            return answer
    return None


def _answer(question: Question) -> Answer:
    if (answer := _first_answer(question)) is None:
        refuse_unnamed(question.ground)
        raise DiagramTooLargeError(question.m.flags[MAX_DIAGRAM_NODES])
    return answer


class Probability(NamedTuple):
    value: float  # the nearest float, which may be 0 although the logarithm is finite
    log: float


def _probabilities(question: Question) -> list[Probability]:
    for switch in question.ground.found.switches:
        switch.check_set()
    if isinstance(answer := _answer(question), list):
        return [Probability(math.exp(log), log) for log in answer]
    inside = sweeps.inside(answer.graph, answer.parameters())
    return [Probability(inside.probability(v), inside.log(v)) for v in answer.graph.roots.tolist()]


def probability(m: Engine, ground: Ground, vertex: int) -> Probability:
    """That of the worlds in which a vertex holds."""
    return _probabilities(Question(m, ground, "numbers", vertex))[0]


def joint_logs(
    m: Engine, ground: Ground, given: int, vertices: Sequence[int]
) -> tuple[float, list[float]]:
    """The logarithms of P(given), and of P(vertex and given) for each of some vertices."""
    total, *joints = _probabilities(Question(m, ground, "numbers", given, vertices))
    return total.log, [joint.log for joint in joints]


def numbered_probability(m: Engine, ground: Ground) -> Probability:
    """That of the first goal, if the k-th call of a switch by msw/2 is its trial k."""
    question = Question(m, ground, "numbers", ground.roots[0])
    if not (question.named or question.generative):
        named = name_trials(ground, m.tick)
        question = Question(m, named, "numbers", named.roots[0])
    return _probabilities(question)[0]


def by_parameters(
    m: Engine, ground: Ground, given: int, vertices: Sequence[int]
) -> Callable[[Floats], list[float] | None] | None:
    """The numbers of `joint_logs` as a function of the parameters, if they need no graph.

    The function leaves the engine alone, so a widget may call it while a query runs.
    """
    question = Question(m, ground, "numbers", given, vertices)
    if not _elimination_applies(question) or _elimination(question) is None:
        return None
    return partial(eliminate, ground, given, vertices, question.budget, lambda: None)


def summable(m: Engine, found: Explanations, complete: bool = False) -> Explanations:
    """A graph for the same goals whose sums are right. A `complete` one can be maximised."""
    answer = _answer(Question(m, Ground(found), "worlds" if complete else "graph"))
    assert isinstance(answer, Explanations)
    return answer


def small_graph(m: Engine, found: Explanations) -> Explanations | None:
    """The same, if it is quickly made."""
    answer = _first_answer(Question(m, Ground(found), "small graph"))
    assert not isinstance(answer, list)
    return answer


def meets_conditions(m: Engine, ground: Ground) -> bool:
    """Whether the program's own graph is shown to have independent and exclusive explanations."""
    question = Question(m, ground, "graph")
    if question.generative or not (question.independent and question.named):
        return question.generative
    from prism_kernel.exact import summing

    return summing.has_exclusive_explanations(m, ground)
