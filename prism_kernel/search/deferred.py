"""What the search must settle at run time, because the program's text does not tell.

A probe runs a goal as plain Prolog to see whether it comes to a draw. The built-ins below stand in
a rewritten clause for a goal that is only known when it is called, as after `call/N`.
"""

from prism_kernel.program.engine import Engine, Explainer
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.bodies import If, extended
from prism_kernel.prolog.call_graph import Reach
from prism_kernel.prolog.machine import STOP, Choice, Frame
from prism_kernel.prolog.metacall import call_frame
from prism_kernel.prolog.registry import Topic, variadic
from prism_kernel.prolog.unify import undo
from prism_kernel.search import rewriting
from prism_kernel.search.holes import HIDING
from prism_kernel.search.rewriting import Rewriter, cut_error, refusal, rewrite_for_search
from prism_kernel.syntax.goals import Goal, arguments
from prism_kernel.syntax.terms import Term, deref, struct


class Drawn(Exception):
    def __init__(self, reach: Reach) -> None:
        self.reach = reach


class Probe(Explainer):
    """Stops at the first draw."""

    def __init__(self, m: Engine) -> None:
        self.m, self.unobserved = m, m.explainer is not None and m.explainer.unobserved

    def choose(self, k: Frame, switch: Switch, trial: Term | None, value: Term) -> Frame | None:
        raise Drawn(Reach(anonymous=trial is None, named=trial is not None))

    def negate(self, k: Frame, goal: Term) -> Frame | None:
        raise Drawn(self.m.call_graph.reach(goal))


def prove_certain(m: Engine, goal: Term, choices: list[Choice]) -> bool:
    """Bind a goal to its first solution as in plain Prolog, or raise `Drawn` and bind nothing."""
    mark = len(m.trail)
    try:
        with m.explaining(Probe(m)):
            return m.resume(call_frame(goal, STOP), m.trail, choices, restore=True)
    except Drawn:
        undo(m.trail, mark)
        raise


def verdict(m: Engine, goal: Term) -> Reach | bool:
    """The kind of draw that a goal may come to, or else whether it has a solution."""
    if (reach := m.call_graph.reach(goal)).probabilistic:
        return reach
    mark = len(m.trail)
    try:
        return prove_certain(m, goal, [])
    except Drawn as drawn:
        return drawn.reach
    finally:
        undo(m.trail, mark)


def first_draw(m: Engine, goal: Term) -> Reach | None:
    """The kind of draw that a goal may make on the way to its first solution."""
    reach = m.call_graph.reach(goal)
    found = verdict(m, goal) if reach.may_draw else None
    return found if isinstance(found, Reach) else None


def ever_draws(m: Engine, goal: Term) -> bool:
    """Whether a goal may draw on the way to any of its solutions."""
    return first_draw(m, struct("forall", goal, "true")) is not None


builtin = Topic("Explanation search")


@builtin.control(f"{rewriting.NEGATE}(:Goal)")
def negate(m: Engine, k: Frame, goal: Term) -> Frame | None:
    assert m.explainer is not None
    return m.explainer.negate(k, goal)


@builtin.control(f"{HIDING}(:Goal, +Later)")
def hiding(m: Engine, k: Frame, goal: Goal, later: Term) -> Frame | None:
    """Goal, of whose variables the rest of the clause uses those in the arguments of Later."""
    assert m.explainer is not None
    return m.explainer.hide(k, goal, arguments(deref(later)))


@builtin.control(f"{rewriting.IN_EACH_WORLD}(:Goal)")
def in_each_world(m: Engine, k: Frame, goal: Term) -> Frame:
    """once/1 in a search."""
    return call_frame(rewrite_for_search(struct("once", goal), m.call_graph), k)


def rewrite_later(m: Engine, k: Frame, closure: Term, *extra: Term) -> Frame:
    """call/N in a search."""
    goal = extended(closure, *extra)
    return call_frame(Rewriter(m.call_graph, struct(":-", goal, goal), goal).scope(goal), k)


for _size in range(11):
    _modes = [f":Pred{_size}", *(f"?A{i + 1}" for i in range(_size))]
    variadic(builtin, rewriting.REWRITE_LATER, _modes, rewrite_later)


@builtin(f"{rewriting.DRAWS}(-Count)")
def draws_so_far(m: Engine) -> int:
    """A number that grows whenever the search goes on with something uncertain."""
    assert m.explainer is not None
    return m.explainer.draws


@builtin(f"{rewriting.MAY_CUT}(+Draws, +Culprit)")
def may_cut(m: Engine, draws: int, culprit: Term) -> None:
    """Refuse a cut if a named trial has come since the count of draws was Draws."""
    assert m.explainer is not None
    if m.explainer.named and m.explainer.draws != draws:
        raise cut_error(culprit)


@builtin.control(f"{rewriting.JUDGE_LATER}(:Goal, +Soft, +Results, ?Verdict)")
def judge_later(
    m: Engine, k: Frame, goal: Term, soft: int, results: Term, verdict: Term
) -> Frame | None:
    """The condition of an if-then-else in a search. Verdict is given if there is no else-part."""
    no = "fail" if deref(verdict) == "true" else struct("=", verdict, "false")
    conditional = If(goal, struct("=", verdict, "true"), no, bool(soft))
    if not (reach := m.call_graph.reach(goal)).may_draw:
        return call_frame(conditional.term, k)
    by_world = Rewriter(m.call_graph, struct(":-", results, goal)).by_world(conditional, results)
    if reach.probabilistic:
        return call_frame(by_world, k)
    return if_certain(m, k, conditional.term, by_world, by_world)


@builtin.control(f"{rewriting.IF_CERTAIN}(:Goal, :IfAnonymous, :IfNamed)")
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


@builtin.control(f"{rewriting.ONE_WAY}(:Goal, +Caller)")
def one_way(m: Engine, k: Frame, goal: Term, caller: Goal) -> Frame:
    """Goal, which Caller will cut. It must leave no other solution behind."""
    return call_frame(goal, (_left_nothing, k, len(m.choices), caller))


def _left_nothing(m: Engine, frame: Frame) -> Frame:
    k: Frame = frame[1]
    if len(m.choices) > frame[2]:
        raise refusal(frame[3])
    return k


@builtin(f"{rewriting.REFUSE}(:Goal)")
def refuse(m: Engine, goal: Goal) -> None:
    """A goal that prunes or collects has turned out to be probabilistic."""
    raise refusal(goal)
