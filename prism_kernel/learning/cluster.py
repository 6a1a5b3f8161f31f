"""The E-step on many processes or machines, through dask.

Each worker searches its share of the goals once. After that, an update sends it the parameters
and takes back the counts.
"""

from __future__ import annotations

import logging
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib import import_module
from itertools import chain
from typing import Any

from prism_kernel.errors import PrismError
from prism_kernel.graph.support import Floats
from prism_kernel.learning.data import Data
from prism_kernel.learning.e_steps import Explained, explain_goals
from prism_kernel.learning.flags import LEARN_WORKERS
from prism_kernel.learning.gaussians import MixedLayout, merged
from prism_kernel.learning.likelihood import EStep, Expected
from prism_kernel.learning.statistics import GraphSize
from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import Gaussian
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.clauses import Clause
from prism_kernel.syntax.goals import Indicator
from prism_kernel.syntax.operators import Operators
from prism_kernel.syntax.terms import Term, struct
from prism_kernel.syntax.walks import copy

CONNECT_SECONDS = 10
IDLE_SECONDS = 60  # how long to wait while the cluster has no worker
_LOST = "The connection to the scheduler was lost."

# Its name, whether it is binary, its parameters if they were ever set, whether it is fixed.
PackedSwitch = tuple[Term, bool, list[float] | None, bool]


@contextmanager
def explain_on_cluster(m: Engine, data: Data, hard: bool, cycles: bool) -> Iterator[Explained]:
    with ExitStack() as stack:
        client = _connect(m.flags[LEARN_WORKERS], stack)
        try:
            yield ShardedEStep(m, client).search(data, hard, cycles)
        except Exception as error:
            if isinstance(error, PrismError) or client.status == "running":
                raise
            raise _trouble(_LOST) from None  # dask reports that by many kinds of exception


