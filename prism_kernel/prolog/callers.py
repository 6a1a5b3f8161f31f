"""The one table of the built-ins that call goals, and what each does with the solutions.

A built-in's declaration marks the arguments that it calls. One that has such an argument and is
not in the table, as `prob/2` and `sample/1` are not, counts as a goal of which nothing is known.
"""

from collections.abc import Callable, Iterator
from enum import Enum, auto
from typing import NamedTuple

from prism_kernel.errors import PrismError
from prism_kernel.prolog.bodies import Construct, If, Not, decode, extended, is_connective
from prism_kernel.prolog.grammar import translate_body
from prism_kernel.prolog.loops import conditions
from prism_kernel.prolog.registry import BUILTINS
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator, operands
from prism_kernel.syntax.lists import NIL, is_nil_or_cons, split_list
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct


class Solutions(Enum):
    """What a built-in does with the solutions of the goals that it calls."""

    ALL = auto()  # it goes on with each
    FIRST = auto()  # it goes on with the first
    WRAPPED = auto()  # likewise, with side effects before and after
    NEGATED = auto()  # it asks whether there is one, and binds nothing
    PRUNED = auto()  # it keeps some, and acts on how many there were
    COLLECTED = auto()  # it makes one result of them all
    LOWERED = auto()  # it turns its goals into clauses, and calls those


_TABLE = {
    Solutions.ALL: "call ^ exist phrase >> maplist foldl catch $sole "
    "write_call ?? ??* ??> ??< ??+ ??- trace $debug",
    Solutions.FIRST: "once ignore maplist_func reducelist reducelist_func $once",
    Solutions.WRAPPED: "time call_cleanup setup_call_cleanup with_output_to",
    Solutions.NEGATED: "not forall all $negate",
    Solutions.PRUNED: "include exclude partition convlist predsort custom_sort limit $only",
    Solutions.COLLECTED: "findall bagof setof aggregate_all $every_proof",
    Solutions.LOWERED: "foreach @=",
}
CALLERS = {name: solutions for solutions, names in _TABLE.items() for name in names.split()}


class Call(NamedTuple):
    """A goal that is called as it stands. A cut in it is local to it."""

    goal: Term


def solutions_of(goal: Goal) -> Solutions | None:
    """The table's entry for a call of a built-in."""
    if indicator(goal) not in BUILTINS:
        return None
    return CALLERS.get(indicator(goal)[0]) if template_position(goal) is None else Solutions.FIRST


def meaning(goal: Term) -> Construct | Call | None:
    """Like `decode`, and also for the built-ins that are short for a construct.

    The caller must know that the program has no definition of its own for the goal.
    """
    goal = deref(goal)
    if not isinstance(goal, Struct) or is_connective(goal) or indicator(goal) not in BUILTINS:
        return decode(goal)
    first = deref(goal.args[0])
    match goal.name:
        case "not":
            return Not(first)
        case "once":
            return If(first, "true")
        case "ignore":
            return If(first, "true", "true")
        case "^" | "exist":
            return Call(goal.args[1])
        case "call" if isinstance(first, Struct | str):
            return Call(extended(*goal.args))
        case "phrase" if all(map(_may_be_list, goal.args[1:])):
            body = _grammar_body(first, goal.args[1], (*goal.args, NIL)[2])
            return None if isinstance(body, Var) else Call(body)
    return None


def negated_in(goal: Term) -> Term | None:
    """G, if the goal is `\\+ G` or `not(G)`."""
    return deref(construct.goal) if isinstance(construct := meaning(goal), Not) else None


def binds_nothing(goal: Term) -> bool:
    """Whether a goal is a negation, or forall/2. all/2 may give values to its free variables."""
    return negated_in(goal) is not None or is_struct(deref(goal), "forall", 2)


def template_position(goal: Goal) -> int | None:
    """Where the body is in PRISM's `maplist(X, Body, Xs)` and its like. None for any other goal."""
    (name, arity), middle = indicator(goal), len(arguments(goal)) // 2
    if name in ("maplist", "reducelist") and arity == 7:
        return middle
    return middle if has_two_forms(goal) and is_template_body(arguments(goal)[middle]) else None


def has_two_forms(goal: Goal) -> bool:
    """Whether only the middle argument tells a template from a closure and its lists."""
    return indicator(goal) in (("maplist", 3), ("maplist", 5))


def is_template_body(term: Term) -> bool:
    return isinstance(deref(term), Struct | str) and not _may_be_list(term)


def closures(goal: Goal) -> dict[int, int]:
    """The arguments that a built-in calls: for each position, how many arguments it adds."""
    builtin, args = BUILTINS.get(indicator(goal)), arguments(goal)
    if builtin is None:
        return {}
    if (position := template_position(goal)) is not None:
        return {position: 0}
    if builtin.name == ">>":
        parameters = split_list(operands(args[0], "/")[-1])[0]
        return {1: max(len(args) - 2 - len(parameters), 0)}
    modes = {i: builtin.modes[i] for i in builtin.goal_positions}
    return {i: int(mode[5:]) if mode.startswith(":Pred") else 0 for i, mode in modes.items()}


def called_goals(goal: Goal) -> list[Term]:
    """The goals among a built-in's arguments. A closure gets new variables for what it lacks.

    A variable in the result stands for a goal that is only known at run time.
    """
    args = [deref(argument) for argument in arguments(goal)]
    if indicator(goal) in (("phrase", 2), ("phrase", 3)):
        return [_grammar_body(args[0], Var(), Var())]
    if indicator(goal)[0] == "call" and args and isinstance(args[0], Struct | str):
        return [extended(*args)]
    goals = [applied(args[position], added) for position, added in closures(goal).items()]
    if isinstance(goal, Struct) and solutions_of(goal) is Solutions.LOWERED:
        goals += conditions(goal)
    return goals


def tested_in(goal: Goal) -> list[Term]:
    """The goals whose failure, or whose having no more solutions, a construct or built-in uses."""
    match decode(goal):
        case If(test) | Not(test):
            return [test]
    passing = (None, Solutions.ALL, Solutions.LOWERED)
    return [] if solutions_of(goal) in passing else called_goals(goal)


def applied(closure: Term, added: int) -> Term:
    """The goal that a closure makes with some new variables. A variable stays as it is."""
    if isinstance(closure := deref(closure), Struct | str) and added:
        return extended(closure, *(Var() for _ in range(added)))
    return closure


def calls_in(
    body: Term, is_own: Callable[[Indicator], bool] = lambda name: False
) -> Iterator[Goal]:
    """The goals of a body from left to right, each construct or built-in before what it calls.

    `is_own` tells the predicates that the program defines, perhaps in place of a built-in.
    """
    pending = [body]
    while pending:
        if isinstance(goal := deref(pending.pop()), Struct | str):
            yield goal
            if indicator(goal) in BUILTINS and not is_own(indicator(goal)):
                pending += called_goals(goal)[::-1]


def _may_be_list(term: Term) -> bool:
    return isinstance(term := deref(term), Var) or is_nil_or_cons(term)


def _grammar_body(grammar: Term, before: Term, after: Term) -> Term:
    try:
        return grammar if isinstance(grammar, Var) else translate_body(grammar, before, after)
    except PrismError:  # such as a list whose tail is not known yet
        return Var()
