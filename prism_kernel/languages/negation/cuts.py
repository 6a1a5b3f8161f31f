"""Cuts as conditions, with the meaning that they have in sampling, where no draw is retried.

    ( Guard, !, Rest ; Other )    is    ( Guard -> Rest ; Other )

With a cut deeper inside, `Other` is tried if that cut is not reached.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile

from prism_kernel.prolog.bodies import If, Or, decode, has_cut
from prism_kernel.syntax.terms import Struct, Term, arguments, join, operands


def if_then_else(condition: Term, then: Term, otherwise: Term) -> Struct:
    return If(condition, then, otherwise).term


@dataclass(frozen=True)
class Cuts:
    """`is_helper` says whether a goal is ordinary Prolog that may have several answers."""

    is_plain: Callable[[Term], bool]
    is_helper: Callable[[Term], bool]

    def without(self, body: Term, other: Term = "fail") -> Term:
        """`Body ; Other` with no cut. `Other` has none."""
        goals = operands(body)
        place = next((i for i, goal in enumerate(goals) if has_cut(goal)), None)
        if place is None:
            return body if other == "fail" else Struct(";", (body, other))
        before, (first, *after) = goals[:place], goals[place:]
        if first == "!":
            return if_then_else(self._guard(before), self.without(join(after)), other)
        if other != "fail":
            uncut = join([Struct("\\+", (self._reaches_cut(body),)), other])
            return Struct(";", (self.without(body), uncut))
        # This cut would drop a helper's later answers on some paths only. No condition says that.
        before = [Struct("$sole", (goal,)) if self.is_helper(goal) else goal for goal in before]
        return self.without(join([*before, self._local(first), *after]))

    def _guard(self, goals: list[Term]) -> Term:
        """A probabilistic condition keeps all its answers, so commit to the helpers at its end."""
        plain = list(takewhile(self.is_plain, reversed(goals)))[::-1]
        if len(plain) == len(goals) or not any(map(self.is_helper, plain)):
            return join(goals)
        return join([*goals[: -len(plain)], if_then_else(join(plain), "true", "fail")])

    def _local(self, branching: Term) -> Term:
        """A disjunction or a conditional, with cuts that reach no further than itself."""
        match decode(branching):
            case If(test, then, otherwise, soft):
                return If(
                    self.without(test), self.without(then), self.without(otherwise), soft
                ).term
            case Or(left, right):
                return self.without(left, self.without(right))
        return branching

    def _reaches_cut(self, body: Term) -> Term:
        """A goal with no cut, which holds if a run of the body comes to one."""
        if not has_cut(body):
            return "fail"
        first, *rest = operands(body)
        if first == "!":
            return "true"
        if not has_cut(first):
            return join([first, self._reaches_cut(join(rest))])
        construct = decode(first)
        ways = construct[1:3] if isinstance(construct, If) else arguments(first)
        left, right = (self._reaches_cut(join([way, *rest])) for way in ways)
        if isinstance(construct, If):
            return If(self.without(construct.test), left, right, construct.soft).term
        return Struct(";", (left, right))
