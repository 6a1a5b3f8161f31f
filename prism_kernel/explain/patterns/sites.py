"""The goals that compiled code leaves to the machine: switches, negations and plain Prolog.

They are pure, so each is solved once for each of its inputs, and after that only looked up.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from prism_kernel.explain.holes import punch, reopen
from prism_kernel.prolog.interning import Key, term_of, unpack
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.metacall import call_frame
from prism_kernel.syntax.terms import Struct, Term, Var, arguments, copy, is_ground

if TYPE_CHECKING:
    from prism_kernel.explain.oldt import Search

Rows = tuple[tuple[Key, ...], ...]


@dataclass(frozen=True)
class Site:
    goal: Term
    inputs: list[Var]
    outputs: list[Var]
    holed: set[Var]
    once: bool


class Solutions(dict[Key, Rows]):
    """By a site's packed inputs: for each solution, the outputs' keys and then its factors."""

    def __init__(self, site: Site, search: Search, give_up: Callable[[], None]) -> None:
        self.site, self.search, self.give_up = site, search, give_up

    def __missing__(self, packed: Key) -> Rows:
        site, search = self.site, self.search
        values = {
            variable: reopen(term_of(key)) if variable in site.holed else term_of(key)
            for variable, key in zip(site.inputs, unpack(packed, len(site.inputs)), strict=True)
        }
        goal, *outputs = arguments(copy(Struct("", (site.goal, *site.outputs)), values))
        rows: dict[tuple[Key, ...], None] = {}

        def collect(m: Machine, frame: Frame) -> Frame | None:
            _, keys, loose = search.interner.abstract(outputs)
            rows[(*(self._with_holes(outputs) if loose else keys), *search.factors())] = None
            return () if site.once else None

        search.run(call_frame(goal, (collect, None)), [])
        self[packed] = tuple(rows)
        return self[packed]

    def _with_holes(self, outputs: list[Term]) -> list[Key]:
        """Only an input may come back with variables, and only with such as make holes again."""
        keys = []
        for variable, output, holed in zip(self.site.outputs, outputs, punch(outputs), strict=True):
            if holed is not None and (variable in self.site.holed or is_ground(output)):
                keys.append(self.search.interner.key(holed))
            else:
                self.give_up()
        return keys
