"""Atoms as text: their characters, their parts, and the terms that they spell."""

from collections.abc import Callable, Iterator

from prism_kernel.errors import PrismError
from prism_kernel.prolog.arguments import (
    as_character,
    as_integer,
    as_list,
    as_natural,
    bound,
    codes,
    is_unbound,
)
from prism_kernel.prolog.calling import offer
from prism_kernel.prolog.errors import domain_error, instantiation_error, type_error
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import unify
from prism_kernel.syntax.goals import Goal
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.reader import parse
from prism_kernel.syntax.terms import Number, Struct, Term, is_struct, struct
from prism_kernel.syntax.walks import is_ground
from prism_kernel.syntax.writer import brief, write_term

builtin = Topic("Atoms", pure=True)
library = Topic("Atoms", standing="library", pure=True)


def text_of(term: Term) -> str:
    """The text of an atom or a number."""
    if isinstance(term := bound(term), Struct):
        raise type_error("atomic", term)
    return term if isinstance(term, str) else write_term(term, exact=True)


def _chars(m: Machine, text: str) -> Term:
    m.limits.reserve(len(text))
    return make_list(text)


def _codes(m: Machine, text: str) -> Term:
    m.limits.reserve(len(text))
    return codes(text)


def _joined(m: Machine, parts: list[str], separator: str = "") -> str:
    m.limits.reserve(sum(map(len, parts)) + len(separator) * len(parts), 4)
    return separator.join(parts)


def _number_in(text: str) -> Number | None:
    digits = text.lstrip()
    unsigned = digits[1:] if digits.startswith(("+", "-")) else digits
    # The reader would also take brackets, comments and a period.
    if not unsigned[:1].isdigit() or not (unsigned[-1].isalnum() or unsigned.startswith("0'")):
        return None
    try:
        number = parse(unsigned)
    except PrismError:
        return None
    if not isinstance(number, int | float) or ("%" in unsigned and unsigned != "0'%"):
        return None
    return -number if digits[0] == "-" else number


def _number(text: str) -> Number:
    if (number := _number_in(text)) is None:
        formal = struct("syntax_error", "illegal_number")
        raise PrismError(f"{brief(text)} is not the text of a number.", formal)
    return number


def _number_or_atom(text: str) -> Term:
    return text if (number := _number_in(text)) is None else number


def _conversion(
    topic: Topic, signature: str, read: Callable[[str], Term], spell: Callable[[Machine, str], Term]
) -> None:
    items = "characters" if spell is _chars else "character codes"
    what = "atom" if read is str else "number" if read is _number else "number, or else the atom,"
    doc = f"List has the {items} of the {what} Value. One of them must be known."

    @topic(f"{signature}(?Value, ?List)", doc=doc)
    def convert(m: Machine, value: Term, list: Term) -> bool:
        if is_unbound(value) or (read is _number and is_ground(list)):
            return unify(value, read("".join(map(as_character, as_list(list)))), m.trail)
        return unify(list, spell(m, text_of(value)), m.trail)


_conversion(builtin, "atom_chars", str, _chars)
_conversion(builtin, "atom_codes", str, _codes)
_conversion(builtin, "number_chars", _number, _chars)
_conversion(builtin, "number_codes", _number, _codes)
_conversion(library, "name", _number_or_atom, _codes)


@builtin("char_code(?Char, ?Code)")
def char_code(m: Machine, char: Term, code: Term) -> bool:
    """Code is the Unicode number of the character Char."""
    if is_unbound(char):
        return unify(char, as_character(as_integer(code)), m.trail)
    if not isinstance(char, str):
        raise type_error("character", char)
    return unify(code, ord(as_character(char)), m.trail)


@builtin("atom_length(+Atom, ?Length)")
def atom_length(m: Machine, atom: Term, length: Term) -> bool:
    """Atom has Length characters."""
    size = len(text_of(atom))
    return unify(length if is_unbound(length) else as_natural(length), size, m.trail)


@library("atom_number(?Atom, ?Number)")
def atom_number(m: Machine, atom: Term, number: Term) -> bool:
    """Atom is the text of Number. It fails if Atom spells no number."""
    if is_unbound(atom):
        return unify(atom, text_of(number), m.trail)
    return (value := _number_in(text_of(atom))) is not None and unify(number, value, m.trail)


