"""One thread at a time runs in an engine."""

from __future__ import annotations

from collections.abc import Callable
from threading import RLock


class Turns:
    """`m.state(Turns)`. Whatever enters an engine from outside holds `lock` while it is in."""

    def __init__(self) -> None:
        self.lock = RLock()
        self.waiting: list[Callable[[], None]] = []  # to be done before the next query

    def catch_up(self) -> None:
        while self.waiting:
            self.waiting.pop()()
