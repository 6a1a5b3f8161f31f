"""Flags. A module declares the flags that it reads; a machine holds their values."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar, cast

from prism_kernel.prolog import changes
from prism_kernel.prolog.changes import Changes
from prism_kernel.syntax.terms import Term

T = TypeVar("T", bound=Term)

FLAGS: dict[str, Flag[Any]] = {}


class Domain(NamedTuple):
    """The values that a flag may take, in words and as a test."""

    description: str
    accepts: Callable[[Term], bool]

    def __or__(self, other: Domain) -> Domain:
        return Domain(
            f"{self.description}, or {other.description}",
            lambda value: self.accepts(value) or other.accepts(value),
        )


def one_of(*atoms: str) -> Domain:
    return Domain(" or ".join(atoms), lambda value: value in atoms)


ON_OFF = one_of("on", "off")
POSITIVE_INTEGER = Domain("a positive integer", lambda n: type(n) is int and n > 0)
NATURAL = Domain("an integer from 0 up", lambda n: type(n) is int and n >= 0)
NON_NEGATIVE = Domain("a number from 0 up", lambda x: isinstance(x, int | float) and x >= 0)


@dataclass(frozen=True, eq=False)
class Flag(Generic[T]):
    """Declaring a flag makes it known to `set_prism_flag/2` and to the help."""

    name: str
    default: T
    domain: Domain
    doc: str
    # The other flags that a new value sets, by name. An older name of a flag is declared so.
    effects: Callable[[Term], dict[str, Term]] | None = None

    def __post_init__(self) -> None:
        # The same declaration runs again if the first import of its module was interrupted.
        known = FLAGS.get(self.name, self)
        if (known.default, known.doc) != (self.default, self.doc):
            raise ValueError(f"The flag {self.name} is declared twice")
        FLAGS[self.name] = self


class Flags:
    """The flags' values in one machine: `flags[EPSILON]`."""

    def __init__(self, changes: Changes) -> None:
        self._changes = changes
        self._values: dict[str, Term] = {}

    def __getitem__(self, flag: Flag[T]) -> T:
        return cast(T, self._values.get(flag.name, flag.default))

    def __setitem__(self, flag: Flag[T], value: T) -> None:
        self.changed = {**self._values, flag.name: value}

    def __delitem__(self, flag: Flag[Any]) -> None:
        """Give a flag its default again."""
        self.changed = {name: v for name, v in self._values.items() if name != flag.name}

    @property
    def changed(self) -> Mapping[str, Term]:
        """The flags that have been set, by name."""
        return self._values

    @changed.setter
    def changed(self, values: Mapping[str, Term]) -> None:
        if values != self._values:
            self._values = dict(values)
            self._changes.note(changes.FLAGS)


# The flags of the machine that is running, for the few functions that are not handed it.
RUNNING: ContextVar[Flags] = ContextVar("flags")
