"""Which goals a call of a built-in runs, for analyses and rewritings of a program."""

from __future__ import annotations

from prism_kernel.errors import PrismError
from prism_kernel.prolog.grammar import translate_body
from prism_kernel.prolog.loops import conditions
from prism_kernel.prolog.metacall import extended
from prism_kernel.prolog.registry import BUILTINS
from prism_kernel.syntax.terms import (
    CONS,
    NIL,
    Goal,
    Struct,
    Term,
    Var,
    arguments,
    deref,
    indicator,
    is_struct,
    operands,
    split_list,
)


def called_goals(goal: Goal) -> list[Term]:
    """The goals among a built-in's arguments. A closure gets new variables for what it lacks.

    A variable in the result stands for a goal that is only known at run time.
    """
    builtin = BUILTINS.get(indicator(goal))
    if builtin is None:
        return []
    args = arguments(goal)
    if builtin.name == "maplist" and len(args) in (3, 5) and is_template_body(args[len(args) // 2]):
        return [args[len(args) // 2]]
    if builtin.name == ">>":
        named = split_list(operands(args[0], "/")[-1])[0]
        return [_as_called(f":Pred{max(len(args) - 2 - len(named), 0)}", args[1])]
    goals = [_as_called(builtin.modes[i], args[i]) for i in builtin.goal_positions]
    if isinstance(goal, Struct) and goal.name in ("foreach", "@="):
        goals += conditions(goal)
    return goals


def is_template_body(term: Term) -> bool:
    """What tells PRISM's `maplist(X, Body, Xs)` from `maplist(Closure, Xs, Ys)`."""
    term = deref(term)
    return isinstance(term, Struct | str) and term != NIL and not is_struct(term, CONS, 2)


def _as_called(mode: str, argument: Term) -> Term:
    if not isinstance(argument := deref(argument), Struct | str):
        return argument
    if mode.startswith(":Pred"):
        return extended(argument, *(Var() for _ in range(int(mode.removeprefix(":Pred")))))
    if mode == ":Grammar":
        try:
            return translate_body(argument, Var(), Var())
        except PrismError:  # such as a list whose tail is not known yet
            return Var()
    return argument
