"""The E-step on many processes or machines, through dask.

Each worker searches its share of the goals once. After that, an update sends it the parameters
and takes back the counts.
"""

from __future__ import annotations

import logging
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Any, TypeVar

from prism_kernel.errors import PrismError
from prism_kernel.graph.support import Floats
from prism_kernel.learning.data import Data
from prism_kernel.learning.expectation import Expected
from prism_kernel.learning.flags import LEARN_WORKERS
from prism_kernel.learning.layout import Layout
from prism_kernel.learning.shards import Model, Shard, Share, unpack_switch
from prism_kernel.learning.statistics import GraphSize
from prism_kernel.program.engine import Engine
from prism_kernel.syntax.terms import struct

T = TypeVar("T")

CONNECT_SECONDS = 10
IDLE_SECONDS = 60  # how long to wait while the cluster has no worker
_LOST = "The connection to the scheduler was lost."


@contextmanager
def sharded(m: Engine, data: Data, hard: bool, cycles: bool) -> Iterator[ShardedEStep]:
    with ExitStack() as stack:
        client = _connect(m.flags[LEARN_WORKERS], stack)
        try:
            yield ShardedEStep(m, client, data, hard, cycles)
        except Exception as error:
            if isinstance(error, PrismError) or client.status == "running":
                raise
            raise _trouble(_LOST) from None  # dask has many ways to say so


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
            where = stack.enter_context(
                distributed.LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    memory_limit=0,  # the flag max_memory holds on each worker
                    silence_logs=logging.CRITICAL,
                )
            )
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
    def __init__(self, m: Engine, client: Any, data: Data, hard: bool, cycles: bool) -> None:
        self.m, self.client = m, client
        weights = data.distinct()
        self.distinct = len(weights)
        self.workers = self._workers()[: len(weights)]
        model = Model.of(m)
        self.shards = []
        for number in range(len(self.workers)):
            mine = list(weights)[number :: len(self.workers)]
            goals = [data.goals[i] for i in mine]
            share = Share(model, goals, [weights[i] for i in mine], mine, hard, cycles)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")  # kept, to redo a search
                # As a method, so that dask does not take the share apart in search of futures.
                self.shards.append(self._submit(number, share.search))
        summaries = self._on_shards(Shard.summarise, [() for _ in self.shards])
        switches = [[unpack_switch(m, s) for s in summary.switches] for summary in summaries]
        self.layout = Layout(switch for some in switches for switch in some)
        self.switches = self.layout.switches
        self.places = list(map(self.layout.places, switches))
        self.unexplained = sorted(goal for summary in summaries for goal in summary.unexplained)
        self.size = sum((summary.size for summary in summaries), GraphSize())

    def expect(self, log_weights: Floats) -> Expected:
        parts = self._on_shards(Shard.expect, [(log_weights[places],) for places in self.places])
        return Expected.sum(
            [
                replace(part, counts=self.layout.collect(places, part.counts))
                for part, places in zip(parts, self.places, strict=True)
            ]
        )

    def _submit(self, number: int, task: Callable[..., Any], *arguments: Any) -> Any:
        """To a share's own worker or, if that is gone, to any."""
        home = [self.workers[number]]
        return self.client.submit(
            task, *arguments, workers=home, allow_other_workers=True, pure=False
        )

    def _on_shards(
        self, task: Callable[..., T | PrismError], arguments: list[tuple[Any, ...]]
    ) -> list[T]:
        futures = [self._submit(i, task, s, *arguments[i]) for i, s in enumerate(self.shards)]
        results: list[T] = []
        for result in map(self._result, futures):
            if isinstance(result, PrismError):
                raise result
            results.append(result)
        return results

    def _result(self, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=0.5)
            except TimeoutError:
                self._workers()
            except Exception as error:
                raise _trouble(
                    f"A worker reported {type(error).__name__}: {str(error)[:300]} "
                    "Each worker needs this version of prism-kernel, and memory for its share."
                ) from None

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
