"""The compiled patterns of a program, and what their instructions refer to by number."""

from __future__ import annotations

from prism_kernel.prolog.interning import count_keys, count_variables
from prism_kernel.prolog.tables import Shape
from prism_kernel.prolog.unify import variant_key
from prism_kernel.search.bytecode import Unfit
from prism_kernel.search.bytecode.compiler import Compiler
from prism_kernel.search.bytecode.interpreter import CALL, FAIL, FUNCTORS
from prism_kernel.search.bytecode.pool import Site
from prism_kernel.search.clauses import Plan
from prism_kernel.syntax.terms import Indicator, Struct, Term, copy, indicator

MAX_PATTERNS = 1000  # a call with an ever longer partial list has no end of them
MAX_NESTED = 24  # the parts of a skeleton that are inside arguments
MAX_CLAUSES = 5000  # compiled code tries each; the machine has an index


class Program:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.callables: dict[int, Shape | Site] = {}  # by their numbers, which start from 1
        self.constants: list[Term] = []
        self.functors: dict[int, Indicator] = {}
        self.worthwhile: set[Indicator] = set()  # whose searches are compiled from the start
        self.width = 1  # of a block of registers
        self._numbers: dict[object, int] = {}  # of the callables
        self._operands: dict[object, int] = {}  # of the constants
        self._functors: dict[Indicator, int] = {}
        self._compiled: dict[int, Compiler] = {}
        self._unfit: set[int] = set()
        self._linked: tuple[list[int], dict[int, int]] | None = None

    def constant(self, term: Term) -> int:
        if (key := variant_key(term)) not in self._operands:
            self.constants.append(copy(term))
            self._operands[key] = -len(self.constants)
        return self._operands[key]

    def functor(self, term: Struct) -> int:
        if (name := indicator(term)) not in self._functors:
            self._functors[name] = number = FUNCTORS - len(self._functors)
            self.functors[number] = name
        return self._functors[name]

    def site(self, site: Site) -> int:
        return self._number(variant_key(site.term), site)

    def pattern(self, shape: Shape) -> int:
        (name, skeleton), predicate = shape, self.plan.graph.database.predicate(shape[0])
        too_many = shape not in self._numbers and len(self._compiled) > MAX_PATTERNS
        too_large = len(skeleton) - name[1] > MAX_NESTED or len(predicate.clauses) > MAX_CLAUSES
        if too_many or too_large or predicate.dynamic:
            raise Unfit
        return self._number(shape, shape)

    def _number(self, key: object, callable_: Shape | Site) -> int:
        if key not in self._numbers:
            self.callables[len(self.callables) + 1] = callable_
            self._numbers[key], self._linked = len(self.callables), None
        return self._numbers[key]

    def shape(self, pattern: int) -> Shape:
        shape = self.callables[pattern]
        assert not isinstance(shape, Site)
        return shape

    def fitting(self, shape: Shape) -> int | None:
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
                self._compiled[number], self._linked = Compiler(self, callee), None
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
