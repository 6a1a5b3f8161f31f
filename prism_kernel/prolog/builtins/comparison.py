"""Unifying, comparing and testing terms, and arithmetic."""

import operator
from collections.abc import Callable
from typing import Any

from prism_kernel.errors import PrismError
from prism_kernel.prolog.arguments import as_natural, as_number, is_unbound
from prism_kernel.prolog.arithmetic import evaluate
from prism_kernel.prolog.errors import domain_error, instantiation_error
from prism_kernel.prolog.machine import Machine
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import compare, identical, is_variant, subsumes, unifiable, unify
from prism_kernel.syntax.lists import NIL, split_list
from prism_kernel.syntax.terms import Number, Struct, Term, Var
from prism_kernel.syntax.walks import check_acyclic, is_ground

core = Topic("Comparing terms", standing="core", pure=True)
builtin = Topic("Comparing terms", pure=True)
library = Topic("Comparing terms", standing="library", pure=True)
arithmetic = Topic("Arithmetic", standing="core", pure=True)
integers = Topic("Arithmetic", standing="library", pure=True)


@core("=(?A, ?B)")
def unifies(m: Machine, a: Term, b: Term) -> bool:
    """Bind variables so that A and B become the same term."""
    return unify(a, b, m.trail)


@core("\\=(?A, ?B)")
def differs(m: Machine, a: Term, b: Term) -> bool:
    """A and B do not unify."""
    return not unifiable(a, b)


@library("dif(?A, ?B)")
def dif(m: Machine, a: Term, b: Term) -> bool:
    """A and B are different. No goal is delayed, so it is an error if that cannot be told yet."""
    if unifiable(a, b) and not identical(a, b):
        raise instantiation_error("Put dif/2 after the goals that bind its variables.")
    return differs(m, a, b)


@core("unify_with_occurs_check(?A, ?B)")
def unify_with_occurs_check(m: Machine, a: Term, b: Term) -> bool:
    """Unify A and B, but fail where a term would contain itself."""
    try:
        return unify(a, b, m.trail) and _is_acyclic(a)
    except PrismError:  # `unify` itself has met the cycle
        return False


def _is_acyclic(term: Term) -> bool:
    try:
        check_acyclic(term)
    except PrismError:
        return False
    return True


def _relation(topic: Topic, name: str, holds: Callable[[Term, Term], bool], doc: str) -> None:
    @topic(f"{name}(@A, @B)", doc=doc)
    def relation(m: Machine, a: Term, b: Term) -> bool:
        return holds(a, b)


_ORDER = "in the standard order: variables, numbers, atoms, compound terms"
_relation(core, "==", identical, "A and B are the same term already.")
_relation(core, "\\==", lambda a, b: not identical(a, b), "A and B are not the same term.")
_relation(core, "@<", lambda a, b: compare(a, b) < 0, f"A is before B {_ORDER}.")
_relation(core, "@>", lambda a, b: compare(a, b) > 0, f"A is after B {_ORDER}.")
_relation(core, "@=<", lambda a, b: compare(a, b) <= 0, f"A is not after B {_ORDER}.")
_relation(core, "@>=", lambda a, b: compare(a, b) >= 0, f"A is not before B {_ORDER}.")
_relation(builtin, "=@=", is_variant, "A and B differ only in the names of their variables.")
_relation(library, "variant", is_variant, "A and B differ only in the names of their variables.")
_relation(builtin, "\\=@=", lambda a, b: not is_variant(a, b), "A is not a variant of B.")
_relation(builtin, "subsumes_term", subsumes, "B is an instance of A. No variable is bound.")
_relation(library, "subsumes_chk", subsumes, "B is an instance of A. No variable is bound.")


@core("compare(?Order, @A, @B)")
def compare_terms(m: Machine, order: Term, a: Term, b: Term) -> bool:
    """Order is <, = or >, as A is before, the same as or after B in the standard order."""
    if not is_unbound(order) and order not in ("<", "=", ">"):
        raise domain_error("order", order)
    return unify(order, "<=>"[compare(a, b) + 1], m.trail)


def type_test(name: str, holds: Callable[[Term], bool], what: str, topic: Topic = core) -> None:
    """Declare `name(@Term)`, which tells whether Term is `what`."""

    @topic(f"{name}(@Term)", doc=f"Term is {what}.")
    def test(m: Machine, term: Term) -> bool:
        return holds(term)


type_test("var", is_unbound, "an unbound variable")
type_test("nonvar", lambda term: not isinstance(term, Var), "not an unbound variable")
type_test("atom", lambda term: isinstance(term, str), "an atom")
type_test("integer", lambda term: isinstance(term, int), "an integer")
type_test("float", lambda term: isinstance(term, float), "a floating-point number")
type_test("real", lambda term: isinstance(term, float), "a floating-point number", library)
type_test("number", lambda term: isinstance(term, int | float), "a number")
type_test("atomic", lambda term: not isinstance(term, Var | Struct), "an atom or a number")
type_test("compound", lambda term: isinstance(term, Struct), "a compound term")
type_test("callable", lambda term: isinstance(term, Struct | str), "an atom or compound", builtin)
type_test("is_list", lambda term: split_list(term)[1] == NIL, "a list that ends in []", library)
type_test("ground", is_ground, "free of unbound variables", library)
type_test("acyclic_term", _is_acyclic, "a term that does not contain itself", builtin)
type_test("cyclic_term", lambda term: not _is_acyclic(term), "a term inside itself", builtin)


@arithmetic("is(-Value, +Expression)")
def is_(m: Machine, expression: Term) -> Number:
    """Value is the value of an arithmetic expression.

    Operators: + - * / ** ^, and for integers // div mod rem >> << /\\ \\/ xor \\.
    Functions: abs sign min max gcd sqrt exp log log2 log10 lgamma erf, sin cos tan and their
    inverse and hyperbolic forms, float integer round truncate floor ceiling, and sum prod min
    max of a list. Constants: pi e inf nan epsilon random random_float cputime.
    """
    return evaluate(m, expression)


def _comparison(name: str, holds: Callable[[Any, Any], bool], words: str) -> None:
    @arithmetic(f"{name}(+A, +B)", doc=f"The value of the expression A is {words} that of B.")
    def comparison(m: Machine, a: Term, b: Term) -> bool:
        return holds(evaluate(m, a), evaluate(m, b))


_comparison("=:=", operator.eq, "equal to")
_comparison("=\\=", operator.ne, "different from")
_comparison("<", operator.lt, "less than")
_comparison(">", operator.gt, "greater than")
_comparison("=<", operator.le, "at most")
_comparison(">=", operator.ge, "at least")


@integers("succ(?A, ?B)")
def succ(m: Machine, a: Term, b: Term) -> bool:
    """B is A + 1, and A is an integer from 0 up. One of them must be known."""
    if is_unbound(a):
        return as_natural(b) > 0 and unify(a, as_natural(b) - 1, m.trail)
    return unify(b, as_natural(a) + 1, m.trail)


@integers("plus(?A, ?B, ?Sum)")
def plus(m: Machine, a: Term, b: Term, sum: Term) -> bool:
    """Sum is A + B. Two of them must be known."""
    if is_unbound(a):
        a, b = b, a
    if is_unbound(b):
        return unify(b, as_number(sum) - as_number(a), m.trail)
    return unify(sum, as_number(a) + as_number(b), m.trail)
