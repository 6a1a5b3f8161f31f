"""Limits that stop a runaway program while the machine is still usable."""

import gc
from collections import Counter
from time import monotonic
from typing import Protocol

from prism_kernel.errors import PrismError
from prism_kernel.prolog.compiler import clause_of
from prism_kernel.prolog.database import Predicate
from prism_kernel.prolog.errors import THIS_BUILTIN, resource_error
from prism_kernel.prolog.flags import POSITIVE_INTEGER, Flag, Flags, one_of
from prism_kernel.prolog.frames import Frame
from prism_kernel.prolog.metacall import GoalCaller
from prism_kernel.prolog.runtime.memory import MEGABYTE, affordable, in_use, refill_ballast
from prism_kernel.prolog.unify import forget_unreachable

MAX_DEPTH = Flag(
    "max_depth",
    3_000_000,
    POSITIVE_INTEGER,
    "A query stops when more calls than this wait for an answer, or more choices are open.",
)
MAX_LOOP = Flag(
    "max_loop",
    20_000_000,
    POSITIVE_INTEGER,
    "A query stops when a tail recursion has gone on for more calls than this.",
)
MAX_SOLUTIONS = Flag(
    "max_solutions",
    10_000_000,
    POSITIVE_INTEGER,
    "findall/3 and its relatives stop when they have collected more solutions than this.",
)
MAX_CLAUSES = Flag(
    "max_clauses",
    2_000_000,
    POSITIVE_INTEGER,
    "assert/1 refuses to give one predicate more clauses than this.",
)
MAX_MEMORY: Flag[int | str] = Flag(
    "max_memory",
    "auto",
    POSITIVE_INTEGER | one_of("auto"),
    "A query stops when the process holds more megabytes than this. auto is 8192, or less "
    "if the computer or its container has less to give.",
)

# Primes, so that pauses and ticks fall on each step of a loop in turn.
STEPS_PER_PAUSE, PAUSES_PER_TICK = 61, 331
STEPS_PER_TICK = STEPS_PER_PAUSE * PAUSES_PER_TICK
_CHECK_INTERVAL = 0.02  # seconds between two looks at the memory, if steps are slow
_FIRST_CHECK = 0.3  # seconds: a shorter run is spared the import of psutil
_LIMIT_LIFE = 1.0  # seconds until the memory limit is taken afresh, as other programs come and go
_MARGIN = 0.02  # of the memory limit
_CELL = 200  # bytes for an item of a list
_SMALL = 4 * MEGABYTE  # is granted without a check
_MAX_MISSES = 50  # ticks in a row that may miss a loop before it counts as ended
_FRAMES_SEEN = 40  # to find the predicate at work


class Guarded(GoalCaller, Protocol):
    """The part of the machine that its limits need."""

    flags: Flags

    def tick(self, culprit: str) -> None: ...


