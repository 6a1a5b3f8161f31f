"""Unification at compile time.

The clause's own variables are bound as usual. A variable in `locals` stands for a ground term that
is only known at run time, as a key in a Python local: unifying with it writes a test.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from prism_kernel.explain.holes import HOLED
from prism_kernel.explain.patterns import Unfit
from prism_kernel.explain.patterns.blocks import Blocks
from prism_kernel.prolog.codegen import tuple_of
from prism_kernel.prolog.interning import GROUND, Skeleton
from prism_kernel.prolog.unify import Trail, identical, undo, variant_key
from prism_kernel.syntax.terms import Struct, Term, Var, copy, deref, is_ground, variables


def packed(keys: Sequence[str]) -> str:
    """The expression for what `interning.pack` makes."""
    return keys[0] if len(keys) == 1 else tuple_of(keys)


class Symbols:
    def __init__(self, code: Blocks) -> None:
        self.code = code
        self.locals: dict[Var, str] = {}
        self.holed: set[Var] = set()
        self._spent: set[Var] = set()  # holed, and passed to a call, which may have filled them
        self._built: dict[tuple[str, tuple[str, ...]], str] = {}  # compounds that a local holds
        self._constants: dict[object, str] = {}
        self._trail: Trail = []

    @contextmanager
    def branch(self) -> Iterator[None]:
        """One alternative. What it binds, and the blocks that it opens, end with it."""
        saved = dict(self.locals), set(self.holed), set(self._spent), dict(self._built)
        mark, indent, loops = len(self._trail), self.code.indent, self.code.loops
        yield
        self.code.close(indent)
        self.code.loops = loops
        self.locals, self.holed, self._spent, self._built = saved
        undo(self._trail, mark)

    def receive(self, variable: Var, holed: bool = False) -> str:
        """The name of a new local for a variable's value."""
        self.locals[variable] = self.code.fresh("t")
        self.holed = self.holed | {variable} if holed else self.holed - {variable}
        return self.locals[variable]

    def is_known(self, term: Term) -> bool:
        return all(variable in self.locals for variable in variables(term))

    def is_whole(self, term: Term) -> bool:
        """Whether it is known and has no hole."""
        return self.is_known(term) and self.holed.isdisjoint(variables(term))

    def is_free(self, term: Term) -> bool:
        return isinstance(term, Var) and term not in self.locals

    def key(self, term: Term) -> str:
        """An expression for the key of a known term."""
        term = deref(term)
        if isinstance(term, Var):
            if term in self._spent:
                raise Unfit
            return self.locals[term]
        if not isinstance(term, Struct) or is_ground(term):
            return self._constant(copy(term))
        parts = (term.name, tuple(map(self.key, term.args)))
        if parts not in self._built:
            name = self.code.constant(term.name)
            self._built[parts] = self.code.assign(f"make({name}, {tuple_of(parts[1])})")
        return self._built[parts]

    def _constant(self, term: Term) -> str:
        if (same := variant_key(term)) not in self._constants:
            self._constants[same] = self.code.per_search(lambda search: search.interner.key(term))
        return self._constants[same]

    def abstract(self, terms: Sequence[Term]) -> tuple[Skeleton, list[str], list[Var]]:
        """What `Interner.abstract` will give at run time, with expressions for the keys."""
        skeleton: list[str | int | tuple[str, int]] = []
        keys: list[str] = []
        numbers: dict[Var, int] = {}
        pending = list(reversed(terms))
        while pending:
            term = deref(pending.pop())
            if self.is_known(term):
                skeleton.append(GROUND if self.is_whole(term) else HOLED)
                keys.append(self.key(term))
                self._spent |= self.holed.intersection(variables(term))
            elif isinstance(term, Struct):
                skeleton.append((term.name, len(term.args)))
                pending += reversed(term.args)
            elif isinstance(term, Var):
                skeleton.append(numbers.setdefault(term, len(numbers)))
        return tuple(skeleton), keys, list(numbers)

    def unify(self, a: Term, b: Term) -> bool:
        """Open the blocks in which two terms unify. False if they never do."""
        a, b = deref(a), deref(b)
        if self.is_free(b) or (isinstance(b, Var) and not self.is_free(a)):
            a, b = b, a
        if isinstance(a, Var):
            if a is not b:
                return self._bind(a, b) if self.is_free(a) else self._match(a, b)
            return True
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

    def _match(self, local: Var, term: Term) -> bool:
        code, value, holed = self.code, self.key(local), local in self.holed
        if holed:
            code.emit(f"if {value} is hole: give_up()")
        if isinstance(term, Struct) and (holed or not is_ground(term)):
            name, parts = code.constant(term.name), tuple(Var() for _ in term.args)
            code.open(
                f"if type({value}) is Struct and {value}.name == {name}"
                f" and len({value}.keys) == {len(parts)}:"
            )
            keys = tuple(self.receive(part, holed) for part in parts)
            code.emit(f"{tuple_of(keys)} = {value}.keys")
            self._built[term.name, keys] = value
            return self._bind(local, Struct(term.name, parts)) and self.unify(local, term)
        if isinstance(term, Var) and (holed or term in self.holed):
            raise Unfit
        code.open(f"if {value} == {self.key(term)}:")
        return True
