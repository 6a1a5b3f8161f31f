"""Solving stage 3's constraint satisfaction problem (CSP), as a 0-1 linear program.

Variable i says that clause i is in the program. After those comes one variable for each
interpretation, which says that an approximate program leaves it unexplained.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import product
from typing import Any

from prism_kernel.induction.deadline import Deadline
from prism_kernel.induction.llpad.candidates import Candidate
from prism_kernel.induction.llpad.problem import Problem, Worlds, members
from prism_kernel.induction.llpad.soundness import Flaw, SoundnessCheck

UNEXPLAINED = math.log(1e-12)  # stands for log 0 in the fit
AT_ONCE = 100  # with more clauses than this, those with short bodies are tried first
PER_LITERAL = 1e-5  # of programs that fit equally well, the shortest comes first
SOLVER_SECONDS = 3.0  # nothing can interrupt the solver, so a harder problem is split in two
POLL_SECONDS = 0.05

_OPTIMAL, _OUT_OF_TIME = 0, 1


@dataclass(frozen=True)
class Solution:
    definite: list[Candidate]
    chosen: list[int]  # of the disjunctive clauses
    probs: list[float]  # of the interpretations, under this program
    error: float  # the largest difference from the data's
    divergence: float  # Kullback-Leibler, of the program from the data
    size: int  # in literals


class CSP:
    """`assert_constraints` states the paper's constraints. Those for soundness are added here."""

    def __init__(
        self,
        problem: Problem,
        definite: list[Candidate],
        clauses: list[Candidate],
        assert_constraints: Callable[[CSP, ZeroOne, float, float], None],
    ) -> None:
        self.problem, self.clauses, self.assert_constraints = problem, clauses, assert_constraints
        self.checker = SoundnessCheck(problem, definite)
        self.factors = [clause.log_factors(problem) for clause in clauses]
        # For an atom and an interpretation, the clauses with it in the head and a true body.
        self._choosers: dict[tuple[int, int], list[int]] = {}
        for i, clause in enumerate(clauses):
            problem.m.tick()
            for instance in clause.instances:
                for key in product(instance.heads, members(instance.worlds)):
                    self._choosers.setdefault(key, []).append(i)
        self.rivals = [g for g in dict.fromkeys(map(tuple, self._choosers.values())) if len(g) > 1]
        self.in_order = True  # whether the solutions have surely come best first
        # For each clause, those with the same effect and the same factors, the shortest first.
        self._equivalent: dict[int, list[int]] = {}
        groups: dict[object, list[int]] = {}
        for i in sorted(range(len(clauses)), key=lambda i: len(clauses[i].body)):
            logs = tuple(round(log, 9) for _, log in sorted(self.factors[i].items()))
            self._equivalent[i] = groups.setdefault((clauses[i].effect, logs), [])
            self._equivalent[i].append(i)

    def solutions(self, tolerance: float) -> Iterator[Solution]:
        """Each program that is within the tolerance, the best fit first.

        If none explains every interpretation, those within the tolerance of 0 may be left out.
        """
        solution = None
        for solution in self._solutions(tolerance, negligible=0):
            yield solution
        if solution is None and tolerance >= min(self.problem.probs):
            yield from self._solutions(tolerance, negligible=tolerance)

    def _solutions(self, tolerance: float, negligible: float) -> Iterator[Solution]:
        count, x = len(self.clauses), self._variables(ranked=tolerance > 0)
        self.assert_constraints(self, x, tolerance, negligible)
        while (ones := x.solve()) is not None:
            self.in_order = x.in_order
            chosen = sorted(i for i in ones if i < count)
            worlds = self.problem.everywhere - sum(1 << (i - count) for i in ones if i >= count)
            verdict = self.checker.complete([self.clauses[i] for i in chosen], worlds)
            if isinstance(verdict, Flaw):
                self._exclude(x, verdict, chosen)
                continue
            # Clauses with the same effect meet the same constraints, so spare the solver those.
            equivalent = [self._equivalent[i] for i in chosen]
            for variant in product(*equivalent):
                verdict = self.checker.complete([self.clauses[i] for i in variant], worlds)
                if not isinstance(verdict, Flaw):
                    yield self._solution(verdict, sorted(variant), worlds)
                if self.problem.deadline.passed():
                    return
            others = dict.fromkeys(range(count), -1.0) if worlds != self.problem.everywhere else {}
            x.require(others | {i: 1 for same in equivalent for i in same}, upper=len(chosen) - 1)

    def _variables(self, ranked: bool) -> ZeroOne:
        """If programs are ranked, the cost is their cross-entropy, which is linear in x."""
        probs = self.problem.probs
        costs = [
            PER_LITERAL * (len(clause.heads) + len(clause.body))
            - sum(probs[world] * log for world, log in factors.items())
            for clause, factors in zip(self.clauses, self.factors, strict=True)
        ] + [-p * UNEXPLAINED for p in probs]
        # Leaving out the longer bodies makes small problems, with simple programs as solutions.
        lengths = [len(clause.body) for clause in self.clauses]
        limits = [] if ranked and len(lengths) <= AT_ONCE else sorted(set(lengths))[:-1]
        parts = [{i: 0 for i, length in enumerate(lengths) if length > most} for most in limits]
        return ZeroOne(costs if ranked else [0.0] * len(costs), [*parts, {}], self.problem.deadline)

    def require_derivations(self, x: ZeroOne, world: int, optional: bool) -> None:
        """Each true atom needs a clause that derives it, unless an `optional` world is left out."""
        x.require({len(self.clauses) + world: 1}, upper=optional)
        for atom in self.problem.worlds[world]:
            if not any(_supports(c, world, {atom}) for c in self.checker.definite):
                self._support(x, world, {atom})

    def _support(self, x: ZeroOne, world: int, atoms: set[int]) -> None:
        """Some clause must derive one of these true atoms without using any of them."""
        choosers = {i for atom in atoms for i in self._choosers.get((atom, world), ())}
        able = [i for i in sorted(choosers) if _supports(self.clauses[i], world, atoms)]
        x.require(dict.fromkeys([*able, len(self.clauses) + world], 1), lower=1)

    def _exclude(self, x: ZeroOne, flaw: Flaw, chosen: list[int]) -> None:
        """Rule out an unsound program, and all others with the same loop."""
        if flaw.unfounded:
            self._support(x, flaw.world, flaw.atoms)
        else:
            heads = {i: {a for g in self.clauses[i].instances for a in g.heads} for i in chosen}
            involved = [i for i in chosen if heads[i] & flaw.atoms]
            outside = {} if involved else dict.fromkeys(range(len(self.clauses)), -1.0)
            terms = outside | dict.fromkeys(involved or chosen, 1.0)
            excused = {len(self.clauses) + flaw.world: -1.0}
            x.require(terms | excused, upper=len(involved or chosen) - 1)

    def _solution(self, definite: list[Candidate], chosen: list[int], worlds: Worlds) -> Solution:
        wanted = self.problem.probs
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


