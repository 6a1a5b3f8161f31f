"""Syntax errors: from where the reader stopped to what the writer probably did wrong."""

from __future__ import annotations

import re
import unicodedata

from prism_kernel.errors import PrismError, Source, Span
from prism_kernel.syntax.terms import Struct

CLOSERS = {"(": ")", "[": "]", "{": "}"}

# What slides, word processors and other keyboards put in place of Prolog's own characters.
_MEANT = {
    "'": "\u2018\u2019\u201a\u201b\u2032\u00b4`",
    '"': "\u201c\u201d\u201e\u201f\u2033\u00ab\u00bb",
    ":-": "\u2190\u21d0\u27f5\u27f8\u2b05",
    "->": "\u2192\u21d2\u27f6\u27f9\u2794\u27a1",
    "-": "\u2010\u2011\u2012\u2013\u2014\u2212",
    "=<": "\u2264\u2a7d",
    ">=": "\u2265\u2a7e",
    "\\=": "\u2260",
    "\\+": "\u00ac",
    "*": "\u00d7\u2217\u00b7\u22c5",
    "/": "\u00f7\u2215",
    ",": "\u2227\u3001\u060c",
    ";": "\u2228",
    ".": "\u3002",
    "|": "\u2223",
    "^": "\u02c6",
    "~": "\u02dc\u223c",
}


# What other languages lead people to write between two terms.
_FOREIGN = {
    "\\=": ("!", "/=", "<>"),
    "==": ("===",),
    "a comma": ("&", "&&", "and", "AND"),
    ";": ("or", "OR"),
    ":-": ("if", "-:", ";-", "<--"),
}
_PYTHON = ("import", "from", "def", "pip")
_QUERY = "A query starts with ?- and ends with a period."


class ReadError(PrismError):
    """Text that is not Prolog. It is `incomplete` if more text at its end could mend it."""

    def __init__(self, message: str, source: Source, at: int, incomplete: bool = False) -> None:
        formal = Struct("syntax_error", (message,), True)
        super().__init__(f"Syntax error: {message}", formal, Span(source, at, at + 1))
        self.incomplete = incomplete


def stray_character(character: str) -> str:
    name = unicodedata.name(character, "a control character").lower()
    shown = f"{character} " if character.isprintable() else ""
    said = f"The character {shown}({name}, U+{ord(character):04X}) is not part of Prolog."
    meant = next((plain for plain, typeset in _MEANT.items() if character in typeset), None)
    if meant is None and unicodedata.decomposition(character).startswith("<wide>"):
        meant = unicodedata.normalize("NFKC", character)
    if meant:
        return f"{said} Type {meant} in its place."
    return f"{said} Delete it, or put it inside 'single quotes'."


def unclosed_text(opener: str) -> str:
    if opener == "/*":
        return "This comment is never closed. End it with */."
    return f"This quote is never closed. End it with {opener}, and write one inside it twice."


def capitalised(name: str) -> str:
    name = name[:40]
    lower = name.lstrip("_")[:1].lower() + name.lstrip("_")[1:]
    return (
        f"{name} starts with {'_' if name[0] == '_' else 'a capital letter'}, so it is a variable "
        f"and cannot take arguments. Write {lower or 'a name'}(...) in lower case, "
        f"or call({name}, ...)."
    )


def missing_bracket(opener: str, line: str) -> str:
    """`line` is what follows the bracket on its line."""
    if re.search(r"\d ?%[,\])]", line):
        return f"This bracket {opener} is never closed: % starts a comment. Write 60% as 0.6."
    return f"This bracket {opener} is never closed. A closing {CLOSERS[opener]} is missing."


def missing_term(before: str, found: str) -> str:
    """`found` is a closing bracket, a separator, a period, or empty at the end of the text."""
    if before == "," and found in (".", ""):
        return "Nothing follows this comma. Remove it, or add the next goal."
    if before == "(" and found == ")":
        return "The brackets are empty. A name with no arguments takes none: write p, not p()."
    if before == found == "|":
        return "Or is written ; in Prolog."
    if not before and found == "|":
        return f"Remove the prompt's bar. {_QUERY}"
    if not before:
        return f"A clause cannot start with `{found}`. Is there a period too many before it?"
    return f"A term is missing after `{before[:40]}`."


def missing_operator(before: str, found: str, gap: str, in_arguments: bool) -> tuple[str, bool]:
    """Why two terms stand side by side, and whether the fault is just after the first."""
    if found == "(" and gap and "\n" not in gap and before[-1] not in ")]}":
        return f"Remove the space between {before[:40]} and its bracket: {before[:40]}(...).", True
    if feature := {"?::": "decisions", "~": "distributions"}.get(found if found == "~" else before):
        return f"prism-kernel does not have ProbLog's {feature}.", False
    if found == "." and in_arguments:
        return "A name with a period in it needs single quotes, as in 'games.dat'.", False
    if found == ".":
        return "Put a space or a new line after the period that ends a clause.", False
    if "\n" in gap and not in_arguments:
        return (
            "A period is missing at the end of this line, or a comma if the clause goes on.",
            True,
        )
    if before[0].isdigit() and not gap and found[0].isalpha():
        return (
            "A name cannot start with a digit. Put it in 'quotes', or write * to multiply.",
            False,
        )
    if said := _habit(before, found):
        return said, False
    fix = "Add a comma" if in_arguments else "Add a comma, a period"
    return (
        f"`{found[:40]}` cannot follow `{before[-40:]}`. {fix} or an operator between them.",
        False,
    )


def _habit(before: str, found: str) -> str:
    """Words for what is right in another language."""
    if before in _PYTHON or found in _PYTHON:
        return "This cell is read as Prolog. For Python, start it with the line %%python."
    if before in ("?", "-?") or found == "?":
        return _QUERY
    if before == "if":
        return "If-then-else is written ( Condition -> Then ; Else )."
    if before == "!":
        return "Not is written \\+ in Prolog. After a cut, put a comma."
    meant = next((ours for ours, theirs in _FOREIGN.items() if found in theirs), None)
    return f"Prolog has no such operator. Did you mean {meant}?" if meant else ""


def priority_clash(name: str, other: str) -> str:
    if name == "=>":
        return "Greater than or equal is written >=, and a rule is written Head :- Body."
    if (other, name) == ("<", ">"):
        return (
            "`<` and `>` cannot be chained. Put a comma between two comparisons. In place of "
            "ProbLog's aggregates, such as avg<X>, use findall/3 or aggregate_all/3."
        )
    if name == other == ":-":
        return "A clause has only one :-. Does the clause before this one end with a period?"
    return f"`{other}` and `{name}` cannot be chained. Add brackets, or a comma between two goals."
