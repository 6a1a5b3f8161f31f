"""What a language can add to the core: a notation, and answers to the hooks below.

A notation is a function that lowers the sentences of a cell or a file to plain PRISM:

    @notation(Stage.WRITTEN)
    def lower(m: Engine, sentences: list[Sentence], whole: bool) -> list[Sentence]: ...

It passes on the sentences that are not its own. It makes new ones by `sentence._replace(term=...)`,
which keeps the place for error messages. It changes no state, but it may add `:- Directive`s.
`whole` is false for the part of a text above a `:- if`, and most notations ignore it.

A notation needs none of the hooks. A language answers one with `@may_be_endless.answer` on a
function that has the hook's arguments, and that gives None at once for what is not its own.
"""

import math
from collections.abc import Callable, Sequence
from enum import IntEnum, auto
from typing import Any, Literal

from prism_kernel.errors import PrismError
from prism_kernel.plugins import Hook
from prism_kernel.program import declarations
from prism_kernel.program.engine import Engine
from prism_kernel.program.switches import Switch
from prism_kernel.prolog import expansion
from prism_kernel.syntax.reader import Sentence
from prism_kernel.syntax.terms import Term

Lower = Callable[[Engine, list[Sentence], bool], list[Sentence]]


class Stage(IntEnum):
    """The order in which notations are lowered. Each sees what the earlier ones have made."""

    WRITTEN = auto()  # the text as it stands: a new notation belongs here
    LABELS = auto()  # the labels of an SLP, which a grammar rule may have too
    PROLOG = auto()  # grammar rules, matching clauses and loops
    MODES = auto()  # Progol's mode declarations
    DECLARATIONS = auto()  # values/2 and the like
    CLAUSES = auto()  # annotated disjunctions, whose bodies are plain Prolog by now


_NOTATIONS: list[tuple[Stage, Lower]] = [
    (Stage.PROLOG, lambda m, sentences, whole: expansion.expand(m, sentences)),
    (Stage.DECLARATIONS, lambda m, sentences, whole: declarations.expand(m, sentences)),
]


def notation(stage: Stage) -> Callable[[Lower], Lower]:
    """The decorator that makes a function a notation."""

    def declare(lower: Lower) -> Lower:
        _NOTATIONS.append((stage, lower))
        return lower

    return declare


def expand(m: Engine, sentences: list[Sentence], whole: bool = True) -> list[Sentence]:
    """Pass sentences through all the notations."""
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
def own_explanations(m: Engine, goals: Sequence[Term]) -> Any:
    """`Explanations` that give the goals' probabilities, if a language has its own way to them."""
    return None


@Hook
def complement(m: Engine, goal: Term) -> Term:
    """A goal whose explanations are the ways in which `goal`, which reaches msw/2, fails."""
    raise PrismError("No language compiles negation.")


@Hook
def starting_point(m: Engine, switch: Switch, drawn: list[float]) -> list[float]:
    """The probabilities from which EM starts, given some that were drawn at random."""
    return drawn


@Hook
def written_for_em(m: Engine, switch: Switch, role: Literal["held", "start"]) -> list[float]:
    """For each outcome, the probability that EM is to hold or to start from, or else NaN."""
    return [math.nan] * len(switch.values)
