"""What an interrupted query leaves behind.

To undo and free gigabytes takes seconds. So the interrupt is answered first, and the work is done
a moment later, or before the next query if that comes sooner.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from threading import RLock, Timer

from prism_kernel.prolog.runtime.process import FROZEN_HEAP
from prism_kernel.prolog.unify import Trail, undo

DELAY = 0.5  # seconds


class Litter:
    def __init__(self) -> None:
        self._heaps: deque[tuple[Iterable[Trail], object]] = deque()
        self._lock = RLock()

    def add(self, trails: Iterable[Trail], *garbage: object) -> None:
        """Take some trails to undo, the newest first, and keep other things alive until then."""
        FROZEN_HEAP.hold(self)  # or a collection would walk through it all
        self._heaps.append((trails, garbage))
        if len(self._heaps) == 1:
            timer = Timer(DELAY, self.clear)
            timer.daemon = True
            with suppress(RuntimeError):  # no thread is to be had: the next query will clear
                timer.start()

    def clear(self) -> None:
        if not self._heaps:
            return
        with self._lock:
            while self._heaps:
                for trail in self._heaps[0][0]:
                    undo(trail, 0)
                self._heaps.popleft()
            FROZEN_HEAP.release(self)
