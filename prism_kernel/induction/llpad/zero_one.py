"""A 0-1 linear program that gains rows between its solutions, solved by scipy's HiGHS."""

from __future__ import annotations

import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from prism_kernel.induction.deadline import Deadline

SLICE = 3.0  # seconds; nothing can stop the solver, so a harder problem is split in two
GLANCE = 0.05  # seconds between two looks at it

_OPTIMAL, _OUT_OF_TIME = 0, 1


class ZeroOne:
    """`parts` fix some variables each. They are searched in turn, and the last should fix none."""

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
            options={"time_limit": min(SLICE, self.deadline.left()), "mip_rel_gap": 0},
        )
        while not wait([work], GLANCE).done:
            self.deadline.m.tick()
        return work.result()
