"""The hypotheses between the bare head and a bottom clause: how to refine one, and to score it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from prism_kernel.induction.progol.bottom import BottomClause
from prism_kernel.induction.progol.scores import Bayes, Score, redefined, user_functions
from prism_kernel.induction.progol.settings import LENGTH, NOISE
from prism_kernel.induction.progol.theory import Example, Key, Theory, weight
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.terms import Var, copy


@dataclass(eq=False)
class Hypothesis:
    number: int
    parent: Hypothesis | None
    literals: tuple[int, ...]  # places in the bottom clause's body
    clause: Clause
    positives: list[Example]
    negatives: list[Example]
    score: Score
    missing: float  # h as it is counted, before user_hyp_rem/1 replaces it
    flaw: str  # why it is no solution; empty if it is one
    options: list[int]  # the literals that its refinements add


class Lattice:
    def __init__(self, theory: Theory, bottom: BottomClause, bayes: Bayes | None) -> None:
        self.theory, self.bottom, self.bayes, self.m = theory, bottom, bayes, theory.m
        self.functions = user_functions(self.m)
        self.count = 0  # of the hypotheses that have been scored
        self._covers: dict[Key, tuple[list[Example], list[Example]]] = {}  # variants cover alike

    def top(self) -> Hypothesis:
        return self.scored(None, (), self._enabled(()))

    def refinements(self, node: Hypothesis) -> Iterator[tuple[tuple[int, ...], list[int]]]:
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

    def scored(
        self, parent: Hypothesis | None, literals: tuple[int, ...], options: list[int]
    ) -> Hypothesis:
        theory, clause = self.theory, Clause(copy(self.bottom.clause(literals)))
        if (key := variant_key(clause.term)) not in self._covers:
            positives, negatives = theory.remaining, theory.excluded
            if parent is not None:  # a refinement covers no more than its parent
                negatives = parent.negatives
                if not theory.prover.recursive:  # else the parent may loop where this does not
                    positives = parent.positives
            self._covers[key] = theory.coverage(clause, positives, negatives)
        positives, negatives = self._covers[key]
        p, n = weight(positives), weight(negatives)
        c, h = 1 + len(literals), self._missing(literals)
        score = counted = Score(weight(theory.positives), p, n, c, h)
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
        number, self.count = self.count, self.count + 1
        return Hypothesis(
            number, parent, literals, clause, positives, negatives, score, h, flaw, options
        )
