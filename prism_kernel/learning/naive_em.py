"""The two ancestors of graphical EM, for teaching. Both take exponential time.

Each is EM on a flat graph, in which a goal's explanations hold only outcomes. For the naive
algorithm (Kameya and Sato 2000, figure 1) they are the goal's whole explanations. For that of
Sato 1995 (figure 4) they are the worlds in which the goal holds, over all the trials that it needs.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, product

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.exact.dispatch import ground_of
from prism_kernel.exact.ground import Body, Ground
from prism_kernel.graph.support import NO_ROOT, SupportGraph
from prism_kernel.program.engine import Engine
from prism_kernel.program.switches import term_key
from prism_kernel.prolog.errors import resource_error
from prism_kernel.prolog.flags import Flag, one_of
from prism_kernel.search.explanations import Explanations, Trial
from prism_kernel.search.flags import SUMS
from prism_kernel.syntax.terms import Term

EM_ALGORITHM = Flag(
    "em_algorithm",
    "graphical",
    one_of("graphical", "naive", "worlds"),
    "What learning sums over: the support graph (graphical), each whole explanation (naive), or "
    "each world (worlds, the algorithm of 1995). The last two are exponential, and for teaching.",
)
MOST_FACTORS = 10_000_000


def rewrite(m: Engine, observed: Sequence[Term], found: Explanations) -> Explanations:
    """The graph that the chosen algorithm sums over."""
    if (algorithm := m.flags[EM_ALGORITHM]) == "graphical":
        return found
    if found.graph.cycles:
        raise _too_many(algorithm, "endlessly many explanations")
    ground = Ground(found)
    goals = [root for root in dict.fromkeys(ground.roots) if root != NO_ROOT]
    support = _support(m, observed, ground) if algorithm == "worlds" else {}
    widths, lengths, factors = list[int](), list[int](), list[int]()
    for goal in goals:
        bodies = _worlds(m, ground, goal, support[goal]) if support else _whole(ground, goal)
        before = len(lengths)
        for body in bodies:
            lengths.append(len(body))
            factors += body
            _count(m, len(lengths), len(factors))
        widths.append(len(lengths) - before)
    number = {goal: ground.outcomes + i for i, goal in enumerate(goals)}
    graph = SupportGraph(
        found.graph.first_outcome,
        np.cumsum([0] * (ground.outcomes + 1) + widths, dtype=np.uint32),
        np.cumsum([0, *lengths], dtype=np.uint32),
        np.array(factors, np.uint32),
        np.zeros(len(lengths), np.uint32),
        np.array([number.get(root, NO_ROOT) for root in ground.roots], np.int64),
    )
    return Explanations(
        graph,
        found.trials,
        lambda v: found.label(goals[v - ground.outcomes]),
        [None],
        {},
        frozenset(),
    )


def _whole(ground: Ground, goal: int) -> Iterator[Body]:
    """Each way to replace subgoals by their explanations until only outcomes are left."""
    pending: list[tuple[Body, Body]] = [([], [goal])]  # what is done, and what is left, reversed
    while pending:
        done, left = pending.pop()
        while left and left[-1] < ground.outcomes:
            done.append(left.pop())
        if left:
            bodies = ground.bodies(left.pop())
            pending += [(done.copy(), left + body[::-1]) for body in reversed(bodies)]
        else:
            yield done


def _support(m: Engine, observed: Sequence[Term], ground: Ground) -> dict[int, list[int]]:
    """The trials that each goal's atoms rest on, those that a diagram has dropped included."""

    def key(trial: Trial) -> object:
        return trial.switch, None if trial.name is None else term_key(trial.name)

    program = Ground(ground_of(m, observed, SUMS))
    places = {key(trial): place for place, trial in enumerate(ground.trials)}
    return {
        root: [
            places[name]
            for trial in sorted(program.trials_below(top))
            if (name := key(program.trials[trial])) in places
        ]
        for root, top in dict(zip(ground.roots, program.roots, strict=True)).items()
    }


def _worlds(m: Engine, ground: Ground, goal: int, support: list[int]) -> Iterator[Body]:
    """Explanations are exclusive, so each world completes just one of them."""
    explanations: list[tuple[Body, Counter[int]]] = []
    needed = Counter(support)  # for msw/2, the most calls that an explanation makes
    size = 0
    for body in _whole(ground, goal):
        explanations.append((body, Counter(ground.trial_of[vertex] for vertex in body)))
        needed |= explanations[-1][1]
        _count(m, len(explanations), size := size + len(body))
    for body, used in explanations:
        for rest in product(*map(ground.values, (needed - used).elements())):
            yield list(chain(body, rest))


def _count(m: Engine, bodies: int, factors: int) -> None:
    if bodies % 1000 == 0:
        m.tick()
    if factors > MOST_FACTORS:
        raise _too_many(m.flags[EM_ALGORITHM], f"over {MOST_FACTORS:,} outcomes")


def _too_many(algorithm: str, what: str) -> PrismError:
    return resource_error(
        "explanations",
        f"With em_algorithm set to {algorithm}, learning would have to list {what}. Use smaller "
        "goals, or set_prism_flag(em_algorithm, graphical).",
    )
