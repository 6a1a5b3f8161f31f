"""Keeping a built-in that is called in a loop from warning, or drawing, at every call."""

from __future__ import annotations

from collections import Counter


class Remarks:
    """What the running query has shown unasked. Each query clears `m.state(Remarks)`."""

    def __init__(self) -> None:
        self._made: Counter[str] = Counter()

    def clear(self) -> None:
        self._made.clear()

    def allow(self, kind: str, most: int = 1) -> bool:
        """Whether there may be one more remark of this kind."""
        self._made[kind] += 1
        return self._made[kind] <= most
