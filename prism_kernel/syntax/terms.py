"""Terms. An atom is a `str`, a number is an `int` or a `float`; the rest is here.

No walk over a term recurses, because a list of a million items is a term a million deep.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import is_
from typing import Any, TypeAlias, TypeGuard

from prism_kernel.errors import PrismError

NIL = "[]"
CONS = "."
LONG_WALK = 100_000  # steps after which a walk checks, once, that its term is not cyclic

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
Goal: TypeAlias = Struct | str
Indicator: TypeAlias = tuple[str, int]


def deref(term: Term) -> Term:
    """Follow bindings to a value or an unbound variable."""
    while type(term) is Var and term.ref is not None:
        term = term.ref
    return term


def struct(name: str, *args: Term) -> Goal:
    """`name(args...)`, which is an atom if there are no arguments."""
    return Struct(name, args) if args else name


def is_struct(term: Term, name: str, arity: int) -> TypeGuard[Struct]:
    """Whether an already dereferenced term has this functor."""
    return type(term) is Struct and term.name == name and len(term.args) == arity


def is_nil_or_cons(term: Term) -> bool:
    """Whether an already dereferenced term starts as a list does."""
    return term == NIL or is_struct(term, CONS, 2)


def indicator(goal: Goal) -> Indicator:
    return (goal, 0) if isinstance(goal, str) else (goal.name, len(goal.args))


def arguments(term: Term) -> tuple[Term, ...]:
    return term.args if type(term) is Struct else ()


def functor_name(term: Term) -> Term:
    return term.name if isinstance(term, Struct) else term


def most_general(name: Indicator) -> Goal:
    """The call of a predicate with a new variable for each argument."""
    return struct(name[0], *(Var() for _ in range(name[1])))


def make_list(items: Iterable[Term], tail: Term = NIL) -> Term:
    for item in reversed(list(items)):
        tail = Struct(CONS, (item, tail))
    return tail


def split_list(term: Term) -> tuple[list[Term], Term]:
    """The dereferenced items of a list, and its end: `NIL` if the list is proper."""
    items: list[Term] = []
    term = deref(term)
    while type(term) is Struct and term.name == CONS and len(term.args) == 2:
        items.append(deref(term.args[0]))
        if len(items) == LONG_WALK:
            check_acyclic(term)
        term = deref(term.args[1])
    return items, term


def operands(term: Term, operator: str = ",") -> list[Term]:
    """The dereferenced leaves of nested binary operators: `a, (b, c)` gives a, b and c."""
    found: list[Term] = []
    pending, steps = [term], 0
    while pending:
        part = deref(pending.pop())
        if is_struct(part, operator, 2):
            pending += reversed(part.args)
            if (steps := steps + 1) == LONG_WALK:
                check_acyclic(term)
        else:
            found.append(part)
    return found


def flattened(term: Term) -> list[Term]:
    """The items of a list and of the lists inside it. Any other term is its own only item."""
    return [item for item in operands(term, CONS) if item != NIL]


def join(terms: Sequence[Term], operator: str = ",", empty: str = "true") -> Term:
    """The inverse of `operands`, nested to the right."""
    if not terms:
        return empty
    joined = terms[-1]
    for term in reversed(terms[:-1]):
        joined = Struct(operator, (term, joined))
    return joined


def subterms(term: Term, skip_ground: bool = False) -> Iterator[Term]:
    """Each dereferenced subterm, parents first and from left to right."""
    pending, steps = [term], 0
    while pending:
        part = deref(pending.pop())
        yield part
        if type(part) is Struct and not (skip_ground and part.ground):
            pending += part.args[::-1]
            if (steps := steps + 1) == LONG_WALK:
                check_acyclic(term)


def variables(term: Term) -> list[Var]:
    """The unbound variables of a term, in order of first occurrence."""
    if is_plainly_ground(term):
        return []
    return list({part: None for part in subterms(term, skip_ground=True) if type(part) is Var})


def occurrences(term: Term) -> Counter[Var]:
    """How often each unbound variable occurs in a term."""
    return Counter(part for part in subterms(term, skip_ground=True) if type(part) is Var)


def is_ground(term: Term) -> bool:
    return is_plainly_ground(term) or Var not in map(type, subterms(term, skip_ground=True))


def is_plainly_ground(term: Term) -> bool:
    """Whether a term is a constant or is marked ground. An unmarked term may be ground too."""
    return term.ground if type(term) is Struct else type(term) is not Var


def copy(term: Term, renaming: dict[Var, Term] | None = None, fresh: bool = True) -> Term:
    """A copy that later bindings and backtracking do not touch.

    `renaming` says what stands for a variable. Any other variable gets a new one, which is
    added to it, or stays itself if `fresh` is false.
    """
    if is_plainly_ground(term):
        return term
    renaming = {} if renaming is None else renaming
    copies: dict[Struct, Struct | None] = {}  # keeps shared parts shared; None while under way
    root: list[Term] = []
    stack: list[tuple[Struct | None, Iterator[Term], list[Term]]] = [(None, iter((term,)), root)]
    while stack:
        parent, rest, done = stack[-1]
        for part in rest:
            while type(part) is Var and part.ref is not None:
                part = part.ref
            if type(part) is Var:
                if part not in renaming:
                    renaming[part] = Var() if fresh else part
                part = renaming[part]
            elif type(part) is Struct and not part.ground:
                if part not in copies:
                    copies[part] = None
                    stack.append((part, iter(part.args), []))
                    break
                part = copies[part] or _refuse_cycle()
            done.append(part)
        else:
            stack.pop()
            if parent is not None:
                copies[parent] = made = Struct(parent.name, tuple(done), _all_ground(done))
                stack[-1][2].append(made)
    return root[0]


def resolved(term: Term) -> Term:
    """The term with its present bindings written in, and its unbound variables kept."""
    return copy(term, fresh=False)


def check_acyclic(term: Term) -> None:
    copy(term)


def _all_ground(terms: list[Term]) -> bool:
    for term in terms:
        if type(term) is Var or (type(term) is Struct and not term.ground):
            return False
    return True


def _refuse_cycle() -> Term:
    raise PrismError(
        "A term contains itself, as X does after X = f(X). Use a new variable for the new value.",
        Struct("representation_error", ("cyclic_term",)),
    )


def replace_parts(term: Term, replacement: Callable[[Term], Term | None]) -> Term:
    """Put its replacement for each part, from the top down. None means: look inside it.

    A part in which nothing changes stays the same object, so errors can still point at it.
    """
    root: list[Term] = []
    stack: list[tuple[Struct | None, Iterator[Term], list[Term]]] = [(None, iter((term,)), root)]
    while stack:
        parent, rest, done = stack[-1]
        for part in map(deref, rest):
            new = replacement(part)
            if new is None and isinstance(part, Struct):
                stack.append((part, iter(part.args), []))
                if len(stack) == LONG_WALK:
                    check_acyclic(term)
                break
            done.append(part if new is None else new)
        else:
            stack.pop()
            if parent is not None:
                same = all(map(is_, done, map(deref, parent.args)))
                stack[-1][2].append(parent if same else Struct(parent.name, tuple(done)))
    return root[0]


def unshared(term: Term) -> Term:
    """The term with new compounds throughout, none of them marked as a constant."""
    root = Struct("", (term,))
    pending = [root]
    while pending:
        parent = pending.pop()
        args = map(deref, parent.args)
        parent.args = tuple(Struct(a.name, a.args) if isinstance(a, Struct) else a for a in args)
        pending += (a for a in parent.args if isinstance(a, Struct))
    return root.args[0]
