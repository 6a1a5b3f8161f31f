"""What the editor asks about unfinished text: completions, help, and whether it has ended."""

import re
from collections.abc import Iterator
from typing import Any

from prism_kernel.notebook.help import describe, public_builtins
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.flags import FLAGS
from prism_kernel.syntax import reader
from prism_kernel.syntax.goals import functor_name
from prism_kernel.syntax.writer import brief

Reply = dict[str, Any]  # the content of a Jupyter message

MAGICS = ["%help", "%listing", "%reset"]
DECLARATIONS = ["values", "include", "initialization", "table", "p_table", "p_not_table"]

# Enough of the syntax to find brackets and comments in text that need not parse.
TOKEN = re.compile(
    r"""%.*|/\*[\s\S]*?(?:\*/|$)|0'.|'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*"|\w+\(?|\.\s|\S"""
)


def complete(m: Engine, code: str, cursor: int) -> tuple[int, dict[str, str]]:
    """Where the word before the cursor starts, and what it may become, each with its kind."""
    before = code[:cursor]
    above, _, line = before.rpartition("\n")
    if re.fullmatch(r"%%?\w*", line):
        magics = MAGICS if above else [*MAGICS, "%%python"]
        return cursor - len(line), {magic: "magic" for magic in magics if magic.startswith(line)}
    word = _word_before(code, cursor)
    start = cursor - len(word)
    found = {name: kind for name, kind in _names(m, code, start) if name.startswith(word)}
    return start, dict(sorted(found.items()))


def complete_reply(m: Engine, code: str, cursor: int) -> Reply:
    start, kinds = complete(m, code, cursor)
    types = [{"start": start, "end": cursor, "text": text, "type": kinds[text]} for text in kinds]
    return {
        "status": "ok",
        "matches": list(kinds),
        "cursor_start": start,
        "cursor_end": cursor,
        "metadata": {"_jupyter_types_experimental": types},
    }


def _names(m: Engine, code: str, start: int) -> Iterator[tuple[str, str]]:
    calls = _open_calls(code[:start])
    first_of = calls[-1] if calls and code[:start].rstrip().endswith("(") else ""
    if first_of.endswith("_flag"):
        yield from ((name, "flag") for name in FLAGS)
        return
    switches = [functor_name(name) for name in m.switches.declared_names()]
    yield from ((brief(name), "switch") for name in switches if isinstance(name, str))
    if switches and re.search(r"(^|_)m?sw($|_)", first_of):
        return
    yield from ((name, "flag") for name in FLAGS)
    yield from ((name, "keyword") for name in DECLARATIONS)
    yield from ((b.name, "built-in") for b in public_builtins() if b.name[0].isalpha())
    own = [predicate.indicator[0] for predicate in m.database.defined()]
    yield from ((brief(name), "predicate") for name in own if not name.startswith("$"))
    yield from ((name, "variable") for name in re.findall(r"\b[A-Z_]\w*", code[:start]))


def inspect(m: Engine, code: str, cursor: int) -> str:
    """Help on the name at the cursor, or else on the innermost call around it that has some."""
    word = _word_before(code, cursor) + re.split(r"\W", code[cursor:], maxsplit=1)[0]
    for name in [word, *reversed(_open_calls(code[:cursor]))]:
        if name and (text := describe(m, name)):
            return text
    return ""


def inspect_reply(m: Engine, code: str, cursor: int) -> Reply:
    data = {"text/plain": text} if (text := inspect(m, code, cursor)) else {}
    return {"status": "ok", "found": bool(text), "data": data, "metadata": {}}


def completeness(m: Engine, code: str) -> str:
    """Whether a console should run the text now: complete, incomplete or invalid."""
    if re.search(r"\n[ \t]*\n[ \t]*$", code):  # an empty line always gets the user out
        return "complete"
    return reader.completeness(code, m.operators)


def _word_before(code: str, cursor: int) -> str:
    return re.split(r"\W", code[:cursor])[-1]


def _open_calls(text: str) -> list[str]:
    """The names of the calls whose brackets are still open at the end of a text."""
    calls: list[str] = []
    for token in TOKEN.findall(text):
        if token.startswith("%"):
            continue
        if token.endswith("("):
            calls.append(token[:-1])
        elif token == ")":
            del calls[-1:]
        elif token[0] == "." and token[1:].isspace():
            calls.clear()
    return calls
