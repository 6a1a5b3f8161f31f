"""The reference of built-ins and flags, from the text that Shift-Tab shows.

python -m prism_kernel.notebook.reference docs/reference.md
"""

import re
import sys
from collections.abc import Iterator

from prism_kernel.notebook.help import entries, flag_values, public_builtins
from prism_kernel.prolog.flags import FLAGS
from prism_kernel.syntax.files import save_text

FLAG_TITLE = "Execution flags"
_INTRODUCTION = """\
# Reference

The built-in predicates and the flags, as Shift-Tab and `%help` describe them. This page is
[generated](development.md#generated-files).

An argument marked `+` must have a value, `-` is a result, `?` may be either, `@` is only looked
at, and `:` is called as a goal.
"""


def reference() -> str:
    return "\n".join(_blocks())


def _blocks() -> Iterator[str]:
    builtins = sorted(public_builtins(), key=lambda builtin: builtin.indicator)
    topics = sorted({builtin.topic for builtin in builtins})
    yield _INTRODUCTION
    yield "".join(f"- [{title}](#{_anchor(title)})\n" for title in [*topics, FLAG_TITLE])
    for topic in topics:
        yield f"## {topic}\n"
        for signatures, doc in entries(b for b in builtins if b.topic == topic):
            yield _entry(signatures, doc)
    yield f"## {FLAG_TITLE}\n"
    for name, flag in sorted(FLAGS.items()):
        yield _entry([name], f"{flag.doc}\n{flag_values(flag)}")


def _anchor(title: str) -> str:
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")


def _entry(names: list[str], doc: str) -> str:
    heading = "<br>\n".join(f"**`{name}`**" for name in names)
    quoted = (f"> {_escaped(line)}".rstrip() + "\n" for line in doc.split("\n"))
    return f"{heading}\n\n{''.join(quoted)}"


def _escaped(line: str) -> str:
    """Help is plain text, apart from `code` and indented examples."""
    if line.startswith("    "):
        return line
    return re.sub(r"(`[^`]*`)|[\\*<$~]|(?<!\w)_|^[>#]", lambda m: m[1] or f"\\{m[0]}", line)


if __name__ == "__main__":
    save_text(sys.argv[1], reference())
