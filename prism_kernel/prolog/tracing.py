"""Running a goal in Byrd's box model: with a line at each Call, Exit, Redo and Fail."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from prism_kernel.prolog.metacall import call_frame, prove
from prism_kernel.prolog.rewriting import is_connective, rewrite
from prism_kernel.prolog.unify import unify
from prism_kernel.syntax.terms import Goal, Indicator, Struct, Term, Var, copy, indicator, struct

if TYPE_CHECKING:
    from prism_kernel.prolog.machine import Frame, Machine

Report = Callable[[str], None]  # takes the name of a port

# Built-ins whose goals are traced too, with the goals' positions.
_OPEN = {("call", 1): [0], ("once", 1): [0], ("not", 1): [0], ("ignore", 1): [0]}
_OPEN |= {("sample", 1): [0], ("findall", 3): [1], ("forall", 2): [0, 1], ("catch", 3): [0, 2]}


class Tracer:
    """What `trace` and `spy` have switched on."""

    def __init__(self) -> None:
        self.on = False
        self.spied: set[Indicator] = set()

    @property
    def active(self) -> bool:
        return self.on or bool(self.spied)


def box(m: Machine, k: Frame, report: Report, terse: bool = False) -> Frame:
    """Report the call of a goal, and return the continuation with which to prove it.

    If `terse`, a goal that leaves no choice is not mentioned again on backtracking.
    """
    report("Call")
    m.choices.append(((_backtrack, k, report, "Fail"), len(m.trail)))
    return (_exit, k, report, len(m.choices) if terse else None)


def _exit(m: Machine, frame: Frame) -> Frame:
    k: Frame = frame[1]
    report, height = frame[2:]
    report("Exit")
    if height == len(m.choices):
        m.choices.pop()
    else:
        m.choices.append(((_backtrack, k, report, "Redo"), len(m.trail)))
    return k


def _backtrack(m: Machine, frame: Frame) -> None:
    frame[2](frame[3])


def traced(body: Term, depth: int, everything: bool) -> Term:
    """The body with each goal inside `'$traced'/3`. Cuts stay, and so keep their meaning."""

    def wrap(goal: Term) -> Term | None:
        if is_connective(goal):
            return None
        return goal if goal in ("!", "true") else struct("$traced", goal, depth, int(everything))

    return rewrite(body, wrap)


def step_into(m: Machine, k: Frame, goal: Goal, depth: int, everything: bool) -> Frame | None:
    """Prove a goal, and trace what it calls. A tabled predicate stays a closed box."""
    predicate = m.database.predicate(indicator(goal))
    if predicate.defined and predicate.code == predicate.resolve:
        clauses = m.database.matching(goal)
        first = next(clauses, None)
        return None if first is None else (_enter, k, first, clauses, goal, depth, everything)
    if isinstance(goal, Struct) and (positions := _OPEN.get(predicate.indicator)):
        args = list(goal.args)
        for i in positions:
            args[i] = traced(args[i], depth, everything)
        goal = struct("once" if goal.name == "sample" else goal.name, *args)
    return call_frame(goal, k)


def _enter(m: Machine, frame: Frame) -> Frame | None:
    _, k, clause, rest, goal, depth, everything = frame
    cut = len(m.choices)
    if (following := next(rest, None)) is not None:
        m.choices.append(((_enter, k, following, *frame[3:]), len(m.trail)))
    renaming: dict[Var, Term] = {}
    if not unify(copy(clause.head, renaming), goal, m.trail):
        return None
    return (prove, k, traced(copy(clause.body, renaming), depth, everything), cut)
