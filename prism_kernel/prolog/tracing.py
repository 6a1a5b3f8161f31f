"""Running a goal in Byrd's box model: with a line at each Call, Exit, Redo and Fail."""

from __future__ import annotations

from collections.abc import Callable

from prism_kernel.prolog.bodies import map_goals
from prism_kernel.prolog.callers import closures
from prism_kernel.prolog.database import Predicate
from prism_kernel.prolog.machine import Frame, Layer, Machine, Rank, Step
from prism_kernel.prolog.metacall import call_frame, prove
from prism_kernel.prolog.unify import unify
from prism_kernel.syntax.terms import (
    Goal,
    Indicator,
    Term,
    Var,
    arguments,
    copy,
    indicator,
    struct,
)

Report = Callable[[str], None]  # takes the name of a port

# The built-ins whose goals are traced too. Any other takes one line.
_OPEN = {(name, 1) for name in ("call", "once", "not", "ignore", "sample")}
_OPEN |= {("findall", 3), ("forall", 2), ("catch", 3)}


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

    def wrap(goal: Term) -> Term:
        return goal if goal in ("!", "true") else struct("$traced", goal, depth, int(everything))

    return map_goals(body, wrap)


def step_into(m: Machine, k: Frame, goal: Goal, depth: int, everything: bool) -> Frame | None:
    """Prove a goal, and trace what it calls. A predicate behind another layer is a closed box."""

    def traced_clauses(m: Machine, frame: Frame) -> Frame | None:
        clauses = m.database.matching(goal)
        first = next(clauses, None)
        return None if first is None else (_enter, k, first, clauses, goal, depth, everything)

    def wrap(m: Machine, predicate: Predicate, inner: Step) -> Step:
        return traced_clauses if inner == predicate.resolve else inner

    predicate, args = m.database.predicate(indicator(goal)), list(arguments(goal))
    if predicate.defined:
        return (m.database.link(predicate, [Layer(Rank.TRACING, wrap)]), k, *args)
    for position in closures(goal) if predicate.indicator in _OPEN else ():
        args[position] = traced(args[position], depth, everything)
    return call_frame(struct(predicate.indicator[0], *args), k)


def _enter(m: Machine, frame: Frame) -> Frame | None:
    _, k, clause, rest, goal, depth, everything = frame
    cut = len(m.choices)
    if (following := next(rest, None)) is not None:
        m.choices.append(((_enter, k, following, *frame[3:]), len(m.trail)))
    renaming: dict[Var, Term] = {}
    if not unify(copy(clause.head, renaming), goal, m.trail):
        return None
    return (prove, k, traced(copy(clause.body, renaming), depth, everything), cut)
