"""Running compiled code for a search, and serving what it asks of Python."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import count

import numpy as np

from prism_kernel.program.gaussian import Gaussian
from prism_kernel.prolog.interning import Key, pack, term_of, unpack
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.metacall import prove
from prism_kernel.prolog.tables import Pattern, Shape
from prism_kernel.search.bytecode import SearchAgain, Unfit, interpreter
from prism_kernel.search.bytecode.compiler import Bytecode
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
from prism_kernel.search.holes import HOLE, reopen
from prism_kernel.search.oldt import OLDT
from prism_kernel.syntax.goals import arguments
from prism_kernel.syntax.terms import Struct, Term
from prism_kernel.syntax.walks import copy, is_ground, occurrences

SLICE = 1_000_000  # instructions, after which the limits are checked and an interrupt is seen
SITE_STEPS = 10  # of the machine, which take as long as leaving compiled code and coming back
FEW_OUTCOMES, OUTCOMES_PER_SITE = 8, 500  # so many are entered in the time that one is solved


class Driver:
    def __init__(self, search: OLDT, bytecode: Bytecode, packed: bytearray) -> None:
        self.search, self.bytecode, self._packed = search, bytecode, packed
        self._numbers: dict[Shape, int | None] = {}  # of the patterns, if they are compiled
        self.memory = Memory(bytecode, search.interner)
        self._records = np.empty(1 << 18, np.int32)
        self._code = np.empty(0, np.int32)
        self._source: list[int] = []
        self._resume = interpreter.run.rebinding()
        self._asked: Counter[tuple[Key, ...]] = Counter()  # how often each draw was solved
        self._running = False
        self._keys = 0  # tables, answers and compounds that the budget knows of

    def takes(self, shape: Shape) -> int | None:
        """The number of a pattern, if it is compiled."""
        if shape not in self._numbers:
            self._numbers[shape] = self.bytecode.compiled(shape)
        return self._numbers[shape]

    def fill(self, pattern: Pattern, key: Key) -> bool:
        """Fill a table of the machine's, and all that it depends on. False if it is unfit."""
        if (number := self.takes(pattern.shape)) is None:
            return False
        if self._running:  # a site has called back, as a rule for a switch's outcomes may
            raise Unfit
        memory, state = self.memory, self.memory.state
        code, calls = self.bytecode.link()
        if code is not self._source:
            keys = [self.search.interner.key(term) for term in self.bytecode.constants]
            self._source, self._code = code, np.array(code + memory.store(keys)[::-1], np.int32)
        inputs = memory.store(unpack(key, pattern.inputs))
        state[PC], state[BASE] = calls[number], 0
        state[TOP] = state[WIDTH] = self.bytecode.width
        memory.make_room()
        memory.stack[1 : 1 + len(inputs)] = inputs
        self._running = True
        self._run()
        self._running = False
        answers = memory.answers(state[TABLE], pattern.outputs)
        pattern.table[key] = tuple((pack(keys), node) for keys, node in answers)
        return True

    def _run(self) -> None:
        search, memory, state = self.search, self.memory, self.memory.state
        while True:
            state[NODES] = next(search.numbers)
            arrays = self._code, memory.heap, memory.slots, memory.stack, self._records
            outcome = self._resume(*arrays, state, SLICE)
            search.numbers = count(state[NODES])
            search.budget.depth = state[interpreter.DEPTH]
            if outcome == interpreter.DONE:
                return self._hand_over()
            if outcome == interpreter.GAVE_UP:
                self._give_up()
            if outcome == interpreter.NEEDS_SITE:
                self._solve(state[TABLE])
            else:
                self._hand_over()
                search.budget.check(self.culprit())
                memory.make_room()

    def _solve(self, table: int) -> None:
        site = self.bytecode.callables[self.memory.pattern(table)]
        assert isinstance(site, Site)
        keys = self.memory.values(table, len(site.inputs))
        try:
            solutions = _solutions(site, self.search, keys)
        except Unfit:
            self._give_up()
        self.memory.complete(table, solutions)
        self.search.budget.spend(SITE_STEPS)
        if site.switch is not None and solutions:
            self._look_ahead(site, table, keys)

    def _look_ahead(self, site: Site, table: int, keys: list[Key]) -> None:
        """Once a draw has been solved for many outcomes of a switch, enter all the others."""
        assert site.switch is not None
        self._asked[draw := (self.memory.pattern(table), *keys[:-1])] += 1
        if (asked := self._asked[draw]) < FEW_OUTCOMES or asked.bit_count() > 1:
            return
        name = copy(site.switch, dict(zip(site.inputs, map(term_of, keys), strict=True)))
        switch, before = self.search.m.switches.get(name), self.memory.state[interpreter.KEYS]
        outcomes = math.inf if isinstance(switch, Gaussian) else len(switch.values)
        if 2 * asked <= outcomes <= asked * OUTCOMES_PER_SITE:
            first = self.search.leaves.first_outcome(switch, None)
            self.memory.complete_draws(table, len(keys), switch.values, first)
            self._keys += self.memory.state[interpreter.KEYS] - before  # no limit counts them

    def _current(self) -> int:
        memory = self.memory
        return memory.pattern(memory.stack.data[memory.state[BASE]])

    def _give_up(self) -> None:
        self.bytecode.give_up(self._current())
        raise SearchAgain

    def _hand_over(self) -> None:
        search, state = self.search, self.memory.state
        self._packed += self._records.data[: state[WRITTEN]]
        search.budget.steps += state[STEPS] + state[WRITTEN]
        search.budget.subgoals += state[interpreter.KEYS] - self._keys
        state[STEPS], state[WRITTEN], self._keys = 0, 0, state[interpreter.KEYS]

    def culprit(self) -> str:
        """The predicate at work, for messages."""
        memory, state = self.memory, self.memory.state
        if state[TOP] <= state[WIDTH] or not memory.stack[state[BASE]]:
            return str(self.search.current or "the goal")
        return str(self.search.m.database.predicate(self.bytecode.shape(self._current())[0]))


def _solutions(site: Site, search: OLDT, keys: Sequence[Key]) -> list[tuple[tuple[Key, ...], int]]:
    """For each solution, the keys of the outputs, and its factor or 0."""
    values = {
        variable: reopen(term_of(key)) if variable in site.holed else term_of(key)
        for variable, key in zip(site.inputs, keys, strict=True)
    }
    goal, *outputs = arguments(copy(Struct("", (site.goal, *site.outputs)), values))
    solutions: dict[tuple[tuple[Key, ...], int], None] = {}

    def collect(m: Machine, frame: Frame) -> Frame | None:
        _, found, loose = search.interner.abstract(outputs)
        if loose:
            found = [search.interner.key(term) for term in _with_holes(site, outputs)]
        solutions[tuple(found), sum(search.factors())] = None
        return () if site.once else None

    search.run((prove, (collect, None), goal, 0), [])
    return list(solutions)


def _with_holes(site: Site, outputs: list[Term]) -> list[Term]:
    """The outputs with holes for their variables. Only one that had holes may have any."""
    uses = occurrences(Struct("", tuple(outputs)))
    whole = (term for v, term in zip(site.outputs, outputs, strict=True) if v not in site.holed)
    if uses.total() > len(uses) or not all(map(is_ground, whole)):
        raise Unfit
    return [copy(output, dict.fromkeys(uses, HOLE)) for output in outputs]
