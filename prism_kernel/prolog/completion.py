"""When a table is complete, and how its answers reach the calls that met it earlier (as in SLG).

A complete table is a tuple of `(answer, node)` pairs. An open one is a list, because millions are
made: `[answers, stamp, consumer, ...]`, with a dictionary from answers to nodes and a number that
grows with each table. A consumer is the rest of a clause whose call
found the table open. Each consumer gets each answer once, so left recursion redoes no work.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeAlias

from prism_kernel.prolog.interning import Key

Answers: TypeAlias = tuple[tuple[Key, int], ...]
Open: TypeAlias = list[Any]
Table: TypeAlias = dict[Key, Answers | Open]


class Scheduler:
    def __init__(self) -> None:
        self.waits: list[int] = []  # the stamps of the open tables that were waited for
        # New answers, each with its table and that table's length when the answer came.
        self.pending: list[tuple[Open, int, Answers]] = []
        self._unfinished: list[tuple[Table, Key, Open]] = []  # they depend on an older table

    def wait(self, entry: Open, consumer: Any) -> Answers:
        """The answers so far. The later ones come through `deliveries`."""
        entry.append(consumer)
        self.waits.append(entry[1])
        return tuple(entry[0].items())

    def add(self, entry: Open, answer: Key, node: int) -> None:
        entry[0][answer] = node
        if len(entry) > 2:
            self.pending.append((entry, len(entry), ((answer, node),)))

    def deliveries(self, entry: Open) -> Iterator[tuple[Any, Answers]]:
        """Each consumer with each answer that it lacks, for this table and the newer ones."""
        stamp, pending = entry[1], self.pending
        while pending and pending[-1][0][1] >= stamp:
            source, length, answers = pending.pop()
            for consumer in source[2:length]:
                yield consumer, answers

    def finish(self, table: Table, key: Key, entry: Open, mark: int) -> None:
        """Close a table that has nothing to deliver. `mark` is the number of waits at its start.

        A table that waits for an older one stays open, and is completed with the oldest.
        """
        stamp, unfinished = entry[1], self._unfinished
        unfinished.append((table, key, entry))
        oldest = min(self.waits[mark:], default=stamp)
        if oldest < stamp:
            self.waits[mark:] = [oldest]
            return
        del self.waits[mark:]
        while unfinished and unfinished[-1][2][1] >= stamp:
            owner, call, done = unfinished.pop()
            owner[call] = tuple(done[0].items())
            done.clear()  # its consumers refer to other tables, and those back to it

    def abandon(self, tables: list[Table], stamp: int) -> None:
        """Forget the open tables from this stamp on, whose evaluation an exception ended."""
        self.pending[:] = [item for item in self.pending if item[0][1] < stamp]
        self._unfinished[:] = [item for item in self._unfinished if item[2][1] < stamp]
        for table in tables:
            for key, entry in list(table.items()):
                if isinstance(entry, list) and entry[1] >= stamp:
                    del table[key]