class Limits:
    """Checks one machine's depth, loops and memory: a little at each pause, all at each tick."""

    def __init__(self, m: Guarded) -> None:
        self.m = m
        self._affordable = 0
        self._overrun = 0  # the bytes in use when memory last ran out
        self.has_garbage = False  # work was cut short, and may have left cycles
        self._next_check = monotonic() + _FIRST_CHECK
        self._pauses = 0
        refill_ballast()
        self.reset()

    def reset(self) -> None:
        """Forget the last query."""
        self._affordable_until = 0.0
        self._unmeasured = self._depth = 0  # steps since the depth was measured, and its value
        self.suspect: object = ""  # the predicate that was last seen to work or to grow
        self._swept = 0  # the length of the trail when it was last swept
        self._loop: tuple[object, object] = (None, None)
        self._loop_seen = self._loop_missed = 0

    def reserve(self, count: int, size: int = _CELL) -> None:
        """Refuse to make `count` things of `size` bytes if they would not fit."""
        if (wanted := count * size) > _SMALL:
            self.check_memory(THIS_BUILTIN, wanted)

    def pause(self, frame: Frame | None) -> None:
        """Called after every few steps, with the frame that is next."""
        m = self.m
        self._pauses += 1
        if self._pauses % PAUSES_PER_TICK == 0:
            culprit = self._blame(frame)
            self._check_depth(culprit, frame)
            self._check_loop(frame)
            forget_unreachable(m.trail, self._swept)
            self._swept = len(m.trail)
            m.tick(culprit)
        elif monotonic() > self._next_check:
            self.check_memory(self._blame(frame))

    def _blame(self, frame: Frame | None) -> str:
        self.suspect = self.working_on(frame) or self.suspect
        return str(self.suspect)

    def working_on(self, frame: Frame | None) -> str:
        """The program's predicate that occurs most in the latest frames of the running query."""
        choices, predicates = self.m.choices, self.m.database.predicates
        frames = [frame] if frame else [choice[0] for choice in choices[-1:]]
        while 0 < len(frames) < _FRAMES_SEEN and frames[-1][1]:
            frames.append(frames[-1][1])
        if len(choices) > _FRAMES_SEEN:
            frames += [choice[0] for choice in choices[-_FRAMES_SEEN:]]
        owners = (_called_by(f) or clause_of(f[0]) for f in frames)
        for name, _ in Counter(owner.indicator for owner in owners if owner).most_common():
            if name in predicates and predicates[name].defined and name[0][:1] != "$":
                return str(predicates[name])
        return ""

    def memory_limit(self) -> int:
        megabytes = self.m.flags[MAX_MEMORY]
        if isinstance(megabytes, int):
            return megabytes * MEGABYTE
        if monotonic() >= self._affordable_until:
            self._affordable, self._affordable_until = affordable(), monotonic() + _LIMIT_LIFE
        return self._affordable

    def watch(self, culprit: str) -> None:
        """Check the memory, unless that was done a moment ago."""
        if monotonic() > self._next_check:
            self.check_memory(culprit)

    def check_memory(self, culprit: str, wanted: int = 0) -> None:
        self._next_check = monotonic() + _CHECK_INTERVAL
        used = in_use()
        if used + wanted <= self.memory_limit():
            self._overrun = 0
            refill_ballast()
        # What a runaway has asserted is still there, and a query must be able to clear it up.
        elif used + wanted > self._overrun * (1 + _MARGIN):
            gc.collect(2 if self.has_garbage else 1)  # a full one may take seconds
            self.has_garbage, self._affordable_until = False, 0.0
            if (used := in_use()) + wanted > self.memory_limit() * (1 - _MARGIN):
                self._overrun, self.has_garbage = used, True
                raise self.out_of_memory(culprit)

    def out_of_memory(self, culprit: str) -> PrismError:
        return resource_error(
            "memory",
            "needs more memory than the limit of "
            f"{self.memory_limit() // MEGABYTE:,} MB. Look for a recursion or a term that grows "
            f"without end, or raise the flag {MAX_MEMORY.name}.",
            subject=str(culprit or self.suspect or "The query"),
        )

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

    def _check_loop(self, frame: Frame | None) -> None:
        """A tail recursion calls again and again with the same continuation and last choice.

        Each tick that finds it so stands for `STEPS_PER_TICK` such calls.
        """
        if not frame or not (predicate := _called_by(frame)):
            return
        k, choice = frame[1], self.m.choices[-1] if self.m.choices else None
        if k is not self._loop[0] or choice is not self._loop[1]:
            self._loop_missed += 1
            if self._loop_missed > min(_MAX_MISSES, 4 + 4 * self._loop_seen):
                self._loop, self._loop_seen, self._loop_missed = (k, choice), 0, 0
            return
        self._loop_seen, self._loop_missed = self._loop_seen + 1, 0
        if self._loop_seen * STEPS_PER_TICK > (limit := self.m.flags[MAX_LOOP]):
            self.reset()
            raise _endless(str(predicate), f"has gone on for over {limit:,} calls", MAX_LOOP.name)


def _called_by(frame: Frame) -> Predicate | None:
    """The predicate of which a frame is a call."""
    owner = getattr(frame[0], "__self__", None)
    return owner if isinstance(owner, Predicate) and owner.defined else None


def _endless(culprit: str, what: str, flag: str) -> PrismError:
    return resource_error(
        "recursion",
        f"The recursion{f' in {culprit}' if culprit else ''} {what}. Check that it has a base "
        f"case and gets closer to it with each call, or raise the flag {flag}.",
    )
