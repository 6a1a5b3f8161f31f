"""Equations 10 and 11: the bits that a clause saves, judged from positive examples alone.

While the clauses are sought, every definition has uniform labels, the background's too.
"""

from __future__ import annotations

import math
from collections import Counter
from functools import partial

from prism_kernel.induction.progol.flags import BOOST, LIKELIHOOD
from prism_kernel.induction.progol.prover import Key, Stuck
from prism_kernel.induction.progol.scores import Score
from prism_kernel.induction.progol.theory import Example, Theory, weight
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.database import Predicate
from prism_kernel.prolog.layers import Layer, Rank, Step
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.tabling import declared_tables
from prism_kernel.prolog.unify import Undo, variant_key
from prism_kernel.syntax.terms import Goal, Var, struct, subterms

CALLS = 1000  # followed in summing what a clause generates; the rest is taken to succeed
DEEPEST = 12  # likewise, calls of the targets in one derivation


class Bayes:
    def __init__(self, theory: Theory) -> None:
        self.theory, self.prover, self.m = theory, theory.prover, theory.prover.m
        self.total = weight(theory.positives)
        # Equation 9: as a fact, an example takes one bit to state and log m to choose.
        self.saved = self.m.flags[BOOST] * (1 + math.log2(self.total))
        self.fewest = math.log2(self.total / max(example.count for example in theory.positives))
        self._known: dict[Key, float | None] = {}
        self._label = 1.0  # the product of the labels in the present derivation
        self._calls, self._unexplored = math.inf, 0.0

    def score(self, counted: Score, bits: float | None) -> Score:
        """Equation 11. Where the bits are unknown, they are the fewest that any clause needs."""
        n = counted.n + (counted.p * self.fewest if bits is None else bits)
        m, p = counted.m * self.saved, counted.p * self.saved
        return Score(m, p, n, counted.c, counted.h, self.fewest / self.saved)

    def information(self, clause: Clause, covered: list[Example]) -> float | None:
        """The sum of I(e|H) over the covered examples. None if the clause cannot be sampled."""
        if (key := (len(self.theory.clauses), variant_key(clause.term))) not in self._known:
            self.theory.assume([*self.theory.clauses, clause], self.theory.remaining)
            try:
                with self.m.database.layer(Layer(Rank.HYPOTHESIS, self._uniform_labels)):
                    self._known[key] = self._information(clause, covered)
            except Stuck:
                self._known[key] = None
        return self._known[key]

    def _information(self, clause: Clause, covered: list[Example]) -> float | None:
        if not covered or not (mass := self._generated(clause)):
            return None
        if self.m.flags[LIKELIHOOD] == "incomplete":
            mass = max(mass, 1.0)  # only a built-in with several solutions makes it more
        label = weight(covered) / self.total  # of each of the m/p clauses that equation 10 expects
        bits = 0.0
        for example in covered:
            self.prover.hidden = example.key
            first = self.prover.start(example.atom, [clause])
            # Where an earlier recursive clause leads to this one, it is as good as memorised.
            q = sum(self.prover.collect(first, lambda: self._label)) or mass / weight(covered)
            bits -= example.count * math.log2(label * min(1.0, q / mass))
        return bits

    def _generated(self, clause: Clause) -> float:
        """The sum of Q over all that a clause derives, or a bound on it. 0 for no generator."""
        name, arity = clause.indicator
        goal = struct(name, *(Var() for _ in range(arity)))
        labels: list[float] = []

        def note() -> None:
            if not _is_determined(goal):
                raise _Undetermined
            self._calls -= 1
            labels.append(self._label)

        try:
            self._calls, self._unexplored, self.prover.generating = CALLS, 0.0, True
            self.prover.gather(self.prover.start(goal, [clause]), note)
        except _Undetermined:
            return 0
        except Stuck as stuck:  # without an error, it only generates more than can be listed
            return 0 if stuck.error else max(1.0, sum(labels))
        finally:
            self._calls, self.prover.generating = math.inf, False
        return sum(labels) + self._unexplored

    def _uniform_labels(self, m: Machine, predicate: Predicate, inner: Step) -> Step:
        if (name := predicate.indicator) in self.prover.targets:
            return partial(self._call, inner, max(self.prover.size(name), 1))
        if not predicate.defined or predicate.generated or name in declared_tables(m):
            return inner
        return partial(self._call, inner, max(len(predicate.clauses), 1))

    def _call(self, code: Step, size: int, m: Machine, frame: Frame) -> Frame | None:
        self._calls -= 1
        if self._calls < 0 or (self.prover.generating and len(self.prover.used) > DEEPEST):
            self._unexplored += self._label
            return None
        m.trail.append(Undo(partial(setattr, self, "_label", self._label)))
        self._label /= size
        return code(m, frame)


class _Undetermined(Exception):
    """A clause has left some of an answer open."""


def _is_determined(answer: Goal) -> bool:
    """Whether it is ground, but for the shared tail of a difference list."""
    return 1 not in Counter(p for p in subterms(answer, True) if isinstance(p, Var)).values()
