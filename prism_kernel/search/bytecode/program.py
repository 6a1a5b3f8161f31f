"""The bytecode of a program: its call patterns, each compiled at first need, and linked."""

from __future__ import annotations

from prism_kernel.prolog.interning import count_keys, count_variables
from prism_kernel.prolog.tables import Shape
from prism_kernel.search.bytecode import Unfit
from prism_kernel.search.bytecode.compiler import PatternCompiler
from prism_kernel.search.bytecode.interpreter import CALL, FAIL
from prism_kernel.search.bytecode.pool import Pool
from prism_kernel.search.clauses import SearchedClauses
from prism_kernel.syntax.terms import Indicator


class Bytecode(Pool):
    def __init__(self, plan: SearchedClauses) -> None:
        super().__init__(plan)
        self.worthwhile: set[Indicator] = set()  # whose searches are compiled from the start
        self._compiled: dict[int, PatternCompiler] = {}
        self._unfit: set[int] = set()
        self._linked: tuple[list[int], dict[int, int]] | None = None

    def compiled(self, shape: Shape) -> int | None:
        """The number of a pattern, if it and all that it calls are compiled and never gave up."""
        try:
            pending = [first := self.pattern(shape)]
        except Unfit:
            return None
        seen = {first}
        while pending:
            if (number := pending.pop()) in self._unfit:
                return None
            if number not in self._compiled:
                callee = self.shape(number)
                self._compiled[number], self._linked = PatternCompiler(self, callee), None
            pending += self._compiled[number].callees - seen
            seen |= self._compiled[number].callees
        return first

    def give_up(self, pattern: int) -> None:
        self._unfit.add(pattern)

    def link(self) -> tuple[list[int], dict[int, int]]:
        """All the code, and for each pattern the address of a lone call of it."""
        if self._linked is None:
            code, calls = [FAIL] + [0] * len(self.callables), {}
            for number, compiled in self._compiled.items():
                shape = self.shape(number)
                inputs, outputs = count_keys(shape[1]), count_variables(shape[1])
                self.width = max(self.width, inputs + outputs + 2)
                calls[number] = len(code)
                code += [CALL, number, inputs, outputs, 1 + inputs, *range(1, 1 + inputs), FAIL]
                code[number] = len(code)
                code += compiled.code
            self._linked = code, calls
        return self._linked
