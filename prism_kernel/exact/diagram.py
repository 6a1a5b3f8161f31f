"""Sets of worlds as binary decision diagrams, and the search for an order in which they fit."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import islice
from operator import and_, or_
from typing import TypeVar

from prism_kernel.errors import PrismError
from prism_kernel.exact.flags import MAX_DIAGRAM_NODES
from prism_kernel.exact.ground import Ground
from prism_kernel.exact.ordering import Order, orders
from prism_kernel.exact.semantics import Worlds
from prism_kernel.prolog.machine import Machine
from prism_kernel.prolog.runtime.subprocesses import Meter, limit_diagram_stack, run_in_subprocess
from prism_kernel.syntax.terms import struct

T = TypeVar("T")

GROWTH = 8  # of the room for nodes, from one round to the next
LEAST_ROOM = 30_000  # nodes
MOST_ROOM = 2**30  # the library numbers nodes with 32 bits
MOST_CACHE = 2**24  # entries of the apply cache
SLACK = 2**20  # nodes beyond twice the room, for the operation that overruns it
NODE_SECONDS = 1.5e-6  # the time allowed for each node of room
FEW_WORLDS = 2**16  # up to so many worlds, every operation is quick and needs no subprocess


class DiagramTooLargeError(PrismError):
    def __init__(self, limit: int) -> None:
        super().__init__(
            f"The exact answer needs a decision diagram of over {limit:,} nodes. Estimate it by "
            "sampling, as in get_samples_c(10000, Goal, true, _, [Yes,No]), or raise the flag "
            "max_diagram_nodes.",
            struct("resource_error", "diagram_nodes"),
        )


class Diagram:
    """An `Algebra` for one order of the trials. A trial's outcome is a number in binary."""

    def __init__(self, ground: Ground, order: Order, room: int, meter: Meter) -> None:
        from oxidd.bdd import BDDManager

        self.ground, self.order, self.room, self.tick = ground, order, room, meter.step
        cache = FEW_WORLDS if _has_few_worlds(ground) else MOST_CACHE
        limit_diagram_stack()
        # Operations turn exponential if the apply cache is small, or if the library's collector
        # keeps clearing it, as it does near the capacity. So `_fold` keeps well below that.
        self.manager = BDDManager(2 * room + SLACK, min(4 * room, cache), 1)
        self.true, self.false = self.manager.true(), self.manager.false()
        self.bits: dict[int, range] = {}  # each trial's variables, the most significant first
        self.position: list[int] = []  # for each variable, its trial's place in the order
        for place, trial in enumerate(order.trials):
            width = (len(ground.values(trial)) - 1).bit_length()
            self.bits[trial] = range(len(self.position), len(self.position) + width)
            self.position += [place] * width
        self.manager.add_vars(len(self.position))
        meter.start()

    def outcome(self, vertex: int) -> Worlds:
        """The worlds with an outcome. A trial's last outcome also takes its unused codes."""
        self.tick()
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
        return self._fold(and_, self.true, sets)

    def any(self, sets: list[Worlds]) -> Worlds:
        return self._fold(or_, self.false, sets)

    def _fold(self, apply: Callable[..., Worlds], worlds: Worlds, sets: list[Worlds]) -> Worlds:
        """The lowest sets go first, as an operation does not walk what lies below the other set."""
        for other in sets if len(sets) < 3 else sorted(sets, key=self.top, reverse=True):
            self.tick()
            if self.manager.approx_num_inner_nodes() > self.room:
                self.manager.gc()
                if self.manager.num_inner_nodes() > self.room // 2:
                    raise MemoryError
            worlds = apply(worlds, other)
        return worlds

    def arrange(self, cycle: range) -> Sequence[int]:
        return self.order.cycles[cycle]

    def top(self, worlds: Worlds) -> int:
        """The place in the order of the first trial that a set depends on."""
        variable = worlds.node_var()
        return len(self.bits) if variable is None else self.position[variable]

    def split(self, worlds: Worlds, trial: int) -> list[Worlds]:
        """The cofactors of a set, one for each outcome of a trial at or above the set's top."""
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


def with_diagram(
    m: Machine, ground: Ground, read: Callable[[Diagram], T], quick: bool = False
) -> T:
    """Call `read` on the first diagram that fits. Its result may be pickled by a subprocess.

    Each order is tried with room for few nodes, and the two that came furthest get more room. With
    `quick`, there is only the very first try.
    """
    import oxidd.bdd  # noqa: F401 - once, and not in each forked process

    limit, tick = min(m.flags[MAX_DIAGRAM_NODES], MOST_ROOM), partial(m.tick, "a decision diagram")
    least = max(LEAST_ROOM, 2 * (len(ground.found.graph.factors) + ground.outcomes))
    rooms, small = [limit], _has_few_worlds(ground)
    while rooms[0] // GROWTH >= least and not small:
        rooms.insert(0, rooms[0] // GROWTH)
    candidates: Iterable[Order] = orders(ground, Meter(0, tick).step)
    for room in rooms:
        progress: list[tuple[int, Order]] = []
        for order in islice(candidates, 1 if room == limit and len(rooms) > 1 else None):
            meter = Meter(room * NODE_SECONDS, tick if small else lambda: None)
            work = partial(_work, read, ground, order, room, meter)
            try:
                return work() if small else run_in_subprocess(work, meter, tick)
            except (MemoryError, TimeoutError):
                progress.append((meter.steps, order))
            if quick:
                raise DiagramTooLargeError(room)
        progress.sort(key=lambda pair: -pair[0])
        candidates = [order for _, order in progress[:2]]
    raise DiagramTooLargeError(limit)


def _work(read: Callable[[Diagram], T], ground: Ground, order: Order, room: int, meter: Meter) -> T:
    return read(Diagram(ground, order, room, meter))


def _has_few_worlds(ground: Ground) -> bool:
    bits = sum((len(trial.switch.values) - 1).bit_length() for trial in ground.trials)
    return bits < FEW_WORLDS.bit_length()
