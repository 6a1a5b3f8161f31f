"""The planner: which method computes the exact probabilities of a ground program.

`METHODS` is tried from the top. A method returns None if it does not apply or runs out of room.
All give the same numbers. To compare them, put one first and see whether it answered:

    m.methods = Methods(exact="sweep")
    m.state(Answered).clear()
    ...  # any inference
    assert m.state(Answered) == {"sweep"}
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.exact.compilation import decision_graph, joint_graph
from prism_kernel.exact.diagram import DiagramTooLargeError
from prism_kernel.exact.elimination import eliminate
from prism_kernel.exact.exclusiveness import has_exclusive_shape, has_independent_factors
from prism_kernel.exact.flags import MAX_DIAGRAM_NODES
from prism_kernel.exact.forward import sweep
from prism_kernel.exact.ground import Ground, refuse_unnamed
from prism_kernel.exact.unfolding import name_trials
from prism_kernel.graph.support import NO_ROOT, Floats
from prism_kernel.program.engine import Engine
from prism_kernel.search.explanations import Explanations

EFFORT = 4  # entries of tables, or steps of a sweep, for each node that a diagram may have

# A graph that can be summed, with a root for each goal, or just the logarithms of those sums.
Solution: TypeAlias = Explanations | list[float]


@dataclass(frozen=True)
class ExactQuery:
    """What is `wanted` of a ground program.

    numbers      P(given), then P(vertex and given) for each of `vertices`
    graph        a graph for the program's own roots that can be summed
    small graph  the same, but only if it is quickly made
    worlds       a graph in which each path sets every trial, as Viterbi needs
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
    def named_and_acyclic(self) -> bool:
        return all(self.ground.named) and not self.ground.cycles

    @cached_property
    def independent(self) -> bool:
        return has_independent_factors(self.ground, self.m.tick)

    @cached_property
    def generative(self) -> bool:
        """Whether the graph's shape proves the conditions under which it may be summed."""
        return self.independent and has_exclusive_shape(self.ground, self.m.tick)


def _sum(query: ExactQuery) -> Solution | None:
    """The search's own graph can be summed as it is (Kameya and Sato 2000), if nothing is given."""
    found, given = query.ground.found, query.given
    has_evidence = query.vertices and (given == NO_ROOT or query.ground.trials_below(given))
    if has_evidence or not query.generative:
        return None
    if query.wanted != "numbers":
        return found
    return replace(found, graph=replace(found.graph, roots=np.array([given, *query.vertices])))


def _elimination(query: ExactQuery) -> Solution | None:
    """An acyclic program is a Bayesian network, whose buckets give numbers but no graph."""
    if not query.named_and_acyclic or query.wanted != "numbers":
        return None
    return eliminate(query.ground, query.given, query.vertices, query.budget, query.m.tick)


def _small_diagram(query: ExactQuery) -> Solution | None:
    """One short try at a diagram, if the sweep would be next or a small graph is wanted."""
    can_sweep = query.named_and_acyclic and query.wanted != "worlds"
    return _compile(query, quick=True) if can_sweep or query.wanted == "small graph" else None


def _sweep(query: ExactQuery) -> Solution | None:
    """The forward algorithm suits acyclic chains with many states."""
    if not query.named_and_acyclic or query.wanted == "worlds":
        return None
    goals = [[root] for root in query.ground.roots]
    if query.wanted == "numbers":
        goals = [[query.given], *([query.given, vertex] for vertex in query.vertices)]
    swept = sweep(query.ground, goals, query.budget, query.m.tick)
    return swept.found if swept else None


def _diagram(query: ExactQuery) -> Solution | None:
    """A decision diagram takes any program with named trials, but may be exponential in it."""
    return None if query.wanted == "small graph" else _compile(query, quick=False)


