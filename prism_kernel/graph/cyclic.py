"""The equations of a cycle in a support graph (Sato and Meyer 2014).

Each node is a polynomial of the others, with no negative coefficient. The probabilities are the
least solution, which Newton's method finds when it starts from 0 (Etessami and Yannakakis 2009).
On linear equations its first step is already the solution.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prism_kernel.errors import PrismError
from prism_kernel.graph.support import Floats, Longs, SupportGraph

DENSE = 300  # unknowns up to which importing scipy is not worth while
ROUNDING = 1e-15
RESOLVED = 1e-100  # an unknown this far below the largest is solved again, in its own scale
MAX_STEPS = 200  # near the solution, each step of Newton's method gains at least one bit


@dataclass(frozen=True)
class Equations:
    """`x[v]` is the sum of the terms whose head is v; a term is a weight times some unknowns."""

    size: int
    heads: Longs  # for each term
    logs: Floats  # of each term's weight
    terms: Longs  # for each occurrence of an unknown, its term
    unknowns: Longs  # and which unknown it is

    def given(self, known: NDArray[np.bool_], logs: Floats) -> Equations:
        """The equations of the other unknowns, with the logarithms of the known ones put in."""
        fixed = known[self.unknowns]
        weights = self.logs + _sums(self.terms[fixed], logs[self.unknowns[fixed]], len(self.logs))
        kept = ~known[self.heads] & (weights > -np.inf)
        left = ~fixed & kept[self.terms]
        unknown, term = np.cumsum(~known) - 1, np.cumsum(kept) - 1
        return Equations(
            int((~known).sum()),
            unknown[self.heads[kept]],
            weights[kept],
            term[self.terms[left]],
            unknown[self.unknowns[left]],
        )


def solve(graph: SupportGraph, cycle: range, logs_of: Callable[[Longs], Floats]) -> Floats:
    """The log-probabilities of a cycle's nodes, given those of the vertices below it."""
    equations = _equations(graph, cycle, logs_of)
    logs = np.full(len(cycle), -np.inf)
    known = ~_positive(equations)
    while not known.all():
        rest = equations.given(known, logs)
        degrees = np.bincount(rest.terms, minlength=len(rest.logs))
        scale = rest.logs[degrees == 0].max()
        # Scaling through logarithms costs the last digits, so it is kept for when it is needed.
        scale = scale if scale < -50 else 0.0
        values = _newton(rest, np.exp(rest.logs + (degrees - 1) * scale))
        resolved = values >= values.max() * RESOLVED
        places = np.flatnonzero(~known)[resolved]
        logs[places], known[places] = np.log(values[resolved]) + scale, True
    return logs


def circulate(graph: SupportGraph, cycle: range, shares: Floats, inflow: Floats) -> Floats:
    """How often each node of a cycle is used: from outside, and by the cycle's own explanations."""
    if not inflow.any():
        return inflow
    uses = _equations(graph, cycle, lambda vertices: np.zeros(len(vertices)))
    flow = _solve_linear(uses.unknowns, uses.heads[uses.terms], shares[uses.terms], inflow)
    if flow is None or flow.min() < -1e-9 * flow.max():
        raise PrismError(
            "A cycle of subgoals is expected to be gone through infinitely often, so it has no "
            "expected counts. Give the outcomes that leave it more probability."
        )
    return flow.clip(0)


def _equations(graph: SupportGraph, cycle: range, logs_of: Callable[[Longs], Floats]) -> Equations:
    first = graph.first_explanation[cycle.start : cycle.stop + 1].astype(np.int64)
    bounds = graph.first_factor[first[0] : first[-1] + 1].astype(np.int64)
    factors = graph.factors[bounds[0] : bounds[-1]].astype(np.int64)
    heads = np.repeat(np.arange(len(cycle)), np.diff(first))
    terms = np.repeat(np.arange(len(heads)), np.diff(bounds))
    below = factors < cycle.start
    logs = _sums(terms[below], logs_of(factors[below]), len(heads))
    return Equations(len(cycle), heads, logs, terms[~below], factors[~below] - cycle.start)


