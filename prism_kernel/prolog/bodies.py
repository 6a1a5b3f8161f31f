"""The one decoder of clause bodies. No other file knows how the control constructs are spelt.

    decode(( a -> b ; c ))  is  If(a, b, c)        decode(( a | b ))  is  Or(a, b)
    decode(( a *-> b ))     is  If(a, b, fail, soft=True)

Anything else is a cut, a variable, or a call. `callers.py` goes on from here, to the built-ins
that call goals.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeGuard

from prism_kernel.prolog.arguments import as_goal
from prism_kernel.syntax.goals import Goal
from prism_kernel.syntax.terms import Struct, Term, deref
from prism_kernel.syntax.walks import replace_parts


class And(NamedTuple):
    first: Term
    second: Term


class Or(NamedTuple):
    first: Term
    second: Term


class If(NamedTuple):
    """A `soft` one goes on with every solution of its test, and any other with the first."""

    test: Term
    then: Term
    otherwise: Term = "fail"
    soft: bool = False

    @property
    def arrow(self) -> str:
        return "*->" if self.soft else "->"

    @property
    def term(self) -> Struct:
        return Struct(";", (Struct(self.arrow, (self.test, self.then)), self.otherwise))


class Not(NamedTuple):
    goal: Term

    @property
    def term(self) -> Struct:
        return Struct("\\+", (self.goal,))


Construct = And | Or | If | Not

_ARITIES = {",": 2, ";": 2, "|": 2, "->": 2, "*->": 2, "\\+": 1}


def is_connective(goal: Term) -> TypeGuard[Struct]:
    """Whether a dereferenced goal is a control construct, all of whose arguments are goals."""
    return type(goal) is Struct and _ARITIES.get(goal.name) == len(goal.args)


def decode(goal: Term) -> Construct | None:
    if not is_connective(goal := deref(goal)):
        return None
    name, args = goal.name, goal.args
    if name == ",":
        return And(*args)
    if name == "\\+":
        return Not(args[0])
    if name in ("->", "*->"):
        return If(args[0], args[1], soft=name == "*->")
    if is_connective(left := deref(args[0])) and left.name in ("->", "*->"):
        return If(left.args[0], left.args[1], args[1], soft=left.name == "*->")
    return Or(*args)


def as_conditional(goal: Term) -> If | None:
    """The if-then-else that commits to the first solution of its test. A negation is one."""
    match decode(goal):
        case Not(test):
            return If(test, "fail", "true")
        case If(soft=False) as conditional:
            return conditional
    return None


def alternatives(goal: Term) -> list[Term]:
    """The branches of nested disjunctions, from left to right. An if-then-else is one branch."""
    found, pending = [], [goal]
    while pending:
        if isinstance(construct := decode(part := pending.pop()), Or):
            pending += reversed(construct)
        else:
            found.append(deref(part))
    return found


def goals_in(body: Term, tests: bool = True) -> Iterator[Term]:
    """The goals between the connectives of a body, from left to right.

    Without `tests`, conditions and negated goals are left out.
    """
    pending = [body]
    while pending:
        match decode(part := pending.pop()):
            case And(first, second) | Or(first, second):
                pending += (second, first)
            case If(test, then, otherwise):
                pending += (otherwise, then, test) if tests else (otherwise, then)
            case Not(goal):
                pending += (goal,) if tests else ()
            case None:
                yield deref(part)


def has_cut(body: Term) -> bool:
    """Whether a cut in the body would cut its clause. One in a test is local to that test."""
    return "!" in goals_in(body, tests=False)


def map_goals(body: Term, replacement: Callable[[Term], Term]) -> Term:
    """The body with its replacement for each goal between the connectives."""
    return replace_parts(body, lambda part: None if is_connective(part) else replacement(part))


def extended(closure: Term, *extra: Term) -> Goal:
    """The goal that `call(Closure, Extra...)` runs."""
    goal = as_goal(closure)
    if isinstance(goal, str):
        return Struct(goal, extra) if extra else goal
    return Struct(goal.name, goal.args + extra)
