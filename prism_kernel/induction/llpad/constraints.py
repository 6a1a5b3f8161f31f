"""Stage 3: which of the disjunctive clauses together give each interpretation its probability.

Variable i says that clause i is in the program. After those comes one variable for each
interpretation, which says that an approximate program leaves it unexplained.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from prism_kernel.induction.deadline import Deadline
from prism_kernel.induction.llpad.candidates import Candidate
from prism_kernel.induction.llpad.problem import Data, Worlds, members
from prism_kernel.induction.llpad.soundness import Checker, Flaw
from prism_kernel.induction.llpad.zero_one import ZeroOne

EXACT = 1e-6  # log-probabilities that differ by less are equal
UNEXPLAINED = math.log(1e-12)  # stands for log 0 in the fit
AT_ONCE = 100  # clauses; of more, the best-fitting programs with short bodies are taken first
PER_LITERAL = 1e-5  # of programs that fit equally well, the shortest comes first


@dataclass(frozen=True)
class Solution:
    definite: list[Candidate]
    chosen: list[int]  # of the disjunctive clauses
    probs: list[float]  # that it gives the interpretations
    error: float  # the largest difference from the data's
    divergence: float  # Kullback-Leibler, of the program from the data
    size: int  # in literals


def _choosers(clauses: list[Candidate], deadline: Deadline) -> dict[tuple[int, int], list[int]]:
    """For an atom and an interpretation, the clauses with it in the head and a true body."""
    groups: dict[tuple[int, int], list[int]] = {}
    for i, clause in enumerate(clauses):
        deadline.m.tick()
        for instance in clause.instances:
            for key in product(instance.heads, members(instance.worlds)):
                groups.setdefault(key, []).append(i)
    return groups


class Constraints:
    def __init__(
        self,
        data: Data,
        definite: list[Candidate],
        clauses: list[Candidate],
        deadline: Deadline,
    ) -> None:
        self.data, self.clauses, self.deadline = data, clauses, deadline
        self.checker = Checker(data, definite, deadline)
        self.factors = [clause.log_factors(data) for clause in clauses]
        self._choosers = _choosers(clauses, deadline)
        # Clauses that share an atom in the head must have bodies that are never true together.
        self.rivals = [g for g in dict.fromkeys(map(tuple, self._choosers.values())) if len(g) > 1]
        self.in_order = True
        self._twins: dict[object, list[int]] = {}
        for i in sorted(range(len(clauses)), key=lambda i: len(clauses[i].body)):
            self._twins.setdefault(self._kind(i), []).append(i)

    def solutions(self, tolerance: float) -> Iterator[Solution]:
        """Each program that is within the tolerance, the best fit first.

        Only if none explains all interpretations may those within the tolerance of 0 be left out.
        """
        solution = None
        for solution in self._solutions(self._problem(tolerance, negligible=0)):
            yield solution
        if solution is None and tolerance >= min(self.data.probs):
            yield from self._solutions(self._problem(tolerance, negligible=tolerance))

    def _solutions(self, problem: ZeroOne) -> Iterator[Solution]:
        count = len(self.clauses)
        while (ones := problem.solve()) is not None:
            self.in_order = problem.in_order
            chosen = sorted(i for i in ones if i < count)
            worlds = self.data.everywhere - sum(1 << (i - count) for i in ones if i >= count)
            verdict = self.checker.complete([self.clauses[i] for i in chosen], worlds)
            if isinstance(verdict, Flaw):
                self._exclude(problem, verdict, chosen)
                continue
            # Clauses with the same effect meet the same constraints, so spare the solver those.
            twins = [self._twins[self._kind(i)] for i in chosen]
            for variant in product(*twins):
                verdict = self.checker.complete([self.clauses[i] for i in variant], worlds)
                if not isinstance(verdict, Flaw):
                    yield self._solution(verdict, sorted(variant), worlds)
                if self.deadline.passed():
                    return
            others = dict.fromkeys(range(count), -1.0) if worlds != self.data.everywhere else {}
            problem.require(others | {i: 1 for same in twins for i in same}, upper=len(chosen) - 1)

    def _kind(self, i: int) -> object:
        return self.clauses[i].effect, *(
            round(self.factors[i][w], 9) for w in sorted(self.factors[i])
        )

    def _problem(self, tolerance: float, negligible: float) -> ZeroOne:
        data, count = self.data, len(self.clauses)
        problem = self._ranked() if tolerance else self._unranked()
        for group in self.rivals:
            problem.require(dict.fromkeys(group, 1), upper=1)
        for world, p in enumerate(data.probs):
            if self.deadline.passed():
                break
            logs = {i: factors[world] for i, factors in enumerate(self.factors) if world in factors}
            lower = math.log(p - tolerance) - EXACT if p > tolerance else -math.inf
            if tolerance < 1:
                problem.require(logs, lower, math.log(p + tolerance) + EXACT)
            problem.require({count + world: 1}, upper=p <= negligible)
            for atom in data.worlds[world]:
                if not any(_supports(c, world, {atom}) for c in self.checker.definite):
                    self._support(problem, world, {atom})
        return problem

    def _ranked(self) -> ZeroOne:
        """The cost is the cross-entropy of the program, which is linear in the variables."""
        probs = self.data.probs
        costs = [
            PER_LITERAL * (len(clause.heads) + len(clause.body))
            - sum(probs[world] * log for world, log in factors.items())
            for clause, factors in zip(self.clauses, self.factors, strict=True)
        ]
        parts = self._short_bodies_first() if len(self.clauses) > AT_ONCE else [{}]
        return ZeroOne([*costs, *(-p * UNEXPLAINED for p in probs)], parts, self.deadline)

    def _unranked(self) -> ZeroOne:
        """Exact fits are all as good."""
        costs = [0.0] * (len(self.clauses) + len(self.data.probs))
        return ZeroOne(costs, self._short_bodies_first(), self.deadline)

    def _short_bodies_first(self) -> list[dict[int, int]]:
        """Leaving out the longer bodies makes small problems, with simple programs as solutions."""
        lengths = [len(clause.body) for clause in self.clauses]
        return [
            {i: 0 for i, length in enumerate(lengths) if length > most}
            for most in sorted(set(lengths)) or [0]
        ]

    def _support(self, problem: ZeroOne, world: int, atoms: set[int]) -> None:
        """Some clause must derive one of these true atoms without using any of them."""
        choosers = {i for atom in atoms for i in self._choosers.get((atom, world), ())}
        able = [i for i in sorted(choosers) if _supports(self.clauses[i], world, atoms)]
        problem.require(dict.fromkeys([*able, len(self.clauses) + world], 1), lower=1)

    def _exclude(self, problem: ZeroOne, flaw: Flaw, chosen: list[int]) -> None:
        """Rule out an unsound program, and all others with the same loop."""
        if flaw.unfounded:
            self._support(problem, flaw.world, flaw.atoms)
        else:
            involved = [
                i
                for i in chosen
                if any(not flaw.atoms.isdisjoint(g.heads) for g in self.clauses[i].instances)
            ]
            outside = {} if involved else dict.fromkeys(range(len(self.clauses)), -1.0)
            terms = outside | dict.fromkeys(involved or chosen, 1.0)
            excused = {len(self.clauses) + flaw.world: -1.0}
            problem.require(terms | excused, upper=len(involved or chosen) - 1)

    def _solution(self, definite: list[Candidate], chosen: list[int], worlds: Worlds) -> Solution:
        wanted = self.data.probs
        logs = [
            sum(self.factors[i].get(world, 0) for i in chosen) if worlds >> world & 1 else None
            for world in range(len(wanted))
        ]
        probs = [0.0 if log is None else math.exp(log) for log in logs]
        error = max(abs(p - q) for p, q in zip(wanted, probs, strict=True))
        divergence = sum(
            p * (math.log(p) - (UNEXPLAINED if log is None else log))
            for p, log in zip(wanted, logs, strict=True)
        )
        size = sum(len(self.clauses[i].heads) + len(self.clauses[i].body) for i in chosen)
        return Solution(definite, chosen, probs, error, max(divergence, 0), size)


def _supports(clause: Candidate, world: int, atoms: set[int]) -> bool:
    return any(
        g.worlds >> world & 1 and not atoms.isdisjoint(g.heads) and atoms.isdisjoint(g.positive)
        for g in clause.instances
    )