class ZeroOne:
    """A 0-1 linear program that gains rows between its solutions, solved by scipy's HiGHS.

    `parts` fix some variables each. They are searched in turn, and the last should fix none.
    """

    def __init__(self, costs: list[float], parts: list[dict[int, int]], deadline: Deadline) -> None:
        self.costs, self.deadline = costs, deadline
        self.in_order = len(parts) == 1  # whether the solutions have surely come cheapest first
        self._entries: tuple[list[float], list[int], list[int]] = ([], [], [])
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._solver = ThreadPoolExecutor(1)  # so that an interrupt is answered while it works
        self._parts = parts[::-1]  # what is left to search

    def require(
        self, terms: Mapping[int, float], lower: float = -math.inf, upper: float = math.inf
    ) -> None:
        values, rows, columns = self._entries
        values += terms.values()
        columns += terms
        rows += [len(self._lower)] * len(terms)
        self._lower.append(lower)
        self._upper.append(upper)

    def solve(self) -> set[int] | None:
        """The variables that are 1 in a solution. None if there is none, or no time is left."""
        while self._parts and not self.deadline.passed():
            result = self._milp(fixed := self._parts[-1])
            self.in_order &= result.status != _OUT_OF_TIME
            if result.x is not None and result.status in (_OPTIMAL, _OUT_OF_TIME):
                return {i for i, value in enumerate(result.x) if value > 0.5}
            self._parts.pop()
            free = [i for i in range(len(self.costs)) if i not in fixed]
            if result.status == _OUT_OF_TIME and free:
                i = min(free, key=self.costs.__getitem__)
                self._parts += [fixed | {i: 0}, fixed | {i: 1}]
        return None

    def _milp(self, fixed: dict[int, int]) -> Any:
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        values, rows, columns = self._entries
        size = range(len(self.costs))
        matrix = csr_array((values, (rows, columns)), shape=(len(self._lower), len(size)))
        work = self._solver.submit(
            milp,
            self.costs,
            constraints=LinearConstraint(matrix, self._lower, self._upper),
            integrality=[1] * len(size),
            bounds=Bounds([fixed.get(i, 0) for i in size], [fixed.get(i, 1) for i in size]),
            options={"time_limit": min(SOLVER_SECONDS, self.deadline.left()), "mip_rel_gap": 0},
        )
        while not wait([work], POLL_SECONDS).done:
            self.deadline.m.tick()
        return work.result()
