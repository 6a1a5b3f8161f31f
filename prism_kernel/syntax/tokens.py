"""Prolog's tokens, and the values that they stand for.

Every pattern is possessive, so that no text makes the lexer go back and try again.
"""

from __future__ import annotations

import math
import re
import sys
import unicodedata
from collections.abc import Iterator

from prism_kernel.syntax.numerals import read_integer
from prism_kernel.syntax.terms import CONS, NIL, Number, Struct, Term, Var

Token = re.Match[str]  # its kind is its `lastgroup`

SYMBOLS = frozenset("+-*/\\^<>=~:.?@#&$")
ESCAPES = dict(zip("abfnrtves\\'\"`", "\a\b\f\n\r\t\v\x1b \\'\"`", strict=True))

_BLANK = r"\s\u200b\u2060\ufeff"
_LETTER = rf"[^\x00-/:-@\[-^`{{-\x7f{_BLANK}]"  # or any other non-ASCII: `word` checks those
_ESCAPE = r"\\(?:x[0-9a-fA-F]++\\?+|[0-7]++\\?+|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|\r\n|[\s\S])"
_DATUM = r"[a-z][a-zA-Z0-9_]*+|_|-?[0-9]{1,18}+(?:\.[0-9]++)?+|'[ -&(-\[\]-~]*+'"

# In the order in which they are tried. Any character starts one of them.
_TERMINALS = {
    "LAYOUT": rf"(?:[{_BLANK}]++|%[^\n\r]*+|/\*(?:[^*]++|\*(?!/))*+\*/)++",
    # Data files are mostly lists of constants and `_`, so such a list is one token.
    "DATA": rf"\[\s*+(?:{_DATUM})\s*+(?:,\s*+(?:{_DATUM})\s*+)*+\]",
    "PUNCTUATION": r"[(),|\[\]{}]",
    "END": rf"\.(?![^{_BLANK}%])|\.(?=/\*)",
    "CODE": rf"0'(?:{_ESCAPE}|''|[^\\\n])",
    "RADIX": r"0x[0-9a-fA-F]++|0o[0-7]++|0b[01]++|[1-9][0-9]?'[0-9a-zA-Z]++",
    "NUMBER": r"1\.0Inf|1\.5NaN"
    r"|(?:[0-9]++(?:\.[0-9]++)?+|(?<![\w)\]}'\"])\.[0-9]++)(?:[eE][+-]?[0-9]++)?+",
    "WORD": rf"\$?{_LETTER}++",
    "QUOTED": rf"'(?:[^'\\]++|''|{_ESCAPE})*+'",
    "STRING": rf'"(?:[^"\\]++|""|{_ESCAPE})*+"',
    "UNCLOSED": r"/\*|['\"]",
    "SYMBOL": r"(?:[-+*\\^<>=~:.?@#&]|/(?!\*)|\$(?![a-z]))++|[!;]",
    "STRAY": r"[\s\S]",
}

_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _TERMINALS.items()))
_DATA = re.compile(_DATUM)
_ACCENTED = re.compile(r".?[^\x00-\x7f]{1,500}")  # in runs, since normalising is quadratic
_LIGATURES = {code: unicodedata.normalize("NFKC", chr(code)) for code in range(0xFB00, 0xFB07)}
_NO_BREAK_SPACES = dict.fromkeys((0xA0, 0x2007, 0x202F), " ")


class BadToken(Exception):
    """A token that stands for nothing. `offset` counts from its first character."""

    def __init__(self, message: str, offset: int = 0) -> None:
        super().__init__(message)
        self.offset = offset


def tokens(text: str, start: int = 0) -> Iterator[Token]:
    return (token for token in _TOKEN.finditer(text, start) if token.lastgroup != "LAYOUT")


def plain(text: str) -> str:
    """Undo what editors do unseen: accents as separate marks, and no-break spaces."""
    if text.isascii():
        return text
    composed = _ACCENTED.sub(lambda run: unicodedata.normalize("NFC", run[0]), text)
    return composed.translate(_NO_BREAK_SPACES)


def is_letter(character: str) -> bool:
    """Whether a character may be in a name without quotes. Those of every script may."""
    category = unicodedata.category(character)
    if category == "So":  # pictures, such as the suits of cards
        return not re.search("ARROW|REPLACEMENT", unicodedata.name(character, ""))
    return category[0] in "LMN" or character in "_\u200c\u200d"


def is_variable(name: str) -> bool:
    return name[0] == "_" or name[0].isupper()


def word(text: str) -> str:
    """The name of an atom or a variable."""
    if text.isascii():
        return text
    for offset, character in enumerate(text):
        if not character.isascii() and not is_letter(character):
            raise BadToken("", offset)
    return plain(text.translate(_LIGATURES))


def number(text: str) -> Number:
    if text.isdigit():
        return read_integer(text)
    if text[-1] in "fN":
        return float(text[3:])
    if math.isinf(value := float(text)):
        raise BadToken("This number is too large for a float.")
    return value


def radix_number(text: str) -> int:
    prefix, quote, digits = text.partition("'")
    base, digits = (
        (int(prefix), digits) if quote else ({"x": 16, "o": 8, "b": 2}[text[1]], text[2:])
    )
    if not 2 <= base <= 36 or any(int(digit, 36) >= base for digit in set(digits)):
        raise BadToken(f"This is not a number in base {base}. Bases go from 2 to 36.")
    return read_integer(digits, base)


def character_code(text: str) -> int:
    character = "'" if text == "0''" else _unescape(text[2:], "'")
    if len(character) != 1:
        raise BadToken("One character must follow 0', as in 0'a.")
    return ord(character)


def unquote(text: str) -> str:
    return _unescape(text[1:-1], text[0])


def _unescape(text: str, quote: str) -> str:
    def replace(found: re.Match[str]) -> str:
        body = found[0][1:]
        if found[0][0] != "\\":
            return quote if found[0] == quote * 2 else plain(found[0]).replace("\r\n", "\n")
        if body in ESCAPES or body in ("\n", "\r\n"):
            return ESCAPES.get(body, "")
        if body[0] in "01234567" or len(body) > 1:
            digits = body.rstrip("\\")
            code = int(digits, 8) if body[0].isdigit() else int(digits[1:], 16)
            if code <= sys.maxunicode and not 0xD800 <= code <= 0xDFFF:
                return chr(code)
        message = (
            f"\\{body[:12]} is not a known escape. Write \\\\ for a backslash, or / in a path."
        )
        raise BadToken(message, found.start() + 1)

    return re.sub(rf"[^\\{quote}]++|{quote}{quote}|{_ESCAPE}", replace, text)


def code_list(text: str) -> Term:
    tail: Term = NIL
    for character in reversed(unquote(text)):
        tail = Struct(CONS, (ord(character), tail), True)
    return tail


def data_list(text: str) -> Term:
    items = _DATA.findall(text)
    values = {item: _datum(item) for item in set(items) - {"_"}}
    tail: Term = NIL
    ground = True
    for item in reversed(items):
        ground = ground and item != "_"
        tail = Struct(CONS, (Var() if item == "_" else values[item], tail), ground)
    return tail


def _datum(text: str) -> Term:
    if text[0] == "'" or text[0].isalpha():
        return sys.intern(text.strip("'"))
    return float(text) if "." in text else int(text)
