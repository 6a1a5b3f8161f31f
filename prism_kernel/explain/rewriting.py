"""Clause bodies as the search must read them.

In sampling a goal is tried once, so its failure shows that it is false. In a search it is true in
some worlds and false in others: a negation, and the else-part of a condition, must say so.
"""

from __future__ import annotations

from prism_kernel.errors import PrismError
from prism_kernel.explain.analysis import CONTROL, SWITCHES, Analysis, analysis
from prism_kernel.explain.probing import Drawn, prove_certain
from prism_kernel.models.engine import Engine
from prism_kernel.prolog.compiler import branches, has_cut
from prism_kernel.prolog.goals import is_template_body
from prism_kernel.prolog.machine import Choice, Frame
from prism_kernel.prolog.metacall import call_frame, extended
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import undo
from prism_kernel.syntax.terms import (
    Goal,
    Struct,
    Term,
    Var,
    arguments,
    deref,
    indicator,
    is_struct,
    join,
    operands,
    struct,
)
from prism_kernel.syntax.writer import brief

NEGATE = "$negate"
_IN_EACH_WORLD = "$in_each_world"
_REWRITE_LATER = "$rewrite_later"
_JUDGE_LATER = "$judge_later"
_IF_CERTAIN = "$if_certain"
_REFUSE = "$refuse"
_COLLECTORS = {("findall", 3), ("findall", 4), ("bagof", 3), ("setof", 3), ("aggregate_all", 3)}
_TESTERS = {"include", "exclude", "partition", "convlist", "predsort", "custom_sort", "limit"}
_TEMPLATES = {("maplist", 3), ("maplist", 5), ("maplist", 7), ("reducelist", 7)}

builtin = Topic("Explanation search")


@builtin.control(f"{NEGATE}(:Goal)")
def negate(m: Engine, k: Frame, goal: Term) -> Frame | None:
    assert m.explainer is not None
    return m.explainer.negate(k, goal)


@builtin.control(f"{_IN_EACH_WORLD}(:Goal)")
def in_each_world(m: Engine, k: Frame, goal: Term) -> Frame:
    """once/1 in a search, for a goal that is only known at run time."""
    known = analysis(m)
    return call_frame(_by_reach(goal, known, Struct("once", (goal,)), rewrite(goal, known)), k)


@builtin.control(f"{_REWRITE_LATER}(:Goal)")
def rewrite_later(m: Engine, k: Frame, goal: Goal) -> Frame:
    """call/N in a search, for a goal that is only known at run time."""
    if isinstance(goal, Struct) and goal.name == "call":
        goal = extended(*goal.args)
    return call_frame(rewrite(goal, analysis(m)), k)


@builtin.control(f"{_JUDGE_LATER}(:Goal, +Arrow, -Verdict)")
def judge_later(m: Engine, k: Frame, goal: Term, arrow: str, verdict: Term) -> Frame:
    """The condition of an if-then-else in a search, when it is only known at run time."""
    yes, no = (Struct("=", (verdict, truth)) for truth in ("true", "false"))
    return call_frame(_branch(arrow, goal, yes, no, analysis(m)), k)


@builtin.control(f"{_IF_CERTAIN}(:Goal, :IfAnonymous, :IfNamed)")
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


@builtin(f"{_REFUSE}(:Goal)")
def refuse(m: Engine, goal: Goal) -> None:
    """A goal that prunes or collects has turned out to be probabilistic."""
    raise _refusal(goal)


def _refusal(goal: Goal) -> PrismError:
    (name, arity), args = indicator(goal), arguments(goal)
    if name == ",":
        return cut_error(args[0], struct("domain_error", "deterministic_goal", args[0]))
    if name in _TESTERS:
        return PrismError(
            f"{name}/{arity} would keep just one outcome of a probabilistic goal in a model. "
            "Recurse over the list instead.",
            struct("domain_error", "deterministic_goal", goal),
        )
    return PrismError(
        f"{name}/{arity} cannot collect the answers of a probabilistic goal in a model, as they "
        "belong to different worlds. Recurse over a list instead.",
        struct("domain_error", "deterministic_goal", args[1]),
    )


def cut_error(culprit: Term, formal: Term) -> PrismError:
    return PrismError(
        f"The cut after {brief(culprit)} would drop the proofs of other worlds, as it "
        "is true in some and false in others. Remove the cut, and start the later "
        "clauses with the negated condition.",
        formal,
    )


def rewrite(body: Term, analysis: Analysis) -> Term:
    """The body with each negation of a probabilistic goal handed to the search."""
    done: list[Term] = []
    guard: list[Term] = []  # the goals since the last cut
    for goal in operands(body):
        if goal == "!":
            done += [*_before_cut(guard, analysis), goal]
            guard = []
        else:
            guard.append(goal)
    return join(done + [_rewrite(goal, analysis) for goal in guard])


def _before_cut(goals: list[Term], analysis: Analysis) -> list[Term]:
    """After msw/2 a cut acts as in PRISM. After a named trial it is refused."""
    rewritten, guard = [_rewrite(goal, analysis) for goal in goals], join(goals)
    reach = analysis.reach(guard)
    if reach.probabilistic or not reach.opaque or has_cut(guard):
        return rewritten
    pruned = Struct(",", (guard, "!"))
    return [Struct(_IF_CERTAIN, (pruned, join(rewritten), Struct(_REFUSE, (pruned,))))]


def _by_reach(goal: Term, analysis: Analysis, certain: Term, random: Term) -> Term:
    """What fits a goal: the one form or the other, or else a choice between them at run time."""
    reach = analysis.reach(goal)
    if reach.probabilistic:
        return random
    return Struct(_IF_CERTAIN, (certain, random, random)) if reach.opaque else certain


