"""The switches whose numbers a directive failed to set. The defaults must not stand in for them.

A built-in that sets numbers runs inside `setting`, which notes on an error what was left unset.
If that error ends a directive, `Switches.refuse` records it here.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal

from prism_kernel.errors import PrismError
from prism_kernel.prolog.machine import Machine
from prism_kernel.prolog.unify import undo, variant_key
from prism_kernel.syntax.terms import Term, copy, is_ground, struct
from prism_kernel.syntax.writer import brief

Numbers = Literal["probabilities", "pseudo counts"]

_ADVICE = {
    "probabilities": "Mend it, set them with set_sw/2, or learn them. To use weights that do not "
    "sum to 1, first set the flag error_on_invalid_distribution to off.",
    "pseudo counts": "Mend it, or set them with set_sw_d/2.",
}


@contextmanager
def setting(names: Iterable[Term], kinds: Iterable[str]) -> Iterator[None]:
    """Enclose the setting of some switches. A kind is "p" for probabilities, or "d" or "a"."""
    try:
        yield
    except PrismError as error:
        error.unset += [
            (copy(name), "probabilities" if kind == "p" else "pseudo counts")
            for name in names
            for kind in kinds
        ]
        raise


def unifiable(m: Machine, a: Term, b: Term) -> bool:
    mark = len(m.trail)
    result = m.unify(a, b)
    undo(m.trail, mark)
    return result


@dataclass
class Unset:
    """`m.state(Unset)`: the place of the refused directive, for each switch or family of them."""

    switches: dict[tuple[Hashable, Numbers], str] = field(default_factory=dict)
    families: list[tuple[Term, Numbers, str]] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.switches or self.families)

    def saved(self) -> Unset:
        return Unset(dict(self.switches), list(self.families))

    def restore(self, saved: Unset) -> None:
        self.switches, self.families = saved.switches, saved.families

    def add(self, name: Term, numbers: Numbers, place: str) -> None:
        if is_ground(name):
            self.switches[variant_key(name), numbers] = place
        else:
            self.families.append((name, numbers, place))

    def discard(self, name: Term, numbers: Numbers) -> None:
        if self.switches:
            self.switches.pop((variant_key(name), numbers), None)

    def place(self, m: Machine, name: Term, numbers: Numbers) -> str | None:
        if not self:
            return None
        shared = (
            p for family, n, p in self.families if n == numbers and unifiable(m, family, name)
        )
        return self.switches.get((variant_key(name), numbers)) or next(shared, None)

    def check(self, m: Machine, name: Term, numbers: Numbers) -> None:
        if place := self.place(m, name, numbers):
            raise PrismError(
                f"The switch {brief(name)} has no {numbers}, because the directive that sets them "
                f"was refused ({place}). {_ADVICE[numbers]}",
                struct("existence_error", "distribution", name),
            )