@library("upcase_atom(+Atom, -Upper)")
def upcase_atom(m: Machine, atom: Term) -> str:
    """Upper is Atom in capital letters."""
    return text_of(atom).upper()


@library("downcase_atom(+Atom, -Lower)")
def downcase_atom(m: Machine, atom: Term) -> str:
    """Lower is Atom in small letters."""
    return text_of(atom).lower()


_CLASSES: dict[str, Callable[[str], bool]] = {
    "alpha": lambda c: c.isalnum() or c == "_",
    "csym": lambda c: c.isalnum() or c == "_",
    "alnum": str.isalnum,
    "digit": str.isdecimal,
    "upper": str.isupper,
    "lower": str.islower,
    "space": str.isspace,
    "white": lambda c: c in " \t",
    "punct": lambda c: c.isprintable() and not (c.isalnum() or c.isspace()),
    "end_of_line": lambda c: c in "\r\n",
}


@library("char_type(+Char, +Type)", "code_type(+Char, +Type)")
def char_type(m: Machine, char: Term, type: Goal) -> bool:
    """A character or code is alpha, alnum, csym, digit, digit(Value), upper, lower, space, white,
    punct or end_of_line."""
    character = as_character(char)
    if is_struct(type, "digit", 1):
        return character.isdecimal() and unify(type.args[0], int(character), m.trail)
    if not isinstance(type, str) or type not in _CLASSES:
        raise domain_error("character_type", type, f"Use one of {', '.join(_CLASSES)}.")
    return _CLASSES[type](character)


@builtin.control("atom_concat(?Front, ?Back, ?Whole)")
def atom_concat(m: Machine, k: Frame, front: Term, back: Term, whole: Term) -> Frame | None:
    """Whole is the text of Front followed by that of Back. Given Whole, it finds each split."""
    if not is_unbound(front) and not is_unbound(back):
        text = _joined(m, [text_of(front), text_of(back)])
        return k if unify(whole if is_unbound(whole) else text_of(whole), text, m.trail) else None
    text = text_of(whole)
    cuts = range(len(text) + 1)
    if not is_unbound(front):
        cuts = cuts[len(front := text_of(front)) :][:1]
    elif not is_unbound(back):
        cuts = cuts[::-1][len(back := text_of(back)) :][:1]
    return offer(m, k, (front, back), ((text[:cut], text[cut:]) for cut in cuts))


@builtin.control("sub_atom(+Atom, ?Before, ?Length, ?After, ?Part)")
def sub_atom(
    m: Machine, k: Frame, atom: Term, before: Term, length: Term, after: Term, part: Term
) -> Frame | None:
    """Part is the Length characters of Atom that have Before characters before, and After after."""
    text = text_of(atom)
    start, size, rest = (None if is_unbound(n) else as_integer(n) for n in (before, length, after))
    if not is_unbound(part):
        size = len(part := text_of(part))
    if start is None and size is not None and rest is not None:
        start = len(text) - size - rest

    def parts() -> Iterator[tuple[int, int, int, str]]:
        for i in range(len(text) + 1) if start is None else [start]:
            left = len(text) - i
            sizes = range(left + 1) if rest is None else [left - rest]
            for n in sizes if size is None else [size]:
                inside = i >= 0 and 0 <= n <= left
                if inside and (not isinstance(part, str) or text.startswith(part, i)):
                    yield i, n, left - n, text[i : i + n]

    return offer(m, k, (before, length, after, part), parts())


@library("atomic_list_concat(+Parts, ?Atom)", "atomic_list_concat(?Parts, +Separator, ?Atom)")
def atomic_list_concat(m: Machine, parts: Term, atom: Term, separator: Term = "") -> bool:
    """Atom is the text of Parts with Separator between them. Given Atom, it splits it."""
    between = text_of(separator)
    if is_ground(parts):
        text = _joined(m, [text_of(part) for part in as_list(parts)], between)
        return unify(atom if is_unbound(atom) else text_of(atom), text, m.trail)
    if not between:
        raise instantiation_error("Give all the parts, or a separator at which to split.")
    return unify(parts, make_list(text_of(atom).split(between)), m.trail)
