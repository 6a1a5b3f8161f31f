"""Whether a goal comes to a draw, when the program's text cannot tell, as after `call/N`."""

from __future__ import annotations

from prism_kernel.program.engine import Engine, Explainer
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.call_graph import Reach, call_graph
from prism_kernel.prolog.machine import STOP, Choice, Frame
from prism_kernel.prolog.metacall import call_frame
from prism_kernel.prolog.unify import undo
from prism_kernel.syntax.terms import Term, struct


class Drawn(Exception):
    def __init__(self, reach: Reach) -> None:
        self.reach = reach


class Probe(Explainer):
    """Stops at the first draw."""

    def __init__(self, m: Engine) -> None:
        self.m = m

    def choose(self, k: Frame, switch: Switch, trial: Term | None, value: Term) -> Frame | None:
        raise Drawn(Reach(anonymous=trial is None, named=trial is not None))

    def negate(self, k: Frame, goal: Term) -> Frame | None:
        raise Drawn(call_graph(self.m).reach(goal))


def prove_certain(m: Engine, goal: Term, choices: list[Choice]) -> bool:
    """Bind a goal to its first solution as in plain Prolog, or raise `Drawn` and bind nothing."""
    outer, mark = m.explainer, len(m.trail)
    try:
        m.explainer = Probe(m)
        return m.resume(call_frame(goal, STOP), m.trail, choices, restore=True)
    except Drawn:
        undo(m.trail, mark)
        raise
    finally:
        m.explainer = outer


def verdict(m: Engine, goal: Term) -> Reach | bool:
    """The kind of draw that a goal may come to, or else whether it has a solution."""
    if (reach := call_graph(m).reach(goal)).probabilistic:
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
    reach = call_graph(m).reach(goal)
    found = verdict(m, goal) if reach.may_draw else None
    return found if isinstance(found, Reach) else None


def ever_draws(m: Engine, goal: Term) -> bool:
    """Whether a goal may draw on the way to any of its solutions."""
    return first_draw(m, struct("forall", goal, "true")) is not None
