"""What stands in front of a predicate's clauses.

A call passes through the layers in the order of their ranks, and then comes to the clauses. Each
layer is asked once what it does with a predicate. It gets the step for all that lies behind it,
and gives that step back if the predicate is none of its business:

    def counting(m, predicate, inner):
        def step(m, frame):
            counts[predicate] += 1
            return inner(m, frame)
        return step if predicate.defined else inner

    with m.database.layer(Layer(Rank.TRACING, counting)):
        ...

The layers are asked again after a rule has changed, and after a layer has come or gone.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import TYPE_CHECKING, TypeAlias

from prism_kernel.plugins import origin

if TYPE_CHECKING:
    from prism_kernel.prolog.database import Predicate
    from prism_kernel.prolog.machine import Frame, Machine

Step: TypeAlias = "Callable[[Machine, Frame], Frame | None]"
Wrap: TypeAlias = "Callable[[Machine, Predicate, Step], Step]"


class Rank(IntEnum):
    """From the front to the back. Of two layers with one rank, the later is in front."""

    TRACING = auto()
    HYPOTHESIS = auto()  # a learner's clauses, which are not in the database
    SEARCH = auto()  # the search for explanations, with tables of its own
    UNTABLED = auto()  # whatever must see each proof, and so goes round the tables
    WORLD = auto()  # the model of one sampled world
    TABLING = auto()
    SAMPLING = auto()  # the draw of one labelled clause


@dataclass(frozen=True, eq=False)
class Layer:
    rank: Rank
    wrap: Wrap


STANDING: dict[str, Layer] = {}  # those that every program has, by origin


def standing(rank: Rank) -> Callable[[Wrap], Wrap]:
    """Declare a layer that is always there."""

    def declare(wrap: Wrap) -> Wrap:
        STANDING[origin(wrap)] = Layer(rank, wrap)
        return wrap

    return declare
