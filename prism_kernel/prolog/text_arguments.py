"""Arguments that the built-ins for input and output share: texts, file names and options."""

from __future__ import annotations

import sys
from collections.abc import Mapping

from prism_kernel.prolog.arguments import as_list, bound
from prism_kernel.prolog.errors import domain_error, type_error
from prism_kernel.prolog.flags import Domain, one_of
from prism_kernel.syntax.terms import CONS, NIL, Struct, Term, is_struct, make_list
from prism_kernel.syntax.writer import write_term

ANY = Domain("any term", lambda value: True)
ATOM = Domain("an atom", lambda value: isinstance(value, str))
TRUE_FALSE = one_of("true", "false")


def as_character(term: Term) -> str:
    """A character, given as an atom or by its code."""
    if isinstance(term := bound(term), str) and len(term) == 1:
        return term
    if isinstance(term, int) and 0 <= term <= sys.maxunicode and not 0xD800 <= term <= 0xDFFF:
        return chr(term)
    raise type_error("character", term)


def as_text(term: Term) -> str:
    """An atom, a number, or a list of codes or characters. `[]` is the empty text."""
    if (term := bound(term)) == NIL or is_struct(term, CONS, 2):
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


def read_options(options: list[Term], kind: str, known: Mapping[str, Domain]) -> dict[str, Term]:
    """The value of each `name(Value)`. The first of two counts."""
    values: dict[str, Term] = {}
    for option in map(bound, options):
        if not (isinstance(option, Struct) and len(option.args) == 1 and option.name in known):
            raise domain_error(kind, option, f"The options are {', '.join(known)}, as in name(X).")
        if not (domain := known[option.name]).accepts(value := bound(option.args[0])):
            raise domain_error(kind, option, f"It takes {domain.description}.")
        values.setdefault(option.name, value)
    return values
