"""Sampling execution. Within one sample, a named trial is drawn once and keeps its outcome."""

from functools import partial

from prism_kernel.program.engine import Engine, Explainer
from prism_kernel.prolog.machine import Frame, Sample
from prism_kernel.prolog.metacall import call_frame
from prism_kernel.prolog.unify import Undo
from prism_kernel.syntax.terms import Term
from prism_kernel.syntax.walks import copy


def sample_frame(m: Engine, goal: Term, k: Frame) -> Frame:
    """The frame that runs `goal` in a new sample, and goes on with `k` in the present one."""
    leave = (_enter, k, m.sample, m.explainer)
    return _enter(m, (_enter, call_frame(goal, leave), Sample(), None))


def _enter(m: Engine, frame: Frame) -> Frame:
    """Change to another sample and another explainer, in a way that backtracking undoes."""
    k: Frame = frame[1]
    m.trail.append(Undo(partial(_change, m, m.sample, m.explainer)))
    _change(m, frame[2], frame[3])
    return k


def _change(m: Engine, sample: Sample, explainer: Explainer | None) -> None:
    m.sample, m.explainer = sample, explainer


def draw(m: Engine, goal: Term, template: Term | None = None) -> Term | None:
    """Run a goal once in a new sample: a copy of `template`, or of the goal; None if it fails."""
    before = m.sample, m.explainer
    solutions = m.solutions(goal)
    try:
        _change(m, Sample(), None)
        for _ in solutions:
            return copy(goal if template is None else template)
        return None
    finally:
        del solutions  # undoes the bindings
        _change(m, *before)
