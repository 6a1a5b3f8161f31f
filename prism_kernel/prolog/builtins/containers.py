"""Terms that change in place: arrays, big arrays and hash tables. Backtracking undoes a change."""

import math
from functools import partial
from zlib import crc32

from prism_kernel.prolog import errors
from prism_kernel.prolog.arguments import as_compound, as_integer, as_natural, bound
from prism_kernel.prolog.arithmetic import evaluate
from prism_kernel.prolog.builtins.comparison import type_test
from prism_kernel.prolog.machine import Machine
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.subscripts import element, find_place, is_array, is_subscript
from prism_kernel.prolog.unify import Undo, identical, unify
from prism_kernel.syntax.goals import arguments
from prism_kernel.syntax.lists import NIL, make_list, split_list
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct
from prism_kernel.syntax.walks import copy, is_ground, subterms, unshared

builtin = Topic("Arrays and hash tables")
library = Topic(builtin.title, standing="library")

_BITS = 4  # of an index, for each level of a tree
_FAN = 2**_BITS
_BUCKETS = _FAN**4

type_test("is_array", is_array, "an array, as new_array/2 makes them", library)
type_test("is_bigarray", lambda term: is_struct(term, "$bigarray", 3), "a big array", builtin)
type_test("is_hashtable", lambda term: is_struct(term, "$hashtable", 3), "a hash table", builtin)


def _assign(m: Machine, term: Struct, position: int, value: Term, undone: bool = True) -> None:
    if term.ground:
        hint = "It is a shared constant. Change a copy from duplicate_term/2 instead."
        raise errors.permission_error("modify", "term", term, hint)
    old = term.args[position]
    if undone:
        m.trail.append(Undo(partial(_put, term, position, old)))
    _put(term, position, value)


def _put(term: Struct, position: int, value: Term) -> None:
    term.args = (*term.args[:position], value, *term.args[position + 1 :])


@builtin("setarg(+N, +Term, +Value)")
def setarg(m: Machine, n: int, term: Struct, value: Term) -> bool:
    """Put Value in place of the N-th argument of Term, until backtracking."""
    if inside := 0 < n <= len(term.args):
        _assign(m, term, n - 1, value)
    return inside


@builtin("nb_setarg(+N, +Term, +Value)")
def nb_setarg(m: Machine, n: int, term: Struct, value: Term) -> bool:
    """Put a copy of Value in place of the N-th argument of Term. Backtracking leaves it."""
    if inside := 0 < n <= len(term.args):
        _assign(m, term, n - 1, copy(value), undone=False)
    return inside


@builtin("duplicate_term(@Term, -Copy)")
def duplicate_term(m: Machine, term: Term) -> Term:
    """Like copy_term/2, but Copy shares nothing with Term, so setarg/3 can change it."""
    return unshared(copy(term))


@builtin("new_array(-Array, +Sizes)")
def new_array(m: Machine, sizes: list[int]) -> Term:
    """Array is a term of new variables with these dimensions. X @= Array[I,J] gets an item."""
    if not sizes or min(sizes) < 1:
        raise errors.domain_error("list_of_dimensions", make_list(sizes))
    m.limits.reserve(total := math.prod(sizes))
    level: list[Term] = [Var() for _ in range(total)]
    for size in reversed(sizes):
        level = [Struct(NIL, tuple(level[i : i + size])) for i in range(0, len(level), size)]
    return level[0]


@library("array_to_list(+Array, -Items)")
def array_to_list(m: Machine, array: Term) -> list[Term]:
    """Items are those of Array, row by row."""
    if not is_array(bound(array)):
        raise errors.type_error("array", array)
    items = [array]
    while any(map(is_array, items)):
        items = [deref(x) for item in items for x in (item.args if is_array(item) else [item])]
    return items


@builtin("@:=(+Place, +Value)")
def assign(m: Machine, place: Term, value: Term) -> None:
    """Array[I] @:= Value replaces an item until backtracking."""
    if not is_subscript(place):
        raise errors.type_error("subscript", place, "Write Array[Index] on the left.")
    number = partial(evaluate, m)
    _assign(m, *find_place(place, number), element(value, number) if is_subscript(value) else value)


# A big array or a hash table is a tree, made as it is used. Each node ends in a variable that
# stays unbound, so that a copy is never ground and therefore never shared.


