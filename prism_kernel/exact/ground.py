"""A support graph read as a ground program: a node is an atom, and an explanation a body."""

from array import array
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.graph.assemble import assemble
from prism_kernel.graph.support import NO_ROOT
from prism_kernel.program.switches import Switch
from prism_kernel.reachable import reachable
from prism_kernel.search.explanations import Explanations, Leaves, Measured
from prism_kernel.syntax.terms import Term, struct

Body = list[int]  # the vertices of an explanation
Tick = Callable[[], None]  # long work calls it now and then, so that it can be interrupted


class Ground:
    """A ground program, with fast access from Python. A trial is its index in `trials`."""

    def __init__(self, found: Explanations) -> None:
        graph = found.graph
        self.found, self.trials, self.negations = found, found.trials, found.negations
        self.outcomes, self.nodes, self.cycles = graph.outcomes, graph.nodes, graph.cycles
        self.roots: list[int] = graph.roots.tolist()
        self.first_outcome: list[int] = graph.first_outcome.tolist()
        trial_of = np.repeat(np.arange(len(self.trials)), np.diff(self.first_outcome))
        self.trial_of: list[int] = trial_of.tolist()  # for each outcome vertex
        self.named = [trial.name is not None for trial in self.trials]
        self._first_explanation = graph.first_explanation.data
        self._first_factor, self._factors = graph.first_factor.data, graph.factors.data

    def explanations(self, node: int) -> range:
        return range(self._first_explanation[node], self._first_explanation[node + 1])

    def body(self, explanation: int) -> Body:
        first = self._first_factor
        return self._factors[first[explanation] : first[explanation + 1]].tolist()

    def bodies(self, node: int) -> list[Body]:
        first, factors = self._first_factor, self._factors
        return [factors[first[e] : first[e + 1]].tolist() for e in self.explanations(node)]

    def uses(self, node: int) -> list[int]:
        """The factors of all the explanations of a node."""
        first, explanations = self._first_factor, self._first_explanation
        return self._factors[first[explanations[node]] : first[explanations[node + 1]]].tolist()

    def values(self, trial: int) -> range:
        """The outcome vertices of a trial."""
        return range(self.first_outcome[trial], self.first_outcome[trial + 1])

    def parts(self) -> Iterator[tuple[range, bool]]:
        """The strongly connected components from the bottom up, and whether each has a cycle."""
        cycles = {cycle.start: cycle for cycle in self.cycles}
        node = self.nodes.start
        while node < self.nodes.stop:
            part = cycles.get(node) or range(node, node + 1)
            yield part, node in cycles
            node = part.stop

    @cached_property
    def exported(self) -> set[int]:
        """The roots, and each node of a cycle that some node outside that cycle uses."""
        inner = {node for cycle in self.cycles for node in cycle}
        used = {root for root in self.roots if root != NO_ROOT}
        for part, _ in self.parts():
            used.update(
                f for node in part for f in self.uses(node) if f < part.start and f in inner
            )
        return used

    def below(self, roots: list[int]) -> set[int]:
        """The given vertices and all that they depend on."""
        return set(reachable(set(roots) - {NO_ROOT}, self.uses))

    def required(self, roots: list[int]) -> set[int]:
        """Nodes that hold whenever the roots do: the roots, and the factors of a sole body."""

        def implied(node: int) -> list[int]:
            sole = node in self.nodes and len(self.explanations(node)) == 1
            return self.uses(node) if sole and node not in self.negations else []

        return {node for node in reachable(roots, implied) if node in self.nodes}

    def trials_below(self, root: int) -> set[int]:
        return {self.trial_of[vertex] for vertex in self.below([root]) if vertex < self.outcomes}

    def instances(self, root: int) -> list[int]:
        """The nodes of a goal's instances. A ground goal or a formula is its only instance."""
        if root in self.found.gathers:
            bodies = self.bodies(root)
            if all(len(body) == 1 and body[0] >= self.outcomes for body in bodies):
                return self.uses(root)
        return [] if root == NO_ROOT else [root]


class Builder:
    """Makes a ground program from nodes and bodies in any order, cycles included."""

    def __init__(self) -> None:
        self.labels: list[Callable[[], Term]] = []
        self.records = array("i")  # the bodies, as `assemble` takes them
        self._leaves = Leaves()
        self._negations: dict[int, int] = {}

    def node(self, label: Callable[[], Term], bodies: Sequence[Body] = ()) -> int:
        self.labels.append(label)
        for body in bodies:
            self.add(len(self.labels) - 1, body)
        return len(self.labels) - 1

    def outcome(self, switch: Switch, name: Term | None, index: int) -> int:
        return self._leaves.first_outcome(switch, name) + index

    def add(self, node: int, body: Sequence[int]) -> None:
        self.records.extend((-1, node, *body))

    def negate(self, node: int, negated: int) -> None:
        self._negations[node] = negated
        self.add(node, [] if negated == NO_ROOT else [negated])

    def finish(self, roots: list[int]) -> Ground:
        piece = assemble(np.array([*self.records, -1], np.int32), len(self.labels), roots)
        graph, trials = self._leaves.graph([piece])
        labels: list[Callable[[], Term]] = [self.labels[node] for node in piece.nodes.tolist()]
        vertex = np.where(piece.places == NO_ROOT, NO_ROOT, piece.places + graph.outcomes).tolist()
        negations = {vertex[n]: vertex[g] for n, g in self._negations.items() if vertex[n] >= 0}

        def atom(node: int) -> Term:
            return labels[node - graph.outcomes]()

        return Ground(Explanations(graph, trials, atom, [None], negations, frozenset()))


def refuse_unnamed(ground: Ground) -> None:
    if gaussian := next((t.switch for t in ground.trials if isinstance(t, Measured)), None):
        raise PrismError(
            f"This goal uses the Gaussian switch {gaussian} together with named trials or "
            "annotated disjunctions whose proofs may overlap, or are negated. Make those choices "
            "with msw/2, or estimate the answer by sampling.",
            struct("domain_error", "discrete_switch", gaussian.name),
        )
    if not all(ground.named):
        switch = ground.trials[ground.named.index(False)].switch
        raise PrismError(
            f"This goal uses msw({switch}, _), a new trial at each call, together with named "
            "trials or annotated disjunctions in a way that cannot be summed. Name that trial too, "
            f"as in msw({switch}, Trial, Value), or use exact_prob/2.",
            struct("domain_error", "named_trial", switch.name),
        )
