"""Limits that stop a runaway program while the machine is still usable."""

from __future__ import annotations

from typing import TYPE_CHECKING

from prism_kernel.prolog.errors import resource_error
from prism_kernel.prolog.flags import POSITIVE_INTEGER, Flag, one_of
from prism_kernel.prolog.memory import MEGABYTE, affordable, in_use, release

if TYPE_CHECKING:
    from prism_kernel.errors import PrismError
    from prism_kernel.prolog.machine import Frame, Machine

MAX_DEPTH = Flag(
    "max_depth",
    4_000_000,
    POSITIVE_INTEGER,
    "A query stops when more calls than this wait for an answer, or more choices are open.",
)
MAX_LOOP = Flag(
    "max_loop",
    30_000_000,
    POSITIVE_INTEGER,
    "A query stops when a tail recursion has gone on for more calls than this.",
)
MAX_MEMORY: Flag[int | str] = Flag(
    "max_memory",
    "auto",
    POSITIVE_INTEGER | one_of("auto"),
    "A query stops when the process holds more megabytes than this. auto is 8192, or less "
    "if the computer or its container has less to give.",
)

STEPS_PER_TICK = 20_011  # a prime, so that ticks fall on each step of a loop in turn
CELL = 200  # bytes for an item of a list
_SMALL = 4 * MEGABYTE
_PATIENCE = 50  # ticks for which a loop may stay out of sight


def reserve(m: Machine, count: int, size: int = CELL) -> None:
    """Refuse to make `count` things of `size` bytes if they would not fit."""
    if (wanted := count * size) > _SMALL:
        m.limits.check_memory("", wanted)


class Limits:
    """One machine's guard."""

    def __init__(self, m: Machine) -> None:
        self.m = m
        self._affordable = 0
        self.reset()

    def reset(self) -> None:
        """Forget the last query."""
        self._unmeasured = self._depth = 0  # steps since the depth was measured, and its value
        self._loop: tuple[object, object] = (None, None)
        self._loop_ticks = self._loop_missed = self._loop_memory = 0

    def memory_limit(self) -> int:
        megabytes = self.m.flags[MAX_MEMORY]
        if isinstance(megabytes, int):
            return megabytes * MEGABYTE
        self._affordable = self._affordable or affordable()
        return self._affordable

    def check_memory(self, culprit: str, wanted: int = 0) -> None:
        if in_use() + wanted > self.memory_limit():
            release()
            self._affordable = 0  # other programs may have ended since
            if in_use() + wanted > self.memory_limit() * 0.97:  # or else we are back here at once
                raise self.out_of_memory(culprit)

    def out_of_memory(self, culprit: str) -> PrismError:
        return resource_error(
            "memory",
            f"{culprit or 'The query'} needs more memory than the limit of "
            f"{self.memory_limit() // MEGABYTE:,} MB. Look for a recursion or a term that grows "
            f"without end, or raise the flag {MAX_MEMORY.name}.",
        )

    def check_recursion(self, culprit: str, frame: Frame | None) -> None:
        """Called after every `STEPS_PER_TICK` steps, with the frame that is next."""
        self._check_depth(culprit, frame)
        if frame:
            self._check_loop(culprit, frame)

    def _check_depth(self, culprit: str, frame: Frame | None) -> None:
        limit = self.m.flags[MAX_DEPTH]
        self._unmeasured += STEPS_PER_TICK
        # Measuring walks the whole chain, so wait until it may have grown too long.
        if frame and self._unmeasured > max((limit - self._depth) // 2, self._depth // 8):
            depth = 0
            while frame:
                frame, depth = frame[1], depth + 1
            self._unmeasured, self._depth = 0, depth
        if max(self._depth, len(self.m.choices)) > limit:
            self.reset()
            raise _endless(culprit, f"is over {limit:,} calls deep", MAX_DEPTH.name)

    def _check_loop(self, culprit: str, frame: Frame) -> None:
        """A tail recursion keeps coming back with the same continuation and last choice."""
        k, choice = frame[1], self.m.choices[-1] if self.m.choices else None
        self._loop_ticks += 1
        if k is not self._loop[0] or choice is not self._loop[1]:
            self._loop_missed += 1
            if self._loop_missed > min(_PATIENCE, self._loop_ticks // 2):
                self._loop, self._loop_ticks, self._loop_missed = (k, choice), 0, 0
                self._loop_memory = in_use()
            return
        self._loop_missed, limit = 0, self.m.flags[MAX_LOOP]
        if self._loop_ticks * STEPS_PER_TICK > limit:
            self.reset()
            raise _endless(culprit, f"has gone on for over {limit:,} calls", MAX_LOOP.name)


def _endless(culprit: str, what: str, flag: str) -> PrismError:
    return resource_error(
        "recursion",
        f"The recursion{f' in {culprit}' if culprit else ''} {what}. Check that it has a base "
        f"case and gets closer to it with each call, or raise the flag {flag}.",
    )
