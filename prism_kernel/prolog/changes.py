"""How a cache learns that what it was made from has changed.

Whatever changes a *subject* notes that here. A cache keeps a `Watch` on its subjects, and asks it
before each use. A subject is one of the names below, or the name of a global variable.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")

RULES = "rules"  # any definition, and any asserted or retracted clause that has a body
FACTS = "facts"  # the facts of dynamic predicates
FLAGS = "flags"
PARAMETERS = "parameters"  # the numbers of the switches
PROGRAM = (RULES, FACTS)  # which also declares the switches' outcomes
EVERYTHING = (*PROGRAM, FLAGS, PARAMETERS)  # global variables are watched only when read


class Changes:
    """One machine's clock. It ticks at each change."""

    def __init__(self) -> None:
        self.now = 0
        self.last: dict[Hashable, int] = {}  # when each subject changed
        self.readers: list[set[Hashable]] = []  # for each cache that is being filled
        self._cached: dict[Hashable, tuple[Any, Watch]] = {}

    def note(self, subject: Hashable) -> None:
        self.last[subject] = self.now = self.now + 1
        if subject == RULES:
            self._cached = {}  # everything is made from the rules, so free it now

    def read(self, *subjects: Hashable) -> None:
        """Whatever is being computed now depends on these subjects."""
        for reader in self.readers:
            reader.update(subjects)

    def cached(self, key: Hashable, make: Callable[[], T], *subjects: Hashable) -> T:
        """What `make` gave under this key, until a rule, a subject or what it read changes."""
        if (entry := self._cached.get(key)) is None or entry[1].changed():
            with (watch := Watch(self, RULES, *subjects)).reading():
                entry = make(), watch
            self._cached[key] = entry
        value: T = entry[0]
        return value


class Watch:
    """The subjects on which a value depends, as they were when it was made."""

    __slots__ = ("_changes", "_checked", "_seen")

    def __init__(self, changes: Changes, *subjects: Hashable) -> None:
        self._changes, self._checked = changes, changes.now
        self._seen = {subject: changes.last.get(subject) for subject in subjects}

    def changed(self) -> bool:
        changes = self._changes
        if changes.readers:  # whoever uses the value depends on the same subjects
            changes.read(*self._seen)
        if self._checked != changes.now:
            if any(changes.last.get(subject) != seen for subject, seen in self._seen.items()):
                return True
            self._checked = changes.now
        return False

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Also watch whatever is read within, such as a global variable."""
        changes, read = self._changes, set[Hashable]()
        outer = changes.readers
        try:
            changes.readers = [*outer, read]
            yield
        finally:
            changes.readers = outer
        # Watch a global variable from now on, so that what the computation set does not outdate it.
        for subject in read.difference(PROGRAM):
            self._seen[subject] = changes.last.get(subject)
        for subject in read.intersection(PROGRAM):
            self._seen.setdefault(subject, changes.last.get(subject))
