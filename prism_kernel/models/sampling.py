"""Sampling execution. Within one sample, a named trial is drawn once and keeps its outcome."""

from __future__ import annotations

from collections.abc import Hashable

from prism_kernel.models.engine import Engine, Explainer
from prism_kernel.models.switches import Switch
from prism_kernel.prolog.machine import Frame
from prism_kernel.prolog.metacall import call_frame
from prism_kernel.syntax.terms import Term, copy

Trials = dict[tuple[Switch, Hashable], int]


class _Entered:
    """A trail entry, so that backtracking out of a sample, or into it, changes worlds too."""

    def __init__(self, m: Engine, trials: Trials, explainer: Explainer | None) -> None:
        self.m, self.before = m, (m.switches.trials, m.explainer)
        m.trail.append(self)
        m.switches.trials, m.explainer = trials, explainer

    def _undo(self, _: None) -> None:
        self.m.switches.trials, self.m.explainer = self.before

    ref = property(fset=_undo)


def sample_frame(m: Engine, goal: Term, k: Frame) -> Frame:
    """The frame that runs `goal` in a new sample, and goes on with `k` in the present one."""
    return call_frame(goal, (_leave, k, *_Entered(m, {}, None).before))


def _leave(m: Engine, frame: Frame) -> Frame:
    k: Frame = frame[1]
    _Entered(m, frame[2], frame[3])
    return k


def draw(m: Engine, goal: Term, template: Term | None = None) -> Term | None:
    """Run a goal once in a new sample: a copy of `template`, or of the goal; None if it fails."""
    before = m.switches.trials, m.explainer
    solutions = m.solutions(goal)
    try:
        m.switches.trials, m.explainer = {}, None
        for _ in solutions:
            return copy(goal if template is None else template)
        return None
    finally:
        del solutions  # undoes the bindings
        m.switches.trials, m.explainer = before