def _positive(equations: Equations) -> NDArray[np.bool_]:
    """The unknowns that are above 0. Newton's method must not see the others."""
    heads, possible = equations.heads.tolist(), (equations.logs > -np.inf).tolist()
    missing = np.bincount(equations.terms, minlength=len(heads)).tolist()
    waiting: list[list[int]] = [[] for _ in range(equations.size)]
    for term, unknown in zip(equations.terms.tolist(), equations.unknowns.tolist(), strict=True):
        waiting[unknown].append(term)
    positive = np.zeros(equations.size, dtype=np.bool_)
    ready = [term for term, count in enumerate(missing) if count == 0]
    for term in ready:
        if possible[term] and not positive[heads[term]]:
            positive[heads[term]] = True
            for other in waiting[heads[term]]:
                missing[other] -= 1
                if missing[other] == 0:
                    ready.append(other)
    return positive


def _newton(equations: Equations, weights: Floats) -> Floats:
    x, previous = np.zeros(equations.size), np.inf
    for _ in range(MAX_STEPS):
        excess, slopes = _evaluate(equations, weights, x)
        if _is_solution(x, excess, ROUNDING):
            break
        step = _solve_linear(equations.heads[equations.terms], equations.unknowns, slopes, excess)
        if step is None or step.min() < -1e-9 * max(x.max(), step.max()):
            break  # a step downwards means that only rounding is left, or that there is no solution
        size = float(np.abs(step).max())
        # Halving steps mean a double root, where Newton's method gets only half of the digits.
        if abs(size / previous - 0.5) < 0.01:
            limit = x + 2 * step
            if _is_solution(limit, _evaluate(equations, weights, limit)[0], ROUNDING):
                return limit
        x, previous = (x + step).clip(0), size
        if size <= ROUNDING * x.max() and _is_solution(x, excess, 1e-13):
            break
    if _is_solution(x, _evaluate(equations, weights, x)[0], 1e-11):
        return x
    raise PrismError(
        "The probabilities of a cycle of subgoals add up without bound, so its explanations are "
        "not mutually exclusive. Make each way round the cycle choose a different outcome of a "
        "switch, or name the trials with msw/3."
    )


def _is_solution(x: Floats, excess: Floats, tolerance: float) -> bool:
    return bool((np.abs(excess) <= tolerance * np.maximum(x, x.max() * RESOLVED)).all())


def _evaluate(equations: Equations, weights: Floats, x: Floats) -> tuple[Floats, Floats]:
    """`f(x) - x`, and the derivative of each term by each occurrence of an unknown in it."""
    terms, values = equations.terms, x[equations.unknowns]
    zero = values == 0
    values[zero] = 1.0
    products = weights.copy()  # of the factors that are not 0
    np.multiply.at(products, terms, values)
    zeros = np.bincount(terms[zero], minlength=len(weights))
    slopes = np.where(zeros[terms] == zero, products[terms] / values, 0.0)
    return _sums(equations.heads, np.where(zeros == 0, products, 0.0), len(x)) - x, slopes


def _solve_linear(rows: Longs, columns: Longs, entries: Floats, b: Floats) -> Floats | None:
    """The x for which `x = A x + b`, where A sums the entries; None if there is none."""
    size = len(b)
    try:
        if size <= DENSE:
            matrix = _sums(rows * size + columns, entries, size * size).reshape(size, size)
            x = np.linalg.solve(np.eye(size) - matrix, b)
        else:
            from scipy import sparse
            from scipy.sparse.linalg import splu

            entered = sparse.csc_matrix((entries, (rows, columns)), shape=(size, size))
            x = splu(sparse.identity(size, format="csc") - entered).solve(b)
    except (np.linalg.LinAlgError, RuntimeError):  # both mean a singular matrix
        return None
    return np.asarray(x, dtype=np.float64) if np.isfinite(x).all() else None


def _sums(places: Longs, values: Floats, size: int) -> Floats:
    return np.bincount(places, values, minlength=size).astype(np.float64)
