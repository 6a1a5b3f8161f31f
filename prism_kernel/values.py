"""Terms as Python values. An atom is a `str`, a list is a `list`, and numbers are numbers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from prism_kernel.errors import PrismError
from prism_kernel.syntax.lists import NIL, make_list, split_list
from prism_kernel.syntax.terms import Struct, Term, Var, deref, struct
from prism_kernel.syntax.writer import write_term

# The parts of one thing, and the function that makes its counterpart from theirs.
Parts = tuple[Sequence[Any], Callable[[list[Any]], Any]]


@dataclass(frozen=True, repr=False)
class Compound:
    """`f(a,1)` is `Compound("f", ("a", 1))`, and prints as in Prolog."""

    name: str
    args: tuple[Any, ...]

    def __repr__(self) -> str:
        return write_term(from_python(self), quoted=True)


def to_python(term: Term) -> Any:
    return _convert(term, _term_parts)


def from_python(value: Any) -> Term:
    """Tuples and numpy's arrays become lists too, and None becomes a new variable."""
    renaming: dict[Var, Var] = {}
    term: Term = _convert(value, lambda part: _value_parts(part, renaming))
    return term


def _convert(root: Any, parts_of: Callable[[Any], Parts]) -> Any:
    stack: list[tuple[Parts, list[Any]]] = [(parts_of(root), [])]
    while True:
        (parts, build), done = stack[-1]
        if len(done) < len(parts):
            if type(part := parts[len(done)]) is int or (type(part) is str and part != NIL):
                done.append(part)  # the same on both sides, and most parts are such
            else:
                stack.append((parts_of(part), []))
            continue
        stack.pop()
        if not stack:
            return build(done)
        stack[-1][1].append(build(done))


def _term_parts(term: Term) -> Parts:
    items, end = split_list(term)
    if end == NIL:
        return items, list
    if items:  # a list with an open end, taken apart once and not once for each item
        return [*items, end], _open_list
    if isinstance(found := deref(term), Struct):
        return found.args, lambda args: Compound(found.name, tuple(args))
    return (), lambda _: found


def _open_list(parts: list[Any]) -> Any:
    tail = parts.pop()
    for item in reversed(parts):
        tail = Compound(".", (item, tail))
    return tail


def _value_parts(value: Any, renaming: dict[Var, Var]) -> Parts:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Compound):
        return value.args, lambda args: struct(value.name, *args)
    if isinstance(value, list | tuple | range):
        return value, make_list
    if value is None or isinstance(value, Var):
        return (), lambda _: Var() if value is None else renaming.setdefault(value, Var())
    if isinstance(value, bool):
        return (), lambda _: str(value).lower()
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        plain = next(kind(value) for kind in (str, int, float) if isinstance(value, kind))
        return (), lambda _: plain
    raise PrismError(
        f"No term stands for {value!r:.60}. Pass finite numbers, strings, lists or Compounds."
    )
