"""LLPAD's three stages: Riguzzi (2004), figure 1, with Search_Body and Search_Head (figures 2, 3).

1. Find the definite clauses SD that are true in all interpretations.
2. Find the disjunctive clauses SC of which exactly one atom is true wherever the body is.
3. Choose the subsets of SC that give each interpretation its probability.

The bias is a list of couples (ALH, ALB): the atoms allowed in a head, and the literals in a body.
A definite clause is one whose head came out as a single atom, so one search serves stages 1 and 2.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from prism_kernel.induction.llpad.candidates import Candidate, Candidates
from prism_kernel.induction.llpad.constraints import CSP, ZeroOne
from prism_kernel.induction.llpad.problem import CLAUSE_SHARE, BiasLiteral, GroundClause, Problem

EXACT = 1e-6  # log-probabilities that differ by less are equal


def llpad(problem: Problem, found: Candidates, partial: bool) -> CSP:
    """The solutions of the result are the programs. With `partial`, a clause may choose no head."""
    with found.within_budget():
        for couple, literals, body in search_body(problem, found):
            for group in problem.head_groups(couple, body):
                alh = [problem.bias[couple].heads[i] for i in group]
                ground = problem.ground(alh, body)
                for head in search_head(problem, ground, len(alh), partial):
                    kept = [replace(g, heads=tuple(g.heads[i] for i in head)) for g in ground]
                    *probs, rest = compute_probabilities(problem, kept)
                    place = couple, literals, [-group[i] for i in head]
                    found.add(Candidate([alh[i] for i in head], probs, body, kept, place, rest))
    return CSP(problem, found.definite, found.disjunctive, assert_constraints)


def search_body(
    problem: Problem, found: Candidates
) -> Iterator[tuple[int, tuple[int, ...], list[BiasLiteral]]]:
    """Each supported body, breadth first, as (couple, indices into ALB, literals)."""
    agenda = deque[tuple[int, tuple[int, ...]]]((i, ()) for i in range(len(problem.bias)))
    while agenda:
        couple, literals = agenda.popleft()
        alb = problem.bias[couple].body
        if found.admits(body := [alb[i] for i in literals]):
            yield couple, literals, body
            later = range(max(literals, default=-1) + 1, len(alb))
            agenda += [(couple, (*literals, i)) for i in later]


def search_head(
    problem: Problem, ground: list[GroundClause], count: int, partial: bool
) -> Iterator[list[int]]:
    """The sets of head atoms of which one, or at most one, is true wherever the body is."""
    width = len(problem.worlds)
    cases, holds = 0, [0] * count  # one bit for each instance in each interpretation
    for g in ground:
        cases = cases << width | g.worlds
        for i, atom in enumerate(g.heads):
            holds[i] = holds[i] << width | g.worlds & problem.true_in[atom]
    # An atom that is also in the body would make a tautology.
    useful = [i for i in range(count) if not all(g.heads[i] in g.positive for g in ground)]
    pending: list[tuple[tuple[int, ...], int]] = [((), cases)] if cases else []
    while pending:
        head, left = pending.pop()  # `left` has the cases in which no atom of the head is true
        if problem.deadline.passed(CLAUSE_SHARE):
            raise TimeoutError
        if not left or (partial and head):
            yield sorted(head)
        if partial:
            options = [i for i in useful if holds[i] and i > max(head, default=-1)]
        else:  # some atom must be true in the first case that is left
            options = [i for i in useful if holds[i] & left & -left]
        pending += [((*head, i), left & ~holds[i]) for i in options if not holds[i] & ~left]


def compute_probabilities(problem: Problem, ground: list[GroundClause]) -> list[float]:
    """Theorem 1, with each ground instance counted. The last is the probability of no head."""
    masses = [
        math.fsum(problem.probability(g.worlds & problem.true_in[g.heads[i]]) for g in ground)
        for i in range(len(ground[0].heads))
    ]
    masses.append(math.fsum(problem.probability(g.without_head(problem)) for g in ground))
    return [mass / math.fsum(masses) for mass in masses]


def assert_constraints(csp: CSP, x: ZeroOne, tolerance: float, negligible: float) -> None:
    """Stage 3, in which x[i] says whether clause i of SC is in the program.

    The paper has no `tolerance`, and no probability so `negligible` that it may go unexplained.
    """
    for group in csp.conflicts:  # clauses that share a head atom, with bodies true together
        x.require(dict.fromkeys(group, 1), upper=1)
    for world, p in enumerate(csp.problem.probs):
        if csp.problem.deadline.passed():
            break
        # Theorem 2: the sum of x[i] log p_i is log Pr(I).
        log_p = {i: logs[world] for i, logs in enumerate(csp.factors) if world in logs}
        lower = math.log(p - tolerance) - EXACT if p > tolerance else -math.inf
        if tolerance < 1:
            x.require(log_p, lower, math.log(p + tolerance) + EXACT)
        csp.require_derivations(x, world, optional=p <= negligible)
