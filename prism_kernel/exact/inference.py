"""From goals to a support graph that can be summed: the search's own, or else the planner's."""

import math
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.exact.compilation import has_exclusive_answers, is_summable
from prism_kernel.exact.ground import Ground
from prism_kernel.exact.overlap import warn_overlap
from prism_kernel.exact.planner import joint_logs, probability, summable
from prism_kernel.graph.support import Longs
from prism_kernel.program.engine import Engine
from prism_kernel.program.notations import chooses_head, own_explanations
from prism_kernel.prolog.unify import subsumes, term_key
from prism_kernel.search.conditions import Conditions
from prism_kernel.search.engines import search
from prism_kernel.search.explanations import Explanations
from prism_kernel.search.flags import ATOMS, SUMS, Detail
from prism_kernel.syntax.goals import Goal, Indicator, indicator
from prism_kernel.syntax.terms import Term, struct
from prism_kernel.syntax.walks import copy
from prism_kernel.syntax.writer import listed

CHECKED_INSTANCES = 100  # so many factors of a root are checked for being instances of its goal


def explain(m: Engine, goals: Sequence[Term], detail: Detail = ATOMS) -> Explanations:
    """The explanations of goals. With named trials, they are exclusive and so can be summed."""
    found = ground_of(m, goals, detail)
    return summable(m, found) if needs_planner(m, goals, found) else found


def explain_sums(m: Engine, goals: Sequence[Term]) -> Explanations:
    """A graph that is only good for the goals' probabilities, and may leave subgoals out."""
    return own_explanations(m, goals) or explain(m, goals, detail=SUMS)


def probabilities(
    m: Engine, goals: Sequence[Term], found: Explanations, vertices: Sequence[int]
) -> list[float]:
    """The probabilities of some vertices in the graph that `ground_of` gave for the goals."""
    if needs_planner(m, goals, found):
        ground = Ground(found)
        return [probability(m, ground, vertex).value for vertex in vertices]
    inside = found.inside()
    warn_overlap(m, goals, found, inside)
    return [inside.probability(vertex) for vertex in vertices]


def instance_vertices(found: Explanations, goal: Term) -> Longs:
    """The vertices of the instances of a non-ground goal, if its root is their sum."""
    graph, root = found.graph, int(found.graph.roots[0])
    if root in found.gathers:
        explanations = graph.explanations(root)
        bounds = graph.first_factor[explanations.start : explanations.stop + 1]
        vertices = graph.factors[bounds[0] : bounds[-1]].astype(np.int64)
        labels = map(found.label, vertices[:CHECKED_INSTANCES].tolist())
        if np.all(np.diff(bounds) == 1) and all(subsumes(goal, label) for label in labels):
            return vertices
    return np.empty(0, np.int64)


def posteriors(
    m: Engine, goal: Term, found: Explanations, wanted: Callable[[Term], bool]
) -> tuple[float, list[tuple[Term, float]]]:
    """The logarithms of P(goal), and of P(atom and goal) for each wanted atom that it rests on."""
    ground = Ground(found)
    nodes = [v for v in ground.nodes if v not in found.negations and v not in found.gathers]
    atoms = {v: atom for v in nodes if wanted(atom := found.atom(v))}
    total, logs = joint_logs(m, ground, ground.roots[0], list(atoms))
    rows: dict[Hashable, tuple[Term, float]] = {}
    for atom, log in zip(atoms.values(), logs, strict=True):
        if (key := term_key(atom)) in rows:  # two calls each have a node, so ask the atom itself
            both = Ground(ground_of(m, [struct(",", struct("call", goal), copy(atom))]))
            log = probability(m, both, both.roots[0]).log
        rows[key] = atom, log
    return total, list(rows.values())


def is_generative_model(m: Engine, found: Explanations) -> bool:
    """Whether named trials are used as msw/2 would be, so that each world has one proof at most."""
    annotated = any(chooses_head(m, switch) for switch in set(found.switches))
    return not annotated and is_summable(m, Ground(found))


def ground_of(m: Engine, goals: Sequence[Term], detail: Detail = ATOMS) -> Explanations:
    """The search's own graph, which with named trials is the goals' ground program.

    The search assumes that a goal in a condition has one answer in each world. Where that turns out
    to be false, it runs again without that predicate's table.
    """
    conditions = m.state(Conditions)
    outer = conditions.trusted, conditions.unfolded
    try:
        conditions.trusted, conditions.unfolded = {}, set()
        found = search(m, goals, detail)
        while ambiguous := _ambiguous(m, list(conditions.trusted.values())):
            conditions.trusted, conditions.unfolded = {}, conditions.unfolded | ambiguous
            found = search(m, goals, detail)
        return found
    finally:
        conditions.trusted, conditions.unfolded = outer


def _ambiguous(m: Engine, goals: list[Goal]) -> set[Indicator]:
    """The predicates of the goals that have two answers in some world."""
    if not goals:
        return set()
    exclusive = has_exclusive_answers(m, Ground(search(m, goals)))
    return {indicator(goal) for goal, alone in zip(goals, exclusive, strict=True) if not alone}


def is_exact(m: Engine, goal: Term) -> bool:
    """Whether a goal uses named trials or, if it draws nothing, whether the program does."""
    known = m.call_graph
    reach = known.reach(goal)
    if reach.probabilistic:
        return reach.named
    return any(known.of(predicate.indicator).named for predicate in m.database.defined())


def needs_planner(m: Engine, goals: Sequence[Term], found: Explanations) -> bool:
    """Whether the search's graph is a ground program with named trials, unfit to sum as it is."""
    if found.negations or any(trial.name is not None for trial in found.trials):
        return True
    # Even with no trial in it: two certain proofs must give the probability 1, and not 2.
    if not found.trials:
        return bool(found.graph.nodes) and is_exact(m, goals[0])
    graph = m.call_graph
    if not graph.reach(goals[0]).named:
        return False
    clauses = filter(None, (found.clauses[origin] for origin in set(found.graph.origins.tolist())))
    return any(not graph.of(clause.indicator).anonymous for clause in clauses)


def refuse_impossible(log: float, evidence: Sequence[Term]) -> None:
    if log == -math.inf:
        raise PrismError(
            f"The evidence {listed(evidence)} has probability 0, so nothing can be conditioned on "
            "it.",
            struct("evaluation_error", "zero_probability_evidence"),
        )
