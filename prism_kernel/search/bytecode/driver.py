"""Running compiled code for a search, and serving what it asks of Python."""

from __future__ import annotations

from itertools import count
from operator import is_not
from typing import TYPE_CHECKING

import numpy as np

from prism_kernel.prolog.interning import Key, pack, unpack
from prism_kernel.prolog.tables import Pattern
from prism_kernel.search.bytecode import SearchAgain, Unfit
from prism_kernel.search.bytecode import interpreter as loops
from prism_kernel.search.bytecode.interpreter import (
    BASE,
    NODES,
    PC,
    STEPS,
    TABLE,
    TOP,
    WIDTH,
    WRITTEN,
)
from prism_kernel.search.bytecode.memory import Memory
from prism_kernel.search.bytecode.pool import Site
from prism_kernel.search.bytecode.program import Program

if TYPE_CHECKING:
    from prism_kernel.search.oldt import Search

SLICE = 1_000_000  # instructions, after which limits and interrupts get a look in
SITE_STEPS = 10  # of the machine, which take as long as leaving compiled code and coming back


class Driver:
    def __init__(self, search: Search, program: Program) -> None:
        self.search, self.program = search, program
        self.memory = Memory(program, search.interner)
        self._records = np.empty(1 << 18, np.int32)
        self._code = np.empty(0, np.int32)
        self._source: list[int] = []
        self._arrays: tuple[object, ...] = (None,)  # those on which `_resume` runs
        self._running = False
        self._keys = 0  # tables, answers and compounds that the budget knows of

    def fill(self, pattern: Pattern, number: int, key: Key) -> None:
        """Fill a table of the machine's, and with it all that it depends on."""
        if self._running:  # a site has called back, as a rule for a switch's outcomes may
            raise Unfit
        memory, state = self.memory, self.memory.state
        code, calls = self.program.link()
        if code is not self._source:
            keys = [self.search.interner.key(term) for term in self.program.constants]
            self._source, self._code = code, np.array(code + memory.store(keys)[::-1], np.int32)
        inputs = memory.store(unpack(key, pattern.inputs))
        state[PC], state[BASE] = calls[number], 0
        state[TOP] = state[WIDTH] = self.program.width
        memory.make_room()
        memory.stack[1 : 1 + len(inputs)] = inputs
        self._running = True
        self._run()
        self._running = False
        answers = memory.answers(state[TABLE], pattern.outputs)
        pattern.table[key] = tuple((pack(keys), node) for keys, node in answers)

    def _run(self) -> None:
        search, memory, state = self.search, self.memory, self.memory.state
        while True:
            state[NODES] = next(search.numbers)
            arrays = self._code, memory.heap, memory.slots, memory.stack, self._records
            if any(map(is_not, arrays, self._arrays)):
                self._arrays, self._resume = arrays, loops.run.bound(*arrays, state, SLICE)
            outcome = self._resume()
            search.numbers = count(state[NODES])
            search.budget.depth = state[loops.DEPTH]
            if outcome == loops.DONE:
                return self._hand_over()
            if outcome == loops.GAVE_UP:
                self._give_up()
            if outcome == loops.NEEDS_SITE:
                self._solve(state[TABLE])
            else:
                self._hand_over()
                search.budget.check(search.culprit())
                memory.make_room()

    def _solve(self, table: int) -> None:
        site = self.program.callables[self.memory.pattern(table)]
        assert isinstance(site, Site)
        try:
            solutions = site.solve(self.search, self.memory.values(table, len(site.inputs)))
        except Unfit:
            self._give_up()
        self.memory.complete(table, solutions)
        self.search.spend(SITE_STEPS)

    def _current(self) -> int:
        memory = self.memory
        return memory.pattern(memory.stack.data[memory.state[BASE]])

    def _give_up(self) -> None:
        self.program.give_up(self._current())
        raise SearchAgain

    def _hand_over(self) -> None:
        search, state = self.search, self.memory.state
        search.packed += self._records.data[: state[WRITTEN]]
        search.budget.steps += state[STEPS] + state[WRITTEN]
        search.budget.subgoals += state[loops.KEYS] - self._keys
        state[STEPS], state[WRITTEN], self._keys = 0, 0, state[loops.KEYS]

    def culprit(self) -> str:
        """The predicate that compiled code is in, if it is running."""
        memory, state = self.memory, self.memory.state
        if state[TOP] <= state[WIDTH] or not memory.stack[state[BASE]]:
            return ""
        return str(self.search.m.database.predicate(self.program.shape(self._current())[0]))
