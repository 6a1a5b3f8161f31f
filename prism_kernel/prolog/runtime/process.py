"""What we change in the Python process: the collector, the recursion limit, and how it ends.

Queries may run in several threads. The first that needs a setting makes it, and the last puts back
what the first had found. Only the command line, which owns its process, changes anything for good.
"""

import gc
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from io import TextIOWrapper
from threading import RLock, Timer
from typing import Generic, NoReturn, TypeVar

from prism_kernel.prolog.runtime.temporary import temporarily
from prism_kernel.prolog.unify import Trail, undo

T = TypeVar("T")

# Terms and frames make no cycles, yet Python would spend half its time looking for some.
# Full collections are rarest, because an interrupt must wait for one to end.
_THRESHOLDS = (100_000, 5, 400)
_EXTRA_FRAMES = 8_000  # few enough that they cannot overflow the C stack
_CLEANUP_DELAY = 0.5  # seconds

_lock = RLock()


class Setting(Generic[T]):
    """In force while anyone holds it. `changed` gives the new value from the one that was found."""

    def __init__(
        self, get: Callable[[], T], put: Callable[[T], object], changed: Callable[[T], T]
    ) -> None:
        self._get, self._put, self._changed = get, put, changed
        self._holders: set[object] = set()
        self._found = get()

    def hold(self, holder: object) -> None:
        with _lock:
            if is_first := not self._holders:
                self._found = self._get()
            self._holders.add(holder)
            if is_first:
                self._put(self._changed(self._found))

    def release(self, holder: object) -> None:
        with _lock:
            if self._holders == {holder}:
                self._put(self._found)
            self._holders.discard(holder)

    @contextmanager
    def held(self) -> Iterator[None]:
        holder = object()
        with temporarily(lambda: self.hold(holder), lambda: self.release(holder)):
            yield


def _freeze(frozen: bool) -> None:
    """Objects that the user has frozen stay so, and then we freeze none."""
    if not frozen:
        gc.unfreeze()
    elif not gc.get_freeze_count():  # counting walks through them all, so it is done seldom
        gc.freeze()


RARE_COLLECTIONS = Setting(gc.get_threshold, lambda t: gc.set_threshold(*t), lambda _: _THRESHOLDS)
NO_COLLECTIONS = Setting(
    gc.isenabled, lambda on: (gc.enable if on else gc.disable)(), lambda _: False
)
FROZEN_HEAP = Setting(lambda: gc.get_freeze_count() > 0, _freeze, lambda _: True)
DEEP_RECURSION = Setting(sys.getrecursionlimit, sys.setrecursionlimit, lambda n: n + _EXTRA_FRAMES)


class DeferredCleanup:
    """What interrupted queries have left to undo and to free.

    With gigabytes that takes seconds. So the interrupt is answered first, and the work is done a
    moment later, or before the next query if that comes sooner.
    """

    def __init__(self) -> None:
        self._pending: deque[tuple[Iterable[Trail], object]] = deque()
        self._lock = RLock()

    def defer(self, trails: Iterable[Trail], *garbage: object) -> None:
        """Take some trails to undo, the newest first, and keep other things alive until then."""
        FROZEN_HEAP.hold(self)  # or a collection would walk through it all
        self._pending.append((trails, garbage))
        if len(self._pending) == 1:
            timer = Timer(_CLEANUP_DELAY, self.run)
            timer.daemon = True
            with suppress(RuntimeError):  # no thread is to be had: the next query will do it
                timer.start()

    def run(self) -> None:
        if not self._pending:
            return
        with self._lock:
            while self._pending:
                for trail in self._pending[0][0]:
                    undo(trail, 0)
                self._pending.popleft()
            FROZEN_HEAP.release(self)


def dedicate_to_one_run() -> None:
    RARE_COLLECTIONS.hold("the command line")
    # No sweep multiplies matrices, and starting BLAS's threads is a third of numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def escape_unprintable() -> None:
    """Print an escape sequence for a character that the console cannot show."""
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def flush_output() -> None:
    """Flush the console. If its reader has gone, discard the rest, or Python would complain."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def exit_promptly(status: int) -> NoReturn:
    flush_output()
    gc.freeze()  # or Python's last collection would take a huge heap apart, object by object
    sys.exit(status & 0xFF)


class EngineLock:
    """`m.state(EngineLock)`. Whatever enters an engine from outside holds `lock` while it is in."""

    def __init__(self) -> None:
        self.lock = RLock()
        self.waiting: list[Callable[[], None]] = []  # to be done before the next query

    def catch_up(self) -> None:
        while self.waiting:
            self.waiting.pop()()
