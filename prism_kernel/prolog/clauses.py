"""Clauses, and the indexed list of a predicate's clauses."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeGuard

from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.frames import Frame, Stacks
from prism_kernel.syntax.goals import arguments, indicator
from prism_kernel.syntax.reader import Sentence
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct
from prism_kernel.syntax.walks import copy

# A compiled clause takes the call's frame, and the number of choice points that its cut keeps.
ClauseCode = Callable[[Stacks, Frame, int], Frame | None]


def is_rule(term: Term) -> TypeGuard[Struct]:
    return is_struct(term, ":-", 2) or is_struct(term, "<-", 2)


class Clause:
    """`head :- body`. Nothing binds its variables: copy its parts before unifying them.

    `sentence` is the text that it came from, before any expansion. An asserted one has none.
    """

    __slots__ = ("body", "born", "code", "died", "head", "sentence")

    def __init__(self, term: Term, sentence: Sentence | None = None) -> None:
        term = deref(term)
        head, body = term.args if is_rule(term) else (term, "true")
        self.head, self.body, self.sentence = as_goal(head), deref(body), sentence
        self.code: ClauseCode | None = None  # made at first use
        # A call sees the clauses that lived when it began: the logical update view.
        self.born, self.died = 0, math.inf

    @property
    def term(self) -> Term:
        return self.head if self.body == "true" else Struct(":-", (self.head, self.body))

    @property
    def indicator(self) -> tuple[str, int]:
        return indicator(self.head)

    def renamed(self) -> tuple[Term, Term]:
        """The head and the body with new variables."""
        renaming: dict[Var, Term] = {}
        return copy(self.head, renaming), copy(self.body, renaming)


class Link:
    """A cell of a chain of clauses. Chains grow at both ends without upsetting running calls."""

    __slots__ = ("clause", "next")

    def __init__(self, clause: Clause, following: Link | None) -> None:
        self.clause, self.next = clause, following


class ClauseChain:
    __slots__ = ("first", "last")

    def __init__(self, clauses: Sequence[Clause] = ()) -> None:
        self.first: Link | None = None
        self.last: Link | None = None
        for clause in clauses:
            self.add(clause, at_end=True)

    def add(self, clause: Clause, at_end: bool) -> None:
        if self.first is None or self.last is None:
            self.first = self.last = Link(clause, None)
        elif at_end:
            self.last.next = link = Link(clause, None)
            self.last = link
        else:
            self.first = Link(clause, self.first)

    def __iter__(self) -> Iterator[Clause]:
        link = self.first
        while link is not None:
            if link.clause.died == math.inf:
                yield link.clause
            link = link.next


class Index:
    """The clauses that may match, by the name or value of one argument."""

    def __init__(self, position: int, clauses: ClauseChain) -> None:
        self.position = position
        self.chains: dict[Term, ClauseChain] = {}
        self.others = ClauseChain()  # the clauses with a variable there
        for clause in clauses:
            self.add(clause, at_end=True)

    def add(self, clause: Clause, at_end: bool) -> None:
        argument = deref(arguments(clause.head)[self.position])
        if isinstance(argument, Var):
            for chain in (self.others, *self.chains.values()):
                chain.add(clause, at_end)
            return
        key = argument.name if isinstance(argument, Struct) else argument
        if key not in self.chains:
            self.chains[key] = ClauseChain(list(self.others))
        self.chains[key].add(clause, at_end)


class ClauseList:
    """A predicate's clauses, indexed on whichever argument a call binds first."""

    def __init__(self, clauses: Sequence[Clause] = ()) -> None:
        self._chain = ClauseChain()
        self._positions: list[int] = []  # where some head has more than a variable
        self._indexes: dict[int, Index] = {}
        self._living = self._dead = 0
        for clause in clauses:
            self.add(clause, at_end=True)

    def __iter__(self) -> Iterator[Clause]:
        return iter(self._chain)

    def __len__(self) -> int:
        return self._living

    def add(self, clause: Clause, at_end: bool) -> None:
        indexes, self._indexes = self._indexes, {}  # an interrupt loses them; they are made anew
        self._chain.add(clause, at_end)
        self._living += 1
        for index in indexes.values():
            index.add(clause, at_end)
        self._indexes = indexes
        for position, argument in enumerate(arguments(clause.head)):
            if position not in self._positions and type(deref(argument)) is not Var:
                self._positions = sorted([*self._positions, position])

    def remove(self, clause: Clause, generation: int) -> None:
        """Dead clauses are skipped until they outnumber the living, so removal is O(1)."""
        clause.died, self._living, self._dead = generation, self._living - 1, self._dead + 1
        if self._dead > self._living + 16:
            self._chain, self._indexes, self._dead = ClauseChain(list(self._chain)), {}, 0

    def candidates(self, terms: Sequence[Term], offset: int = 0) -> Link | None:
        """The first living clause that may match the arguments `terms[offset:]`."""
        chain = self._chain
        for position in self._positions:
            key = terms[position + offset]
            while type(key) is Var and key.ref is not None:
                key = key.ref
            if type(key) is not Var:
                index = self._indexes.get(position)
                if index is None:
                    index = self._indexes[position] = Index(position, chain)
                chain = index.chains.get(key.name if type(key) is Struct else key, index.others)
                break
        link = chain.first
        if self._dead:
            while link is not None and link.clause.died != math.inf:
                link = chain.first = link.next
        return link


def visible(link: Link | None, generation: int) -> Link | None:
    """The first clause from here on that a call begun in this generation sees."""
    while link is not None and not link.clause.born <= generation < link.clause.died:
        link = link.next
    return link
