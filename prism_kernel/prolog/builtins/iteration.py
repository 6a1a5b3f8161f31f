"""Loops and comprehensions that are called at run time, and anonymous predicates."""

import math
from functools import partial

from prism_kernel.prolog.arguments import as_list, bound
from prism_kernel.prolog.arithmetic import evaluate
from prism_kernel.prolog.bodies import extended
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.errors import domain_error, type_error
from prism_kernel.prolog.expansion import expand_clause
from prism_kernel.prolog.loops import Lowering, is_comprehension, is_loop
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.metacall import call_frame
from prism_kernel.prolog.registry import Topic, variadic
from prism_kernel.prolog.subscripts import element, is_subscript
from prism_kernel.syntax.goals import join, operands
from prism_kernel.syntax.lists import CONS, NIL, is_nil_or_cons, make_list
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct, struct
from prism_kernel.syntax.walks import copy, replace_parts, variables

builtin = Topic("Loops", pure=True)

_CONTAINERS = ("[]", "$bigarray", "$hashtable")


def _lowered(m: Machine, k: Frame, goal: Struct) -> Frame:
    """Lower a goal that was not in the text of a clause, as in a query."""
    given: list[Term] = []

    def pass_along(term: Term) -> Term | None:
        """Pass data to the loop as an argument, so arrays stay shared and code is reused."""
        if isinstance(term, Struct) and _is_data(term):
            given.append(struct("=", variable := Var(), term))
            return variable
        return None

    lowering = Lowering()
    body = lowering.goal(Struct(goal.name, tuple(replace_parts(a, pass_along) for a in goal.args)))
    for name, clauses in lowering.definitions.items():
        if not m.database.predicate(name).defined:
            m.database.generate(name, [Clause(copy(clause)) for clause in clauses])
    return call_frame(join([*given, body]), k)


def _is_data(term: Struct) -> bool:
    if is_struct(term, CONS, 2):  # a short one may be a subscript
        return term.ground and isinstance(rest := term.args[1], Struct) and rest.args[-1] != NIL
    return term.name in _CONTAINERS


def foreach(m: Machine, k: Frame, *parts: Term) -> Frame:
    """Prove Goal for each item: foreach(X in List, I in 1..N, Condition, Locals, Goal).

    A range may have a step, as in 10..-2..0. Variables are shared between the iterations,
    but for those before `in` and in the list Locals. With ac(Sum, 0) among the parts, Sum^0 is
    the value before an iteration, Sum^1 the value after it, and Sum the last.
    ac1(List, []) runs the other way: List is the first value and [] the last.
    """
    if not is_loop(goal := Struct("foreach", parts)):
        raise type_error("iterator", bound(parts[0]), "Write X in List, or I in 1..N.")
    return _lowered(m, k, goal)


for _size in range(1, 10):
    variadic(builtin, "foreach", [*(f"+Part{i + 1}" for i in range(_size)), ":Goal"], foreach)


@builtin.control("@=(?A, ?B)")
def evaluated_unify(m: Machine, k: Frame, a: Term, b: Term) -> Frame | None:
    """Unify A and B after working out subscripts such as T[I] and list comprehensions.

    L @= [X-Y : X in [a,b], Y in 1..3, Y > 1] takes the same parts as foreach.
    """
    if is_comprehension(a) or is_comprehension(b):
        return _lowered(m, k, Struct("@=", (a, b)))
    return k if m.unify(item_of(m, a), item_of(m, b)) else None


@builtin("$element(+Subscript, -Item)")
def item_of(m: Machine, subscript: Term) -> Term:
    return element(subscript, partial(evaluate, m)) if is_subscript(subscript) else subscript


@builtin("$items(+Collection, -Items)")
def items_of(m: Machine, collection: Term) -> Term:
    """What an iterator runs over: a list, a range, or several of those side by side."""
    if not is_struct(collection, ",", 2):
        return _items(m, collection)
    columns = [as_list(_items(m, part)) for part in operands(collection)]
    return make_list(map(join, zip(*columns, strict=False)))


def _items(m: Machine, collection: Term) -> Term:
    collection = bound(item_of(m, collection))
    if is_nil_or_cons(collection):
        as_list(collection)
        return collection
    bounds = operands(collection, "..")
    if len(bounds) not in (2, 3):
        raise type_error("list", collection, "A loop runs over a list or a range such as 1..10.")
    first, *middle, last = (evaluate(m, part) for part in bounds)
    if not (step := middle[0] if middle else 1):
        raise domain_error("step", step)
    exact = isinstance(first + step + last, int)
    size = 1 + int((last - first) // step if exact else math.floor((last - first) / step + 1e-9))
    m.limits.reserve(size)
    return make_list(first + i * step for i in range(size))


def apply_lambda(m: Machine, k: Frame, parameters: Term, body: Term, *values: Term) -> Frame | None:
    """An anonymous predicate, as in maplist([X,Y]>>(Y is 2*X), [1,2], L).

    Each call works on a copy. Write Shared/[X,Y]>>Goal to share the variables of Shared.
    """
    names, goal = lambda_copy(parameters, body, *values)
    if not all(m.unify(name, value) for name, value in zip(names, values, strict=False)):
        return None
    return call_frame(goal, k)


def lambda_copy(parameters: Term, body: Term, *values: Term) -> tuple[list[Term], Term]:
    """The parameters for one call of a lambda, and its goal with the values that they leave."""
    renaming: dict[Var, Term] = {}
    if is_struct(parameters, "/", 2):
        renaming = {variable: variable for variable in variables(parameters.args[0])}
        parameters = parameters.args[1]
    names, body = as_list(copy(parameters, renaming)), copy(body, renaming)
    return names, extended(body, *values[len(names) :])


for _size in range(7):
    _values = [f"?A{i + 1}" for i in range(_size)]
    variadic(builtin, ">>", ["?Parameters", ":Goal", *_values], apply_lambda)


@builtin("expand_term(+Term, -Clause)")
def expand_term(m: Machine, term: Term) -> Term:
    """Clause is the plain clause for a grammar rule or a matching clause, or else Term itself."""
    return expand_clause(term)
