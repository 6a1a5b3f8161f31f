"""Python source made of nested blocks, any of which can become a function of its own."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import CodeType
from typing import TYPE_CHECKING, Any

from prism_kernel.explain.patterns import Unfit
from prism_kernel.prolog.codegen import Code, tuple_of

if TYPE_CHECKING:
    from prism_kernel.explain.oldt import Search

MAX_LINES = 30_000
_LOCAL = re.compile(r"\bt(\d+)\b")


class Blocks(Code):
    """Each local is named `t` and a number, and is assigned in one place."""

    def __init__(self) -> None:
        super().__init__({})
        self.functions: list[str] = []
        self.late: dict[str, Callable[[Search], object]] = {}
        self.loops = self._base = 0

    def emit(self, line: str) -> None:
        if len(self.lines) + len(self.functions) > MAX_LINES or self.indent - self._base > 90:
            raise Unfit
        self.lines.append("    " * self.indent + line)

    def close(self, indent: int) -> None:
        """End the blocks that were opened since the indent was this."""
        if self.lines[-1].endswith(":"):
            self.emit("pass")
        self.indent = indent

    def per_search(self, make: Callable[[Search], object]) -> str:
        """The name of a value that each search has its own of."""
        name = self.fresh("c")
        self.late[name] = make
        return name

    @property
    def crowded(self) -> bool:
        """Whether Python's limits on nesting are near."""
        return self.loops > 12 or self.indent - self._base > 40

    @contextmanager
    def apart(self) -> Iterator[None]:
        """Move what is written within to a function, and call that."""
        start, known, outer = len(self.lines), self._count, (self.indent, self.loops, self._base)
        self.loops, self._base = 0, self.indent
        self.emit("pass")
        yield
        self.close(outer[0])
        self.indent, self.loops, self._base = outer
        name, state = self._function(start, known, "_")
        del self.lines[start:]
        self.emit(f"{name}({state}, None)")

    @contextmanager
    def resumable(self, answers: str) -> Iterator[None]:
        """For the loop over a table. If that is open, a copy of the loop gets the later answers."""
        indent, known = self.indent, self._count
        self.emit(f"    if type({answers}) is list: {answers} = wait({answers}, ")
        start = len(self.lines)
        yield
        self.close(indent)
        name, state = self._function(start, known, answers)
        self.lines[start - 1] += f"{name}, {state})"

    def _function(self, start: int, known: int, parameter: str) -> tuple[str, str]:
        """Copy the lines from `start` to a function of the older locals that they use."""
        body = [line[4 * self.indent :] for line in self.lines[start:]]
        used = sorted({n for n in map(int, _LOCAL.findall("\n".join(body))) if n <= known})
        state = tuple_of(["answers", "entry", *(f"t{n}" for n in used if f"t{n}" != parameter)])
        name = self.fresh("rest")
        self.functions += [f"def {name}(state, {parameter}):", f"    {state} = state"]
        self.functions += ["    " + line for line in body]
        return name, state

    def compile(self) -> Callable[[Search, dict[str, Any]], dict[str, Any]]:
        """A function that loads the module for a search, with some more global names."""
        source = "\n".join(self.functions + self.lines)
        compiled: CodeType = compile(source, "<search>", "exec")
        constants, late = self.scope, self.late

        def load(search: Search, names: dict[str, Any]) -> dict[str, Any]:
            scope = names | constants | {name: make(search) for name, make in late.items()}
            exec(compiled, scope)
            return scope

        return load
