"""The operator table, which `op/3` changes while a program is read."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

SPECIFIERS = ("xfx", "xfy", "yfx", "fy", "fx", "xf", "yf")
MAX_PRIORITY = 1200
ARGUMENT_PRIORITY = 999

_STANDARD = r"""
    1200 xfx :- --> => ?=> <-
    1200 fx  :- ?-
    1160 xfx times
    1150 fy  dynamic mode public table p_table p_not_table determinate eager_consume
    1150 fx  discontiguous initialization multifile
    1150 fx  sample prob log_prob probf probfi probfo probfv probfio
    1150 fx  viterbi viterbif viterbig hindsight chindsight
    1105 xfy |
    1100 xfy ;
    1050 xfy -> *->
    1000 xfy ,
     950 fx  ?? ??* ??+ ??- ??< ??>
     900 fy  \+ not spy nospy
     700 xfx = \= == \== @< @=< @> @>= =@= \=@= =.. is =:= =\= < =< > >= ?= := @= @:= <= subset
     700 xfy ::
     600 xfy :
     600 xfx @
     580 xfx in notin
     560 xfx to downto
     560 yfx ..
     500 yfx + - /\ \/ \
     400 yfx * / // /< /> << >> div mod rem xor
     200 xfx **
     200 xfy ^
     200 fy  - + \
     200 fx  # @
"""


class Operator(NamedTuple):
    """`left` and `right` are the highest priorities that its operands may have."""

    priority: int
    specifier: str
    left: int
    right: int


class Operators:
    """Each name's definitions as a prefix, an infix and a postfix operator."""

    def __init__(self) -> None:
        self.prefix: dict[str, Operator] = {}
        self.infix: dict[str, Operator] = {}
        self.postfix: dict[str, Operator] = {}
        for line in _STANDARD.strip().splitlines():
            priority, specifier, *names = line.split()
            for name in names:
                self.add(int(priority), specifier, name)

    def add(self, priority: int, specifier: str, name: str) -> None:
        """Define an operator, or remove it if the priority is 0."""
        table = self.infix
        if len(specifier) == 2:
            table = self.prefix if specifier[0] == "f" else self.postfix
        if priority == 0:
            table.pop(name, None)
        else:
            left, right = (priority - (side != "y") for side in (specifier[0], specifier[-1]))
            table[name] = Operator(priority, specifier, left, right)

    def copy(self) -> Operators:
        other = Operators()
        other.restore(self)
        return other

    def restore(self, saved: Operators) -> None:
        """Become the same as another table."""
        self.prefix, self.infix = dict(saved.prefix), dict(saved.infix)
        self.postfix = dict(saved.postfix)

    def __contains__(self, name: str) -> bool:
        return name in self.infix or name in self.prefix or name in self.postfix

    def __iter__(self) -> Iterator[tuple[int, str, str]]:
        """Each definition as `op/3` takes it."""
        for table in (self.prefix, self.infix, self.postfix):
            for name, operator in list(table.items()):
                yield operator.priority, operator.specifier, name


STANDARD = Operators()  # for text that belongs to no program; never changed