def _connect(workers: int | str, stack: ExitStack) -> Any:
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise _trouble("Install dask with pip install 'dask[distributed]'.") from None
    log = logging.getLogger("distributed.client")  # it would repeat our errors as tracebacks
    stack.callback(log.setLevel, log.level)
    log.setLevel(logging.CRITICAL)
    where = workers
    try:
        if isinstance(workers, int):
            where = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                memory_limit=0,  # the flag max_memory holds on each worker
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(where)
        client = distributed.Client(where, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        if isinstance(workers, int):
            raise _trouble(f"The workers did not start: {error}") from None
        raise _trouble(f"No dask scheduler answers at {workers}. Check the address.") from None
    stack.callback(client.close)
    return client


def _trouble(message: str) -> PrismError:
    return PrismError(
        f"Learning on a cluster failed. {message} To learn in this process, set the flag "
        f"{LEARN_WORKERS.name} to 0.",
        struct("resource_error", "cluster"),
    )


class ShardedEStep:
    """The client's side. It has a future for the `Shard` of each worker."""

    def __init__(self, m: Engine, client: Any) -> None:
        self.m, self.client = m, client
        self.workers = self._workers()
        self.shards: list[Any] = []

    def search(self, data: Data, hard: bool, cycles: bool) -> Explained:
        m, weights = self.m, data.distinct()
        predicates = [
            (p.indicator, [clause.term for clause in p.clauses], p.dynamic)
            for p in m.database.defined()
        ]
        model = predicates, m.operators, dict(m.flags.changed), _pack(m.switches)
        for number in range(count := min(len(self.workers), len(weights))):
            indices = list(weights)[number::count]
            goals, counts = [data.goals[i] for i in indices], [weights[i] for i in indices]
            shard = Shard(*model, goals, counts, indices, hard, cycles)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")  # kept, to redo a search
                # As a method, so that dask does not take the shard apart in search of futures.
                self.shards.append(self._submit(number, shard.search))
        summaries = self._on_shards(Shard.summary, [()] * count)
        packed, numbers, unexplained, sizes = zip(*summaries, strict=True)
        switches = [[_unpack(m, switch) for switch in some] for some in packed]
        measured = merged(
            dict(zip((s for s in some if isinstance(s, Gaussian)), each, strict=True))
            for some, each in zip(switches, numbers, strict=True)
        )
        self.layout = layout = MixedLayout(chain(*switches), measured)
        self.places = list(map(layout.places, switches))
        every = [*layout.switches, *layout.gaussians]
        step = EStep(self.expect, every, sorted(chain(*unexplained)), measured)
        return Explained(step, sum(sizes, GraphSize()), len(weights))

    def expect(self, log_theta: Floats) -> Expected:
        parts = self._on_shards(Shard.expect, [(log_theta[places],) for places in self.places])
        pairs, collect = zip(parts, self.places, strict=True), self.layout.collect
        return Expected.sum([p._replace(counts=collect(at, p.counts)) for p, at in pairs])

    def _submit(self, number: int, task: Callable[..., Any], *arguments: Any) -> Any:
        """Send a task to a shard's own worker or, if that is gone, to any."""
        home = [self.workers[number]]
        return self.client.submit(
            task, *arguments, workers=home, allow_other_workers=True, pure=False
        )

    def _on_shards(self, task: Callable[..., Any], arguments: list[tuple[Any, ...]]) -> list[Any]:
        futures = [self._submit(i, _try, task, s, *arguments[i]) for i, s in enumerate(self.shards)]
        return list(map(self._result, futures))

    def _result(self, future: Any) -> Any:
        while True:
            try:
                result = future.result(timeout=0.5)
            except TimeoutError:
                self._workers()
            except Exception as error:
                raise _trouble(
                    f"A worker reported {type(error).__name__}: {str(error)[:300]} "
                    "Each worker needs this version of prism-kernel, and memory for its share."
                ) from None
            else:
                if isinstance(result, PrismError):
                    raise result
                return result

    def _workers(self) -> list[str]:
        """The workers' addresses, once there is at least one."""
        deadline = time.monotonic() + IDLE_SECONDS
        while True:
            self.m.tick()
            if self.client.status != "running":
                raise _trouble(_LOST)
            if workers := sorted(self.client.nthreads()):
                return workers
            if time.monotonic() > deadline:
                raise _trouble(f"The scheduler has had no worker for {IDLE_SECONDS} seconds.")
            time.sleep(0.2)


@dataclass(eq=False)
class Shard:
    """A worker's side: a copy of the program, its share of the goals, and then their graph."""

    predicates: list[tuple[Indicator, list[Term], bool]]  # with their clauses, and if dynamic
    operators: Operators
    flags: dict[str, Term]
    switches: list[PackedSwitch]
    goals: list[Term]
    weights: list[float]
    indices: list[int]  # of the goals among all the data
    hard: bool
    cycles: bool
    explained: Any = None  # after the search, an `Explained` or the error that it met

    def search(self) -> Shard:
        self.explained = self.explained or _try(self._explain)
        return self

    def _explain(self) -> Explained:
        m = Engine()
        m.operators, m.flags.changed = self.operators, dict(self.flags)
        for name, clauses, dynamic in self.predicates:
            m.database.define(name, [Clause(clause) for clause in clauses], dynamic)
        for switch in self.switches:
            _unpack(m, switch)
        return explain_goals(m, list(map(copy, self.goals)), self.weights, self.hard, self.cycles)

    def _searched(self) -> Explained:
        explained: Explained | PrismError = self.search().explained
        if isinstance(explained, PrismError):
            raise explained
        return explained

    def __sizeof__(self) -> int:
        """Tells dask that the shard is not worth moving."""
        return self.explained.size.bytes if isinstance(self.explained, Explained) else 0

    def __getstate__(self) -> dict[str, Any]:
        """If dask moves it all the same, the new worker searches again."""
        return vars(self) | {"explained": None}

    def summary(self) -> tuple[list[PackedSwitch], list[Floats], list[int], GraphSize]:
        step, size, *_ = self._searched()
        unexplained = [self.indices[goal] for goal in step.unexplained]
        return _pack(step.switches), list(step.measured.values()), unexplained, size

    def expect(self, log_theta: Floats) -> Expected:
        expected = self._searched().observed.expect(log_theta)
        low, high = ((log, self.indices[i]) for log, i in (expected.lowest, expected.highest))
        return expected._replace(lowest=low, highest=high)


def _try(task: Callable[..., Any], *arguments: Any) -> Any:
    """An error of the model comes back as a result, so that it is not taken for the worker's."""
    try:
        return task(*arguments)
    except PrismError as error:
        return error


def _pack(switches: Iterable[Switch]) -> list[PackedSwitch]:
    return [
        (s.name, s.is_binary, s.parameters if s.registered else None, s.fixed) for s in switches
    ]


def _unpack(m: Engine, packed: PackedSwitch) -> Switch:
    """This engine's switch of that name. One that is new here takes the packed settings."""
    name, binary, parameters, fixed = packed
    switch = m.switches.get(name, binary)
    if parameters is not None and not switch.registered:
        switch.parameters, switch.fixed = parameters, fixed
    return switch
