"""The alternatives of a negated goal, and their partial evaluation up to the next draw.

A variable is *known* if it will have a ground value at run time, and else it is *unknown*.
An equation on an unknown is solved at once. A goal that needs values becomes a `RuntimeTest`.
"""

from __future__ import annotations

from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Literal, TypeGuard

from prism_kernel.languages.negation.formulas import Formulas, equation, is_known, renamed_apart
from prism_kernel.prolog.bodies import And, decode, has_cut, is_connective
from prism_kernel.prolog.callers import binds_nothing, negated_in
from prism_kernel.prolog.unify import Trail, identical, unify, variant_key
from prism_kernel.syntax.goals import arguments, indicator, join, operands
from prism_kernel.syntax.lists import make_list, split_list
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct
from prism_kernel.syntax.walks import is_ground, occurrences, variables

_TERM_TESTS = {("\\=", 2), ("==", 2), ("\\==", 2), ("var", 1), ("nonvar", 1)}
# A comparison holds for some of the orders <, = and >. Any other test has the outcomes y and n.
_ORDERS = {"<": "<", "=<": "<=", "=:=": "=", "=\\=": "<>", ">=": ">=", ">": ">"}
_MIRROR = str.maketrans("<>", "><")


@dataclass(frozen=True)
class Alternative:
    """One way for a goal to succeed: the goals that are left, and the answer that they would give.

    If the `guard` of an if-then-else fails, `otherwise` takes over. No two share an unknown.
    """

    answer: Term
    goals: tuple[Term, ...]
    guard: tuple[Term, ...] = ()
    otherwise: tuple[Alternative, ...] = ()

    @property
    def front(self) -> tuple[Term, ...]:
        return self.guard or self.goals

    def after(self, *goals: Term, done: int = 1) -> Alternative:
        """The alternative with these goals in place of its first `done` ones."""
        front = (*goals, *self.front[done:])
        if not self.guard:
            return replace(self, goals=front)
        return replace(self, guard=front, otherwise=self.otherwise if front else ())

    def apart(self, known: Set[Var]) -> Alternative:
        answer, *goals = arguments(renamed_apart(Struct("", (self.answer, *self.goals)), known))
        return Alternative(answer, tuple(goals))

    def wants(self, candidates: Sequence[Var], known: Set[Var]) -> list[Var]:
        """The unknowns among some variables on which the rest of the alternative depends."""
        later = set(variables(Struct("", (self.answer, *self.guard, *self.goals))))
        return [variable for variable in candidates if variable in later and variable not in known]

    def trimmed(self, known: Set[Var]) -> Alternative:
        """The alternative without the later goals that only compute a value that nothing uses."""
        uses = occurrences(make_list([self.answer, *self.guard, *self.goals]))
        kept: list[Term] = []
        for goal in map(deref, reversed(self.goals[1:])):
            sides = 2 if is_struct(goal, "=", 2) else 1 if is_struct(goal, "is", 2) else 0
            targets = map(deref, arguments(goal)[:sides])
            if any(isinstance(t, Var) and uses[t] == 1 and t not in known for t in targets):
                uses.subtract(occurrences(goal))
            else:
                kept.append(goal)
        return replace(self, goals=(*self.goals[:1], *reversed(kept)))


@dataclass(frozen=True)
class RuntimeTest:
    """A goal that is left for run time, and the alternatives that go on if it holds and if not.

    A `function` has one ground answer at most. Of a `first`, only the first answer counts. A
    `relation` may have any number. An `assignment` cannot fail.
    """

    goal: Term
    yes: Sequence[Alternative]
    no: Sequence[Alternative]
    outputs: Sequence[Var] = ()
    kind: Literal["function", "first", "relation", "assignment"] = "function"


_Step = RuntimeTest | Sequence[Alternative]


