"""The directives of `format/2`."""

import math
import re
from collections import deque
from decimal import Decimal
from typing import Any

from prism_kernel.errors import PrismError
from prism_kernel.prolog.arguments import as_character, as_integer, as_text, bound
from prism_kernel.prolog.arithmetic import evaluate
from prism_kernel.prolog.errors import type_error
from prism_kernel.prolog.machine import Machine
from prism_kernel.syntax.lists import NIL, split_list
from prism_kernel.syntax.numerals import integer_text
from prism_kernel.syntax.terms import Struct, Term
from prism_kernel.syntax.writer import write_term

TAB_WIDTH = 8
MAX_COUNT = 10_000_000

_DIRECTIVE = re.compile(r"~(\d{1,9}|\*|`.)?:?(.?)", re.DOTALL)
_TAKES_ARGUMENT = frozenset("wpqkacsdDefgEGrRi@")
STYLES: dict[str, dict[str, Any]] = {  # how each of these directives writes a term
    "w": {},
    "a": {},
    "p": {"quoted": True, "exact": False},
    "q": {"quoted": True},
    "k": {"quoted": True, "ignore_ops": True, "numbervars": False},
}


def format_error(message: str) -> PrismError:
    return PrismError(message, Struct("format", (message,)))


class Page:
    """Text with column stops. The text since the last stop waits to be padded at its fills."""

    def __init__(self, column: int) -> None:
        self.done: list[str] = []
        self.cell: list[str] = []
        self.fills: list[tuple[int, str]] = []  # places in the cell, and what to pad with
        self.column = column
        self.stop = 0

    def add(self, text: str) -> None:
        line, newline, rest = text.partition("\n")
        self.cell.append(line)
        self.column += len(line)
        if newline:
            self._end_line()
            self.done.append(newline + rest)
            self.column, self.stop = len(rest.rpartition("\n")[2]), 0

    def fill(self, character: str) -> None:
        self.fills.append((len(self.cell), character))
        self.cell.append("")

    def stop_at(self, column: int) -> None:
        if not self.fills:
            self.fill(" ")
        share, extra = divmod(max(column - self.column, 0), len(self.fills))
        for i, (place, character) in enumerate(reversed(self.fills)):
            self.cell[place] = character * (share + (i < extra))
        self.done += self.cell
        self.cell, self.fills = [], []
        self.column = self.stop = max(column, self.column)

    def _end_line(self) -> None:
        """With no column stop after it, `~t` is a tab, as in B-Prolog."""
        column, fills = self.column - sum(map(len, self.cell)), dict(self.fills)
        for place, text in enumerate(self.cell):
            self.done.append(text or fills.get(place, "") * (TAB_WIDTH - column % TAB_WIDTH))
            column += len(self.done[-1])
        self.cell, self.fills = [], []

    def text(self) -> str:
        self._end_line()
        return "".join(self.done)


def formatted(m: Machine, template: str, arguments: Term, column: int = 0) -> str:
    """The text for a template, if it starts at this column."""
    pieces = _DIRECTIVE.split(template)
    directives = list(zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True))
    values = _values(directives, arguments)
    page = Page(column)
    page.add(pieces[0])
    for prefix, letter, text in directives:
        count = _count(prefix, values)
        if letter in _TAKES_ARGUMENT:
            page.add(_converted(m, letter, count, values.popleft()))
        else:
            _lay_out(page, letter, count)
        page.add(text)
    return page.text()


def _values(directives: list[tuple[str, str, str]], arguments: Term) -> deque[Term]:
    needed = 0
    for prefix, letter, _ in directives:
        if not letter or (letter not in _TAKES_ARGUMENT and letter not in "~nNt|+"):
            raise format_error(f"format has no directive ~{letter}. Write ~~ for a tilde.")
        needed += (letter in _TAKES_ARGUMENT) + (prefix == "*")
    items, end = split_list(arguments)
    if end != NIL or (needed == 1 and len(items) > 1):
        items = [arguments]  # a lone argument needs no list
    if len(items) != needed:
        advice = "Give them as a list" if needed else "A directive starts with ~, not with %"
        raise format_error(
            f"The format needs {needed} argument{'s' * (needed != 1)}, but has {len(items)}. "
            f'{advice}, as in format("~w and ~w", [a, b]).'
        )
    return deque(items)


def _count(prefix: str | None, values: deque[Term]) -> int | None:
    if prefix is None:
        return None
    if prefix[0] == "`":
        return ord(prefix[1])
    return checked_count(as_integer(values.popleft()) if prefix == "*" else int(prefix))


def checked_count(count: int) -> int:
    if not 0 <= count <= MAX_COUNT:
        raise format_error(f"A width or a count must be from 0 to {MAX_COUNT:,}.")
    return count


def _lay_out(page: Page, letter: str, count: int | None) -> None:
    if letter == "~":
        page.add("~")
    elif letter == "n":
        page.add("\n" * (1 if count is None else count))
    elif letter == "N":
        page.add("\n" * (page.column > 0))
    elif letter == "t":
        page.fill(" " if count is None else as_character(count))
    elif letter == "|":
        page.stop_at(page.column if count is None else count)
    else:
        page.stop_at(page.stop + (TAB_WIDTH if count is None else count))


def _converted(m: Machine, letter: str, count: int | None, value: Term) -> str:
    if letter in STYLES:
        return write_term(value, m.operators, **STYLES[letter])
    if letter == "s":
        return as_text(value)[:count].ljust(count or 0)
    if letter == "c":
        return as_character(value) * (1 if count is None else count)
    if letter == "i":
        return ""
    if letter == "@":
        with m.streams.capturing() as parts:
            next(m.solutions(value), None)
        return "".join(parts)
    number = evaluate(m, value)
    if letter in "efgEG":
        exact = Decimal(number) if letter == "f" and isinstance(number, int) else float(number)
        return format(exact, f".{6 if count is None else count}{letter}")
    if isinstance(number, float) and not (math.isfinite(number) and number.is_integer()):
        raise type_error("integer", bound(value), "Use ~w or ~4f for a float.")
    return _integer(int(number), letter, count)


def _integer(number: int, letter: str, count: int | None) -> str:
    if letter == "d":
        return integer_text(number).rjust(count or 0)
    if letter == "D":
        return format(Decimal(number), ",f").rjust(count or 0)
    base = 8 if count is None else count
    if not 2 <= base <= 36:
        raise format_error("~r needs a base from 2 to 36, as in ~16r.")
    digits: list[str] = []
    rest = abs(number)
    while rest or not digits:
        rest, digit = divmod(rest, base)
        digits.append("0123456789abcdefghijklmnopqrstuvwxyz"[digit])
    text = "-" * (number < 0) + "".join(reversed(digits))
    return text.upper() if letter == "R" else text
