"""The one call graph: what a goal may come to call, whether it may draw, and if it is pure."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from prism_kernel.prolog.arithmetic import IMPURE_FUNCTIONS
from prism_kernel.prolog.bodies import is_connective
from prism_kernel.prolog.callers import called_goals, calls_in, has_two_forms, solutions_of
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.codegen import COMPARISONS
from prism_kernel.prolog.database import Database
from prism_kernel.prolog.registry import BUILTINS
from prism_kernel.reachable import reachable
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct
from prism_kernel.syntax.walks import is_ground, subterms


class Reach(NamedTuple):
    """What running a goal may do."""

    anonymous: bool = False  # it reaches msw/2
    named: bool = False  # it reaches msw/3 or bs/3
    effects: bool = False  # a side effect, or an answer that the arguments do not determine
    opaque: bool = False  # it reaches a goal that is only known at run time

    @property
    def probabilistic(self) -> bool:
        """Whether the program's text leads to a switch."""
        return self.anonymous or self.named

    @property
    def may_draw(self) -> bool:
        return self.anonymous or self.named or self.opaque

    @property
    def impure(self) -> bool:
        """Whether it may have side effects."""
        return self.effects or self.opaque

    def __or__(self, other: Reach) -> Reach:
        if other is NOTHING or other == self:
            return self
        return Reach(*(ours or theirs for ours, theirs in zip(self, other, strict=True)))


NOTHING = Reach()
UNKNOWN = Reach(opaque=True)  # it may draw, and it may have side effects
_IMPURE = Reach(effects=True)

SWITCHES = {
    ("msw", 2): Reach(anonymous=True),
    ("soft_msw", 2): Reach(anonymous=True),
    ("b_msw", 2): Reach(anonymous=True),
    ("msw", 3): Reach(named=True),
    ("bs", 3): Reach(named=True),
}


class CallGraph:
    """Valid until a rule changes. A predicate is analysed when it is first asked about.

    `loading` has the rules of a text that is not in the database yet.
    """

    def __init__(
        self, database: Database, loading: Mapping[Indicator, list[Clause]] | None = None
    ) -> None:
        self.database, self._loading = database, loading or {}
        self._reach: dict[Indicator, Reach] = {}
        self._callees: dict[Indicator, set[Indicator]] = {}
        self._below: dict[Indicator, set[Indicator]] = {}

    def is_defined(self, name: Indicator) -> bool:
        """Whether the program defines a predicate, perhaps in place of a built-in."""
        return name in self._loading or self.database.predicate(name).defined

    def bodies(self, name: Indicator) -> list[Term]:
        clauses: Iterable[Clause] = self._loading.get(name) or self.database.predicate(name).clauses
        return [clause.body for clause in clauses if clause.body != "true"]

    def calls_in(self, body: Term) -> Iterator[Goal]:
        return calls_in(body, self.is_defined)

    def reach(self, goal: Term) -> Reach:
        found, callees = self._scan([goal])
        for name in callees:
            found |= self.of(name)
        return found

    def of(self, name: Indicator) -> Reach:
        """The reach of one of the program's predicates."""
        if name not in self._reach:
            self._analyse(name)
        return self._reach[name]

    def called(self, goal: Term) -> set[Indicator]:
        """The program's predicates that a goal names, or that those call in turn."""
        return self._closure(self._scan([goal])[1])

    def below(self, name: Indicator) -> set[Indicator]:
        """The predicates that one calls, directly or not. It is among them if it is recursive."""
        if name not in self._below:
            self.of(name)
            self._below[name] = self._closure(self._callees[name])
        return self._below[name]

    def analysed(self) -> list[Indicator]:
        """The predicates that have been asked about so far, and those that they call."""
        return list(self._reach)

    def _closure(self, names: set[Indicator]) -> set[Indicator]:
        for name in names:
            self.of(name)  # which analyses all that it calls too
        return set(reachable(names, self._callees.__getitem__))

    def _analyse(self, first: Indicator) -> None:
        reach: dict[Indicator, Reach] = {}
        callers: dict[Indicator, list[Indicator]] = defaultdict(list)
        pending = [first]
        while pending:
            if (name := pending.pop()) in self._reach:
                reach[name] = self._reach[name]
            elif name not in reach:
                reach[name], self._callees[name] = self._scan(self.bodies(name))
                pending += self._callees[name]
                for callee in self._callees[name]:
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
        found, callees = NOTHING, set()
        while goals:
            goal = deref(goals.pop())
            if is_connective(goal):
                goals += goal.args
            elif isinstance(goal, Var):
                found |= UNKNOWN
            elif not isinstance(goal, Struct | str):
                continue
            elif (name := indicator(goal)) not in BUILTINS or self.is_defined(name):
                callees.add(name)
            elif name in SWITCHES:
                found |= SWITCHES[name]
            else:
                found |= self._own_reach(goal)
                goals += called_goals(goal) if solutions_of(goal) else ()
        return found, callees

    def _own_reach(self, goal: Goal) -> Reach:
        """What a built-in does, beside what the goals that it calls do."""
        builtin = BUILTINS[indicator(goal)]
        own = NOTHING if builtin.pure and not _is_random_arithmetic(goal) else _IMPURE
        if builtin.goal_positions and (not solutions_of(goal) or self._may_be_template(goal)):
            return own | UNKNOWN
        return own

    def _may_be_template(self, goal: Goal) -> bool:
        """In `maplist(X-Y, Body, Pairs)` the first argument is no closure, so Body is a goal."""
        args = arguments(goal)
        if not (has_two_forms(goal) and isinstance(deref(args[len(args) // 2]), Var)):
            return False
        call = called_goals(goal)[0]
        if not isinstance(call, Struct):
            return True
        return not (indicator(call) in BUILTINS or self.is_defined(indicator(call)))


def _is_random_arithmetic(goal: Goal) -> bool:
    """`X is random` is impure, although is/2 is not."""
    if not (is_struct(goal, "is", 2) or (isinstance(goal, Struct) and goal.name in COMPARISONS)):
        return False
    parts = (part for part in subterms(goal) if isinstance(part, Struct | str))
    return any(indicator(part) in IMPURE_FUNCTIONS for part in parts)


_HARMLESS = {
    *(",", ";", "\\+", "not", "true", "fail", "false", "call", "msw", "bs", "$grounding"),
    *("\\=", "\\==", "==", "<", ">", "=<", ">=", "=:=", "=\\=", "@<", "@>", "@=<", "@>="),
}


def builds_terms(clause: Clause) -> bool:
    """False for a clause of Datalog, which only passes on terms that the program has."""
    for goal in (clause.head, *calls_in(clause.body)):
        name = indicator(goal)
        if name in BUILTINS and BUILTINS[name].standing != "library" and name != ("=", 2):
            unknown = any(isinstance(inner, Var) for inner in called_goals(goal))
            if unknown or name[0] not in _HARMLESS:
                return True
        elif any(isinstance(part, Struct) and not is_ground(part) for part in arguments(goal)):
            return True
    return False
