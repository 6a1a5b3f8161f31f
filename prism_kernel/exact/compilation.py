"""Compiling a ground program to a decision diagram, and the diagram to a support graph.

A node of that graph asks one trial. Each of its explanations is an outcome and the node that is
left to ask after it. So explanations exclude each other, and no trial comes twice on a path.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.exact.diagram import Diagram, DiagramTooLargeError, with_diagram
from prism_kernel.exact.exclusiveness import has_exclusive_shape, has_independent_factors
from prism_kernel.exact.ground import Ground, refuse_unnamed
from prism_kernel.exact.semantics import WorldModels, Worlds, model_of
from prism_kernel.graph.support import NO_ROOT, Indices, SupportGraph
from prism_kernel.program.engine import Engine
from prism_kernel.search.explanations import Explanations
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.terms import Struct, Term, struct
from prism_kernel.syntax.walks import copy
from prism_kernel.syntax.writer import listed

T = TypeVar("T")


@dataclass(eq=False)
class _UndefinedError(Exception):
    """A witness that a program is unsound. It holds vertices, as it may come from a subprocess."""

    loop: list[int]  # atoms that are neither true nor false
    world: list[int]  # outcomes that leave them so


def decision_graph(
    m: Engine, ground: Ground, independent: bool, complete: bool, quick: bool
) -> Explanations:
    """A graph for the program's goals that can be summed. It is the program's own if its factors
    are `independent` and the diagram shows that its explanations are exclusive."""

    def read(diagram: Diagram, true: list[Worlds]) -> DecisionGraph | None:
        if independent and _is_exclusive(diagram, true):
            return None
        writer, roots = _GraphWriter(diagram, true, complete), {}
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

    def conjunctions(diagram: Diagram, true: list[Worlds]) -> DecisionGraph:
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
        loop = list(map(ground.found.label, witness.loop))
        world = list(map(ground.found.label, witness.world))
    where = f"In a world with {listed(world)}" if world else "In every world"
    raise PrismError(
        f"The program is unsound. {where}, a loop through negation leaves {listed(loop)} neither "
        "true nor false. Give the loop a condition that breaks it in each world, or ask "
        "truth_probs/4 how much is undefined.",
        copy(struct("unsound", make_list(loop), make_list(world))),
    )


def graph_of(diagram: Diagram, sets: list[Worlds]) -> DecisionGraph:
    """A graph with a root for each of some sets of worlds."""
    decisions = _GraphWriter(diagram, [None] * diagram.ground.nodes.stop)
    return decisions.finish([decisions.goal(worlds) for worlds in sets])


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


def _refuse_unsound(diagram: Diagram, model: WorldModels, never: list[int]) -> None:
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


class DecisionGraph(NamedTuple):
    """A support graph made from a diagram, in a form that a subprocess can pickle."""

    graph: SupportGraph
    atoms: dict[int, int]  # for a node that equals an atom, the ground program's vertex
    gathers: frozenset[int]

    def explanations(self, found: Explanations) -> Explanations:
        def atom(node: int) -> Term:
            if node in self.atoms:
                return found.label(self.atoms[node])
            return Struct("case", (self.graph.vertices - node,))

        return Explanations(self.graph, found.trials, atom, [None], {}, self.gathers)


class _GraphWriter:
    """Writes a diagram's nodes from the top down, then reverses them into a support graph.

    A path skips the trials that make no difference, which is right for sums. If it must be
    `complete`, as for a maximum, each path asks every trial and so is one world.
    """

    def __init__(self, diagram: Diagram, true: Sequence[Worlds], complete: bool = False) -> None:
        self.diagram, self.ground, self.complete = diagram, diagram.ground, complete
        self.count = self.ground.outcomes  # nodes get a provisional number when they are first met
        self.labels: dict[int, int] = {}
        self.gathers: list[int] = []
        self.written = array("I")  # provisional numbers, from the top down
        self.widths, self.lengths, self.factors = array("I"), array("I"), array("I")
        places = range(len(diagram.order.trials) + 1)
        self.waiting: list[dict[Worlds, int]] = [{} for _ in places]
        self.goals: list[list[tuple[Worlds, int]]] = [[] for _ in places]
        # A node that says the same as one of the program's atoms takes its name.
        self.atoms = {true[v]: v for v in reversed(self.ground.nodes) if true[v] is not None}
        self.roots = set(self.ground.roots)

    def goal(self, worlds: Worlds, label: int | None = None) -> int:
        """Add a node for a set of worlds."""
        if worlds == self.diagram.false:
            return NO_ROOT
        node = self._new(label)
        self.goals[0 if self.complete else self.diagram.top(worlds)].append((worlds, node))
        return node

    def gather(self, nodes: list[int], label: int) -> int:
        """Add a node whose explanations are the given nodes."""
        if not (nodes := [node for node in nodes if node != NO_ROOT]):
            return NO_ROOT
        self.gathers.append(self._new(label))
        self._write(self.gathers[-1], [[node] for node in nodes])
        return self.gathers[-1]

    def finish(self, roots: list[int]) -> DecisionGraph:
        diagram, last = self.diagram, len(self.diagram.order.trials)
        for place, trial in enumerate(diagram.order.trials):
            values, waiting = self.ground.values(trial), self.waiting[place]
            for worlds, node in (*self.goals[place], *waiting.items()):
                diagram.tick()
                bodies = []
                for outcome, rest in zip(values, diagram.split(worlds, trial), strict=True):
                    if rest != diagram.false:
                        below = place + 1 if self.complete else diagram.top(rest)
                        later = [] if below == last else [self._node(rest, below)]
                        bodies.append([outcome, *later])
                self._write(node, bodies)
            waiting.clear()
        for _, node in self.goals[last]:
            self._write(node, [[]])
        return self._decided(roots)

    def _new(self, label: int | None) -> int:
        if label is not None:
            self.labels[self.count] = label
        self.count += 1
        return self.count - 1

    def _node(self, worlds: Worlds, place: int) -> int:
        waiting = self.waiting[place]
        if (node := waiting.get(worlds)) is None:
            atom = None if self.complete else self.atoms.get(worlds)
            node = waiting[worlds] = self._new(None if atom in self.roots else atom)
        return node

    def _write(self, node: int, bodies: list[list[int]]) -> None:
        self.written.append(node)
        self.widths.append(len(bodies))
        for body in reversed(bodies):
            self.lengths.append(len(body))
            self.factors.extend(reversed(body))

    def _decided(self, roots: list[int]) -> DecisionGraph:
        found, outcomes, count = self.ground.found, self.ground.outcomes, self.count
        number = np.append(np.arange(count), NO_ROOT)
        number[np.array(self.written)] = np.arange(count - 1, outcomes - 1, -1)
        graph = SupportGraph(
            first_outcome=found.graph.first_outcome,
            first_explanation=_starts(self.widths, outcomes),
            first_factor=_starts(self.lengths, 0),
            factors=number[np.array(self.factors)[::-1]].astype(np.uint32),
            origins=np.zeros(len(self.lengths), np.uint32),
            roots=number[np.array(roots, np.int64)],
        )
        labels = {int(number[node]): label for node, label in self.labels.items()}
        return DecisionGraph(graph, labels, frozenset(number[self.gathers].tolist()))


def _starts(sizes: array[int], empty: int) -> Indices:
    """The offsets of `empty` items of size 0, then of items whose sizes are listed last first."""
    padded = np.concatenate([np.zeros(empty + 1, np.uint32), np.array(sizes)[::-1]])
    return np.cumsum(padded, dtype=np.uint32)
