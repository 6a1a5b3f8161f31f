"""Checked conversions between terms and the Python values of built-ins, and their options."""

import sys
from collections.abc import Callable, Mapping
from functools import reduce
from operator import or_
from types import NoneType
from typing import Any, get_args

from prism_kernel.prolog.errors import domain_error, instantiation_error, type_error
from prism_kernel.prolog.flags import Domain, one_of
from prism_kernel.syntax.goals import Goal, Indicator, operands
from prism_kernel.syntax.lists import CONS, NIL, is_nil_or_cons, make_list, split_list
from prism_kernel.syntax.terms import Number, Struct, Term, Var, deref, is_struct
from prism_kernel.syntax.writer import write_term

ANY = Domain("any term", lambda value: True)
ATOM = Domain("an atom", lambda value: isinstance(value, str))
TRUE_FALSE = one_of("true", "false")


def bound(term: Term) -> Term:
    if isinstance(term := deref(term), Var):
        raise instantiation_error()
    return term


def as_atom(term: Term) -> str:
    if isinstance(term := bound(term), str):
        return term
    raise type_error("atom", term)


def as_integer(term: Term) -> int:
    if isinstance(term := bound(term), int):
        return term
    raise type_error("integer", term)


def as_number(term: Term) -> Number:
    if isinstance(term := bound(term), int | float):
        return term
    raise type_error("number", term)


def as_goal(term: Term) -> Goal:
    if isinstance(term := bound(term), Struct | str):
        return term
    raise type_error("callable", term)


def as_compound(term: Term) -> Struct:
    if isinstance(term := bound(term), Struct):
        return term
    raise type_error("compound", term)


def as_list(term: Term) -> list[Term]:
    items, end = split_list(term)
    if bound(end) != NIL:
        raise type_error("list", term, "A list stands in square brackets.")
    return items


def as_natural(term: Term) -> int:
    if (number := as_integer(term)) < 0:
        raise domain_error("not_less_than_zero", number)
    return number


def as_pair(term: Term) -> Struct:
    if is_struct(pair := bound(term), "-", 2):
        return pair
    raise type_error("pair", pair)


def as_indicator(term: Term, hint: str = "") -> Indicator:
    if not (is_struct(term, "/", 2) or is_struct(term, "//", 2)):
        raise type_error("predicate_indicator", term, hint)
    return as_atom(term.args[0]), as_natural(term.args[1]) + 2 * (term.name == "//")


def as_indicators(term: Term) -> list[Indicator]:
    """The predicates that `a/1, b//2` or `[a/1, b//2]` names."""
    items, end = split_list(term)
    return list(map(as_indicator, items if end == NIL else map(bound, operands(term))))


def as_character(term: Term) -> str:
    """A character, given as an atom or by its code."""
    if isinstance(term := bound(term), str) and len(term) == 1:
        return term
    if isinstance(term, int) and 0 <= term <= sys.maxunicode and not 0xD800 <= term <= 0xDFFF:
        return chr(term)
    raise type_error("character", term)


def as_text(term: Term) -> str:
    """An atom, a number, or a list of codes or characters. `[]` is the empty text."""
    if is_nil_or_cons(term := bound(term)):
        return "".join(map(as_character, as_list(term)))
    if isinstance(term, Struct):
        raise type_error("text", term, "Put it in 'single quotes'.")
    return write_term(term)


def as_file_name(term: Term) -> str:
    if isinstance(term := bound(term), Struct) and term.name != CONS:
        raise domain_error("source_sink", term, "Put the file's name in 'single quotes'.")
    return as_text(term)


def codes(text: str) -> Term:
    return make_list(map(ord, text))


def read_options(
    options: list[Term], kind: str, known: Mapping[str, Domain], hint: str = ""
) -> dict[str, Term]:
    """The value of each `name(Value)`. The first of two counts. `hint` is for a bad one."""
    values: dict[str, Term] = {}
    for option in map(bound, options):
        if not (isinstance(option, Struct) and len(option.args) == 1 and option.name in known):
            hint = hint or f"The options are {', '.join(known)}, as in name(X)."
            raise domain_error(kind, option, hint)
        if not (domain := known[option.name]).accepts(value := bound(option.args[0])):
            raise domain_error(kind, option, hint or f"It takes {domain.description}.")
        values.setdefault(option.name, value)
    return values


def is_unbound(term: Term) -> bool:
    return type(deref(term)) is Var


_CONVERTERS: dict[object, Callable[[Term], Any]] = {
    Term: deref,
    str: as_atom,
    int: as_integer,
    Number: as_number,
    float: lambda term: float(as_number(term)),
    Goal: as_goal,
    Struct: as_compound,
    list[Term]: as_list,
}


def converter(annotation: Any) -> Callable[[Term], Any]:
    """The conversion for a parameter's annotation: a type above, a list of one, or `... | None`."""
    if isinstance(annotation, str):
        annotation = eval(annotation)
    if NoneType in get_args(annotation):
        annotation = reduce(or_, (kind for kind in get_args(annotation) if kind is not NoneType))
    if annotation in _CONVERTERS:
        return _CONVERTERS[annotation]
    convert = _CONVERTERS[get_args(annotation)[0]]
    return lambda term: [convert(item) for item in as_list(term)]


def to_term(value: Any) -> Term:
    """A built-in's result as a term: lists become Prolog's, and numpy's numbers Python's."""
    if type(value) in (str, int, float, Struct, Var):
        term: Term = value
        return term
    if isinstance(value, list):
        return make_list(map(to_term, value))
    return to_term(value.tolist())
