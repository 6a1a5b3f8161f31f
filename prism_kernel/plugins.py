"""How the built-ins, the languages and the widgets join the core, which names none of them.

`load` imports them all when the first machine starts, and each declares itself as it is imported.
Where the core needs an answer that only a language has, it calls a `Hook`.

Python runs a module again if its first import was interrupted. So a declaration replaces an earlier
one of the same `origin`.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pkgutil import iter_modules
from typing import Generic, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

_TOPICS = ("prism_kernel.prolog.builtins", "prism_kernel.builtins")  # a module for each
_FLAGS = ("search.flags", "exact.flags", "learning.flags")
_SEARCH = ("search.conditions", "search.deferred")  # the built-ins that rewritten clauses call
_FOLDERS = ("prism_kernel.languages", "prism_kernel.induction", "prism_widgets")


@cache
def load() -> None:
    """Import the flags, each topic of built-ins, and each plug-in's folder with its builtins.py."""
    for module in (*_FLAGS, *_SEARCH):
        import_module(f"prism_kernel.{module}")
    for package in (*_TOPICS, *_FOLDERS):
        for found in iter_modules(import_module(package).__path__, f"{package}."):
            if package in _TOPICS or found.ispkg:
                import_module(found.name)
            if found.ispkg and find_spec(f"{found.name}.builtins"):
                import_module(f"{found.name}.builtins")


def origin(function: Callable[..., object]) -> str:
    return f"{function.__module__}.{function.__qualname__}"


class Hook(Generic[P, R]):
    """A function of the core that a language may answer for. It gives None to leave the answer
    to the next language, and at last to the function itself."""

    def __init__(self, default: Callable[P, R]) -> None:
        self._default = default
        self._answers: dict[str, Callable[P, R | None]] = {}

    def answer(self, function: Callable[P, R | None]) -> Callable[P, R | None]:
        self._answers[origin(function)] = function
        return function

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        for function in self._answers.values():
            if (answer := function(*args, **kwargs)) is not None:
                return answer
        return self._default(*args, **kwargs)
