"""The values that the tokens of prolog.lark stand for."""

import math
import re
import sys
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, Protocol

from prism_kernel.syntax.lists import CONS, NIL
from prism_kernel.syntax.numerals import read_integer
from prism_kernel.syntax.terms import Number, Struct, Term, Var
from prism_kernel.syntax.walks import is_plainly_ground

SYMBOLS = frozenset("+-*/\\^<>=~:.?@#&$")
ESCAPES = dict(zip("abfnrtves\\'\"`", "\a\b\f\n\r\t\v\x1b \\'\"`", strict=True))

# These take apart tokens that the grammar has already checked.
_ESCAPE = r"\\(?:x[0-9a-fA-F]++\\?+|[0-7]++\\?+|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|\r\n|[\s\S])"
_QUOTED = r"'(?:[^'\\]++|''|\\.)*+'"
_DATA = re.compile(rf"[^\s,'\[]++|{_QUOTED}|\[(?:[^'\]]++|{_QUOTED})++\]")

_ACCENTED = re.compile(r".?[^\x00-\x7f]{1,500}")  # in runs, since normalising is quadratic
_LIGATURES = {code: unicodedata.normalize("NFKC", chr(code)) for code in range(0xFB00, 0xFB07)}
_NO_BREAK_SPACES = dict.fromkeys((0xA0, 0x2007, 0x202F), " ")


class Token(Protocol):
    """A token of lark's. `type` is its name in the grammar, and `value` starts as its text."""

    type: str
    value: Any
    start_pos: int
    end_pos: int

    def partition(self, separator: str, /) -> tuple[str, str, str]: ...  # it is also a `str`


class BadToken(Exception):
    """A token that stands for nothing. `offset` counts from its first character.

    It has no `message` if the character at that offset is the whole fault.
    """

    def __init__(self, message: str | None = None, offset: int = 0) -> None:
        self.message, self.offset = message, offset


def normalised(text: str) -> str:
    """The text with each accent joined to its letter, and no-break spaces made plain."""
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


def word(text: str) -> str:
    """The name of an atom or a variable."""
    if text.isascii():
        return sys.intern(text)
    for offset, character in enumerate(text):
        if not character.isascii() and not is_letter(character):
            raise BadToken(offset=offset)
    return sys.intern(normalised(text.translate(_LIGATURES)))


def number(text: str) -> Number:
    if text.isdigit():
        return read_integer(text)
    if text[-1] in "fN":
        return float(text[3:])
    if math.isinf(value := float(text)):
        raise BadToken("This number is too large for a float.")
    return value


def radix_number(text: str) -> int:
    prefix, digits = text.split("'") if "'" in text else (text[:2], text[2:])
    base = {"0x": 16, "0o": 8, "0b": 2}.get(prefix) or int(prefix)
    if not 2 <= base <= 36 or any(int(digit, 36) >= base for digit in set(digits)):
        raise BadToken(f"This is not a number in base {base}. Bases go from 2 to 36.")
    return read_integer(digits, base)


def character_code(text: str) -> int:
    character = "'" if text == "0''" else _unescape(text[2:], "'")
    if len(character) != 1:
        raise BadToken("One character must follow 0', as in 0'a.")
    return ord(character)


def unquote(text: str) -> str:
    return sys.intern(_unescape(text[1:-1], "'"))


def _unescape(text: str, quote: str) -> str:
    if "\\" not in text and quote not in text:
        return normalised(text).replace("\r\n", "\n")

    def replace(found: re.Match[str]) -> str:
        body = found[0][1:]
        if found[0][0] != "\\":
            return quote if found[0] == quote * 2 else normalised(found[0]).replace("\r\n", "\n")
        if body in ESCAPES or body in ("\n", "\r\n"):
            return ESCAPES.get(body, "")
        if body[0] in "01234567" or len(body) > 1:
            digits = body.rstrip("\\")
            code = int(digits, 8) if body[0].isdigit() else int(digits[1:], 16)
            if code <= sys.maxunicode and not 0xD800 <= code <= 0xDFFF:
                return chr(code)
        hint = "Write \\\\ for a backslash, or / in a path."
        raise BadToken(f"\\{body[:12]} is not a known escape. {hint}", found.start() + 1)

    return re.sub(rf"[^\\{quote}]++|{quote}{quote}|{_ESCAPE}", replace, text)


def list_term(items: Sequence[Term], tail: Term = NIL) -> Term:
    """Unlike `make_list`, it marks the cells that are ground."""
    ground = is_plainly_ground(tail)
    for item in reversed(items):
        ground = ground and (item.ground if type(item) is Struct else type(item) is not Var)
        tail = Struct(CONS, (item, tail), ground)
    return tail


def _data(text: str) -> list[Term]:
    """The items of a DATA_LIST, or the arguments of a DATA_COMPOUND."""
    return [
        _constant(item) if item[0] not in "_[" else Var() if item == "_" else list_term(_data(item))
        for item in _DATA.findall(text, 1 if text[0] == "[" else text.index("(") + 1, len(text) - 1)
    ]


@lru_cache(maxsize=4096)
def _constant(text: str) -> Term:
    if text[0] == "'":
        return unquote(text)
    if text[0].isalpha():
        return sys.intern(text)
    return float(text) if "." in text or "e" in text else int(text)


def _refuse(text: str) -> Term:
    raise BadToken


VALUES: dict[str, Callable[[str], object]] = {
    "NAME": word,
    "VARIABLE": word,
    "QUOTED": unquote,
    "NUMBER": number,
    "RADIX": radix_number,
    "CODE": character_code,
    "STRING": lambda text: list_term(list(map(ord, _unescape(text[1:-1], '"')))),
    "DATA_LIST": lambda text: list_term(_data(text)),
    "DATA_COMPOUND": _data,
    "COMMA": str.rstrip,
    "UNCLOSED": _refuse,
    "STRAY": _refuse,
}
