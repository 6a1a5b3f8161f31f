"""Solving stage 3's constraint satisfaction problem (CSP), as a 0-1 linear program.

Variable i says that clause i is in the program. After those comes one variable for each
interpretation, which says that an approximate program leaves it unexplained. A solution
that proves to be unsound adds a constraint, and the solver is asked again.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from prism_kernel.induction.deadline import Deadline
from prism_kernel.induction.llpad.candidates import Candidate
from prism_kernel.induction.llpad.problem import GroundClause, Problem, Worlds, members

UNEXPLAINED = math.log(1e-12)  # stands for log 0 in the fit
AT_ONCE = 100  # with more clauses than this, those with short bodies are tried first
PER_LITERAL = 1e-5  # of programs that fit equally well, the shortest comes first
SOLVER_SECONDS = 3.0  # nothing can interrupt the solver, so a harder problem is split in two
POLL_SECONDS = 0.05

_OPTIMAL, _OUT_OF_TIME = 0, 1
Truth = dict[int, Worlds]  # where each atom holds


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
        self.conflicts = [
            g for g in dict.fromkeys(map(tuple, self._choosers.values())) if len(g) > 1
        ]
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


class Flaw(NamedTuple):
    """An interpretation that a program does not give, and the atoms that are to blame."""

    world: int
    atoms: set[int]
    unfounded: bool  # they are true, but only support each other; or else negation is at fault


class SoundnessCheck:
    """Whether the interpretations are the well-founded models of a program (definitions 4 and 5).

    The paper's constraints do not ensure that: they are also met by `a` given `b` together with
    `b` given `a`, which derives neither.
    """

    def __init__(self, problem: Problem, definite: list[Candidate]) -> None:
        self.problem, self.definite = problem, definite
        self._ground = cache(lambda clause: problem.ground(clause.heads, clause.body, every=True))

    def complete(self, chosen: Sequence[Candidate], worlds: Worlds) -> list[Candidate] | Flaw:
        """The definite clauses that make a sound program with the chosen ones: all, if possible."""
        flaw = self._flaw([*self.definite, *chosen], worlds)
        if flaw is not None and flaw.unfounded:
            return flaw
        definite = self._apart_from(chosen)
        if len(definite) < len(self.definite):
            flaw = self._flaw([*definite, *chosen], worlds)
        if flaw is None:
            return definite
        needed = self._acyclic(definite, chosen, worlds)
        return flaw._replace(unfounded=False) if self._flaw([*needed, *chosen], worlds) else needed

    def _apart_from(self, chosen: Sequence[Candidate]) -> list[Candidate]:
        """The definite clauses that never derive an atom where a choice may have left it out."""
        optional: Truth = {}
        for instance in (g for clause in chosen if clause.rest for g in clause.instances):
            optional |= {atom: optional.get(atom, 0) | instance.worlds for atom in instance.heads}
        return [
            clause
            for clause in self.definite
            if not any(g.worlds & optional.get(g.heads[0], 0) for g in clause.instances)
        ]

    def _flaw(self, program: list[Candidate], worlds: Worlds) -> Flaw | None:
        """Run the alternating fixpoint in all the interpretations at once.

        Where an instance's body is true, it chooses the atom that is true. Elsewhere it may choose
        any, and the model must come out the same.
        """
        true_in = self.problem.true_in
        ground = [g for clause in program for g in self._ground(clause)]
        surely = [(g, atom, g.worlds & true_in[atom]) for g in ground for atom in g.heads]
        maybe = [(g, atom, where | worlds & ~g.worlds) for g, atom, where in surely]
        actual = dict(enumerate(true_in))
        if flaw := _difference(actual, self._least(surely, actual), worlds, unfounded=True):
            return flaw
        true: Truth = {}
        while True:
            possible = self._least(maybe, true)
            if (more := self._least(surely, possible)) == true:
                return _difference(possible, true, worlds, unfounded=False)
            true = more

    def _least(self, rules: list[tuple[GroundClause, int, Worlds]], assumed: Truth) -> Truth:
        """The least model, where the negation of each `assumed` atom fails."""
        derived: Truth = {}
        growing = True
        while growing:
            self.problem.m.tick()
            growing = False
            for instance, head, where in rules:
                for atom in instance.positive:
                    where &= derived.get(atom, 0)
                for atom in instance.negative:
                    where &= ~assumed.get(atom, 0)
                if where & ~derived.get(head, 0):
                    derived[head], growing = derived.get(head, 0) | where, True
        return derived

    def _acyclic(
        self, definite: list[Candidate], chosen: Sequence[Candidate], worlds: Worlds
    ) -> list[Candidate]:
        """The definite clauses that settle atoms from atoms settled before, and so form no loop."""
        given: dict[int, list[tuple[Candidate, GroundClause]]] = {}
        for clause in (*chosen, *definite):
            for instance in clause.instances:
                for atom in instance.heads:
                    given.setdefault(atom, []).append((clause, instance))
        waiting, needed = set(given), set()
        while ready := [
            (a, c) for a in waiting if (c := self._settle(a, given[a], waiting, worlds))
        ]:
            for atom, clauses in ready:
                waiting.remove(atom)
                needed |= clauses
        return [clause for clause in definite if clause in needed]

    def _settle(
        self,
        atom: int,
        sources: Iterable[tuple[Candidate, GroundClause]],
        waiting: set[int],
        worlds: Worlds,
    ) -> set[Candidate]:
        """The clauses that decide an atom from settled atoms. Empty if they cannot yet."""
        left, used = self.problem.true_in[atom] & worlds, set()
        for clause, instance in sources:
            if waiting.isdisjoint(instance.positive + instance.negative):
                left &= ~instance.worlds
                used.add(clause)
            elif not clause.is_definite:
                return set()
        return set() if left else used


def _difference(upper: Truth, lower: Truth, worlds: Worlds, unfounded: bool) -> Flaw | None:
    gaps = {atom: where & worlds & ~lower.get(atom, 0) for atom, where in upper.items()}
    for gap in filter(None, gaps.values()):
        world = gap.bit_length() - 1
        return Flaw(world, {atom for atom, g in gaps.items() if g >> world & 1}, unfounded)
    return None
