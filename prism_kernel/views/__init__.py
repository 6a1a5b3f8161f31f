"""What built-ins show: plain dataclasses with a text form. A notebook draws them instead."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass


class View(ABC):
    @abstractmethod
    def text(self) -> str:
        """What is printed outside a notebook."""


@dataclass(frozen=True)
class Notice(View):
    """A remark or a warning, which is not part of a program's output."""

    message: str
    warning: bool = False

    def text(self) -> str:
        return f"Warning: {self.message}" if self.warning else self.message


@dataclass(frozen=True)
class Table(View):
    """Rows of text under a header, some of them marked."""

    title: str
    header: list[str]
    rows: list[list[str]]
    marked: frozenset[int] = frozenset()
    note: str = ""  # says what the marks mean, and what was left out

    def text(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        body = [
            ("* " if i in self.marked else "  ") + "  ".join(map(str.ljust, line, widths)).rstrip()
            for i, line in enumerate(lines, -1)
        ]
        return "\n".join(filter(None, [self.title, *body, self.note]))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def format_log(log: float, digits: int = 4) -> str:
    """A number from its logarithm, even if it is beyond the range of floats."""
    if not math.isfinite(log):
        return "?" if math.isnan(log) else "inf" if log > 0 else "0"
    if -4 <= (power := log / math.log(10)) < digits:
        return f"{math.exp(log):.{digits}g}"
    if abs(power) > 1e11:  # a float has no digits left for the mantissa
        return f"10^({power:.{digits}g})"
    exponent = math.floor(power)
    mantissa = f"{10 ** (power - exponent):.{digits}g}"
    return f"1e{exponent + 1}" if mantissa == "10" else f"{mantissa}e{exponent}"
