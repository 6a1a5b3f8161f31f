"""Streams: where a program's text comes from and goes to."""

from __future__ import annotations

import sys


class Console:
    """Writes to whatever `sys.stdout` or `sys.stderr` is at that moment."""

    def __init__(self, name: str) -> None:
        self.name = name

    def write(self, text: str) -> None:
        getattr(sys, self.name).write(text)


class Streams:
    """A machine's streams: `m.state(Streams)`."""

    def __init__(self) -> None:
        self.output = Console("stdout")
        self.error = Console("stderr")
