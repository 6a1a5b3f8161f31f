"""Sampling execution. Within one sample, a named trial is drawn once and keeps its outcome."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial

from prism_kernel.models.engine import Engine, Explainer
from prism_kernel.models.switches import Switch
from prism_kernel.prolog.machine import Frame
from prism_kernel.prolog.metacall import call_frame
from prism_kernel.prolog.unify import Undo
from prism_kernel.syntax.terms import Term, copy

Trials = dict[tuple[Switch, Hashable], int]


def sample_frame(m: Engine, goal: Term, k: Frame) -> Frame:
    """The frame that runs `goal` in a new sample, and goes on with `k` in the present one."""
    leave = (_enter, k, m.switches.trials, m.explainer)
    return _enter(m, (_enter, call_frame(goal, leave), {}, None))


def _enter(m: Engine, frame: Frame) -> Frame:
    """Change to other trials and another explainer, until backtracking comes by."""
    k: Frame = frame[1]
    m.trail.append(Undo(partial(_change, m, m.switches.trials, m.explainer)))
    _change(m, frame[2], frame[3])
    return k


def _change(m: Engine, trials: Trials, explainer: Explainer | None) -> None:
    m.switches.trials, m.explainer = trials, explainer


def draw(m: Engine, goal: Term, template: Term | None = None) -> Term | None:
    """Run a goal once in a new sample: a copy of `template`, or of the goal; None if it fails."""
    before = m.switches.trials, m.explainer
    solutions = m.solutions(goal)
    try:
        _change(m, {}, None)
        for _ in solutions:
            return copy(goal if template is None else template)
        return None
    finally:
        del solutions  # undoes the bindings
        _change(m, *before)
