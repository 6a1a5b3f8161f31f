"""Running native code that may take too long, and that nothing can stop from within.

It gets a forked process, which can be killed. Where there is no fork it gets a thread, which is
left to finish its present call.
"""

import math
import mmap
import os
import pickle
import select
import signal
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from prism_kernel.prolog.runtime.memory import MEGABYTE, address_rooms

T = TypeVar("T")

STEP_SECONDS = 50e-6  # what a step may take on average, without using up the allowance
STEPS_AT_A_TIME = 64
POLL_SECONDS = 0.05
STACK_BYTES = 255 * 2**20  # the most that Windows gives a thread


class Meter:
    """Counts the steps of some work, which may take `seconds` and `STEP_SECONDS` for each."""

    def __init__(self, seconds: float, on_progress: Callable[[], None] = lambda: None) -> None:
        self.seconds, self.on_progress = seconds, on_progress
        self._shared = memoryview(mmap.mmap(-1, 8)).cast("q")  # the parent can read it too
        self._steps, self._start = 0, math.inf
        self.abandoned = False  # nobody waits for the result

    @property
    def steps(self) -> int:
        return self._shared[0]

    def start(self) -> None:
        """Start the clock. What came before is not held against the work."""
        self._start = time.process_time()
        self.on_progress()

    def step(self) -> None:
        if self.abandoned:
            raise TimeoutError
        self._shared[0] = self._steps = self._steps + 1
        if self._steps % STEPS_AT_A_TIME == 0:
            self.on_progress()

    def left(self) -> float:
        allowed = self.seconds + (self._steps + STEPS_AT_A_TIME) * STEP_SECONDS
        return self._start + allowed - time.process_time()


def run_in_subprocess(work: Callable[[], T], meter: Meter, tick: Callable[[], None]) -> T:
    """The result of some work, which must pickle. Raises TimeoutError if the meter ends it."""
    succeeded, result = (_in_process if hasattr(os, "fork") else _in_thread)(work, meter, tick)
    if not succeeded:
        raise result
    value: T = result
    return value


def _stack_bytes() -> int:
    """The size of a large stack. Under a cap on address space, it must leave room for the rest."""
    shares = [max(room // 16 // MEGABYTE, 1) * MEGABYTE for room in address_rooms()]
    return min([STACK_BYTES, *shares])


def limit_diagram_stack() -> None:
    """Under a cap on address space, oxidd's own thread would reserve a gigabyte, or else abort."""
    if address_rooms():
        os.environ["OXIDD_STACK_SIZE"] = str(_stack_bytes())


def _started(work: Callable[[], Any], outcome: list[tuple[bool, Any]]) -> threading.Thread:
    """A thread with a large stack, as a diagram's operations recur once for each variable."""

    def run() -> None:
        try:
            outcome.append((True, work()))
        except Exception as error:
            outcome.append((False, error.with_traceback(None)))

    thread, usual = threading.Thread(target=run, daemon=True), threading.stack_size(_stack_bytes())
    try:
        thread.start()
    finally:
        threading.stack_size(usual)
    return thread


def _in_thread(work: Callable[[], Any], meter: Meter, tick: Callable[[], None]) -> tuple[bool, Any]:
    outcome: list[tuple[bool, Any]] = []
    try:
        thread = _started(work, outcome)
        while not outcome and meter.left() > 0:
            thread.join(POLL_SECONDS)
            tick()
        return outcome[0] if outcome else (False, TimeoutError())
    finally:
        meter.abandoned = True


def _in_process(
    work: Callable[[], Any], meter: Meter, tick: Callable[[], None]
) -> tuple[bool, Any]:
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb", buffering=0) as pipe:
        child, parent = 0, os.getpid()
        try:
            with os.fdopen(writing, "wb") as answer, warnings.catch_warnings():
                # Python warns of other threads, but the child never takes their locks.
                warnings.simplefilter("ignore")
                if not (child := os.fork()):
                    answer.write(pickle.dumps(_as_child(work, meter, parent)))
            chunks: list[bytes] = []
            while child and chunks[-1:] != [b""]:
                if select.select([pipe], [], [], POLL_SECONDS)[0]:
                    chunks.append(pipe.read(2**20))
                tick()
        finally:
            if os.getpid() != parent:
                os._exit(0)
            if child:
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
    try:
        outcome: tuple[bool, Any] = pickle.loads(b"".join(chunks))
    except (EOFError, pickle.UnpicklingError):
        return False, TimeoutError()
    return outcome


def _as_child(work: Callable[[], Any], meter: Meter, parent: int) -> tuple[bool, Any]:
    def set_timer() -> None:
        """The timer counts processor time, and its signal ends the process."""
        left = meter.left() if os.getppid() == parent else 0  # an orphan ends at once
        signal.setitimer(signal.ITIMER_PROF, max(left, 1e-6))

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent gets it too, and kills us
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    meter.on_progress = set_timer
    outcome: list[tuple[bool, Any]] = []
    _started(work, outcome).join()
    signal.setitimer(signal.ITIMER_PROF, 0)
    return outcome[0]
