"""From a decision diagram to a support graph.

A node asks one trial. Each of its explanations is an outcome and the node that is left to ask
after it. So explanations exclude each other, and no trial comes twice on a path.
"""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prism_kernel.exact.diagram import Diagram
from prism_kernel.exact.semantics import Worlds
from prism_kernel.graph.support import NO_ROOT, Indices, SupportGraph
from prism_kernel.search.explanations import Explanations
from prism_kernel.syntax.terms import Struct, Term


class Decided(NamedTuple):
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


class Decisions:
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

    def finish(self, roots: list[int]) -> Decided:
        diagram, last = self.diagram, len(self.diagram.order.trials)
        for place, trial in enumerate(diagram.order.trials):
            values, waiting = self.ground.values(trial), self.waiting[place]
            for worlds, node in (*self.goals[place], *waiting.items()):
                diagram.tick()
                bodies = []
                for outcome, rest in zip(values, diagram.split(worlds, trial), strict=True):
                    if rest != diagram.false:
                        below = place + 1 if self.complete else diagram.top(rest)
                        bodies.append(
                            [outcome] if below == last else [outcome, self._node(rest, below)]
                        )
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

    def _decided(self, roots: list[int]) -> Decided:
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
        return Decided(graph, labels, frozenset(number[self.gathers].tolist()))


def _starts(sizes: array[int], empty: int) -> Indices:
    """The offsets of `empty` items of size 0, then of items whose sizes are listed last first."""
    padded = np.concatenate([np.zeros(empty + 1, np.uint32), np.array(sizes)[::-1]])
    return np.cumsum(padded, dtype=np.uint32)
