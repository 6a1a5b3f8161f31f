"""Unification at compile time.

The clause's own variables are bound as usual. A variable in `registers` stands for a ground term
that is only known at run time: unifying with it writes an instruction.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from prism_kernel.prolog.interning import GROUND, Skeleton
from prism_kernel.prolog.unify import Trail, identical, undo
from prism_kernel.search.bytecode import Unfit
from prism_kernel.search.bytecode.interpreter import BUILD, CALL, EQUAL, FAIL, GIVE_UP, MATCH, TRY
from prism_kernel.search.bytecode.pool import Pool
from prism_kernel.search.holes import HOLE, HOLED
from prism_kernel.syntax.terms import Struct, Term, Var, deref
from prism_kernel.syntax.walks import is_ground, subterms, variables


class Symbols:
    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        self.code: list[int] = []
        self.registers: dict[Var, int] = {}
        self.used = 1  # registers
        self.holed: set[Var] = set()
        self._spent: set[Var] = set()  # holed, and passed to a call, which may have filled them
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
        saved = dict(self.registers), set(self.holed), set(self._spent), dict(self._built)
        mark, used, start = len(self._trail), self.used, len(self.code)
        self.emit(TRY, 0)
        try:
            yield
            self.emit(FAIL)
        except Unfit:
            self.emit(GIVE_UP)
        self.code[start + 1], self.used = len(self.code) - start, used
        self.registers, self.holed, self._spent, self._built = saved
        undo(self._trail, mark)

    def receive(self, variable: Var, holed: bool = False) -> int:
        """The next register, for a variable's value."""
        self.registers[variable], self.used = self.used, self.used + 1
        self.holed = self.holed | {variable} if holed else self.holed - {variable}
        return self.registers[variable]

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
        """The register or the constant for a known term."""
        term = deref(term)
        if isinstance(term, Var):
            if term in self._spent:
                raise Unfit
            return self.registers[term]
        if not isinstance(term, Struct) or is_ground(term):
            return self.pool.constant(term)
        parts = (term.name, tuple(map(self.operand, term.args)))
        if parts not in self._built:
            self._built[parts] = made = self.receive(Var())
            self.emit(BUILD, self.pool.functor(term), len(term.args), made, *parts[1])
        return self._built[parts]

    def abstract(self, terms: Sequence[Term]) -> tuple[Skeleton, list[int], list[Var]]:
        """What `Interner.abstract` would give at run time, with operands for the keys."""
        skeleton: list[str | int | tuple[str, int]] = []
        operands: list[int] = []
        numbers: dict[Var, int] = {}
        pending = list(reversed(terms))
        while pending:
            term = deref(pending.pop())
            if self.is_known(term):
                if len(holed := self._holes_in(term)) > len(set(holed)):
                    raise Unfit  # two holes would be filled apart
                skeleton.append(GROUND if self.is_whole(term) else HOLED)
                operands.append(self.operand(term))
                self._spent |= set(holed)
            elif isinstance(term, Struct):
                skeleton.append((term.name, len(term.args)))
                pending += reversed(term.args)
            elif isinstance(term, Var):
                skeleton.append(numbers.setdefault(term, len(numbers)))
        return tuple(skeleton), operands, list(numbers)

    def _holes_in(self, term: Term) -> list[Var]:
        parts = subterms(term, skip_ground=True)
        return [part for part in parts if isinstance(part, Var) and part in self.holed]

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
            return False  # a ground term is no part of itself
        value, holed = self.operand(known), known in self.holed
        if holed:
            with self.alternative():
                self.emit(EQUAL, value, self.pool.constant(HOLE))
                raise Unfit
        if isinstance(term, Struct) and (holed or not is_ground(term)):
            first, parts = self.used, tuple(Var() for _ in term.args)
            self._built[term.name, tuple(self.receive(part, holed) for part in parts)] = value
            self.emit(MATCH, value, self.pool.functor(term), len(parts), first)
            return self._bind(known, Struct(term.name, parts)) and self.unify(known, term)
        if isinstance(term, Var) and (holed or term in self.holed):
            raise Unfit
        self.emit(EQUAL, value, self.operand(term))
        return True
