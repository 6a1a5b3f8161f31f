"""The clauses that stages 1 and 2 keep, and the budget of their search."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_

from prism_kernel.induction.llpad.flags import CLAUSES, MIN_SUPPORT
from prism_kernel.induction.llpad.problem import BiasLiteral, GroundClause, Problem, Worlds, members
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.goals import Goal, join
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.terms import Struct, Term
from prism_kernel.syntax.walks import copy

DIGITS = 14  # enough that annotations add up to 1, and few enough that 0.51 stays 0.51


@dataclass(eq=False)
class Candidate:
    heads: list[Goal]
    probs: list[float]
    body: list[BiasLiteral]
    instances: list[GroundClause]  # those whose body is true somewhere
    place: tuple[int, tuple[int, ...], list[int]]  # couple, body and head, to sort as in the paper
    rest: float = 0  # the probability of no head, which the paper's clauses do not have

    @property
    def is_definite(self) -> bool:
        return len(self.heads) == 1 and not self.rest

    def term(self, digits: int = DIGITS) -> Term:
        rounded = (float(f"{p:.{digits}g}") for p in self.probs)
        disjuncts = [Struct(":", pair) for pair in zip(self.heads, rounded, strict=True)]
        head = self.heads[0] if self.is_definite else join(disjuncts, ";")
        body = join([literal.term for literal in self.body])
        return copy(Struct(":-", (head, body)) if self.body else head)

    @cached_property
    def effect(self) -> frozenset[tuple[frozenset[int], Worlds]]:
        """Clauses with the same effect choose among the same atoms in the same interpretations."""
        where: dict[frozenset[int], Worlds] = {}
        for instance in self.instances:
            heads = frozenset(instance.heads)
            where[heads] = where.get(heads, 0) | instance.worlds
        return frozenset(where.items())

    def log_factors(self, problem: Problem) -> dict[int, float]:
        """Theorem 2: what the clause adds to the log-probability of each interpretation."""
        factors: dict[int, float] = {}
        for instance in self.instances:
            for atom, p in zip(instance.heads, self.probs, strict=True):
                for i in members(instance.worlds & problem.true_in[atom]):
                    factors[i] = factors.get(i, 0) + math.log(p)
            for i in members(instance.without_head(problem)):
                factors[i] = factors.get(i, 0) + math.log(self.rest)
        return factors


class Candidates:
    """SD and SC. `changed` is called as they grow."""

    def __init__(self, problem: Problem, changed: Callable[[], None]) -> None:
        self.problem, self.changed = problem, changed
        self.most, self.support = problem.m.flags[CLAUSES], problem.m.flags[MIN_SUPPORT]
        self.definite: list[Candidate] = []
        self.disjunctive: list[Candidate] = []
        self.cut_short = False
        self._bodies = 0
        self._seen: set[object] = set()
        self._implied: dict[tuple[int, int], list[set[int]]] = {}  # a head's definite bodies

    @contextmanager
    def within_budget(self) -> Iterator[None]:
        """Let the search run until it ends or raises TimeoutError, and then tidy its results."""
        with suppress(TimeoutError):
            yield
        # An atom that is always true, and that no clause states outright, becomes a fact.
        problem = self.problem
        stated = {g.heads[0] for c in self.definite if not c.body for g in c.instances}
        for atom in problem.worlds[0]:
            if problem.true_in[atom] == problem.everywhere and atom not in stated:
                ground = [GroundClause((atom,), (), (), problem.everywhere)]
                fact = Candidate([problem.atoms[atom]], [1], [], ground, (-1, (), [atom]))
                self.definite.append(fact)
        self.definite.sort(key=lambda clause: clause.place)
        self.disjunctive.sort(key=lambda clause: clause.place)
        self.changed()

    def admits(self, body: list[BiasLiteral]) -> bool:
        """Whether a body has the minimum support."""
        self.changed()
        self._stop_at(self._bodies)
        problem = self.problem
        worlds = reduce(or_, (g.worlds for g in problem.ground([], body)), 0)
        if isinstance(self.support, float) or not self.support:
            supported = worlds != 0 and problem.probability(worlds) >= self.support - 1e-12
        else:
            supported = sum(problem.counts[i] for i in members(worlds)) >= self.support
        self._bodies += supported
        return supported

    def add(self, clause: Candidate) -> None:
        couple, literals, head = clause.place
        if clause.is_definite:
            bodies = self._implied.setdefault((couple, head[0]), [])
            if any(body <= set(literals) for body in bodies):
                return  # Search_Definite stops refining at the first body that will do
            bodies.append(set(literals))
        elif _competes_with_itself(clause):
            return
        if (key := _key(clause)) not in self._seen:
            self._seen.add(key)
            (self.definite if clause.is_definite else self.disjunctive).append(clause)
            self._stop_at(len(self._seen))

    def _stop_at(self, count: int) -> None:
        if count >= self.most:
            self.cut_short = True
            raise TimeoutError


def _competes_with_itself(clause: Candidate) -> bool:
    """Whether two instances that share an atom in the head have their bodies true together."""
    taken: dict[int, Worlds] = {}
    for instance in clause.instances:
        for atom in instance.heads:
            if taken.get(atom, 0) & instance.worlds:
                return True
            taken[atom] = taken.get(atom, 0) | instance.worlds
    return False


def _key(clause: Candidate) -> object:
    """Equal for variants of a clause, in whatever order a couple lists the literals."""

    def ordered(terms: list[Goal]) -> Term:
        return make_list(sorted(terms, key=lambda term: repr(variant_key(term))))

    parts = ordered(clause.heads), ordered([literal.term for literal in clause.body])
    return variant_key(Struct(":-", parts))
