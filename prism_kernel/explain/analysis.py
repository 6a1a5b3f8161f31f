"""What a goal may come to call: which predicates are probabilistic, and which are pure."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from prism_kernel.prolog.arithmetic import IMPURE_FUNCTIONS
from prism_kernel.prolog.codegen import COMPARISONS
from prism_kernel.prolog.database import Database
from prism_kernel.prolog.goals import called_goals
from prism_kernel.prolog.machine import Machine
from prism_kernel.syntax.terms import (
    Goal,
    Indicator,
    Struct,
    Term,
    Var,
    arguments,
    deref,
    indicator,
    is_struct,
    subterms,
)


class Reach(NamedTuple):
    anonymous: bool = False  # msw/2
    named: bool = False  # msw/3 or bs/3
    impure: bool = False  # a side effect, or an answer that the arguments do not determine
    opaque: bool = False  # a goal that is only known at run time

    @property
    def probabilistic(self) -> bool:
        return self.anonymous or self.named

    def __or__(self, other: Reach) -> Reach:
        if other is NOTHING or other == self:
            return self
        return Reach(
            self.anonymous or other.anonymous,
            self.named or other.named,
            self.impure or other.impure,
            self.opaque or other.opaque,
        )


NOTHING = Reach()
_OPAQUE = Reach(impure=True, opaque=True)

SWITCHES = {
    ("msw", 2): Reach(anonymous=True),
    ("soft_msw", 2): Reach(anonymous=True),
    ("b_msw", 2): Reach(anonymous=True),
    ("msw", 3): Reach(named=True),
    ("bs", 3): Reach(named=True),
}
# The goals in each control construct.
CONTROL = {
    **dict.fromkeys([(name, 2) for name in (",", ";", "->", "*->", "forall")], (0, 1)),
    **dict.fromkeys([(name, 1) for name in ("\\+", "not", "call", "once", "ignore")], (0,)),
    **dict.fromkeys([("^", 2), ("findall", 3), ("bagof", 3), ("setof", 3)], (1,)),
    ("$negate", 1): (0,),
    ("!", 0): (),
}


class Analysis:
    """Holds until the database's version changes. A predicate is analysed at first need."""

    def __init__(self, database: Database) -> None:
        self.database, self.version = database, database.version
        self._reach: dict[Indicator, Reach] = {}
        self._calls: dict[Indicator, set[Indicator]] = {}

    def reach(self, goal: Term) -> Reach:
        found, called = self._scan([goal])
        for name in called:
            found |= self.of(name)
        return found

    def of(self, name: Indicator) -> Reach:
        """The reach of one of the program's predicates."""
        if name not in self._reach:
            self._analyse(name)
        return self._reach[name]

    def called(self, goal: Term) -> set[Indicator]:
        """The program's predicates that a goal names, or that those call in turn."""
        found = self._scan([goal])[1]
        pending = list(found)
        while pending:
            self.of(name := pending.pop())
            pending += self._calls[name] - found
            found |= self._calls[name]
        return found

    def _analyse(self, first: Indicator) -> None:
        reach: dict[Indicator, Reach] = {}
        callers: dict[Indicator, list[Indicator]] = defaultdict(list)
        pending = [first]
        while pending:
            if (name := pending.pop()) in self._reach:
                reach[name] = self._reach[name]
            elif name not in reach:
                clauses = self.database.predicate(name).clauses
                bodies = [clause.body for clause in clauses if clause.body != "true"]
                reach[name], self._calls[name] = self._scan(bodies)
                pending += self._calls[name]
                for callee in self._calls[name]:
                    callers[callee].append(name)
        pending = list(reach)
        while pending:  # pass each reach up to the callers, until nothing changes
            name = pending.pop()
            for caller in callers[name]:
                if (wider := reach[caller] | reach[name]) != reach[caller]:
                    reach[caller] = wider
                    pending.append(caller)
        self._reach.update(reach)

    def _scan(self, goals: list[Term]) -> tuple[Reach, set[Indicator]]:
        """The reach of the built-ins in some goals, and the other predicates that they call."""
        found, called = NOTHING, set()
        while goals:
            goal = deref(goals.pop())
            if isinstance(goal, Var):
                found |= _OPAQUE
            if not isinstance(goal, Struct | str):
                continue
            predicate = self.database.predicate(name := indicator(goal))
            if predicate.defined:
                called.add(name)
            elif name in CONTROL:
                goals += [arguments(goal)[i] for i in CONTROL[name]]
            elif name in SWITCHES:
                found |= SWITCHES[name]
            elif (builtin := predicate.builtin) is None:
                called.add(name)  # not defined yet
            elif builtin.pure and name != ("catch", 3):
                goals += called_goals(goal)
                found |= _arithmetic(goal)
            else:
                found |= _OPAQUE if builtin.goal_positions else Reach(impure=True)
        return found, called


def _arithmetic(goal: Goal) -> Reach:
    """`X is random` is impure, although is/2 is not."""
    if is_struct(goal, "is", 2) or (isinstance(goal, Struct) and goal.name in COMPARISONS):
        parts = (part for part in subterms(goal) if isinstance(part, Struct | str))
        if any(indicator(part) in IMPURE_FUNCTIONS for part in parts):
            return Reach(impure=True)
    return NOTHING


class _Latest:
    analysis: Analysis | None = None


def analysis(m: Machine) -> Analysis:
    latest = m.state(_Latest)
    if latest.analysis is None or latest.analysis.version != m.database.version:
        latest.analysis = Analysis(m.database)
    return latest.analysis
