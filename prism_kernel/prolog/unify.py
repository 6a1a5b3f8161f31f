"""Unification and the standard order of terms."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cmp_to_key
from itertools import islice
from sys import getrefcount
from typing import Any, TypeAlias, TypeVar

from prism_kernel.syntax.terms import Struct, Term, Var, deref
from prism_kernel.syntax.walks import LONG_WALK, check_acyclic, copy, subterms, variables

T = TypeVar("T")

_KEY_LENGTH = 12

# What backtracking undoes, by setting `entry.ref = None`. Most entries are variables; any
# other change can be made undoable by an object whose `ref` is a property, such as `Undo`.
Trail: TypeAlias = list[Any]


def unify(a: Term, b: Term, trail: Trail) -> bool:
    """Unify without the occurs check. After a failure, the caller must undo the trail."""
    pending: list[tuple[Term, Term]] = []
    steps, whole = 0, a
    while True:
        while type(a) is Var and a.ref is not None:
            a = a.ref
        while type(b) is Var and b.ref is not None:
            b = b.ref
        if a is b:
            pass
        elif type(a) is Var:
            trail.append(a)
            a.ref = b
        elif type(b) is Var:
            trail.append(b)
            b.ref = a
        elif type(a) is Struct:
            if type(b) is not Struct or a.name != b.name or len(a.args) != len(b.args):
                return False
            pending += zip(a.args, b.args)  # noqa: B905 - the lengths are equal, and `strict` is slow
            if (steps := steps + 1) % LONG_WALK == 0 and (steps // LONG_WALK).bit_count() == 1:
                check_acyclic(whole)  # each time the walk has doubled in length
        elif a != b or type(a) is not type(b):
            return False
        if not pending:
            return True
        a, b = pending.pop()


class Undo:
    """An entry for the trail that calls a function on backtracking."""

    __slots__ = ("action",)

    def __init__(self, action: Callable[[], object]) -> None:
        self.action = action

    ref = property(lambda self: None, lambda self, _: self.action())


def undo(trail: Trail, mark: int) -> None:
    while len(trail) > mark:
        trail.pop().ref = None


_SPENT = Var()


def forget_unreachable(trail: Trail, start: int) -> None:
    """Let go of the variables that only the trail still holds, and so of their values.

    Without this, a long deterministic computation would keep every term that it ever made.
    """
    alone = next(_holders([Var()], 0))
    for i, count in enumerate(_holders(trail, start), start):
        if count == alone and type(trail[i]) is Var:
            trail[i] = _SPENT


def _holders(items: list[Any], start: int) -> Iterator[int]:
    """Counted outside bytecode, where what holds a reference varies with Python's version."""
    return map(getrefcount, map(items.__getitem__, range(start, len(items))))


def _order(term: Term) -> tuple[Any, ...]:
    """What orders a term, its arguments aside."""
    if isinstance(term, Struct):
        return (3, len(term.args), term.name)
    if isinstance(term, Var):
        return (0, term.serial)
    return (2, term) if type(term) is str else (1, term, type(term) is int)


def compare(a: Term, b: Term) -> int:
    """-1, 0 or 1, in the standard order: variables, numbers, atoms, compounds."""
    pending, steps = [(a, b)], 0
    while pending:
        x, y = map(deref, pending.pop())
        if x is y:
            continue
        left, right = _order(x), _order(y)
        if left != right:
            return -1 if left < right else 1
        if isinstance(x, Struct) and isinstance(y, Struct):
            pending += zip(x.args[::-1], y.args[::-1], strict=True)
            if (steps := steps + 1) == LONG_WALK:
                check_acyclic(a)
    return 0


standard_order = cmp_to_key(compare)


def identical(a: Term, b: Term) -> bool:
    a, b = deref(a), deref(b)
    if type(a) is Struct:
        return compare(a, b) == 0
    return a == b and type(a) is type(b)


def unifiable(a: Term, b: Term) -> bool:
    """Whether two terms unify. Binds nothing."""
    unifies = unify(a, b, trail := Trail())
    undo(trail, 0)
    return unifies


def subsumes(general: Term, specific: Term) -> bool:
    """Whether binding variables of `general` alone can make it `specific`. Binds nothing."""
    trail: Trail = []
    kept = variables(specific)
    try:
        if not unify(general, specific, trail):
            return False
        values = [deref(variable) for variable in kept]
        return all(type(value) is Var for value in values) and len(set(values)) == len(kept)
    finally:
        undo(trail, 0)


def sort_terms(
    items: Iterable[T], key: Callable[[T], Term] | None = None, reverse: bool = False
) -> list[T]:
    """A stable sort in the standard order of the items, or of their keys."""
    listed = list(items)
    terms: list[Any] = [deref(term) for term in (map(key, listed) if key else listed)]  # type: ignore[arg-type]
    kinds = set(map(type, terms))
    if len(kinds) > 1 or not kinds <= {int, float, str}:
        terms = list(map(_sort_key, terms))
    return [listed[i] for i in sorted(range(len(terms)), key=terms.__getitem__, reverse=reverse)]


def sorted_set(terms: Iterable[Term]) -> list[Term]:
    """The terms in the standard order, each once."""
    ordered = sort_terms(terms)
    return [t for i, t in enumerate(ordered) if not (i and identical(ordered[i - 1], t))]


def _sort_key(term: Term) -> list[Any]:
    """A key that Python compares at its own speed. Few comparisons reach its last item."""
    return [*map(_order, islice(subterms(term), _KEY_LENGTH)), standard_order(term)]


def variant_key(term: Term) -> tuple[object, ...]:
    """A dictionary key that two terms share exactly when they differ only in variable names."""
    key: list[object] = []
    numbers: dict[Var, int] = {}
    pending = [copy(term)]
    while pending:
        part = pending.pop()
        if type(part) is Struct:
            key.append((part.name, len(part.args)))
            pending += part.args
        elif type(part) is Var:
            key.append((numbers.setdefault(part, len(numbers)),))
        else:
            key.append((part, None) if type(part) is float else part)  # 1.0 is not 1
    return tuple(key)


def is_variant(a: Term, b: Term) -> bool:
    return variant_key(a) == variant_key(b)


def term_key(term: Term) -> Hashable:
    """Like `variant_key`, and quick for the flat terms that most names and outcomes are."""
    term = deref(term)
    if type(term) is str or type(term) is int:
        return term
    if type(term) is Struct:
        key: list[Term] = [term.name]
        for part in term.args:
            while type(part) is Var and part.ref is not None:
                part = part.ref
            if type(part) is not str and type(part) is not int:
                break
            key.append(part)
        else:
            return tuple(key)
    return (None, variant_key(term))
