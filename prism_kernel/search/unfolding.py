"""maplist and lambdas, unfolded so that the goals which they call can hide values."""

from prism_kernel.program.engine import Engine
from prism_kernel.prolog import callers
from prism_kernel.prolog.bodies import extended
from prism_kernel.prolog.builtins.iteration import lambda_copy
from prism_kernel.search.rewriting import IN_EACH_WORLD, rewrite_for_search
from prism_kernel.syntax.goals import Goal, arguments, indicator, join
from prism_kernel.syntax.lists import NIL, make_list, split_list
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct, struct
from prism_kernel.syntax.walks import copy


def unfolded(m: Engine, goal: Goal) -> Term | None:
    """What is left to prove of a call once its parameters are bound. None if that is not known."""
    name, args = indicator(goal)[0], list(map(deref, arguments(goal)))
    if name == ">>":
        parameters, body = lambda_copy(*args)
        return struct("call", body) if all(map(m.unify, parameters, args[2:])) else "fail"
    if name != "maplist":
        return None
    position = callers.template_position(goal)
    called, lists = args[: (position or 0) + 1], args[(position or 0) + 1 :]
    sizes = [len(items) for items, end in map(split_list, lists) if end == NIL]
    if not sizes:
        return None
    columns = [[Var() for _ in range(sizes[0])] for _ in lists]
    if not all(map(m.unify, map(make_list, columns), lists)):
        return "fail"
    rows = zip(*columns, strict=True)
    return join(
        [_instance(m, called, row) if position else extended(args[0], *row) for row in rows]
    )


def _instance(m: Engine, template: list[Term], items: tuple[Term, ...]) -> Term:
    """A copy of the body of `maplist(X, Body, Xs)`, for these items."""
    *parameters, body = arguments(copy(Struct("", tuple(template))))
    once = struct("once", body.args[0] if is_struct(body, IN_EACH_WORLD, 1) else body)
    fits = all(map(m.unify, parameters, items))
    return rewrite_for_search(once, m.call_graph) if fits else "fail"
