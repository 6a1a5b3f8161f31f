"""The built-ins that stand in a rewritten clause for what is only known at run time."""

from __future__ import annotations

from prism_kernel.explain.analysis import analysis
from prism_kernel.explain.probing import Drawn, prove_certain
from prism_kernel.explain.rewriting import (
    IF_CERTAIN,
    IN_EACH_WORLD,
    JUDGE_LATER,
    NEGATE,
    REFUSE,
    REWRITE_LATER,
    Rewriter,
    refusal,
    rewrite,
)
from prism_kernel.models.engine import Engine
from prism_kernel.prolog.machine import Choice, Frame
from prism_kernel.prolog.metacall import call_frame, extended
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import undo
from prism_kernel.syntax.terms import Goal, Struct, Term, deref, struct

builtin = Topic("Explanation search")


@builtin.control(f"{NEGATE}(:Goal)")
def negate(m: Engine, k: Frame, goal: Term) -> Frame | None:
    assert m.explainer is not None
    return m.explainer.negate(k, goal)


@builtin.control(f"{IN_EACH_WORLD}(:Goal)")
def in_each_world(m: Engine, k: Frame, goal: Term) -> Frame:
    """once/1 in a search."""
    return call_frame(rewrite(struct("once", goal), analysis(m)), k)


@builtin.control(f"{REWRITE_LATER}(:Goal)")
def rewrite_later(m: Engine, k: Frame, goal: Goal) -> Frame:
    """call/N in a search."""
    if isinstance(goal, Struct) and goal.name == "call":
        goal = extended(*goal.args)
    return call_frame(rewrite(goal, analysis(m)), k)


@builtin.control(f"{JUDGE_LATER}(:Goal, +Arrow, +Results, ?Verdict)")
def judge_later(
    m: Engine, k: Frame, goal: Term, arrow: str, results: Term, verdict: Term
) -> Frame | None:
    """The condition of an if-then-else in a search. Verdict is given if there is no else-part."""
    yes = struct("=", verdict, "true")
    no = "fail" if deref(verdict) == "true" else struct("=", verdict, "false")
    plain, reach = struct(";", struct(arrow, goal, yes), no), analysis(m).reach(goal)
    if not (reach.probabilistic or reach.opaque):
        return call_frame(plain, k)
    rewriter = Rewriter(analysis(m), struct(":-", results, goal))
    by_world = rewriter.by_world(arrow, goal, results, yes, no)
    if reach.probabilistic:
        return call_frame(by_world, k)
    return if_certain(m, k, plain, by_world, by_world)


@builtin.control(f"{IF_CERTAIN}(:Goal, :IfAnonymous, :IfNamed)")
def if_certain(m: Engine, k: Frame, goal: Term, if_anonymous: Term, if_named: Term) -> Frame | None:
    """Goal as in plain Prolog, unless it comes to a draw of one kind or the other."""
    mark, choices = len(m.trail), list[Choice]()
    try:
        if not prove_certain(m, goal, choices):
            return None
    except Drawn as drawn:
        return call_frame(if_named if drawn.reach.named else if_anonymous, k)
    if not choices:
        return k
    undo(m.trail, mark)  # its later solutions must come from the search's own stacks
    return call_frame(goal, k)


@builtin(f"{REFUSE}(:Goal)")
def refuse(m: Engine, goal: Goal) -> None:
    """A goal that prunes or collects has turned out to be probabilistic."""
    raise refusal(goal)
