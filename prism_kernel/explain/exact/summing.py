"""Exact inference: from a ground program over named trials to a graph whose sums are right."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from prism_kernel.errors import PrismError
from prism_kernel.explain.exact.conditions import Exclusiveness, is_independent
from prism_kernel.explain.exact.decisions import Decided, Decisions
from prism_kernel.explain.exact.diagram import Diagram, with_diagram
from prism_kernel.explain.exact.ground import Ground
from prism_kernel.explain.exact.joint import listed
from prism_kernel.explain.exact.refusals import MAX_DIAGRAM_NODES, refuse_unnamed
from prism_kernel.explain.exact.semantics import Model, Worlds, model_of
from prism_kernel.explain.explanations import Explanations
from prism_kernel.graph import sweeps
from prism_kernel.models.engine import Engine
from prism_kernel.syntax.terms import copy, make_list, struct

T = TypeVar("T")

PROOF_EFFORT = 12  # steps for each explanation that a proof from the graph's shape may take
SWEEP_EFFORT = 4  # steps of a state in a forward sweep, for each node that a diagram may have


class _UndefinedError(Exception):
    """Holds the vertices of some atoms, and of outcomes that leave them undefined."""


def summable(m: Engine, found: Explanations, complete: bool = False) -> Explanations:
    """The graph itself if it meets the modelling conditions, and otherwise its diagram's."""
    ground = Ground(found)
    independent = _has_independent_factors(m, ground)
    if independent and is_generative(m, ground):
        return found
    refuse_unnamed(ground)

    def job(diagram: Diagram, true: list[Worlds]) -> Decided | None:
        if independent and _is_exclusive(diagram, true):
            return None
        decisions = Decisions(diagram, true, complete)

        def node(vertex: int) -> int:
            return decisions.goal(true[vertex], vertex)

        def root(vertex: int) -> int:
            parts = ground.instances(vertex)
            # Kept apart, the instances still show. A sum over them needs them to be exclusive.
            if parts != [vertex] and (complete or _disjoint(diagram, [true[p] for p in parts])):
                return decisions.gather(list(map(node, parts)), vertex)
            return node(vertex)

        roots = {vertex: root(vertex) for vertex in dict.fromkeys(ground.roots)}
        return decisions.finish([roots[vertex] for vertex in ground.roots])

    rival = None if complete else partial(_swept, m, ground, [[root] for root in ground.roots])
    made: Decided | Ground | None = with_model(m, ground, job, False, rival)
    return made.explanations(found) if isinstance(made, Decided) else (made or ground).found


def has_exclusive_answers(m: Engine, ground: Ground) -> list[bool]:
    """For each goal, whether no world makes two of its instances true."""
    answers = [ground.instances(root) for root in ground.roots]
    if all(len(nodes) < 2 for nodes in answers) or (
        _has_independent_factors(m, ground) and is_generative(m, ground)
    ):
        return [True] * len(answers)
    refuse_unnamed(ground)

    def job(diagram: Diagram, true: list[Worlds]) -> list[bool]:
        return [_disjoint(diagram, [true[node] for node in nodes]) for nodes in answers]

    return with_model(m, ground, job)


def _swept(m: Engine, ground: Ground, goals: list[list[int]]) -> Ground | None:
    from prism_kernel.explain.exact.frontier import sweep

    return sweep(ground, goals, SWEEP_EFFORT * m.flags[MAX_DIAGRAM_NODES], m.tick)


def _has_independent_factors(m: Engine, ground: Ground) -> bool:
    return not (ground.cycles or ground.negations) and is_independent(ground, m.tick)


def is_generative(m: Engine, ground: Ground) -> bool:
    """Whether the graph's shape shows each node's explanations to be exclusive."""
    budget = PROOF_EFFORT * len(ground.found.graph.factors) + 1000
    return Exclusiveness(ground, budget, m.tick).everywhere()


