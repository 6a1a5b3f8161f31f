"""maplist and lambdas, unfolded one step at a time so that the goals they call can hide values."""

from prism_kernel.prolog import callers
from prism_kernel.prolog.bodies import extended
from prism_kernel.prolog.builtins.iteration import lambda_copy
from prism_kernel.prolog.call_graph import CallGraph
from prism_kernel.search.rewriting import IN_EACH_WORLD, rewrite_for_search
from prism_kernel.syntax.goals import Goal, arguments, indicator, join
from prism_kernel.syntax.lists import CONS, make_list
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct, struct
from prism_kernel.syntax.walks import copy


def unfolded(goal: Goal, graph: CallGraph) -> Term | None:
    """A body that does the same as the goal, or None if there is no step to take."""
    name, args = indicator(goal)[0], list(map(deref, arguments(goal)))
    if name == ">>":
        names, called_goal = lambda_copy(*args)
        equations = (struct("=", *pair) for pair in zip(names, args[2:], strict=False))
        return join([*equations, struct("call", called_goal)])
    if name != "maplist":
        return None
    body = callers.template_position(goal)
    called = (
        args[:1] if body is None else list(arguments(copy(Struct("", tuple(args[: body + 1])))))
    )
    if not any(is_struct(each, CONS, 2) for each in args[len(called) :]):
        return None
    lists = args[len(called) :]
    items, tails = [Var() for _ in lists], [Var() for _ in lists]
    cells = [make_list([item], tail) for item, tail in zip(items, tails, strict=True)]
    first = extended(called[0], *items) if body is None else _instance(called, items, graph)
    split = struct("=", make_list(lists), make_list(cells))
    return join([split, first, struct("maplist", *called, *tails)])


def _instance(template: list[Term], items: list[Var], graph: CallGraph) -> Term:
    """A copy of the body of `maplist(X, Body, Xs)` for the first items."""
    *parameters, body = arguments(copy(Struct("", tuple(template))))
    once = struct("once", body.args[0] if is_struct(body, IN_EACH_WORLD, 1) else body)
    return join(
        [struct("=", make_list(parameters), make_list(items)), rewrite_for_search(once, graph)]
    )
