"""Sets of worlds as binary decision diagrams, and the search for an order in which they fit."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, wait
from itertools import islice
from typing import TypeVar

from prism_kernel.errors import PrismError
from prism_kernel.explain.ground import Ground
from prism_kernel.explain.ordering import Order, orders
from prism_kernel.explain.semantics import Worlds
from prism_kernel.prolog.flags import POSITIVE_INTEGER, Flag
from prism_kernel.prolog.machine import Machine
from prism_kernel.syntax.terms import struct

T = TypeVar("T")

MAX_DIAGRAM_NODES = Flag(
    "max_diagram_nodes",
    4_000_000,
    POSITIVE_INTEGER,
    "Exact inference gives up when its decision diagram needs more nodes than this.",
)
GROWTH = 8  # of the room for nodes, from one round to the next
LEAST_ROOM = 30_000
MOST_ROOM = 2**31  # the library numbers nodes with 32 bits
MOST_CACHE = 2**24
MEGABYTE = 2**20


class DiagramTooLargeError(PrismError):
    def __init__(self, limit: int) -> None:
        super().__init__(
            f"The exact answer needs a decision diagram of over {limit:,} nodes. Estimate it by "
            "sampling, as in get_samples_c(10000, Goal, true, _, [Yes,No]), or raise the flag "
            "max_diagram_nodes.",
            struct("resource_error", "diagram_nodes"),
        )


class Diagram:
    """An `Algebra` for one order of the trials. An outcome's place is written in binary."""

    def __init__(self, ground: Ground, order: Order, room: int, check: Callable[[], None]) -> None:
        from oxidd.bdd import BDDManager

        self.ground, self.order, self.check = ground, order, check
        self.steps = 0  # how far the work has come
        # An apply cache much smaller than the diagram makes operations exponential.
        self.manager = BDDManager(room, min(room, MOST_CACHE), 1)
        self.true, self.false = self.manager.true(), self.manager.false()
        self.bits: dict[int, range] = {}  # each trial's variables, the most significant first
        self.position: list[int] = []  # for each variable, its trial's place in the order
        for place, trial in enumerate(order.trials):
            width = (len(ground.values(trial)) - 1).bit_length()
            self.bits[trial] = range(len(self.position), len(self.position) + width)
            self.position += [place] * width
        self.manager.add_vars(len(self.position))

    def outcome(self, vertex: int) -> Worlds:
        """The last outcome also takes the codes that are left, so every code is some world."""
        self.check()
        trial = self.ground.trial_of[vertex]
        values = self.ground.values(trial)
        code, worlds = vertex - values.start, self.true
        for variable in reversed(self.bits[trial]):
            bit = self.manager.var(variable)
            if code & 1:
                worlds = bit & worlds
            else:
                worlds = bit | worlds if vertex == values[-1] else ~bit & worlds
            code >>= 1
        return worlds

    def all(self, sets: list[Worlds]) -> Worlds:
        worlds = self.true
        for other in self._lowest_first(sets):
            self.check()
            worlds, self.steps = worlds & other, self.steps + 1
        return worlds

    def any(self, sets: list[Worlds]) -> Worlds:
        worlds = self.false
        for other in self._lowest_first(sets):
            self.check()
            worlds, self.steps = worlds | other, self.steps + 1
        return worlds

    def _lowest_first(self, sets: list[Worlds]) -> list[Worlds]:
        """An operation walks only the part of a diagram that is not below the other."""
        return sets if len(sets) < 3 else sorted(sets, key=self.top, reverse=True)

    def arrange(self, cycle: range) -> Sequence[int]:
        return self.order.cycles[cycle]

    def top(self, worlds: Worlds) -> int:
        """The place in the order of the first trial that a set depends on."""
        variable = worlds.node_var()
        return len(self.bits) if variable is None else self.position[variable]

    def split(self, worlds: Worlds, trial: int) -> list[Worlds]:
        """What is left of a set after each outcome of a trial that is not below its top."""
        cases = [worlds]
        for variable in self.bits[trial]:
            halves: list[Worlds] = []
            for case in cases:
                halves += case.cofactors()[::-1] if case.node_var() == variable else (case, case)
            cases = halves
        return cases[: len(self.ground.values(trial))]

    def example(self, worlds: Worlds) -> list[int]:
        """Outcome vertices that together put a world into a set, which must not be empty."""
        chosen = []
        while worlds != self.true:
            trial = self.order.trials[self.top(worlds)]
            cases = self.split(worlds, trial)
            open_ = [i for i, case in enumerate(cases) if case != self.false]
            index = min(open_, key=lambda i: cases[i] != self.true)
            chosen.append(self.ground.values(trial)[index])
            worlds = cases[index]
        return chosen


def with_diagram(m: Machine, ground: Ground, job: Callable[[Diagram], T]) -> T:
    """Run a job, which must not touch the machine, on the first diagram in which it fits.

    It has a thread of its own: the library recurses once for each variable, so it needs a large
    stack, and one of its operations can take seconds, which an interrupt should not wait for.
    """
    limit, result, stopped = min(m.flags[MAX_DIAGRAM_NODES], MOST_ROOM), Future[T](), False

    def check() -> None:
        if stopped:
            raise InterruptedError

    def work() -> None:
        try:
            result.set_result(_race(ground, job, limit, check))
        except BaseException as error:
            result.set_exception(error.with_traceback(None))  # which would keep the diagram

    usual = threading.stack_size(min(16 + ground.outcomes // 2000, 255) * MEGABYTE)
    try:
        try:
            threading.Thread(target=work, name="decision diagram", daemon=True).start()
        finally:
            threading.stack_size(usual)
        while not wait([result], timeout=0.1).done:
            m.tick("a decision diagram")
        return result.result()
    finally:
        stopped = True


def _race(ground: Ground, job: Callable[[Diagram], T], limit: int, check: Callable[[], None]) -> T:
    """Try the orders in a little room, and give more to those that came furthest."""
    from oxidd.util import DDMemoryError

    least = max(LEAST_ROOM, 2 * (len(ground.found.graph.factors) + ground.outcomes))
    rooms = [limit]
    while rooms[0] // GROWTH >= least:
        rooms.insert(0, rooms[0] // GROWTH)
    entrants: Iterable[Order] = orders(ground, check)
    for room in rooms:
        progress: list[tuple[int, Order]] = []
        finalists = 1 if len(rooms) > 1 else 2
        for order in islice(entrants, finalists if room == limit else None):
            diagram = Diagram(ground, order, room, check)
            try:
                return job(diagram)
            except DDMemoryError:
                progress.append((diagram.steps, order))
            del diagram
        progress.sort(key=lambda pair: -pair[0])
        entrants = [order for _, order in progress[: max(len(progress) // 2, 2)]]
    raise DiagramTooLargeError(limit)
