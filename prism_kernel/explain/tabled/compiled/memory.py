"""The arrays of a compiled search, and the way between them and terms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from prism_kernel.explain.tabled.compiled import loops
from prism_kernel.explain.tabled.compiled.loops import KEYS, MARGIN, NEXT, NODE, TOP, USED, WIDTH
from prism_kernel.explain.tabled.compiled.program import Program
from prism_kernel.explain.tabled.holes import HOLED, reopen
from prism_kernel.graph.assemble import Ints
from prism_kernel.prolog.interning import Key, count_keys, count_variables, instantiate, term_of
from prism_kernel.syntax.terms import Struct, Term, struct


class Memory:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.heap, self.slots, self.stack = (np.zeros(4096, np.int32) for _ in range(3))
        self.state = np.zeros(WIDTH + 1, np.int32).data
        self.state[USED] = 1  # no address is 0
        self._addresses: dict[Key, int] = {}
        self._keys: dict[int, Key] = {}

    def make_room(self, more: int = 0) -> None:
        state = self.state
        margin = state[WIDTH] + MARGIN
        self.heap = _enlarged(self.heap, state[USED] + margin + more)
        self.stack = _enlarged(self.stack, state[TOP] + 2 * margin)
        if 4 * state[KEYS] > len(self.slots):
            old, self.slots = self.slots, np.zeros(4 * len(self.slots), np.int32)
            loops.rehash.sized(len(old))(old, self.slots)

    def _append(self, numbers: list[int]) -> None:
        start = self.state[USED]
        self.make_room(len(numbers))
        self.heap[start : start + len(numbers)] = numbers
        self.state[USED] = start + len(numbers)

    def store(self, keys: Sequence[Key]) -> list[int]:
        """The addresses of terms, which are written to the heap if they are new."""
        addresses, start = self._addresses, self.state[USED]
        pending = [key for key in keys if key not in addresses]
        cells: list[int] = []
        while pending:
            key = pending[-1]
            parts = key.keys if type(key) is Struct else ()
            if missing := [part for part in parts if part not in addresses]:
                pending += missing
            elif pending.pop() not in addresses:
                address = addresses[key] = start + len(cells)
                self._keys[address] = key
                cells.append(self.program.functor(key) if parts else 0)
                cells += map(addresses.__getitem__, parts)
        if cells:
            self._append(cells)
        return [addresses[key] for key in keys]

    def values(self, key: int, count: int) -> list[Key]:
        """The terms in the key of a table or an answer."""
        return [self._keys[address] for address in self.heap.data[key + 1 : key + 1 + count]]

    def pattern(self, table: int) -> int:
        return -self.heap.data[table]

    def answers(self, table: int, outputs: int) -> Iterator[tuple[list[Key], int]]:
        heap = self.heap.data
        answer = heap[table + loops.FIRST]
        while answer:
            yield self.values(answer, outputs), heap[answer + NODE]
            answer = heap[answer + NEXT]

    def complete(self, table: int, answers: list[tuple[tuple[Key, ...], int]]) -> None:
        """Give a site's table all its answers."""
        rows = [[node, 0, table, *self.store(keys)] for keys, node in answers]
        start, cells = self.state[USED] - NODE, []
        for number, row in enumerate(rows, 1):
            row[1] = start + number * len(row) if number < len(rows) else 0
            cells += row
        self._append(cells)
        self.heap[table + loops.FIRST], self.heap[table + loops.COMPLETE] = start * bool(rows), 1

    @cached_property
    def _by_node(self) -> tuple[Ints, Ints]:
        """The nodes in order, with their answers. For after the search."""
        keys = self.slots[1::2]
        answers = np.sort(keys[self.heap[keys] > 0])
        return self.heap[answers + NODE], answers

    def atom(self, node: int) -> Term | None:
        """The answer that has this node, if it is one of these."""
        nodes, answers = self._by_node
        place = nodes.searchsorted(np.int32(node))
        if place == len(nodes) or nodes[place] != node:
            return None
        table = self.heap.data[answer := int(answers[place])]
        (name, _), skeleton = self.program.shape(self.pattern(table))
        values = list(map(term_of, self.values(answer, count_variables(skeleton))))
        keys = self.values(table, count_keys(skeleton))
        atom = struct(name, *instantiate(skeleton, keys, values))
        return reopen(atom) if HOLED in skeleton else atom


def _enlarged(array: Ints, size: int) -> Ints:
    if size <= len(array):
        return array
    larger = np.zeros(max(size, 2 * len(array)), np.int32)
    larger[: len(array)] = array
    return larger
