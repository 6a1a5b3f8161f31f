"""The line magics of a PRISM cell: `%help`, `%listing` and `%reset`.

`%` also starts a comment. So a line counts as a magic if it has a magic's exact form, if it names
something that exists, or if the cell has no code for it to be a comment on.
"""

import re
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from typing import NamedTuple

from prism_kernel.api import Prism
from prism_kernel.notebook.completion import TOKEN
from prism_kernel.notebook.help import find_help, find_listing, help_on, listing
from prism_kernel.program.engine import Engine

_NAMES = ("help", "listing", "reset")
_SHOWN = {"help": (find_help, help_on), "listing": (find_listing, listing)}
_LINE = re.compile(r"^[ \t]*(%%?)([A-Za-z]\w*)(.*)", re.MULTILINE)
# IPython's magics, in those forms that no comment is likely to have.
_IPYTHON = re.compile(
    r"%((pip|conda) install .*|(re)?load_ext \S+|matplotlib( \w+)?|lsmagic|pwd|whos)"
    r"|%time(it)? [a-z][\w.]*\(.*|%%(time|timeit|bash|capture|writefile \S+)"
)


class _Line(NamedTuple):
    """A comment on a line of its own, with a word directly after its `%`."""

    sign: str
    word: str
    rest: str
    is_on_top: bool  # only comments are above it
    has_code: bool  # the cell has more than comments

    def __str__(self) -> str:
        return f"{self.sign}{self.word}{self.rest}"


def run_magics(code: str, prism: Prism, reset: Callable[[], None]) -> None:
    """Obey a cell's magics. To the reader, which comes next, they are comments."""
    for line in _lines(code):
        m, name = prism.engine, line.word.lower()
        if name not in _NAMES:
            if advice := _not_ours(line, code):
                m.warn(advice)
        elif not _is_meant(m, line):
            continue
        elif not line.is_on_top:
            m.warn(f"{line} was not run. A magic goes above the code, or in a cell of its own.")
        elif name != "reset":
            print(_SHOWN[name][1](m, _subject(line.rest)))
        elif _is_exact(line) or (not line.has_code and _subject(line.rest) in ("", "-f")):
            reset()
        else:  # too much would be lost by a wrong guess
            m.warn(f"{line} was not run. To forget the program, write just %reset.")


def _lines(code: str) -> Iterator[_Line]:
    """The lines that may be magics. One inside a clause is a goal that has been commented out."""
    lines = {found.start(1): found for found in _LINE.finditer(code)}
    tokens = list(TOKEN.finditer(code + "\n")) if lines else []
    in_code = [token for token in tokens if not token[0].startswith(("%", "/*"))]
    previous = ""
    for token in tokens:
        if not token[0].startswith(("%", "/*")):
            previous = token[0].strip()
        elif (found := lines.get(token.start())) and (
            previous in ("", ".") or token.start() > in_code[-1].start()
        ):
            yield _Line(found[1], found[2], found[3].rstrip(), not previous, bool(in_code))


def _subject(rest: str) -> str:
    """What follows a magic's name, without brackets, quotes, a final period or a comment."""
    rest = re.sub(r"\s%.*", "", rest).strip()
    rest = re.sub(r"(^|(?<=[\w)'\"]))[.?]$", "", rest)
    for enclosed in (r"\((.*)\)", r"'(.*)'", r'"(.*)"', r"(\w+)\(.*\)"):
        if found := re.fullmatch(enclosed, rest):
            rest = found[1].strip()
    return rest


def _is_exact(line: _Line) -> bool:
    argument = r"( -f)?" if line.word == "reset" else r"( +\S+)?"
    return line.sign == "%" and line.word in _NAMES and bool(re.fullmatch(argument, line.rest))


def _is_meant(m: Engine, line: _Line) -> bool:
    """Whether a line that starts with the name of a magic is more than a comment."""
    name, subject = line.word.lower(), _subject(line.rest)
    if ":-" in line.rest[:-2] or (line.rest.startswith("(") and "," in subject):
        return False  # a clause that has been commented out
    if not line.has_code or (_is_exact(line) and line.is_on_top):
        return True
    if line.sign + line.word != f"%{name}":
        return False  # a heading, such as %Help
    return subject in ("", "-f") or (name in _SHOWN and bool(_SHOWN[name][0](m, subject)))


def _not_ours(line: _Line, code: str) -> str:
    """Advice on a line that is surely meant as some other magic."""
    if re.fullmatch(r"%%python3?", str(line)):
        return f"{line} works only on the first line of a cell."
    if _IPYTHON.fullmatch(str(line)):
        return (
            f"{line.sign}{line.word} is IPython's magic, and only a comment here. %help lists ours."
        )
    is_alone = code.strip() == str(line) and len(line.rest.split()) < 2
    if is_alone and (close := get_close_matches(line.word.lower(), _NAMES, 1, 0.7)):
        return f"There is no magic {line.sign}{line.word}. Did you mean %{close[0]}?"
    return ""