class PartialEvaluator:
    """Runs the first goal of an alternative, as far as that can be done at compile time."""

    def __init__(self, formulas: Formulas, known: Set[Var], trail: Trail) -> None:
        self.formulas, self.known, self.trail = formulas, known, trail

    def step(self, way: Alternative) -> _Step | None:
        """What replaces the alternative. None if it has ended, or waits at a probabilistic goal."""
        if not way.front:
            return None
        goal = deref(way.front[0])
        form = self.formulas.form(goal)
        return self._plain(goal, way) if form.name == "plain" else self._control(form, way)

    def _control(self, form: Struct, way: Alternative) -> _Step | None:
        if form.name == "and":
            return [way.after(*split_list(form.args[0])[0])]
        if form.name == "or":
            return [way.after(part).apart(self.known) for part in split_list(form.args[0])[0]]
        if form.name == "if":
            condition, then, otherwise = form.args
            other = way.after(otherwise).apart(self.known)
            return [replace(way.after(then), guard=(condition,), otherwise=(other,))]
        return None

    def _plain(self, goal: Term, way: Alternative) -> _Step:
        if goal in ("true", "fail", "false"):
            return [way.after()] if goal == "true" else way.otherwise
        if isinstance(decode(goal), And) and not has_cut(goal):
            return [way.after(*operands(goal))]
        if is_struct(goal, "=", 2):
            return self._unify(*map(deref, goal.args), way=way)
        if isinstance(goal, Struct) and is_known(goal, self.known):
            return self._decide(goal, way)
        way = way.trimmed(self.known)
        rest = way.after()
        outputs = rest.wants(variables(goal), self.known)
        if not isinstance(goal, Struct) or indicator(goal) in _TERM_TESTS or binds_nothing(goal):
            return RuntimeTest(goal, [rest], way.otherwise)
        computes = is_struct(goal, "is", 2) and is_known(goal.args[1], self.known)
        if computes and isinstance(result := deref(goal.args[0]), Var):
            return RuntimeTest(goal, [rest], [], [result], "assignment")
        if not outputs:
            return RuntimeTest(goal, [rest], way.otherwise, kind="first")
        if self._is_table(goal):
            return RuntimeTest(goal, [rest], way.otherwise, outputs)
        if not way.guard and is_connective(goal) and not has_cut(goal):
            return self._control(self.formulas.control(goal), way) or []
        return self._helper(way)

    def _unify(self, a: Term, b: Term, *, way: Alternative) -> _Step:
        if _clash(a, b):
            return way.otherwise
        for unknown, value in ((a, b), (b, a)):
            if isinstance(unknown, Var) and unknown not in self.known:
                unify(unknown, value, self.trail)
                return [way.after()]
        if identical(a, b):
            return [way.after()]
        if isinstance(a, Struct) and isinstance(b, Struct):
            return [way.after(*map(equation, a.args, b.args))]
        test = equation(a, b) if isinstance(a, Var) else equation(b, a)
        outputs = [variable for variable in variables(test) if variable not in self.known]
        return RuntimeTest(test, [way.after()], way.otherwise, outputs)

    def _decide(self, goal: Struct, way: Alternative) -> _Step:
        """Test a goal on known values. `X \\= Y` becomes `X = Y` with the branches swapped."""
        yes, no = [way.after()], list(way.otherwise)
        if isinstance(inner := negated_in(goal), Struct):
            goal, yes, no = inner, no, yes
        if indicator(goal) in (("\\=", 2), ("\\==", 2)):
            goal, yes, no = equation(*goal.args), no, yes
        if is_struct(goal, "==", 2):
            goal = equation(*goal.args)
        simple = _is_comparison(goal) or is_struct(goal, "=", 2)
        return RuntimeTest(goal, yes, no, kind="function" if simple else "first")

    def _helper(self, way: Alternative) -> RuntimeTest:
        """Take the plain goals after a helper with it, as they may leave it one answer."""
        goals = list(takewhile(self.formulas.is_plain, way.front))
        goal, rest = join(goals), way.after(done=len(goals))
        outputs = rest.wants(variables(goal), self.known)
        kind: Literal["first", "relation"] = "relation" if outputs and not way.guard else "first"
        return RuntimeTest(goal, [rest], way.otherwise, outputs, kind)

    def _is_table(self, goal: Struct) -> bool:
        """Whether a goal looks up ground facts, of which its known arguments pick one at most."""
        predicate = self.formulas.database.predicate(indicator(goal))
        facts = [clause.head for clause in predicate.clauses if clause.body == "true"]
        if predicate.dynamic or not 0 < len(facts) == len(predicate.clauses):
            return False
        given = [i for i, argument in enumerate(goal.args) if is_known(argument, self.known)]
        keys = {variant_key(make_list(arguments(fact)[i] for i in given)) for fact in facts}
        return len(keys) == len(facts) and all(map(is_ground, facts))


def _is_comparison(goal: Term) -> TypeGuard[Struct]:
    return isinstance(goal, Struct) and len(goal.args) == 2 and goal.name in _ORDERS


@dataclass(frozen=True)
class TestResults:
    """What the tests so far have shown, so that clauses with opposite guards exclude each other.

    Each item is a test on known values, with the outcomes that are still possible for it.
    """

    items: tuple[tuple[Term, frozenset[str]], ...] = ()

    def allow(self, test: Term, result: bool) -> bool:
        """Whether the test may have this result."""
        subject, outcomes = _read(test, result)
        return bool(outcomes & self._left(subject))

    def given(self, test: Term, result: bool) -> TestResults:
        return TestResults((*self.items, _read(test, result)))

    @property
    def consistent(self) -> bool:
        """False if the values that variables have been given since contradict a test."""
        return all(self._left(subject) for subject, _ in self.items)

    def _left(self, subject: Term) -> frozenset[str]:
        left = frozenset(_evident(subject))
        for other, outcomes in self.items:
            if identical(other, subject):
                left &= outcomes
            elif _is_relation(other) and identical(Struct(other.name, other.args[::-1]), subject):
                left &= {outcome.translate(_MIRROR) for outcome in outcomes}
        return left


def _read(test: Term, result: bool) -> tuple[Term, frozenset[str]]:
    if _is_comparison(test):
        orders = frozenset(_ORDERS[test.name])
        return Struct("$compare", test.args), orders if result else frozenset("<=>") - orders
    return test, frozenset("y" if result else "n")


def _is_relation(subject: Term) -> TypeGuard[Struct]:
    return is_struct(subject, "$compare", 2) or is_struct(subject, "=", 2)


def _evident(subject: Term) -> str:
    """The outcomes that a test's own text allows."""
    if not _is_relation(subject):
        return "yn"
    a, b = map(deref, subject.args)
    if subject.name == "=":
        return "y" if identical(a, b) else "n" if _clash(a, b) else "yn"
    if isinstance(a, int | float) and isinstance(b, int | float):
        return "<" if a < b else ">" if a > b else "="
    return "<=>"


def _clash(a: Term, b: Term) -> bool:
    """Whether two dereferenced terms differ at the top, or one is a variable inside the other."""
    if isinstance(a, Var) or isinstance(b, Var):
        return a is not b and (a in variables(b) or b in variables(a))
    if isinstance(a, Struct) and isinstance(b, Struct):
        return indicator(a) != indicator(b)
    return not identical(a, b)