def with_model(
    m: Engine,
    ground: Ground,
    job: Callable[[Diagram, list[Worlds]], T],
    every: bool = True,
    rival: Callable[[], T | None] | None = None,
) -> T:
    """Run a job on the worlds in which each vertex holds. An unsound program is refused."""
    never = [
        vertex
        for place, trial in enumerate(ground.trials)
        if trial.switch.fixed
        for vertex, p in zip(ground.values(place), trial.switch.probs, strict=True)
        if p == 0
    ]

    def checked(diagram: Diagram) -> T:
        model = model_of(ground, diagram, every)
        if model.possible is not model.true:
            _refuse_unsound(diagram, model, never)
        return job(diagram, model.true)

    try:
        return with_diagram(m, ground, checked, rival)
    except _UndefinedError as witness:
        loop, world = ([ground.found.label(v) for v in vertices] for vertices in witness.args)
    where = f"In a world with {listed(world)}" if world else "In every world"
    raise PrismError(
        f"The program is unsound. {where}, a loop through negation leaves {listed(loop)} neither "
        "true nor false. Give the loop a condition that breaks it in each world, or ask "
        "truth_probs/4 how much is undefined.",
        copy(struct("unsound", make_list(loop), make_list(world))),
    )


def diagram_logs(
    m: Engine,
    ground: Ground,
    given: int,
    vertices: Sequence[int],
    other: Callable[[], list[float] | None] | None,
) -> list[float]:
    """Log P(given), then each log P(vertex and given). Should a diagram fail, try `other` first."""

    def job(diagram: Diagram, true: list[Worlds]) -> Decided | list[float]:
        evidence = true[given]
        return graph_of(
            diagram, [evidence, *(diagram.all([evidence, true[vertex]]) for vertex in vertices)]
        )

    def rival() -> list[float] | None:
        if other is not None and (logs := other()) is not None:
            return logs
        conjoined = vertices and ground.is_uncertain(given)
        if not conjoined and _has_independent_factors(m, ground) and is_generative(m, ground):
            inside = sweeps.inside(ground.found.graph, ground.found.parameters())
            return list(map(inside.log, [given, *vertices]))
        swept = _swept(m, ground, [[given], *([given, vertex] for vertex in vertices)])
        return None if swept is None else root_logs(swept.found)

    every = not ground.exported.issuperset(v for v in vertices if v >= 0) if ground.cycles else True
    made: Decided | list[float] = with_model(m, ground, job, every, rival)
    return root_logs(made.explanations(ground.found)) if isinstance(made, Decided) else made


def graph_of(diagram: Diagram, sets: list[Worlds]) -> Decided:
    """A graph with a root for each of some sets of worlds."""
    decisions = Decisions(diagram, [None] * diagram.ground.nodes.stop)
    return decisions.finish([decisions.goal(worlds) for worlds in sets])


def root_logs(found: Explanations) -> list[float]:
    logs: list[float] = sweeps.inside(found.graph, found.parameters()).root_logs().tolist()
    return logs


def _is_exclusive(diagram: Diagram, true: list[Worlds]) -> bool:
    ground = diagram.ground
    return all(
        _disjoint(diagram, [diagram.all([true[f] for f in body]) for body in ground.bodies(node)])
        for node in ground.nodes
        if len(ground.explanations(node)) > 1
    )


def _disjoint(diagram: Diagram, sets: list[Worlds]) -> bool:
    covered = diagram.false
    for worlds in sorted(sets, key=diagram.top, reverse=True):
        if diagram.all([covered, worlds]) != diagram.false:
            return False
        covered = diagram.any([covered, worlds])
    return True


def _refuse_unsound(diagram: Diagram, model: Model, never: list[int]) -> None:
    """Name a world that leaves an atom undefined. Outcomes that can `never` be do not count."""
    ground = diagram.ground
    possible = ~diagram.any([model.true[vertex] for vertex in never])
    for cycle in ground.cycles:
        atoms = [v for v in cycle if v not in ground.negations and model.true[v] is not None]
        for atom in atoms:
            if (worlds := model.undefined(atom) & possible) == diagram.false:
                continue
            chosen = diagram.example(worlds)
            world = diagram.all([model.true[vertex] for vertex in chosen])
            loop = [v for v in atoms if world & ~model.undefined(v) == diagram.false]
            raise _UndefinedError(loop, chosen)
