"""Unification at compile time.

The clause's own variables are bound as usual. A variable in `registers` stands for a ground term
that is only known at run time: unifying with it writes an instruction. One in `holed` may have
holes, each of which is a variable that occurs nowhere else.
"""

from collections.abc import Iterator, Sequence, Set
from contextlib import contextmanager

from prism_kernel.prolog.interning import GROUND, Skeleton
from prism_kernel.prolog.unify import Trail, identical, undo
from prism_kernel.search.bytecode import Unfit
from prism_kernel.search.bytecode.interpreter import (
    BUILD,
    CALL,
    CHECK,
    EMPTY,
    EQUAL,
    FAIL,
    GIVE_UP,
    MATCH,
    MEET,
    PARTIAL,
    TRY,
)
from prism_kernel.search.bytecode.pool import Pool
from prism_kernel.search.holes import HIDDEN, HOLE, HOLED
from prism_kernel.syntax.terms import Struct, Term, Var, deref
from prism_kernel.syntax.walks import is_ground, variables


class Symbols:
    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        self.code: list[int] = []
        self.registers: dict[Var, int] = {}
        self.used = 1  # registers
        self.holed: set[Var] = set()
        self.given: set[Var] = set()  # holed, and still as the caller gave them
        self._built: dict[tuple[str, tuple[int, ...]], int] = {}  # compounds in registers
        self._trail: Trail = []

    def emit(self, *instruction: int) -> None:
        self.code += instruction
        self.pool.width = max(self.pool.width, self.used, len(instruction))

    @contextmanager
    def alternative(self) -> Iterator[None]:
        """What is written within is tried first. Its bindings and registers end with it.

        A goal that does not fit stops the search only if the search comes to it.
        """
        saved = dict(self.registers), set(self.holed), set(self.given), dict(self._built)
        mark, used, start = len(self._trail), self.used, len(self.code)
        self.emit(TRY, 0)
        try:
            yield
            self.emit(FAIL)
        except Unfit:
            self.emit(GIVE_UP)
        self.code[start + 1], self.used = len(self.code) - start, used
        self.registers, self.holed, self.given, self._built = saved
        undo(self._trail, mark)

    def receive(self, variable: Var, holed: bool = False) -> int:
        """The next register, for a variable's value."""
        self.registers[variable], self.used = self.used, self.used + 1
        self.holed = self.holed | {variable} if holed else self.holed - {variable}
        self.given.discard(variable)
        return self.registers[variable]

    def assume(self, variable: Var, holes: int) -> None:
        """Go on only if a holed variable is WHOLE, or is EMPTY and so a free variable."""
        self.emit(CHECK, self.registers[variable], holes)
        if holes == PARTIAL:
            raise Unfit
        self.holed = self.holed - {variable}
        if holes == EMPTY:
            del self.registers[variable]

    def call(self, pattern: int, inputs: Sequence[int], outputs: Sequence[Var]) -> int:
        """Loop over a table's answers. Returns the register of the answer's node."""
        first = self.used
        node = [self.receive(variable) for variable in (*outputs, Var())][-1]
        self.emit(CALL, pattern, len(inputs), len(outputs), first, *inputs)
        return node

    def is_known(self, term: Term) -> bool:
        return all(variable in self.registers for variable in variables(term))

    def is_whole(self, term: Term) -> bool:
        """Whether it is known and has no hole."""
        return self.is_known(term) and self.holed.isdisjoint(variables(term))

    def is_free(self, term: Term) -> bool:
        return isinstance(term, Var) and term not in self.registers

    def operand(self, term: Term) -> int:
        """The register or the constant for a term, with a hole for each free variable."""
        term = deref(term)
        if isinstance(term, Var):
            return self.registers[term] if term in self.registers else self.pool.constant(HOLE)
        if not isinstance(term, Struct) or is_ground(term):
            return self.pool.constant(term)
        parts = (term.name, tuple(map(self.operand, term.args)))
        if parts not in self._built:
            self._built[parts] = made = self.receive(Var())
            self.emit(BUILD, self.pool.functor(term), len(term.args), made, *parts[1])
        return self._built[parts]

    def abstract(
        self, terms: Sequence[Term], hidden: Set[Var]
    ) -> tuple[Skeleton, list[int], list[Var]]:
        """What `Interner.abstract` would give at run time, with operands for the keys."""
        skeleton: list[str | int | tuple[str, int]] = []
        operands: list[int] = []
        numbers: dict[Var, int] = {}
        pending = list(reversed(terms))
        while pending:
            term = deref(pending.pop())
            if all(
                variable in self.registers or variable in hidden for variable in variables(term)
            ):
                holes = HIDDEN if self.is_free(term) else HOLED
                skeleton.append(GROUND if self.is_whole(term) else holes)
                operands.append(self.operand(term))
            elif isinstance(term, Struct):
                skeleton.append((term.name, len(term.args)))
                pending += reversed(term.args)
            elif isinstance(term, Var):
                skeleton.append(numbers.setdefault(term, len(numbers)))
        return tuple(skeleton), operands, list(numbers)

    def unify(self, a: Term, b: Term) -> bool:
        """Write the tests under which two terms unify. False if they never do."""
        a, b = deref(a), deref(b)
        if self.is_free(b) or (isinstance(b, Var) and not self.is_free(a)):
            a, b = b, a
        if isinstance(a, Var):
            return a is b or (self._bind(a, b) if self.is_free(a) else self._match(a, b))
        if isinstance(a, Struct) and isinstance(b, Struct) and not (a.ground and b.ground):
            same = a.name == b.name and len(a.args) == len(b.args)
            return same and all(map(self.unify, a.args, b.args))
        return identical(a, b)

    def _bind(self, variable: Var, term: Term) -> bool:
        if variable in variables(term):
            raise Unfit
        self._trail.append(variable)
        variable.ref = term
        return True

    def _match(self, known: Var, term: Term) -> bool:
        if known in variables(term):
            if known in self.holed:
                raise Unfit
            return False  # a ground term is no part of itself
        value, holed = self.operand(known), known in self.holed
        if isinstance(term, Struct) and (holed or not is_ground(term)):
            first, parts = self.used, tuple(Var() for _ in term.args)
            registers = tuple(self.receive(part, holed) for part in parts)
            self.given.update(parts if known in self.given else ())
            if not holed:
                self._built[term.name, registers] = value
            self.emit(MATCH, value, self.pool.functor(term), len(parts), first)
            return self._bind(known, Struct(term.name, parts)) and self.unify(known, term)
        if holed or term in self.holed:
            return self._meet(known, term)
        self.emit(EQUAL, value, self.operand(term))
        return True

    def _meet(self, a: Var, b: Term) -> bool:
        """Unify two values, of which one or both are holed."""
        operands = self.operand(a), self.operand(b)
        self.emit(MEET, *operands, self.receive(both := Var(), {a, b} <= self.holed), GIVE_UP)
        if both in self.holed:
            return isinstance(b, Var) and self._bind(a, both) and self._bind(b, both)
        return self._bind(a, b) if a in self.holed else isinstance(b, Var) and self._bind(b, a)