def _compile(query: ExactQuery, quick: bool) -> Solution | None:
    m, ground = query.m, query.ground
    if not all(ground.named):
        return None
    try:
        if query.wanted == "numbers":
            return joint_graph(m, ground, query.given, query.vertices, quick)
        return decision_graph(m, ground, query.independent, query.wanted == "worlds", quick)
    except DiagramTooLargeError:
        return None


METHODS: list[tuple[str, Callable[[ExactQuery], Solution | None]]] = [
    ("sum", _sum),
    ("elimination", _elimination),
    ("small_diagram", _small_diagram),
    ("sweep", _sweep),
    ("diagram", _diagram),
]


class Answered(set[str]):
    """`m.state(Answered)` has the name of each method that has answered since it was cleared."""


def _first_answer(query: ExactQuery) -> Solution | None:
    m, names = query.m, [name for name, _ in METHODS]
    if m.methods.exact not in ("auto", *names):
        raise PrismError(f"The exact methods are {', '.join(names)}, and not {m.methods.exact}.")
    for name, method in sorted(METHODS, key=lambda entry: entry[0] != m.methods.exact):
        if (answer := method(query)) is not None:
            m.state(Answered).add(name)
            return answer
    return None


def _answer(query: ExactQuery) -> Solution:
    if (answer := _first_answer(query)) is None:
        refuse_unnamed(query.ground)
        raise DiagramTooLargeError(query.m.flags[MAX_DIAGRAM_NODES])
    return answer


class Probability(NamedTuple):
    value: float  # the nearest float, which may be 0 although the logarithm is finite
    log: float


def _probabilities(query: ExactQuery) -> list[Probability]:
    for switch in query.ground.found.switches:
        switch.check_set()
    if isinstance(answer := _answer(query), list):
        return [Probability(math.exp(log), log) for log in answer]
    inside = answer.inside()
    return [Probability(inside.probability(v), inside.log(v)) for v in answer.graph.roots.tolist()]


def probability(m: Engine, ground: Ground, vertex: int) -> Probability:
    """The probability of the worlds in which a vertex holds."""
    return _probabilities(ExactQuery(m, ground, "numbers", vertex))[0]


def joint_logs(
    m: Engine, ground: Ground, given: int, vertices: Sequence[int]
) -> tuple[float, list[float]]:
    """The logarithms of P(given), and of P(vertex and given) for each of some vertices."""
    total, *joints = _probabilities(ExactQuery(m, ground, "numbers", given, vertices))
    return total.log, [joint.log for joint in joints]


def numbered_probability(m: Engine, ground: Ground) -> Probability:
    """The probability of the first goal, if the k-th call of a switch by msw/2 is its trial k."""
    query = ExactQuery(m, ground, "numbers", ground.roots[0])
    if not (all(ground.named) or query.generative):
        named = name_trials(ground, m.tick)
        query = ExactQuery(m, named, "numbers", named.roots[0])
    return _probabilities(query)[0]


def by_parameters(
    m: Engine, ground: Ground, given: int, vertices: Sequence[int]
) -> Callable[[Floats], list[float] | None] | None:
    """The numbers of `joint_logs` as a function of the parameters, if elimination gives them.

    The function leaves the engine alone, so a widget may call it while a query runs.
    """
    query = ExactQuery(m, ground, "numbers", given, vertices)
    if _elimination(query) is None:
        return None
    return partial(eliminate, ground, given, vertices, query.budget, lambda: None)


def summable(m: Engine, found: Explanations, complete: bool = False) -> Explanations:
    """A graph for the same goals that can be summed. A `complete` one can be maximised too."""
    answer = _answer(ExactQuery(m, Ground(found), "worlds" if complete else "graph"))
    assert isinstance(answer, Explanations)
    return answer


def small_graph(m: Engine, found: Explanations) -> Explanations | None:
    """The graph of `summable`, or None if it cannot be made quickly."""
    answer = _first_answer(ExactQuery(m, Ground(found), "small graph"))
    assert not isinstance(answer, list)
    return answer
