"""The compression of a clause, and the functions that a program may put in place of its terms."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from prism_kernel.errors import PrismError
from prism_kernel.program.engine import Engine
from prism_kernel.syntax.terms import Struct, Term, Var, deref

USER_FUNCTIONS = {
    "p": "user_pos_cover",
    "n": "user_neg_cover",
    "c": "user_hyp_size",
    "h": "user_hyp_rem",
}


@dataclass(frozen=True)
class Score:
    """The terms of equation 5."""

    m: float  # all positive examples
    p: float  # those that the clause covers
    n: float  # the negative ones that it covers
    c: float  # its literals
    h: float  # the literals that it still needs to connect its head's variables
    floor: float = 0  # what `n / p` is at least, for any refinement

    @property
    def f(self) -> float:
        """The compression to be expected if all examples were covered by clauses as good."""
        if self.p <= 0:
            return -math.inf
        return self.m / self.p * (self.p - (self.c + self.n + self.h))

    def bound(self, more: int = 0) -> float:
        """What no refinement with `more` literals or over can exceed: inequalities 6 and 7."""
        return self.m * (1 - (self.c + more) / self.p - self.floor) if self.p > 0 else -math.inf


class Scoring:
    """What `pos_cover/1` and its relatives tell of, while a user's function runs."""

    def __init__(self) -> None:
        self.current: tuple[Term, Score] | None = None


def user_functions(m: Engine) -> dict[str, str]:
    defined = {predicate.indicator for predicate in m.database.defined()}
    return {term: name for term, name in USER_FUNCTIONS.items() if (name, 1) in defined}


def redefined(
    m: Engine, functions: dict[str, str], clause: Term, counted: Score, score: Score
) -> Score:
    """The score with the user's values for its terms. Their functions see the plain counts."""
    state = m.state(Scoring)
    outer = state.current
    try:
        state.current = clause, counted
        return replace(score, floor=0, **{t: _value(m, name) for t, name in functions.items()})
    finally:
        state.current = outer


def _value(m: Engine, name: str) -> float:
    result = Var()
    for _ in m.solutions(Struct(name, (result,))):
        if isinstance(value := deref(result), int | float):
            return value
        break
    raise PrismError(
        f"{name}/1 must give a number for every clause, as in: "
        f"{name}(X) :- {name.removeprefix('user_')}(Y), X is 2*Y.",
        Struct("type_error", ("number", name)),
    )
