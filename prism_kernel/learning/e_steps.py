"""From goals to their E-step: the search, and then the algorithm that the flags pick."""

import os
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from prism_kernel.exact.ground import Ground
from prism_kernel.exact.inference import explain_sums
from prism_kernel.exact.overlap import warn_overlap
from prism_kernel.graph.parts import split
from prism_kernel.graph.support import NO_ROOT, Floats, Longs, SupportGraph
from prism_kernel.graph.sweeps import Inside, viterbi
from prism_kernel.learning.flags import EM_ALGORITHM
from prism_kernel.learning.gaussians import LeafMap, measurements
from prism_kernel.learning.graphical_em import graphical_e_step
from prism_kernel.learning.likelihood import EStep, Expected
from prism_kernel.learning.naive_em import NaiveEStep, psi, too_many
from prism_kernel.learning.statistics import GraphSize
from prism_kernel.learning.worlds_em import trials_of, worlds
from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import refuse_gaussians
from prism_kernel.search.explanations import Explanations, refuse_cycles
from prism_kernel.syntax.terms import Term

MOST_DRAWN = 2_000_000  # factors; a larger graph is not kept in memory for the sake of a picture


class _Part(NamedTuple):
    """An E-step on some of the goals, as `graphical_e_step` is."""

    e_step: Callable[[Floats, Floats], tuple[Floats, Floats]]
    goals: Longs
    leaves: LeafMap  # for its outcomes


class Explained(NamedTuple):
    observed: EStep
    size: GraphSize
    distinct: int  # goals
    found: Explanations | None = None  # if a picture may want them


def explain_goals(
    m: Engine, goals: Sequence[Term], weights: Sequence[float], hard: bool, cycles: bool
) -> Explained:
    """Search in this process. `hard` asks for Viterbi training, and `cycles` allows them."""
    found = explain_sums(m, goals)
    if not cycles:
        refuse_cycles(m, found)
    warn_overlap(m, goals, found)
    if m.flags[EM_ALGORITHM] == "graphical":
        step, size = e_step_on_graph(found, weights, hard), GraphSize.of(found.graph)
    else:
        naive = _enumerate(m, goals, found, hard)
        leaves = LeafMap(found.trials, np.arange(found.graph.outcomes))
        whole = _Part(naive, np.arange(len(goals)), leaves)
        step, size = _in_threads(found, weights, [whole]), naive.size
    drawn = m.display.graphical and len(found.graph.factors) <= MOST_DRAWN
    return Explained(step, size, len(set(found.graph.roots.tolist())), found if drawn else None)


def _enumerate(m: Engine, goals: Sequence[Term], found: Explanations, hard: bool) -> NaiveEStep:
    if found.graph.cycles:
        raise too_many(m, "endlessly many explanations")
    ground = Ground(found)
    if m.flags[EM_ALGORITHM] == "naive":
        return NaiveEStep(m, ground, partial(psi, ground), hard)
    refuse_gaussians(found.switches, "EM over worlds")
    return NaiveEStep(m, ground, partial(worlds, m, ground, trials_of(m, goals, ground)), hard)


def e_step_on_graph(found: Explanations, weights: Sequence[float], hard: bool = False) -> EStep:
    """A large graph is cut into parts. Neither they nor the result depend on the cores."""
    parts = []
    for graph, goals, outcomes in split(found.graph):
        e_step = partial(_viterbi, graph) if hard else partial(graphical_e_step, Inside(graph))
        parts.append(_Part(e_step, goals, LeafMap(found.trials, outcomes)))
    return _in_threads(found, weights, parts)


def _viterbi(graph: SupportGraph, weights: Floats, log_theta: Floats) -> tuple[Floats, Floats]:
    """The E-step of Viterbi training, which counts only the best explanation of each goal."""
    best = viterbi(graph, log_theta, logs=True)
    return best.root_logs(), best.flow(weights)[: graph.outcomes].copy()


def _in_threads(found: Explanations, weights: Sequence[float], parts: list[_Part]) -> EStep:
    all_weights = np.array(weights, np.float64)

    def expect(log_theta: Floats) -> Expected:
        def run(part: _Part) -> Expected:
            own = all_weights[part.goals]
            logs, counts = part.e_step(own, part.leaves.log_weights(log_theta))
            return Expected.of(logs, part.leaves.eta(counts, log_theta), own, part.goals)

        if len(parts) == 1:
            return run(parts[0])
        return Expected.sum(list(_threads(os.getpid()).map(run, parts)))

    unexplained = np.flatnonzero(found.graph.roots == NO_ROOT).tolist()
    return EStep(expect, parts[0].leaves.switches, unexplained, measurements(found.trials))


@cache
def _threads(process: int) -> Any:
    """One pool for each process, because threads do not survive a fork."""
    from concurrent.futures import ThreadPoolExecutor

    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return ThreadPoolExecutor(usable or 1, thread_name_prefix="sweep")
