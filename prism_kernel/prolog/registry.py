"""How built-ins are declared. One declaration gives the code, the type checks and the help.

    builtin = Topic("Atoms", pure=True)

    @builtin("atom_length(+Atom, -Length)")
    def atom_length(m: Machine, atom: str) -> int:
        \"""Length is the number of characters in Atom.\"""

An argument named like a parameter (`MaxSize` and `max_size`) is checked against the parameter's
annotation (see `arguments.py`) and passed. The others are outputs, unified with the result: a tuple
if there are several, None to fail. Without outputs, only False fails. A generator yields solutions.
The mode `:` marks an argument that is called: a goal, or if it is named `Pred2`, a closure that
gets two more arguments, or if it is named `Grammar`, the body of a grammar rule.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, wraps
from inspect import CO_GENERATOR, cleandoc
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

from prism_kernel.plugins import origin
from prism_kernel.syntax.goals import Indicator

F = TypeVar("F", bound=Callable[..., Any])

# A program may not redefine a "core" predicate, and may redefine the others. In a cell, a bare
# call of a "library" predicate is a clause, and a bare call of the others is a query.
Standing = Literal["core", "builtin", "library"]


BUILTINS: dict[Indicator, Builtin] = {}
_SIGNATURE = re.compile(r"(.+?)(?:\((.*)\))?")


@dataclass(eq=False)
class Builtin:
    """A predicate that comes with the system: a Python function, or Prolog text."""

    signature: str
    docstring: str
    topic: str
    standing: Standing
    pure: bool  # the same arguments always give the same solutions, with no side effect
    function: Callable[..., Any] | None = None
    control: bool = False
    text: str = ""

    def __post_init__(self) -> None:
        parts = _SIGNATURE.fullmatch(self.signature)
        assert parts is not None
        self.name: str = parts[1]
        self.modes: list[str] = parts[2].split(", ") if parts[2] else []
        self.indicator: Indicator = (self.name, len(self.modes))
        self.origin: str = origin(self.function) if self.function else self.text

    @property
    def doc(self) -> str:
        return cleandoc(self.docstring)

    @property
    def deterministic(self) -> bool:
        """Whether a clause can call it and simply go on."""
        if self.function is None or self.control:
            return False
        return not self.function.__code__.co_flags & CO_GENERATOR

    @property
    def goal_positions(self) -> list[int]:
        return [i for i, mode in enumerate(self.modes) if mode.startswith(":")]

    @cached_property
    def parameters(self) -> list[str]:
        """The arguments' names as Python spells them."""
        names = (mode.lstrip("+-?:@") for mode in self.modes)
        return [re.sub(r"(?<=.)(?=[A-Z])", "_", name).lower() for name in names]


class Topic(NamedTuple):
    """A section of the reference, and the decorator for its built-ins.

    A name that starts with `$` is internal, and stays out of the help.
    """

    title: str
    standing: Standing = "builtin"
    pure: bool = False

    def __call__(
        self, *signatures: str, pure: bool | None = None, doc: str = "", control: bool = False
    ) -> Callable[[F], F]:
        """`doc` is the help for a function that is made at run time, and so has no docstring."""

        def declare(function: F) -> F:
            text, is_pure = doc or function.__doc__ or "", self.pure if pure is None else pure
            for name in signatures:
                _add(Builtin(name, text, self.title, self.standing, is_pure, function, control))
            return function

        return declare

    def control(
        self, *signatures: str, pure: bool | None = None, doc: str = ""
    ) -> Callable[[F], F]:
        """Declare `function(m, k, ...)`, which returns the next frame: `k` to go on, None to fail.

        This is how a built-in calls a goal without nesting machines. It has no outputs.
        """
        return self(*signatures, pure=pure, doc=doc, control=True)

    def prolog(self, path: Path) -> None:
        """Declare the predicates of a Prolog file, each of which is read at its first call.

        A definition starts with `%! signature` lines and its help as `%` lines, and runs with
        its helper predicates up to the next one.
        """
        entry = re.compile(r"^((?:%! .*\n)+)((?:%(?!!).*\n)*)((?:(?!%!).*\n)*)", re.MULTILINE)
        for header, comment, text in entry.findall(path.read_text(encoding="utf-8")):
            doc = "\n".join(line[2:] for line in comment.splitlines())
            for line in header.splitlines():
                _add(Builtin(line[3:], doc, self.title, self.standing, self.pure, text=text))


def variadic(topic: Topic, name: str, modes: list[str], control: Callable[..., Any]) -> None:
    """Declare one arity of `control(m, k, *arguments)`."""

    @wraps(control)
    def spread(m: object, k: object, **arguments: object) -> Any:
        return control(m, k, *arguments.values())

    spread.__annotations__ = {mode[1:].lower(): "Term" for mode in modes}
    topic.control(f"{name}({', '.join(modes)})")(spread)


def _add(builtin: Builtin) -> None:
    if BUILTINS.get(builtin.indicator, builtin).origin != builtin.origin:
        raise ValueError(f"{builtin.signature} is declared twice")
    BUILTINS[builtin.indicator] = builtin
