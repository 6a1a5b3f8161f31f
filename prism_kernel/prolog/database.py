"""The clause database: predicates by name, and how a call finds its clauses."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from difflib import get_close_matches

from prism_kernel.errors import PrismError, Source
from prism_kernel.prolog.calling import entry
from prism_kernel.prolog.changes import FACTS, RULES, Changes
from prism_kernel.prolog.clauses import Clause, ClauseCode, ClauseList, Link, visible
from prism_kernel.prolog.errors import existence_error, permission_error, slash
from prism_kernel.prolog.frames import Frame, Stacks
from prism_kernel.prolog.registry import BUILTINS, Builtin
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator
from prism_kernel.syntax.operators import Operators
from prism_kernel.syntax.reader import read_sentences
from prism_kernel.syntax.writer import name_of

_FOREIGN = {  # what other languages lead people to write
    ("<=", 2): "Less than or equal is written =<.",
    (":=", 2): "Use is for arithmetic, and = to unify.",
    ("?-", 1): "Write ?- once, at the start of a query.",
}


class Predicate:
    """All that one name and arity stands for. A call is the frame `(code, k, *arguments)`."""

    def __init__(self, database: Database, name: Indicator, in_library: bool = False) -> None:
        self.database, self.indicator = database, name
        self.clauses = ClauseList()
        self.defined = False  # by clauses or a declaration, and so not by a built-in
        self.dynamic = False
        self.generated = False  # compiled from the program, and no part of it
        self.stands_for = name  # what messages call it
        self.code: object = self.resolve if in_library else self._link  # the step of a call
        self._scope = database.library_predicate if in_library else database.predicate
        self._retry = self._try  # one bound method for all its choice points

    def __str__(self) -> str:
        return name_of(self.stands_for)

    @property
    def builtin(self) -> Builtin | None:
        return None if self.defined else BUILTINS.get(self.indicator)

    def _link(self, m: Stacks, frame: Frame) -> Frame | None:
        """The code until the next call, which asks the layers what the code should be."""
        self.database.linked.append(self)
        self.code = self.database.link(self)
        return (self.code, *frame[1:])

    def unlink(self) -> None:
        self.code = self._link

    def resolve(self, m: Stacks, frame: Frame) -> Frame | None:
        """Try the clauses in order."""
        link = self.clauses.candidates(frame, 2)
        if link is None:
            return None if self.defined else self._call_builtin(m, frame)
        if (code := link.clause.code) is not None:  # the common cases, without a further call
            if (following := link.next) is None:
                return code(m, frame, len(m.choices))
            if following.clause.died == math.inf:
                retry = (self._retry, frame[1], frame, following, self.database.generation)
                m.choices.append((retry, len(m.trail)))
                return code(m, frame, len(m.choices) - 1)
        return self._try(m, (None, frame[1], frame, link, self.database.generation))

    def _try(self, m: Stacks, retry: Frame) -> Frame | None:
        link: Link = retry[3]
        _, k, frame, _, generation = retry
        cut, clause = len(m.choices), link.clause
        if (following := visible(link.next, generation)) is not None:
            m.choices.append(((self._retry, k, frame, following, generation), len(m.trail)))
        if clause.code is None:
            clause.code = self.database.compile(clause, self._scope)
        return clause.code(m, frame, cut)

    def _call_builtin(self, m: Stacks, frame: Frame) -> Frame | None:
        builtin = self.check_exists()
        assert builtin is not None
        if builtin.function is None:
            return self.database.library_predicate(self.indicator).resolve(m, frame)
        return entry(builtin)(m, frame[1], frame[2:])

    def check_exists(self) -> Builtin | None:
        if not self.defined and self.builtin is None:
            raise self.database.unknown(self.indicator)
        return self.builtin


Scope = Callable[[Indicator], Predicate]  # how a clause finds the predicates that it calls


class Database(ABC):
    """The program's predicates, and the library's, which a program's own cannot disturb."""

    def __init__(self, changes: Changes, compile: Callable[[Clause, Scope], ClauseCode]) -> None:
        self.changes, self.compile = changes, compile
        self.predicates: dict[Indicator, Predicate] = {}
        self._library: dict[Indicator, Predicate] = {}
        self.generation = 0  # the time by which clauses are born and die
        self.linked: list[Predicate] = []  # those whose code has been made from the layers
        self.advisers: list[Callable[[Indicator], str]] = []  # each may explain an unknown name

    @abstractmethod
    def link(self, predicate: Predicate) -> object:
        """The step for a call of a predicate: its `resolve`, behind the machine's layers."""

    def predicate(self, name: Indicator) -> Predicate:
        """The predicate of this name, which need not be defined."""
        if name not in self.predicates:
            self.predicates[name] = Predicate(self, name)
        return self.predicates[name]

    def defined(self) -> list[Predicate]:
        return [p for p in self.predicates.values() if p.defined and not p.generated]

    def define(self, name: Indicator, clauses: Sequence[Clause], dynamic: bool = False) -> None:
        """Replace a predicate's definition. With no clauses, unless dynamic, withdraw it."""
        self.check_definable(name)
        predicate, defined = self.predicate(name), bool(clauses) or dynamic
        if name in BUILTINS and defined != predicate.defined:
            self._forget_code()  # compiled clauses call built-ins directly
        for clause in clauses:
            clause.born, clause.died, clause.code = 0, math.inf, None
        predicate.clauses = ClauseList(clauses)
        predicate.defined, predicate.dynamic, predicate.generated = defined, dynamic, False
        self._note(RULES)

    def generate(
        self, name: Indicator, clauses: Sequence[Clause], stands_for: Indicator | None = None
    ) -> None:
        """Define, or withdraw, a predicate derived from the program. That is no change to it."""
        predicate = self.predicate(name)
        predicate.clauses = ClauseList(clauses)
        predicate.defined = predicate.generated = bool(clauses)
        predicate.stands_for = stands_for or name
        predicate.unlink()

    def unlink(self) -> None:
        """Have the layers asked again, for each predicate at its next call."""
        for predicate in self.linked:
            predicate.unlink()
        self.linked = []

    def check_definable(self, name: Indicator) -> None:
        if name in BUILTINS and BUILTINS[name].standing == "core":
            hint = "It is built in: choose another name."
            raise permission_error("modify", "static_procedure", slash(name), hint)

    def dynamic(self, name: Indicator) -> Predicate:
        """The predicate, which is about to change. If it is new, it becomes dynamic."""
        predicate = self.predicate(name)
        if not predicate.defined:
            self.define(name, [], dynamic=True)
        elif not predicate.dynamic:
            hint = f"Declare it first: :- dynamic {predicate}."
            raise permission_error("modify", "static_procedure", slash(name), hint)
        return predicate

    def add(self, clause: Clause, at_end: bool = True) -> None:
        predicate = self.dynamic(clause.indicator)
        clause.born = self._change(clause)
        predicate.clauses.add(clause, at_end)

    def remove(self, clause: Clause) -> None:
        if clause.died == math.inf:
            self.predicates[clause.indicator].clauses.remove(clause, self._change(clause))

    def _change(self, clause: Clause) -> int:
        return self._note(FACTS if clause.body == "true" else RULES)

    def _note(self, subject: str) -> int:
        self.changes.note(subject)
        if subject == RULES:
            self.unlink()
        self.generation += 1
        return self.generation

    def matching(self, head: Goal) -> Iterator[Clause]:
        """The clauses that may unify with a head, as they are now."""
        generation = self.generation
        link = self.predicate(indicator(head)).clauses.candidates(arguments(head))
        while link is not None:
            yield link.clause
            link = visible(link.next, generation)

    def library_predicate(self, name: Indicator) -> Predicate:
        if name not in self._library:
            if name in BUILTINS and BUILTINS[name].text:
                self._read_library(BUILTINS[name].text)
            else:
                self._library[name] = Predicate(self, name, in_library=True)
        return self._library[name]

    def _read_library(self, text: str) -> None:
        found: dict[Indicator, Predicate] = {}
        for sentence in read_sentences(Source(text), Operators()):
            clause = Clause(sentence.term)
            name = clause.indicator
            predicate = found.setdefault(name, Predicate(self, name, in_library=True))
            predicate.clauses.add(clause, at_end=True)
            predicate.defined = True
        self._library.update(found)

    def _forget_code(self) -> None:
        for predicate in self.predicates.values():
            for clause in predicate.clauses:
                clause.code = None

    def unknown(self, name: Indicator) -> PrismError:
        """The error for a call of an undefined predicate, with what may have been meant."""
        advice = filter(None, (advise(name) for advise in self.advisers))
        hint = _FOREIGN.get(name) or next(advice, "") or self._similar(name)
        return existence_error("procedure", slash(name), hint)

    def _similar(self, name: Indicator) -> str:
        known = [p.indicator for p in self.defined()] + list(BUILTINS)
        names = {other for other, _ in known if not other.startswith("$")}
        close = [name[0]] if name[0] in names else get_close_matches(name[0], names, 2, 0.75)
        meant = [k for other in close for k in dict.fromkeys(known) if k[0] == other]
        meant = [k for k in meant if k[1] == name[1]] or meant
        listed = " or ".join(name_of(k) for k in meant[:3])
        return f"Did you mean {listed}?" if meant else ""