def _slot(m: Machine, container: Struct, size: int, index: int) -> tuple[Struct, int]:
    """The leaf that holds an item, and the item's position in it."""
    node, position = container, 1
    for shift in range(max((size - 1).bit_length() - 1, 0) // _BITS * _BITS, -1, -_BITS):
        if isinstance(child := deref(node.args[position]), Var):
            unify(child, Struct("$node", tuple(Var() for _ in range(_FAN + 1))), m.trail)
        node, position = as_compound(child), (index >> shift) % _FAN
    return node, position


def _container(term: Term, kind: str) -> tuple[Struct, int]:
    if not is_struct(term := bound(term), f"${kind}", 3):
        raise errors.type_error(kind, term)
    return term, as_integer(term.args[0])


def _array_slot(m: Machine, array: Term, index: int) -> tuple[Struct, int]:
    root, size = _container(array, "bigarray")
    if not 1 <= index <= size:
        raise errors.domain_error("index", index, f"The array's run from 1 to {size}.")
    return _slot(m, root, size, index - 1)


@builtin("new_bigarray(-Array, +Size)")
def new_bigarray(m: Machine, size: int) -> Struct:
    """Array has Size unbound items. It takes memory only for those that are used."""
    return Struct("$bigarray", (as_natural(size), Var(), Var()))


@builtin("bigarray_length(+Array, -Size)")
def bigarray_length(m: Machine, array: Term) -> int:
    """The big array has Size items."""
    return _container(array, "bigarray")[1]


@builtin("bigarray_get(+Array, +Index, -Item)")
def bigarray_get(m: Machine, array: Term, index: int) -> Term:
    """Item is at this position in the big array, counting from 1."""
    leaf, position = _array_slot(m, array, index)
    return leaf.args[position]


@builtin("bigarray_put(+Array, +Index, +Item)")
def bigarray_put(m: Machine, array: Term, index: int, item: Term) -> None:
    """Put Item at this position in the big array, until backtracking."""
    _assign(m, *_array_slot(m, array, index), item)


@builtin("list_to_bigarray(+Items, -Array)")
def list_to_bigarray(m: Machine, items: list[Term]) -> Struct:
    """Array is a big array of the list's items."""
    array = new_bigarray(m, len(items))
    for start in range(0, len(items), _FAN):
        leaf, part = _array_slot(m, array, start + 1)[0], items[start : start + _FAN]
        leaf.args = (*part, *leaf.args[len(part) :])
    return array


@builtin("bigarray_to_list(+Array, -Items)")
def bigarray_to_list(m: Machine, array: Term) -> list[Term]:
    """Items is the list of the big array's items."""
    m.limits.reserve(size := bigarray_length(m, array))
    leaves = (_array_slot(m, array, first)[0] for first in range(1, size + 1, _FAN))
    return [item for leaf in leaves for item in leaf.args[:_FAN]][:size]


@builtin("new_hashtable(-Table)", "new_hashtable(-Table, +Size)")
def new_hashtable(m: Machine, size: int = 0) -> Struct:
    """Table is an empty hash table, whose keys are ground terms. It grows whatever the Size."""
    return Struct("$hashtable", (0, Var(), Var()))


def _hash(key: Term) -> int:
    """The same in every process, as Python's hash of text is not, since a table may be pickled."""
    parts = (part.name if isinstance(part, Struct) else part for part in subterms(key))
    return hash(tuple(crc32(ascii(p).encode()) if isinstance(p, str) else p for p in parts))


def _entry(m: Machine, table: Term, key: Term) -> Term:
    """The entry `e(Key, Value, Number, _)` for a key, or else the unbound end of its bucket."""
    if not is_ground(key):
        raise errors.instantiation_error("The key of a hash table must be ground.")
    root, _ = _container(table, "hashtable")
    leaf, position = _slot(m, root, _BUCKETS, _hash(key) % _BUCKETS)
    entries, end = split_list(leaf.args[position])
    return next((entry for entry in entries if identical(arguments(entry)[0], key)), end)


@builtin("hashtable_put(+Table, +Key, +Value)")
def hashtable_put(m: Machine, table: Term, key: Term, value: Term) -> None:
    """Keep Value under Key in place of any other, until backtracking."""
    if isinstance(entry := _entry(m, table, key), Struct):
        _assign(m, entry, 1, value)
        return
    root, size = _container(table, "hashtable")
    unify(entry, make_list([Struct("e", (key, value, size, Var()))], Var()), m.trail)
    _assign(m, root, 0, size + 1)


@builtin("hashtable_get(+Table, +Key, -Value)")
def hashtable_get(m: Machine, table: Term, key: Term) -> Term | None:
    """Value is kept under Key. It fails if nothing is."""
    return entry.args[1] if isinstance(entry := _entry(m, table, key), Struct) else None


@builtin("hashtable_register(+Table, +Key, ?Value)")
def hashtable_register(m: Machine, table: Term, key: Term, value: Term) -> bool:
    """Unify Value with what is kept under Key. If nothing is, keep Value there."""
    if (kept := hashtable_get(m, table, key)) is not None:
        return unify(kept, value, m.trail)
    hashtable_put(m, table, key, value)
    return True


@builtin("hashtable_size(+Table, -Size)")
def hashtable_size(m: Machine, table: Term) -> int:
    """The table has Size keys."""
    return _container(table, "hashtable")[1]


def _pairs(table: Term) -> list[tuple[Term, ...]]:
    pending = [_container(table, "hashtable")[0].args[1]]
    entries: list[tuple[Term, ...]] = []
    while pending:
        if is_struct(node := deref(pending.pop()), "$node", _FAN + 1):
            pending += node.args
        else:
            entries += map(arguments, split_list(node)[0])
    return [entry[:2] for entry in sorted(entries, key=lambda entry: as_integer(entry[2]))]


@builtin("hashtable_to_list(+Table, -Pairs)")
def hashtable_to_list(m: Machine, table: Term) -> list[Struct]:
    """Pairs has Key=Value for each key, the oldest first."""
    return [Struct("=", pair) for pair in _pairs(table)]


@builtin("hashtable_keys_to_list(+Table, -Keys)")
def hashtable_keys_to_list(m: Machine, table: Term) -> list[Term]:
    """Keys lists the table's keys, the oldest first."""
    return [pair[0] for pair in _pairs(table)]


@builtin("hashtable_values_to_list(+Table, -Values)")
def hashtable_values_to_list(m: Machine, table: Term) -> list[Term]:
    """Values lists the table's values, in the order of their keys' age."""
    return [pair[1] for pair in _pairs(table)]
