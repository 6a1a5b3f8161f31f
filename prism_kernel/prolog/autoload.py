"""Declarations by name. The module that declares one is imported when it is first looked up.

Importing them all takes longer than most programs run. `index.txt` says which module has which
built-in and flag, and `indexing.py` writes it.
"""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterator, Mapping
from functools import cache
from importlib import import_module
from pathlib import Path
from types import FrameType
from typing import Any, TypeVar

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")

TOPICS = ("prolog.builtins", "builtins", "languages", "induction")
INDEX = Path(__file__).with_name("index.txt")


class Declarations(Mapping[K, V]):
    """Asking whether a name is in it imports nothing. Going through it imports everything."""

    def __init__(self, index: dict[K, str]) -> None:
        self._index = index
        self._declared: dict[K, V] = {}
        self._scopes: dict[K, dict[str, Any]] = {}  # the globals of the module that declared it
        self._ready: dict[K, V] = {}  # those whose modules have been imported to the end

    def declare(self, name: K, value: V) -> None:
        scope, earlier = _being_imported(), self._scopes.get(name)
        # An import that was interrupted starts again, with new globals.
        if earlier and (earlier is scope or earlier["__name__"] != scope["__name__"]):
            raise ValueError(f"{name} is declared twice")
        self._declared[name], self._scopes[name] = value, scope

    def module(self, name: K) -> str:
        return str(self._scopes[name]["__name__"])

    def __contains__(self, name: object) -> bool:
        return name in self._index or name in self._declared

    def __getitem__(self, name: K) -> V:
        if name not in self._ready:
            if name in self._index:
                import_module(self._index[name])
            self._ready[name] = self._declared[name]
        return self._ready[name]

    def get(self, name: K, default: Any = None) -> Any:
        """Mapping's own raises and catches an error for each of a program's predicates."""
        if name not in self:
            return default
        return self[name]

    def __iter__(self) -> Iterator[K]:
        import_topics()
        return iter(sorted(self._declared, key=self.module))  # whichever was imported first

    def __len__(self) -> int:
        import_topics()
        return len(self._declared)


def _being_imported() -> dict[str, Any]:
    frame: FrameType = sys._getframe()
    while frame.f_code.co_name != "<module>" and frame.f_back:
        frame = frame.f_back
    return frame.f_globals


@cache
def import_topics() -> None:
    from pkgutil import walk_packages

    for package in (import_module(f"prism_kernel.{name}") for name in TOPICS):
        for module in walk_packages(package.__path__, f"{package.__name__}."):
            import_module(module.name)


def indexed(kind: str) -> Iterator[tuple[str, str]]:
    """Each `builtin` or each `flag` of the index, with its module."""
    for line in INDEX.read_text(encoding="utf-8").splitlines():
        if line.startswith(kind):
            _, module, *names = line.split()
            yield from ((name, module) for name in names)
