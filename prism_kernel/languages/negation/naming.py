"""Names for the variables of a compiled clause, taken from the source goals that it resembles."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import count

from prism_kernel.syntax.layout import letter_names
from prism_kernel.syntax.terms import Struct, Term, Var, deref, indicator
from prism_kernel.syntax.writer import variable_name

Names = dict[Var, str]


def borrowed(goals: Iterable[Term], originals: Sequence[tuple[Term, Names]]) -> Names:
    """Each goal takes the names of the original that best agrees with those given so far."""
    names: Names = {}

    def agreement(offer: Names) -> tuple[int, int]:
        votes = (1 if names[v] == name else -1 for v, name in offer.items() if v in names)
        return sum(votes), len(offer)

    for goal in goals:
        offers = (_counterparts(goal, *original) for original in originals)
        for variable, name in max(offers, key=agreement, default={}).items():
            if variable not in names and name not in ("_", *names.values()):
                names[variable] = name
    return names


def completed(term: Term, names: Names) -> Names:
    """With `_` for a variable that occurs once, and a free letter for any other without a name."""
    letters = (name for name in map(variable_name, count()) if name not in names.values())
    return {
        variable: "_" if usual == "_" else names.get(variable) or next(letters)
        for variable, usual in letter_names(term).items()
    }


def _counterparts(goal: Term, original: Term, names: Names) -> Names:
    """The name that stands in the place of each variable. Empty if the shapes differ."""
    found: Names = {}
    pending = [(goal, original)]
    while pending:
        ours, theirs = map(deref, pending.pop())
        if isinstance(ours, Struct) and isinstance(theirs, Struct):
            if indicator(ours) != indicator(theirs):
                return {}
            pending += zip(ours.args, theirs.args, strict=True)
        elif isinstance(ours, Var) and isinstance(theirs, Var) and theirs in names:
            found.setdefault(ours, names[theirs])
    return found
