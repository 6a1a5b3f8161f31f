"""What the tests so far have shown, so that clauses with opposite guards are seen to exclude."""

from __future__ import annotations

from dataclasses import dataclass

from prism_kernel.prolog.unify import identical
from prism_kernel.syntax.terms import Struct, Term, Var, deref, indicator, is_struct, variables

# A comparison holds for some of the orders <, = and >. Any other test holds for y and not for n.
ORDERS = {"<": "<", "=<": "<=", "=:=": "=", "=\\=": "<>", ">=": ">=", ">": ">"}
_MIRROR = str.maketrans("<>", "><")


def is_comparison(goal: Term) -> bool:
    return isinstance(goal, Struct) and len(goal.args) == 2 and goal.name in ORDERS


@dataclass(frozen=True)
class Facts:
    """Tests on known values, each with the outcomes that are left for it."""

    items: tuple[tuple[Term, frozenset[str]], ...] = ()

    def allow(self, test: Term, result: bool) -> bool:
        """Whether the test may have this result."""
        subject, outcomes = _read(test, result)
        return bool(outcomes & self._left(subject))

    def given(self, test: Term, result: bool) -> Facts:
        return Facts((*self.items, _read(test, result)))

    @property
    def consistent(self) -> bool:
        """False if the values that variables have been given since contradict a test."""
        return all(self._left(subject) for subject, _ in self.items)

    def _left(self, subject: Term) -> frozenset[str]:
        left = frozenset(_evident(subject))
        for other, outcomes in self.items:
            if identical(other, subject):
                left &= outcomes
            elif _is_relation(other) and identical(_mirrored(other), subject):
                left &= {outcome.translate(_MIRROR) for outcome in outcomes}
        return left


def _read(test: Term, result: bool) -> tuple[Term, frozenset[str]]:
    if isinstance(test, Struct) and is_comparison(test):
        orders = frozenset(ORDERS[test.name])
        return Struct("$compare", test.args), orders if result else frozenset("<=>") - orders
    return test, frozenset("y" if result else "n")


def _is_relation(subject: Term) -> bool:
    return is_struct(subject, "$compare", 2) or is_struct(subject, "=", 2)


def _mirrored(subject: Term) -> Term:
    assert isinstance(subject, Struct)
    return Struct(subject.name, subject.args[::-1])


def _evident(subject: Term) -> str:
    """The outcomes that a test's own text allows."""
    if not isinstance(subject, Struct) or not _is_relation(subject):
        return "yn"
    a, b = map(deref, subject.args)
    if subject.name == "=":
        return "y" if identical(a, b) else "n" if clash(a, b) else "yn"
    if isinstance(a, int | float) and isinstance(b, int | float):
        return "<" if a < b else ">" if a > b else "="
    return "<=>"


def clash(a: Term, b: Term) -> bool:
    """Whether two dereferenced terms differ at the top, or one is a variable inside the other."""
    if isinstance(a, Var) or isinstance(b, Var):
        return a is not b and (a in variables(b) or b in variables(a))
    if isinstance(a, Struct) and isinstance(b, Struct):
        return indicator(a) != indicator(b)
    return not identical(a, b)
