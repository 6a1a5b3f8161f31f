"""What a language can add to the core: a notation, and answers to the hooks below.

A notation lowers the sentences of a cell or a file to plain clauses. It changes no state. It may
add `:- Directive` sentences, and it keeps each sentence's place with `sentence._replace(term=...)`.

    @notation(Stage.WRITTEN)
    def lower(m: Engine, sentences: list[Sentence], whole: bool) -> list[Sentence]: ...

`whole` is false for the part of a text above a `:- if`, which cannot be judged as a program yet.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import IntEnum, auto
from typing import Literal

from prism_kernel.errors import PrismError
from prism_kernel.plugins import Hook
from prism_kernel.program import declarations
from prism_kernel.program.engine import Engine
from prism_kernel.program.switches import Switch
from prism_kernel.prolog import expansion
from prism_kernel.syntax.sentence import Sentence
from prism_kernel.syntax.terms import Term

Lower = Callable[[Engine, list[Sentence], bool], list[Sentence]]


class Stage(IntEnum):
    """The order in which notations are lowered. Each sees what the earlier ones have made."""

    WRITTEN = auto()  # the text as it stands: a new notation belongs here
    LABELS = auto()  # before grammar rules, which may have labels
    PROLOG = auto()  # grammar rules, matching clauses and loops
    MODES = auto()
    DECLARATIONS = auto()  # values/2 and the like
    CLAUSES = auto()  # all else is plain clauses by now


_NOTATIONS: list[tuple[Stage, Lower]] = [
    (Stage.PROLOG, lambda m, sentences, whole: expansion.expand(m, sentences)),
    (Stage.DECLARATIONS, lambda m, sentences, whole: declarations.expand(m, sentences)),
]


def notation(stage: Stage) -> Callable[[Lower], Lower]:
    def declare(lower: Lower) -> Lower:
        _NOTATIONS.append((stage, lower))
        return lower

    return declare


def expand(m: Engine, sentences: list[Sentence], whole: bool = True) -> list[Sentence]:
    for _, lower in sorted(_NOTATIONS, key=lambda entry: entry[0]):
        sentences = lower(m, sentences, whole)
    return sentences


@Hook
def is_library(name: Term) -> bool:
    """Whether a language has `library(Name)` built in."""
    return False


@Hook
def chooses_head(m: Engine, switch: Switch) -> bool:
    """Whether a switch picks one head of a clause. Its name and outcomes are then source text."""
    return False


@Hook
def may_be_endless(m: Engine, goal: Term) -> bool:
    """Whether a goal's derivations may be endless, so that cycles in its graph are no mistake."""
    return False


@Hook
def complement(m: Engine, goal: Term) -> Term:
    """A goal whose explanations are the ways in which one that reaches msw/2 fails."""
    raise PrismError("No language compiles negation.")


@Hook
def starting_point(m: Engine, switch: Switch, drawn: list[float]) -> list[float]:
    """The probabilities from which EM starts, given some that were drawn at random."""
    return drawn


@Hook
def written_for_em(m: Engine, switch: Switch, role: Literal["held", "start"]) -> list[float]:
    """The probabilities that a program tells EM to hold or to start from. The rest are NaN."""
    return [math.nan] * len(switch.values)
