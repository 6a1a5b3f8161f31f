"""Terms. An atom is a `str`, a number is an `int` or a `float`; the rest is here.

`goals.py`, `lists.py` and `walks.py` have the functions that take them apart.
"""

from __future__ import annotations

import itertools
from typing import Any, TypeAlias, TypeGuard

_serials = itertools.count()


class Var:
    """A logic variable. `ref` is its value, or None while it is unbound."""

    __slots__ = ("_serial", "ref")
    _serial: int

    def __init__(self) -> None:
        self.ref: Term | None = None

    @property
    def serial(self) -> int:
        """A number for ordering and naming, given at first need since few variables have one."""
        if not hasattr(self, "_serial"):
            self._serial = next(_serials)
        return self._serial

    def __repr__(self) -> str:
        return f"_{self.serial}"


class Struct:
    """A compound term. Python compares and hashes it by identity.

    `ground` promises that no variable, bound or not, is inside, so copies may share it.
    """

    __slots__ = ("args", "ground", "keys", "name")
    keys: tuple[Any, ...]  # only on interned terms: see prolog/interning.py

    def __init__(self, name: str, args: tuple[Term, ...], ground: bool = False) -> None:
        self.name = name
        self.args = args
        self.ground = ground

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle recurses, so it gets a flat table in which `(n,)` stands for the nth compound."""
        compounds, numbers, table = [self], {self: 0}, []
        for compound in compounds:  # which grows
            args = list(map(deref, compound.args))
            for part in args:
                if type(part) is Struct and part not in numbers:
                    numbers[part] = len(compounds)
                    compounds.append(part)
            row = [(numbers[part],) if type(part) is Struct else part for part in args]
            table.append((compound.name, compound.ground, row))
        return _from_table, (table,)


def _from_table(table: list[tuple[str, bool, list[Any]]]) -> Struct:
    compounds = [Struct(name, (), ground) for name, ground, _ in table]
    for compound, (_, _, row) in zip(compounds, table, strict=True):
        compound.args = tuple(compounds[part[0]] if type(part) is tuple else part for part in row)
    return compounds[0]


Number: TypeAlias = int | float
Term: TypeAlias = Var | Struct | str | int | float


def deref(term: Term) -> Term:
    """Follow bindings to a value or an unbound variable."""
    while type(term) is Var and term.ref is not None:
        term = term.ref
    return term


def struct(name: str, *args: Term) -> Struct | str:
    """`name(args...)`, which is an atom if there are no arguments."""
    return Struct(name, args) if args else name


def is_struct(term: Term, name: str, arity: int) -> TypeGuard[Struct]:
    """Whether an already dereferenced term has this functor."""
    return type(term) is Struct and term.name == name and len(term.args) == arity
