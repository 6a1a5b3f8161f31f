"""The goals that compiled code leaves to the machine: switches, negations and plain Prolog.

They are pure, so each is solved once for each of its inputs, and after that only looked up.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from prism_kernel.prolog.interning import Key, term_of
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.metacall import prove
from prism_kernel.prolog.unify import variant_key
from prism_kernel.search.bytecode import Unfit
from prism_kernel.search.holes import punch, reopen
from prism_kernel.syntax.terms import Struct, Term, Var, arguments, copy, is_ground

if TYPE_CHECKING:
    from prism_kernel.search.oldt import Search


class Site(NamedTuple):
    goal: Term
    inputs: tuple[Var, ...]
    outputs: tuple[Var, ...]
    holed: tuple[Var, ...] = ()  # the inputs that may have holes
    once: bool = False

    @property
    def term(self) -> Term:
        groups = (Struct("", group) for group in (self.inputs, self.outputs, self.holed))
        return Struct("site", (self.goal, *groups, int(self.once)))

    def solve(self, search: Search, keys: Sequence[Key]) -> list[tuple[tuple[Key, ...], int]]:
        """For each solution, the keys of the outputs, and its factor or 0.

        Solutions that differ only in how they fill a hole are kept apart.
        """
        values = {
            variable: reopen(term_of(key)) if variable in self.holed else term_of(key)
            for variable, key in zip(self.inputs, keys, strict=True)
        }
        parts = self.goal, Struct("", self.holed), *self.outputs
        goal, filled, *outputs = arguments(copy(Struct("", parts), values))
        solutions: dict[object, tuple[tuple[Key, ...], int]] = {}

        def collect(m: Machine, frame: Frame) -> Frame | None:
            _, found, loose = search.interner.abstract(outputs)
            if loose:
                found = [search.interner.key(term) for term in self._with_holes(outputs)]
            solution = tuple(found), sum(search.factors())
            solutions[solution, self.holed and variant_key(filled)] = solution
            return () if self.once else None

        search.run((prove, (collect, None), goal, 0), [])
        return list(solutions.values())

    def _with_holes(self, outputs: list[Term]) -> list[Term]:
        """Only an input may come back with variables, and only with such as make holes again."""
        terms = []
        for variable, output, holed in zip(self.outputs, outputs, punch(outputs), strict=True):
            if holed is None or not (variable in self.holed or is_ground(output)):
                raise Unfit
            terms.append(holed)
        return terms