def _rewrite(goal: Term, analysis: Analysis) -> Term:
    if isinstance(goal, Var):
        return Struct(_REWRITE_LATER, (goal,))
    if not isinstance(goal, Struct) or analysis.database.predicate(indicator(goal)).defined:
        return goal
    name, reach = indicator(goal), analysis.reach(goal)
    if name in (("\\+", 1), ("not", 1)) and (reach.probabilistic or reach.opaque):
        return Struct(NEGATE, goal.args)
    if parts := branches(goal) or _soft_branches(goal):
        return _if_then_else(goal, *parts, analysis)
    if name == (";", 2):
        return Struct(";", tuple(rewrite(part, analysis) for part in goal.args))
    if name == ("forall", 2) and (reach.probabilistic or reach.opaque):
        return _forall(goal, analysis)
    return _rewrite_caller(goal, analysis) if reach.probabilistic or reach.opaque else goal


def _forall(goal: Struct, analysis: Analysis) -> Term:
    (condition, action), reach = goal.args, analysis.reach(goal)
    if reach.anonymous:  # FOC gives each instance its own draws
        return Struct(NEGATE, (Struct("\\+", (goal,)),))
    no_counterexample = Struct(NEGATE, (join([condition, Struct("\\+", (action,))]),))
    if reach.named:
        return no_counterexample
    listing = _rewrite(Struct("findall", (action, condition, actions := Var())), analysis)
    each = join([listing, Struct("maplist", (_IN_EACH_WORLD, actions))])
    return Struct(_IF_CERTAIN, (goal, each, no_counterexample))


def _rewrite_caller(goal: Struct, analysis: Analysis) -> Term:
    """A built-in that calls a goal must not prune the solutions of other worlds."""
    name, reach = indicator(goal), analysis.reach(goal)
    if reach.probabilistic and name in (("once", 1), ("call", 1)):
        return Struct("call", (rewrite(goal.args[0], analysis),))
    if reach.opaque and goal.name == "call":
        return Struct(_REWRITE_LATER, (goal,))
    if name == ("catch", 3):
        tried, ball, recovery = goal.args
        return Struct("catch", (rewrite(tried, analysis), ball, rewrite(recovery, analysis)))
    if name == ("ignore", 1):
        return _if_then_else(goal, goal.args[0], "true", "true", analysis)
    if unpruned := _unpruned(goal):
        return unpruned
    if goal.name in _TESTERS or name in _COLLECTORS:
        if reach.probabilistic:
            raise _refusal(goal)
        return _by_reach(goal, analysis, goal, Struct(_REFUSE, (goal,)))
    if reach.probabilistic and name not in SWITCHES:
        return Struct(goal.name, tuple(_in_lambda(deref(part), analysis) for part in goal.args))
    return goal


def _in_lambda(term: Term, analysis: Analysis) -> Term:
    if is_struct(term, ">>", 2) and isinstance(body := deref(term.args[1]), Struct):
        is_control = (
            indicator(body) in CONTROL and body.name != "call"
        )  # it takes no more arguments
        return Struct(">>", (term.args[0], rewrite(body, analysis))) if is_control else term
    return term


def _unpruned(goal: Struct) -> Struct | None:
    """A built-in that proves a goal once, made to do so in each world. None for any other."""
    name, (first, *rest) = indicator(goal), goal.args
    if name == ("once", 1):
        return Struct(_IN_EACH_WORLD, goal.args)
    if goal.name in ("maplist_func", "reducelist_func"):
        items = [Var() for _ in rest]
        template = (*items, Struct("call", (first, *items)), *rest)
        return _unpruned(Struct(goal.name.removesuffix("_func"), template))
    middle = len(goal.args) // 2
    body = deref(goal.args[middle])
    if name in _TEMPLATES and (is_template_body(body) or len(goal.args) == 7):
        marked = Struct(_IN_EACH_WORLD, (body,))
        return Struct(goal.name, (*goal.args[:middle], marked, *goal.args[middle + 1 :]))
    return None


def _soft_branches(goal: Struct) -> tuple[Term, Term, Term] | None:
    if is_struct(goal, ";", 2) and is_struct(first := deref(goal.args[0]), "*->", 2):
        return first.args[0], first.args[1], goal.args[1]
    return None


def _if_then_else(goal: Struct, test: Term, then: Term, other: Term, analysis: Analysis) -> Term:
    then, other = rewrite(then, analysis), rewrite(other, analysis)
    arrow, reach = "*->" if _soft_branches(goal) else "->", analysis.reach(test)
    if reach.opaque and not reach.probabilistic:
        if (arrow, other) == ("->", "fail"):
            return join([Struct(_IN_EACH_WORLD, (test,)), then])
        judge = Struct(_JUDGE_LATER, (test, arrow, verdict := Var()))
        return join([judge, _branch("->", Struct("==", (verdict, "true")), then, other, analysis)])
    return _branch(arrow, test, then, other, analysis)


def _branch(arrow: str, test: Term, then: Term, other: Term, analysis: Analysis) -> Term:
    plain, reach = Struct(";", (Struct(arrow, (test, then)), other)), analysis.reach(test)
    if not (reach.probabilistic or reach.opaque):
        return plain
    holds = join([Struct("call", (rewrite(test, analysis),)), then])
    fails = join([Struct(NEGATE, (test,)), other])
    return _by_reach(
        test, analysis, plain, holds if other == "fail" else Struct(";", (holds, fails))
    )
