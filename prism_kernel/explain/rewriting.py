"""Clause bodies as the search must read them.

In sampling a goal is tried once, so its failure shows that it is false. In a search it is true in
some worlds and false in others: a negation, and the else-part of a condition, must say so.
"""

from __future__ import annotations

from prism_kernel.errors import PrismError
from prism_kernel.explain.analysis import Analysis
from prism_kernel.models.engine import Engine
from prism_kernel.prolog.compiler import branches
from prism_kernel.prolog.machine import Frame
from prism_kernel.prolog.registry import Topic
from prism_kernel.syntax.terms import Struct, Term, deref, indicator, is_struct, join, operands

NEGATE = "$negate"
_COLLECTORS = {("findall", 3), ("findall", 4), ("bagof", 3), ("setof", 3), ("aggregate_all", 3)}

builtin = Topic("Explanation search")


@builtin.control(f"{NEGATE}(:Goal)")
def negate(m: Engine, k: Frame, goal: Term) -> Frame | None:
    assert m.explainer is not None
    return m.explainer.negate(k, goal)


def rewrite(body: Term, analysis: Analysis) -> Term:
    """The body with each negation of a probabilistic goal handed to the search."""
    return join([_rewrite(goal, analysis) for goal in operands(body)])


def _rewrite(goal: Term, analysis: Analysis) -> Term:
    if not isinstance(goal, Struct) or analysis.database.predicate(indicator(goal)).defined:
        return goal
    name, reach = indicator(goal), analysis.reach(goal)
    if name in (("\\+", 1), ("not", 1)) and (reach.probabilistic or reach.opaque):
        return Struct(NEGATE, goal.args)
    if parts := branches(goal) or _soft_branches(goal):
        return _if_then_else(goal, *parts, analysis)
    if name == (";", 2):
        return Struct(";", tuple(rewrite(part, analysis) for part in goal.args))
    if reach.probabilistic and name in (("once", 1), ("call", 1)):
        return Struct("call", (rewrite(goal.args[0], analysis),))
    if reach.anonymous and name == ("forall", 2):  # FOC gives each instance its own draws
        return Struct(NEGATE, (Struct("\\+", (goal,)),))
    if reach.named and name == ("forall", 2):
        return Struct(NEGATE, (join([goal.args[0], Struct("\\+", goal.args[1:])]),))
    if reach.probabilistic and name in _COLLECTORS:
        raise PrismError(
            f"{goal.name}/{len(goal.args)} cannot collect the answers of a probabilistic goal in a "
            "model, as they belong to different worlds. Recurse over a list instead.",
            Struct("domain_error", ("deterministic_goal", goal.args[1])),
        )
    return goal


def _soft_branches(goal: Struct) -> tuple[Term, Term, Term] | None:
    if is_struct(goal, ";", 2) and is_struct(first := deref(goal.args[0]), "*->", 2):
        return first.args[0], first.args[1], goal.args[1]
    return None


def _if_then_else(goal: Struct, test: Term, then: Term, other: Term, analysis: Analysis) -> Term:
    then, other = rewrite(then, analysis), rewrite(other, analysis)
    if analysis.reach(test).probabilistic:
        holds = join([Struct("call", (rewrite(test, analysis),)), then])
        fails = join([Struct(NEGATE, (test,)), other])
        return holds if other == "fail" else Struct(";", (holds, fails))
    arrow = "*->" if _soft_branches(goal) else "->"
    return Struct(";", (Struct(arrow, (test, then)), other))
