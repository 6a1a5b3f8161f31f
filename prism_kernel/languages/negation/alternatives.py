"""The alternatives of a negated goal, and the steps that they take through ordinary Prolog."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Literal

from prism_kernel.languages.negation.facts import clash, is_comparison
from prism_kernel.languages.negation.formulas import Reading, equation
from prism_kernel.languages.negation.predicates import apart, is_known
from prism_kernel.prolog.bodies import And, decode, has_cut, is_connective
from prism_kernel.prolog.callers import binds_nothing, negated_in
from prism_kernel.prolog.unify import Trail, identical, unify, variant_key
from prism_kernel.syntax.terms import (
    Struct,
    Term,
    Var,
    arguments,
    deref,
    indicator,
    is_ground,
    is_struct,
    join,
    make_list,
    operands,
    split_list,
    subterms,
    variables,
)

_BINDING_NOTHING = {("\\=", 2), ("==", 2), ("\\==", 2), ("var", 1), ("nonvar", 1)}


@dataclass(frozen=True)
class Thread:
    """One way to go on: the goals that are left, and the answer that they would give.

    If the `guard` of an if-then-else fails, `otherwise` takes over. No two share an unknown.
    """

    answer: Term
    goals: tuple[Term, ...]
    guard: tuple[Term, ...] = ()
    otherwise: tuple[Thread, ...] = ()

    @property
    def front(self) -> tuple[Term, ...]:
        return self.guard or self.goals

    def after(self, *goals: Term, done: int = 1) -> Thread:
        """With these goals in place of the first."""
        front = (*goals, *self.front[done:])
        if not self.guard:
            return replace(self, goals=front)
        return replace(self, guard=front, otherwise=self.otherwise if front else ())

    def apart(self, known: Set[Var]) -> Thread:
        answer, *goals = arguments(apart(Struct("", (self.answer, *self.goals)), known))
        return Thread(answer, tuple(goals))

    def wants(self, candidates: Sequence[Var], known: Set[Var]) -> list[Var]:
        """The unknowns among some variables on which the rest of the thread depends."""
        later = set(variables(Struct("", (self.answer, *self.guard, *self.goals))))
        return [variable for variable in candidates if variable in later and variable not in known]

    def trimmed(self, known: Set[Var]) -> Thread:
        """Without the later goals that only build an output that nothing needs."""
        everything = subterms(Struct("", (self.answer, *self.guard, *self.goals)), skip_ground=True)
        uses = Counter(part for part in everything if isinstance(part, Var))
        kept: list[Term] = []
        for goal in map(deref, reversed(self.goals[1:])):
            sides = 2 if is_struct(goal, "=", 2) else 1 if is_struct(goal, "is", 2) else 0
            targets = map(deref, arguments(goal)[:sides])
            if any(isinstance(t, Var) and uses[t] == 1 and t not in known for t in targets):
                uses.subtract(p for p in subterms(goal, skip_ground=True) if isinstance(p, Var))
            else:
                kept.append(goal)
        return replace(self, goals=(*self.goals[:1], *reversed(kept)))


@dataclass(frozen=True)
class Test:
    """A goal that is left for run time, and the threads that go on if it holds and if not.

    A `function` has one ground answer at most, a `first` counts with its first answer, and a
    `relation` may have any number. An `assignment` cannot fail.
    """

    goal: Term
    yes: Sequence[Thread]
    no: Sequence[Thread]
    outputs: Sequence[Var] = ()
    kind: Literal["function", "first", "relation", "assignment"] = "function"


Step = Test | Sequence[Thread]


class Stepper:
    """Takes a thread's first goal at compile time. `known` variables stand for ground terms."""

    def __init__(self, reading: Reading, known: Set[Var], trail: Trail) -> None:
        self.reading, self.known, self.trail = reading, known, trail

    def step(self, thread: Thread) -> Step | None:
        """None if the thread has ended, or has come to a probabilistic goal."""
        if not thread.front:
            return None
        goal = deref(thread.front[0])
        form = self.reading.form(goal)
        return self._plain(goal, thread) if form.name == "plain" else self._control(form, thread)

    def _control(self, form: Struct, thread: Thread) -> Step | None:
        if form.name == "and":
            return [thread.after(*split_list(form.args[0])[0])]
        if form.name == "or":
            return [thread.after(part).apart(self.known) for part in split_list(form.args[0])[0]]
        if form.name == "if":
            condition, then, otherwise = form.args
            other = thread.after(otherwise).apart(self.known)
            return [replace(thread.after(then), guard=(condition,), otherwise=(other,))]
        return None

    def _plain(self, goal: Term, thread: Thread) -> Step:
        if goal in ("true", "fail", "false"):
            return [thread.after()] if goal == "true" else thread.otherwise
        if isinstance(decode(goal), And) and not has_cut(goal):
            return [thread.after(*operands(goal))]
        if is_struct(goal, "=", 2):
            return self._unify(*map(deref, goal.args), thread=thread)
        if isinstance(goal, Struct) and is_known(goal, self.known):
            return self._decide(goal, thread)
        thread = thread.trimmed(self.known)
        rest = thread.after()
        outputs = rest.wants(variables(goal), self.known)
        if (
            not isinstance(goal, Struct)
            or indicator(goal) in _BINDING_NOTHING
            or binds_nothing(goal)
        ):
            return Test(goal, [rest], thread.otherwise)
        computes = is_struct(goal, "is", 2) and is_known(goal.args[1], self.known)
        if computes and isinstance(result := deref(goal.args[0]), Var):
            return Test(goal, [rest], [], [result], "assignment")
        if not outputs:
            return Test(goal, [rest], thread.otherwise, kind="first")
        if self._is_table(goal):
            return Test(goal, [rest], thread.otherwise, outputs)
        if not thread.guard and is_connective(goal) and not has_cut(goal):
            return self._control(self.reading.control(goal), thread) or []
        return self._helper(thread)

    def _unify(self, a: Term, b: Term, *, thread: Thread) -> Step:
        if clash(a, b):
            return thread.otherwise
        for unknown, value in ((a, b), (b, a)):
            if isinstance(unknown, Var) and unknown not in self.known:
                unify(unknown, value, self.trail)
                return [thread.after()]
        if identical(a, b):
            return [thread.after()]
        if isinstance(a, Struct) and isinstance(b, Struct):
            return [thread.after(*map(equation, a.args, b.args))]
        test = equation(a, b) if isinstance(a, Var) else equation(b, a)
        outputs = [variable for variable in variables(test) if variable not in self.known]
        return Test(test, [thread.after()], thread.otherwise, outputs)

    def _decide(self, goal: Struct, thread: Thread) -> Step:
        """A goal on known values, in a spelling in which its opposite is recognised."""
        yes, no = [thread.after()], list(thread.otherwise)
        if isinstance(inner := negated_in(goal), Struct):
            goal, yes, no = inner, no, yes
        if indicator(goal) in (("\\=", 2), ("\\==", 2)):
            goal, yes, no = equation(*goal.args), no, yes
        if is_struct(goal, "==", 2):
            goal = equation(*goal.args)
        simple = is_comparison(goal) or is_struct(goal, "=", 2)
        return Test(goal, yes, no, kind="function" if simple else "first")

    def _helper(self, thread: Thread) -> Test:
        """Take the plain goals after a helper with it, as they may leave it one answer."""
        goals = list(takewhile(self.reading.is_plain, thread.front))
        goal, rest = join(goals), thread.after(done=len(goals))
        outputs = rest.wants(variables(goal), self.known)
        kind: Literal["first", "relation"] = "relation" if outputs and not thread.guard else "first"
        return Test(goal, [rest], thread.otherwise, outputs, kind)

    def _is_table(self, goal: Struct) -> bool:
        """Whether a goal looks up ground facts, of which its known arguments pick one at most."""
        predicate = self.reading.database.predicate(indicator(goal))
        facts = [clause.head for clause in predicate.clauses if clause.body == "true"]
        if predicate.dynamic or not 0 < len(facts) == len(predicate.clauses):
            return False
        given = [i for i, argument in enumerate(goal.args) if is_known(argument, self.known)]
        keys = {variant_key(make_list(arguments(fact)[i] for i in given)) for fact in facts}
        return len(keys) == len(facts) and all(map(is_ground, facts))
