"""explore/1: a goal's answers as functions of the parameters."""

from __future__ import annotations

from collections.abc import Callable
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from prism_kernel.errors import PrismError
from prism_kernel.explain.dispatch import explain
from prism_kernel.explain.explanations import Explanations
from prism_kernel.graph.support import NO_ROOT, Floats
from prism_kernel.models.engine import Engine
from prism_kernel.models.switches import Switch
from prism_kernel.predicates.pictures import (
    NAME_WIDTH,
    annotated_switches,
    builtin,
    clause_text,
    graph_view,
    shortened,
    unexplained,
)
from prism_kernel.prolog.unify import subsumes
from prism_kernel.syntax.terms import Goal, Term, copy, is_ground
from prism_kernel.views.explore import Exploration

SAMPLE = 100  # of a root's factors are checked for being instances of its goal

Vertices = NDArray[np.int64]


@builtin("explore(:Goal)")
def explore(m: Engine, goal: Goal) -> None:
    """Show the probabilities of Goal's answers, with a slider for each parameter.

    The answers and the support graph follow the sliders, with no new search. The model changes
    only when you press Apply.
    """
    found, answers, answer = _answers(m, copy(goal))
    graph = graph_view(m, found, int(np.argmax(found.graph.roots != NO_ROOT)))
    if graph is None:
        m.display.show(unexplained(goal))
        return
    operators, switches = m.operators.copy(), list(dict.fromkeys(found.switches))
    first = [0, *accumulate(len(switch.values) for switch in switches)]
    start = dict(zip(switches, first, strict=False))
    places = [start[switch] + i for switch in found.switches for i in range(len(switch.values))]
    annotated = annotated_switches(m, found)

    def name(s: int) -> str:
        if switches[s] in annotated:
            return clause_text(switches[s], NAME_WIDTH, operators)
        return shortened(switches[s].name, NAME_WIDTH, operators)

    def outcome(s: int, i: int) -> str:
        value = switches[s].values[i]
        return str(value) if switches[s] in annotated else shortened(value, NAME_WIDTH, operators)

    view = Exploration(
        f"Answers of {shortened(goal, NAME_WIDTH, operators)}",
        graph,
        answers,
        lambda i, width: shortened(answer(i), width, operators),
        np.array([p for switch in switches for p in switch.probs], dtype=np.float64),
        first,
        np.array(places, dtype=np.int64),
        name,
        outcome,
        _Applier(m, switches),
    )
    m.display.show(view)


def _answers(m: Engine, goal: Term) -> tuple[Explanations, Vertices, Callable[[int], Term]]:
    """A graph that has a vertex for each answer, those vertices, and the answer at a position."""
    from prism_kernel.explain.search import search

    whole = explain(m, [goal])
    if len(nodes := _instances(whole, goal)):
        return whole, nodes, lambda i: whole.label(int(nodes[i]))
    if not is_ground(goal):  # a decision diagram joins answers that overlap, so ask for each
        proofs = search(m, [goal])
        if instances := [proofs.label(node) for node in _instances(proofs, goal).tolist()]:
            each = explain(m, instances)
            kept = np.flatnonzero(each.graph.roots != NO_ROOT)
            return each, each.graph.roots[kept], lambda i: instances[kept[i]]
    return whole, whole.graph.roots, lambda i: goal


def _instances(found: Explanations, goal: Term) -> Vertices:
    """The vertices of the goal's instances, if its root is their sum."""
    graph, root = found.graph, int(found.graph.roots[0])
    if root in found.gathers:
        explanations = graph.explanations(root)
        bounds = graph.first_factor[explanations.start : explanations.stop + 1]
        nodes = graph.factors[bounds[0] : bounds[-1]].astype(np.int64)
        labels = map(found.label, nodes[:SAMPLE].tolist())
        if np.all(np.diff(bounds) == 1) and all(subsumes(goal, label) for label in labels):
            return nodes
    return np.empty(0, np.int64)


class _Applier:
    """Sets some switches, provided that the model is still the one that was explored."""

    def __init__(self, m: Engine, switches: list[Switch]) -> None:
        self.m, self.switches = m, switches
        self.database, self.generation = m.database, m.database.generation
        self.probs = [switch.probs for switch in switches]

    def __call__(self, probabilities: Floats) -> None:
        m, switches = self.m, self.switches
        if (m.database, m.database.generation) != (self.database, self.generation):
            raise _stale("The program has")
        if any(m.switches.find(switch.name) is not switch for switch in switches):
            raise _stale("The switches have")
        if [switch.probs for switch in switches] != self.probs:
            raise _stale("The parameters have")
        numbers = iter(probabilities.tolist())
        wanted = [[next(numbers) for _ in switch.values] for switch in switches]
        changes = [
            (s, probs) for s, probs in zip(switches, wanted, strict=True) if probs != s.probs
        ]
        for switch, _ in changes:
            if switch.fixed:
                raise PrismError(f"The switch {switch} is fixed. Run unfix_sw({switch}) first.")
        for switch, probs in changes:
            switch.probs = probs
        self.probs = wanted


def _stale(what: str) -> PrismError:
    return PrismError(f"{what} changed since this was drawn. Nothing was set: run the cell again.")
