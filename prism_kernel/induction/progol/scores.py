"""The hypotheses between the bare head and a bottom clause: how to refine one, and to score it.

The scores are those of Muggleton (2000): compression (equation 5), a program's own functions for
its terms (figure 1), and the Bayes score for positive examples alone (equations 9 to 11).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from prism_kernel.errors import PrismError
from prism_kernel.induction.progol.bottom import BottomClause
from prism_kernel.induction.progol.settings import BOOST, LENGTH, LIKELIHOOD, NOISE, Scoring
from prism_kernel.induction.progol.theory import Example, Key, ProofAbandoned, Theory, weight
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.database import Predicate
from prism_kernel.prolog.machine import Frame, Layer, Machine, Rank, Step
from prism_kernel.prolog.tabling import declared_tables
from prism_kernel.prolog.unify import Undo, variant_key
from prism_kernel.syntax.goals import Goal, most_general
from prism_kernel.syntax.terms import Struct, Term, Var, deref
from prism_kernel.syntax.walks import copy, occurrences

MAX_CALLS = 1000  # to follow when summing a clause's derivations; later calls count as successes
MAX_DEPTH = 12  # likewise, calls of the targets in one derivation

USER_FUNCTIONS = {
    "p": "user_pos_cover",
    "n": "user_neg_cover",
    "c": "user_hyp_size",
    "h": "user_hyp_rem",
}


@dataclass(frozen=True)
class Score:
    """The terms of equation 5."""

    m: float  # all positive examples
    p: float  # those that the clause covers
    n: float  # the negative ones that it covers
    c: float  # its literals
    h: float  # the literals that it still needs to connect its head's variables
    floor: float = 0  # what `n / p` is at least, for any refinement

    @property
    def f(self) -> float:
        """The compression to be expected if all examples were covered by clauses as good."""
        if self.p <= 0:
            return -math.inf
        return self.m / self.p * (self.p - (self.c + self.n + self.h))

    def bound(self, more: int = 0) -> float:
        """An upper bound on f for the refinements that add at least `more` literals."""
        return self.m * (1 - (self.c + more) / self.p - self.floor) if self.p > 0 else -math.inf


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


def user_functions(m: Engine) -> dict[str, str]:
    defined = {predicate.indicator for predicate in m.database.defined()}
    return {term: name for term, name in USER_FUNCTIONS.items() if (name, 1) in defined}


def redefined(
    m: Engine, functions: dict[str, str], clause: Term, counted: Score, score: Score
) -> Score:
    """The score with the user's values for its terms. Their functions see the plain counts."""
    state = m.state(Scoring)
    outer = state.current
    try:
        state.current = clause, vars(counted)
        return replace(score, floor=0, **{t: _value(m, name) for t, name in functions.items()})
    finally:
        state.current = outer


def _value(m: Engine, name: str) -> float:
    result = Var()
    for _ in m.solutions(Struct(name, (result,))):
        if isinstance(value := deref(result), int | float):
            return value
        break
    raise PrismError(
        f"{name}/1 must give a number for every clause, as in: "
        f"{name}(X) :- {name.removeprefix('user_')}(Y), X is 2*Y.",
        Struct("type_error", ("number", name)),
    )


class Bayes:
    """The bits that a clause saves when all definitions have uniform labels."""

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
            except ProofAbandoned:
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
            q = sum(self.prover.solutions(first, lambda: self._label)) or mass / weight(covered)
            bits -= example.count * math.log2(label * min(1.0, q / mass))
        return bits

    def _generated(self, clause: Clause) -> float:
        """The sum of Q over all that a clause derives, or a bound. 0 if it cannot be sampled."""
        goal = most_general(clause.indicator)
        labels: list[float] = []
        try:
            self._calls, self._unexplored, self.prover.generating = MAX_CALLS, 0.0, True
            start = self.prover.start(goal, [clause])
            for determined in self.prover.solutions(start, lambda: _is_determined(goal)):
                if not determined:
                    return 0
                self._calls -= 1
                labels.append(self._label)
        except ProofAbandoned as abandoned:  # with no error, it generates too much to list
            return 0 if abandoned.error else max(1.0, sum(labels))
        finally:
            self._calls, self.prover.generating = math.inf, False
        return sum(labels) + self._unexplored

    def _uniform_labels(self, m: Machine, predicate: Predicate, inner: Step) -> Step:
        if (name := predicate.indicator) in self.prover.targets:
            clauses = (*self.prover.facts.values(), *self.prover.clauses)
            return partial(self._call, inner, max(sum(c.indicator == name for c in clauses), 1))
        if not predicate.defined or predicate.generated or name in declared_tables(m):
            return inner
        return partial(self._call, inner, max(len(predicate.clauses), 1))

    def _call(self, code: Step, size: int, m: Machine, frame: Frame) -> Frame | None:
        self._calls -= 1
        if self._calls < 0 or (self.prover.generating and len(self.prover.used) > MAX_DEPTH):
            self._unexplored += self._label
            return None
        m.trail.append(Undo(partial(setattr, self, "_label", self._label)))
        self._label /= size
        return code(m, frame)


def _is_determined(answer: Goal) -> bool:
    """Whether it is ground, but for the shared tail of a difference list."""
    return 1 not in occurrences(answer).values()
