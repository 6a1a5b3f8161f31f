"""B-Prolog's subscripts. `A[I,J]`, which is read as `A^[I,J]`, is an item of a list or a term."""

from collections.abc import Callable
from typing import TypeGuard

from prism_kernel.prolog.arguments import as_compound, as_integer, as_list, bound
from prism_kernel.prolog.errors import domain_error, type_error
from prism_kernel.syntax.lists import CONS, NIL, is_nil_or_cons, make_list
from prism_kernel.syntax.terms import Number, Struct, Term, deref, is_struct

Evaluate = Callable[[Term], Number]


def is_subscript(term: Term) -> TypeGuard[Struct]:
    if not is_struct(term, "^", 2):
        return False
    index = deref(term.args[1])
    return is_struct(index, CONS, 2) or (isinstance(index, str) and index in _ATTRIBUTES)


def is_array(term: Term) -> TypeGuard[Struct]:
    return isinstance(term, Struct) and term.name == NIL


def _length(whole: Term) -> int:
    return len(as_list(whole) if is_nil_or_cons(whole) else as_compound(whole).args)


def _dimension(array: Term) -> Term:
    sizes = [len(_items(array))]
    while is_array(array := deref(_items(array)[0])):
        sizes.append(len(array.args))
    return make_list(sizes)


def _items(array: Term) -> tuple[Term, ...]:
    if not is_array(array := bound(array)):
        raise type_error("array", array)
    return array.args


_ATTRIBUTES: dict[str, Callable[[Term], Term]] = {
    "length": _length,
    "dimension": _dimension,
    "rows": lambda array: make_list(make_list(_items(row)) for row in _items(array)),
    "columns": lambda array: make_list(
        map(make_list, zip(*map(_items, _items(array)), strict=False))
    ),
}


def element(subscript: Struct, evaluate: Evaluate) -> Term:
    if isinstance(name := deref(subscript.args[1]), str):
        whole = bound(subscript.args[0])
        return _ATTRIBUTES[name](element(whole, evaluate) if is_subscript(whole) else whole)
    holder, position = find_place(subscript, evaluate)
    return holder.args[position]


def find_place(subscript: Struct, evaluate: Evaluate) -> tuple[Struct, int]:
    """The compound that holds the item, and the item's position among its arguments."""
    indices: list[Term] = []
    whole: Term = subscript
    while is_subscript(whole):
        indices[:0] = as_list(whole.args[1])
        whole = deref(whole.args[0])
    for index in indices:
        holder, position = _find(as_compound(whole), as_integer(evaluate(index)))
        whole = holder.args[position]
    return holder, position


def _find(whole: Struct, index: int) -> tuple[Struct, int]:
    if index >= 1 and is_struct(whole, CONS, 2):
        cell: Term = whole
        left = index
        while is_struct(cell, CONS, 2):
            if (left := left - 1) == 0:
                return cell, 0
            cell = deref(cell.args[1])
    elif 1 <= index <= len(whole.args):
        return whole, index - 1
    raise domain_error("index", index, "Indices run from 1 to the number of items.")
