"""Sampling through a double negation, as under PRISM's `prismn`.

PRISM samples the compiled program, in which `not(not(G))` has become `G` and gives values. So with
`wins(L) :- move(M), not(wins(L))`, a sample returns the L of the last move. Here negation stays
negation as failure, and keeps the values with which the negations inside it were refuted. That is
sound: a negation that succeeds holds for every value of its variables.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

from prism_kernel.languages import negation
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.machine import Frame
from prism_kernel.prolog.metacall import fail, if_else
from prism_kernel.prolog.unify import Undo
from prism_kernel.syntax.terms import Goal, Term, copy, make_list, variables


@dataclass
class _Attempt:
    """A negated goal that is being tried."""

    unknowns: Term
    witnesses: list[Term] = field(default_factory=list)


class _Innermost:
    attempt: _Attempt | None = None


def negate(m: Engine, k: Frame, goal: Goal) -> Frame:
    if m.explainer is not None or not negation.current(m).reading.draws(goal):
        return if_else(m, goal, (fail, k), k)
    innermost, attempt = m.state(_Innermost), _Attempt(make_list(variables(goal)))
    trying = if_else(m, goal, (_refuted, k, innermost.attempt), (_holds, k, attempt))
    m.trail.append(Undo(partial(setattr, innermost, "attempt", innermost.attempt)))
    innermost.attempt = attempt
    return trying


def _refuted(m: Engine, frame: Frame) -> None:
    if outer := frame[2]:
        outer.witnesses.append(copy(outer.unknowns))


def _holds(m: Engine, frame: Frame) -> Frame:
    k: Frame = frame[1]
    attempt = frame[2]
    for witness in attempt.witnesses:
        m.unify(attempt.unknowns, witness)  # if two disagree, the first stands
    return k
