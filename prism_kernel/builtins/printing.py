"""How the built-ins print their results and remarks."""

from __future__ import annotations

from prism_kernel.program.engine import Engine
from prism_kernel.program.remarks import Remarks
from prism_kernel.prolog.streams import Streams
from prism_kernel.syntax.terms import Term
from prism_kernel.syntax.writer import write_term
from prism_kernel.views import Notice


def remark(m: Engine, kind: str, message: str, warning: bool = True) -> None:
    """Say something, but once in a query."""
    if m.state(Remarks).allow(kind):
        m.display.show(Notice(message, warning))


def text(m: Engine, term: Term) -> str:
    return write_term(term, m.operators)


def say(m: Engine, *lines: str) -> None:
    for line in lines:
        m.state(Streams).output.write(line + "\n")
