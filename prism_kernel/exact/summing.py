"""Compiling a ground program to a decision diagram, and reading support graphs from that."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from prism_kernel.errors import PrismError
from prism_kernel.exact.decisions import Decided, Decisions
from prism_kernel.exact.diagram import Diagram, with_diagram
from prism_kernel.exact.exclusiveness import has_exclusive_shape, has_independent_factors
from prism_kernel.exact.ground import Ground
from prism_kernel.exact.refusals import DiagramTooLargeError, listed, refuse_unnamed
from prism_kernel.exact.semantics import Model, Worlds, model_of
from prism_kernel.graph import sweeps
from prism_kernel.program.engine import Engine
from prism_kernel.search.explanations import Explanations
from prism_kernel.syntax.terms import copy, make_list, struct

T = TypeVar("T")


class _UndefinedError(Exception):
    """Holds the vertices of some atoms, and of outcomes that leave them undefined."""


def decision_graph(
    m: Engine, ground: Ground, independent: bool, complete: bool, quick: bool
) -> Explanations:
    """A graph for the program's goals that can be summed. It is the program's own if its factors
    are `independent` and the diagram shows that its explanations are exclusive."""

    def read(diagram: Diagram, true: list[Worlds]) -> Decided | None:
        if independent and _is_exclusive(diagram, true):
            return None
        writer, roots = Decisions(diagram, true, complete), {}
        for root in dict.fromkeys(ground.roots):
            parts = ground.instances(root)
            # A goal's instances keep their own nodes, unless their sum would count a world twice.
            if parts != [root] and (complete or _disjoint(diagram, [true[p] for p in parts])):
                roots[root] = writer.gather([writer.goal(true[p], p) for p in parts], root)
            else:
                roots[root] = writer.goal(true[root], root)
        return writer.finish([roots[root] for root in ground.roots])

    made = with_model(m, ground, read, False, quick)
    return ground.found if made is None else made.explanations(ground.found)


def joint_graph(
    m: Engine, ground: Ground, given: int, vertices: Sequence[int], quick: bool
) -> Explanations:
    """A graph with a root for `given`, and then one for each vertex together with it."""

    def conjunctions(diagram: Diagram, true: list[Worlds]) -> Decided:
        joints = (diagram.all([true[given], true[vertex]]) for vertex in vertices)
        return graph_of(diagram, [true[given], *joints])

    every = not ground.exported.issuperset(v for v in vertices if v >= 0) if ground.cycles else True
    return with_model(m, ground, conjunctions, every, quick).explanations(ground.found)


def is_summable(m: Engine, ground: Ground) -> bool:
    """Whether the program's own graph is shown to have independent and exclusive explanations."""
    if not has_independent_factors(ground, m.tick):
        return False
    try:
        return has_exclusive_shape(ground, m.tick) or (
            all(ground.named) and with_model(m, ground, _is_exclusive)
        )
    except DiagramTooLargeError:
        return False


def has_exclusive_answers(m: Engine, ground: Ground) -> list[bool]:
    """For each goal, whether no world makes two of its instances true."""
    answers = [ground.instances(root) for root in ground.roots]
    if all(len(nodes) < 2 for nodes in answers) or (
        has_independent_factors(ground, m.tick) and has_exclusive_shape(ground, m.tick)
    ):
        return [True] * len(answers)
    refuse_unnamed(ground)

    def disjoint(diagram: Diagram, true: list[Worlds]) -> list[bool]:
        return [_disjoint(diagram, [true[node] for node in nodes]) for nodes in answers]

    return with_model(m, ground, disjoint)


def with_model(
    m: Engine,
    ground: Ground,
    read: Callable[[Diagram, list[Worlds]], T],
    every: bool = True,
    quick: bool = False,
) -> T:
    """Call `read` on a diagram and the worlds of each vertex. An unsound program is refused."""
    never = [  # outcomes whose probability is fixed at 0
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
        return read(diagram, model.true)

    try:
        return with_diagram(m, ground, checked, quick)
    except _UndefinedError as witness:
        loop, world = ([ground.found.label(v) for v in vertices] for vertices in witness.args)
    where = f"In a world with {listed(world)}" if world else "In every world"
    raise PrismError(
        f"The program is unsound. {where}, a loop through negation leaves {listed(loop)} neither "
        "true nor false. Give the loop a condition that breaks it in each world, or ask "
        "truth_probs/4 how much is undefined.",
        copy(struct("unsound", make_list(loop), make_list(world))),
    )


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
    """Raise if an atom is undefined in some world that has none of the outcomes in `never`."""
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
