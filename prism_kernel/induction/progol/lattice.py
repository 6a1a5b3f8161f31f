"""Best-first search of the clauses between the bare head and the bottom clause."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from prism_kernel.induction.progol.bayes import Bayes
from prism_kernel.induction.progol.bottom import Bottom
from prism_kernel.induction.progol.flags import LENGTH, NODES, NOISE
from prism_kernel.induction.progol.prover import Key
from prism_kernel.induction.progol.scores import Score, redefined, user_functions
from prism_kernel.induction.progol.theory import Example, Theory, weight
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.terms import Var, copy

SLACK = 1e-9  # scores that differ by less are equal, and the first clause found wins

NO_COMPRESSION = "it covers too little for its size (inequality 6)"
BEATEN = "no refinement can beat the best so far (inequality 7)"
TOO_LONG = "a refinement would be too long"


@dataclass(eq=False)
class Node:
    number: int
    parent: Node | None
    literals: tuple[int, ...]
    clause: Clause
    positives: list[Example]
    negatives: list[Example]
    score: Score
    missing: float  # h, whatever the user makes of it
    flaw: str  # why it is no solution
    options: list[int] = field(default_factory=list)  # the literals that its refinements add


class Search:
    """One search. `report(node, why)` hears of each new clause, and of each that is pruned."""

    def __init__(
        self,
        theory: Theory,
        bottom: Bottom,
        bayes: Bayes | None,
        report: Callable[[Search, Node, str], None],
    ) -> None:
        self.theory, self.bottom, self.bayes, self.report = theory, bottom, bayes, report
        self.m = theory.prover.m
        self.functions = user_functions(self.m)
        self.best: Node | None = None
        self.count, self._rival = 0, 0.0
        self.cut_short = False
        self._covers: dict[Key, tuple[list[Example], list[Example]]] = {}  # variants cover alike

    def run(self, rival: float = 0) -> None:
        """Find the best clause, if it beats the score of a `rival` from another bottom clause."""
        self._rival = rival
        agenda: list[tuple[float, int, Node]] = []
        self._consider(self._node(None, (), self._enabled(())), agenda)
        while agenda:
            node = heapq.heappop(agenda)[2]
            for literals, options in self._refinements(node):
                if why := self._hopeless(node):  # the best may have improved since it was scored
                    if literals[-1] == node.options[0]:
                        self.report(self, node, why)
                    break
                if self.theory.deadline.passed():
                    return
                if self.count >= self.m.flags[NODES]:
                    self.cut_short = True
                    return
                self._consider(self._node(node, literals, options), agenda)

    def _consider(self, node: Node, agenda: list[tuple[float, int, Node]]) -> None:
        if not node.flaw and node.score.f > self._to_beat():
            self.best = node
        self.report(self, node, why := self._hopeless(node))
        if not why:
            heapq.heappush(agenda, (-node.score.f, node.number, node))

    def _to_beat(self) -> float:
        return (self.best.score.f if self.best else self._rival) + SLACK

    def _hopeless(self, node: Node) -> str:
        """Why a clause is not worth refining; empty if it is."""
        if node.score.bound() <= SLACK:
            return NO_COMPRESSION
        if node.score.bound(0 if "c" in self.functions else 1) <= self._to_beat():
            return BEATEN if self.best or self._rival else NO_COMPRESSION
        if 1 + len(node.literals) + max(1, node.missing) > self.m.flags[LENGTH]:
            return TOO_LONG
        return ""

    def _refinements(self, node: Node) -> Iterator[tuple[tuple[int, ...], list[int]]]:
        """Add one literal whose inputs are bound. Each set of literals is reached only once."""
        before = set(self._enabled(node.literals))
        for i, literal in enumerate(node.options):
            literals = (*node.literals, literal)
            fresh = []
            if 1 + len(literals) < self.m.flags[LENGTH]:
                fresh = [j for j in self._enabled(literals) if j not in before]
            yield literals, node.options[i + 1 :] + fresh

    def _bound(self, literals: tuple[int, ...]) -> frozenset[Var]:
        return self.bottom.head.inputs.union(*(self.bottom.body[i].outputs for i in literals))

    def _enabled(self, literals: tuple[int, ...]) -> list[int]:
        bound = self._bound(literals)
        return [i for i, literal in enumerate(self.bottom.body) if literal.inputs <= bound]

    def _missing(self, literals: tuple[int, ...]) -> float:
        """h: how many literals it takes at least to produce the head's outputs."""
        head, body = self.bottom.head, self.bottom.body
        bound, distance = self._bound(literals), 0
        while not head.outputs <= bound:
            further = bound.union(*(each.outputs for each in body if each.inputs <= bound))
            if further == bound:
                return math.inf
            bound, distance = further, distance + 1
        if self.bayes and not distance:  # a stochastic clause is range-restricted
            mentioned = head.outputs.union(*(body[i].inputs | body[i].outputs for i in literals))
            return 0 if head.inputs <= mentioned else 1
        return distance

    def _node(self, parent: Node | None, literals: tuple[int, ...], options: list[int]) -> Node:
        theory, clause = self.theory, Clause(copy(self.bottom.clause(literals)))
        if (key := variant_key(clause.term)) not in self._covers:
            positives, negatives = theory.remaining, theory.excluded
            if parent is not None:  # a refinement covers no more than its parent
                negatives = parent.negatives
                if not theory.prover.recursive:  # or the parent may have looped where this won't
                    positives = parent.positives
            self._covers[key] = theory.coverage(clause, positives, negatives)
        positives, negatives = self._covers[key]
        n, h = weight(negatives), self._missing(literals)
        score = counted = Score(
            weight(theory.positives), weight(positives), n, 1 + len(literals), h
        )
        flaw = ""
        if h:
            flaw = "the body does not account for every variable of the head"
        elif n > self.m.flags[NOISE]:
            flaw = "it covers too many negative examples"
        if self.bayes:
            bits = None if flaw else self.bayes.information(clause, positives)
            if bits is None and not flaw:
                flaw = "it cannot generate examples"
            score = self.bayes.score(counted, bits)
        if self.functions and h < math.inf:
            score = redefined(self.m, self.functions, clause.term, counted, score)
        self.count += 1
        number = self.count - 1
        return Node(number, parent, literals, clause, positives, negatives, score, h, flaw, options)
