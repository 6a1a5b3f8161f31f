"""Writing Python source. No text of the user's goes into it: constants are passed by name."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import lru_cache
from types import CodeType
from typing import Any

from prism_kernel.prolog.arithmetic import FUNCTIONS
from prism_kernel.prolog.subscripts import is_subscript
from prism_kernel.syntax.terms import Struct, Term, deref

COMPARISONS = {"<": "<", ">": ">", "=<": "<=", ">=": ">=", "=:=": "==", "=\\=": "!="}
MAX_EXPRESSION_DEPTH = 20  # Python's parser allows only so many nested brackets


class Code:
    """A module being written: its lines, the values of its names, and each line's origin."""

    def __init__(self, scope: dict[str, Any]) -> None:
        self.scope = dict(scope)
        self.lines: list[str] = []
        self.origins: list[Any] = []
        self.origin: Any = None
        self.indent = 0
        self._count = 0

    def emit(self, line: str) -> None:
        self.lines.append("    " * self.indent + line)
        self.origins.append(self.origin)

    def open(self, line: str) -> None:
        """Start a block. It ends when `indent` is set back."""
        self.emit(line)
        self.indent += 1

    def fresh(self, prefix: str) -> str:
        self._count += 1
        return f"{prefix}{self._count}"

    def assign(self, expression: str) -> str:
        name = self.fresh("t")
        self.emit(f"{name} = {expression}")
        return name

    def constant(self, value: object) -> str:
        name = self.fresh("c")
        self.scope[name] = value
        return name

    def arithmetic(self, term: Term, operand: Callable[[Term], str], depth: int = 0) -> str:
        """An expression for the value of `term`; `operand` writes what is only known later."""
        term = deref(term)
        if isinstance(term, int | float):
            return self.constant(term)
        if not isinstance(term, Struct) or depth > MAX_EXPRESSION_DEPTH:
            return operand(term)
        function = FUNCTIONS.get((term.name, len(term.args)))
        if function is None or is_subscript(term):
            return operand(term)
        parts = [self.arithmetic(argument, operand, depth + 1) for argument in term.args]
        if term.name in ("+", "-") and len(parts) == 2:
            return f"({parts[0]} {term.name} {parts[1]})"
        return f"{self.constant(function)}({', '.join(parts)})"

    def run(self) -> dict[str, Any]:
        self.scope["origins"] = self.origins
        exec(_compiled("\n".join(self.lines)), self.scope)
        return self.scope


@lru_cache(maxsize=1024)  # clauses of one shape have the same source
def _compiled(source: str) -> CodeType:
    return compile(source, "<prolog>", "exec")


def tuple_of(parts: Iterable[str]) -> str:
    return f"({''.join(part + ', ' for part in parts)})"
