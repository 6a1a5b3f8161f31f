"""How probable each subgoal is, in the light of a goal."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING

from prism_kernel.builtins.numeric import infer
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.arguments import as_atom, as_compound, as_goal, as_integer, as_list
from prism_kernel.prolog.call_graph import SWITCHES
from prism_kernel.prolog.errors import type_error
from prism_kernel.prolog.flags import Flag, one_of
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import sort_terms, term_key, unifiable
from prism_kernel.search.flags import ATOMS, Detail
from prism_kernel.syntax.goals import Goal, arguments, indicator
from prism_kernel.syntax.lists import NIL
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct, struct
from prism_kernel.syntax.writer import brief

if TYPE_CHECKING:
    from prism_kernel.builtins.numeric.inference import Inference
    from prism_kernel.exact.planner import Probability

builtin = Topic("Hindsight")

SORT_HINDSIGHT = Flag(
    "sort_hindsight",
    "by_goal",
    one_of("by_goal", "by_prob"),
    "Whether hindsight probabilities come in the standard order of the subgoals, or largest first.",
)

Flows = list[tuple[Term, float]]  # how often each subgoal is expected to be used, given the goal
Rows = list[list[Term]]


def _difference_length(term: Term) -> int:
    if not is_struct(term, "-", 2):
        raise type_error("difference_list", term)
    return len(as_list(term.args[0])) - len(as_list(term.args[1]))


def _depth(term: Term) -> int:
    depth, level = 0, [term]
    while level := list(dict.fromkeys(deref(a) for part in level for a in arguments(part))):
        depth += 1
    return depth


# What each word of a pattern makes of an argument, to tell the groups apart.
_GROUPINGS: dict[str, Callable[[Term], Term]] = {
    "integer": as_integer,
    "atom": as_atom,
    "compound": lambda term: term if term == NIL else as_compound(term),
    "length": lambda term: Struct("-", ("L", len(as_list(term)))),
    "d_length": lambda term: Struct("-", ("DL", _difference_length(term))),
    "depth": lambda term: Struct("-", ("D", _depth(term))),
    "query": lambda term: "*",
    "ignore": lambda term: "*",
}


def _word(control: Term) -> str | None:
    """What an argument of a pattern asks for, or None if it only filters."""
    if isinstance(control := deref(control), Var):
        return "ignore"
    return control if isinstance(control, str) and control in _GROUPINGS else None


def _grouped(flows: Flows, pattern: Goal) -> list[Flows]:
    name, words = indicator(pattern)[0], list(map(_word, arguments(pattern)))
    groups: dict[Hashable, tuple[Term, dict[Hashable, tuple[Term, float]]]] = {}
    for subgoal, flow in flows:
        given = list(zip(words, map(deref, arguments(subgoal)), strict=True))
        marks = [_GROUPINGS[word](part) if word else part for word, part in given]
        shown = (p if w == "query" else mark for (w, p), mark in zip(given, marks, strict=True))
        group, row = struct(name, *marks), struct(name, *shown)
        rows, key = groups.setdefault(term_key(group), (group, {}))[1], term_key(row)
        rows[key] = row, flow + (rows[key][1] if key in rows else 0)
    return [list(rows.values()) for _, rows in sort_terms(groups.values(), lambda pair: pair[0])]


def _rows(inference: Inference, total: Probability, flows: Flows, conditional: bool) -> Rows:
    if conditional:
        inference.check_possible(total.log)
    p, log = (1.0, 0.0) if conditional else total
    flows = sort_terms(flows, lambda pair: pair[0])
    if inference.m.flags[SORT_HINDSIGHT] == "by_prob":
        flows = sorted(flows, key=lambda pair: pair[1])[::-1]
    return [
        [g, inference.reported(f * p, log + math.log(f) if f > 0 else -math.inf)] for g, f in flows
    ]


def _detail(pattern: Term, aggregate: bool) -> Detail:
    """The arguments that the rows neither show nor select may have holes."""
    if isinstance(pattern, Var) or (name := indicator(as_goal(pattern))) in SWITCHES:
        return ATOMS
    words = enumerate(map(_word, arguments(pattern)))
    shown = tuple(position for position, word in words if not (aggregate and word == "ignore"))
    return ATOMS._replace(hides=True, shown=(name, shown))


def _hindsight(
    m: Engine, goal: Goal, pattern: Term, conditional: bool, aggregate: bool, draw: bool = False
) -> list[Rows] | None:
    """The rows of each group. Without `aggregate` there is one group."""
    selected = pattern if isinstance(pattern, Var) and not aggregate else as_goal(pattern)
    if aggregate:
        parts = (Var() if _word(part) else part for part in arguments(as_goal(pattern)))
        selected = struct(indicator(as_goal(pattern))[0], *parts)
    inference = infer(m, goal, _detail(pattern, aggregate))
    total, flows = inference.flows(lambda subgoal: unifiable(selected, subgoal), aggregate)
    if total.log == -math.inf and inference.has_small_graph() and not inference.explained():
        return None
    if draw:
        inference.draw("flow")
    groups = _grouped(flows, as_goal(pattern)) if aggregate else [flows]
    return [_rows(inference, total, group, conditional) for group in groups]


def _print(m: Engine, goal: Goal, pattern: Term, conditional: bool, aggregate: bool) -> bool:
    if (groups := _hindsight(m, goal, pattern, conditional, aggregate, draw=True)) is None:
        return False
    if any(groups):
        m.say(f"{'conditional ' * conditional}hindsight probabilities:")
        m.say(*(f"  {m.text(subgoal)}: {p:.15f}" for rows in groups for subgoal, p in rows))
    else:
        m.remark("no subgoal", f"No subgoal of {brief(goal)} matches {brief(pattern)}.")
    return True


def _declare(name: str, conditional: bool, meaning: str) -> None:
    def hindsight(m: Engine, goal: Goal, pattern: Term) -> Rows | None:
        """Pairs has [Subgoal,P] for each subgoal of Goal that matches Pattern. {meaning}"""
        groups = _hindsight(m, goal, pattern, conditional, aggregate=False)
        return None if groups is None else groups[0]

    def print_hindsight(m: Engine, goal: Goal, pattern: Term | None = None) -> bool:
        """Print a number P for each subgoal of Goal that matches Pattern. {meaning}"""
        return _print(m, goal, Var() if pattern is None else pattern, conditional, aggregate=False)

    def aggregated(m: Engine, goal: Goal, pattern: Term) -> list[Rows] | None:
        """Groups are lists of [Subgoal,P], summed as the arguments of Pattern say. {meaning}

        query keeps the values of an argument apart, and a variable sums over them. The words
        integer, atom, compound, length, d_length and depth make a group for each value, length or
        depth. Any other term selects the subgoals that match it.
        """
        return _hindsight(m, goal, pattern, conditional, aggregate=True)

    def print_aggregated(m: Engine, goal: Goal, pattern: Term) -> bool:
        """Print the sums of {name}_agg/3. {meaning}"""
        return _print(m, goal, pattern, conditional, aggregate=True)

    for function, *signatures in (
        (hindsight, "(:Goal, ?Pattern, -Pairs)"),
        (print_hindsight, "(:Goal)", "(:Goal, ?Pattern)"),
        (aggregated, "_agg(:Goal, +Pattern, -Groups)"),
        (print_aggregated, "_agg(:Goal, +Pattern)"),
    ):
        function.__doc__ = (function.__doc__ or "").format(name=name, meaning=meaning)
        builtin(*(name + signature for signature in signatures))(function)


_declare("hindsight", False, "P is the probability that Goal holds by way of it.")
_declare("chindsight", True, "P is how often it is expected to be used, given Goal.")
