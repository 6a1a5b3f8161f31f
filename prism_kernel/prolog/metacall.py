"""Running a goal that is only known at run time, as `call/1` does."""

from typing import Protocol

from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.bodies import And, Construct, Not, Or, decode, is_connective
from prism_kernel.prolog.database import Database
from prism_kernel.prolog.frames import Frame, Stacks
from prism_kernel.syntax.terms import Term


class GoalCaller(Stacks, Protocol):
    """The part of the machine that calling a goal needs."""

    @property
    def database(self) -> Database: ...


def call_frame(goal: Term, k: Frame) -> Frame:
    """The frame that proves `goal` and goes on with `k`. A cut inside is local to the goal."""
    return (_call, k, goal)


def if_else(m: Stacks, goal: Term, then: Frame, otherwise: Frame) -> Frame:
    """For a control: go to `then` with the first solution of a goal, or else to `otherwise`."""
    m.choices.append((otherwise, len(m.trail)))
    return call_frame(goal, (cut_back, then, len(m.choices) - 1))


def _call(m: GoalCaller, frame: Frame) -> Frame | None:
    return prove(m, (prove, frame[1], frame[2], len(m.choices)))


def prove(m: GoalCaller, frame: Frame) -> Frame | None:
    """The step `(prove, k, goal, cut)`. A cut in the goal keeps `cut` choice points."""
    k: Frame = frame[1]
    _, _, goal, cut = frame
    goal = as_goal(goal)
    if isinstance(goal, str):
        if goal == "!":
            del m.choices[cut:]
            return k
        return (m.database.predicate((goal, 0)).code, k)
    if not is_connective(goal):
        return (m.database.predicate((goal.name, len(goal.args))).code, k, *goal.args)
    return _construct(m, k, decode(goal), cut)


def _construct(m: Stacks, k: Frame, construct: Construct | None, cut: int) -> Frame:
    if isinstance(construct, And):
        return (prove, (prove, k, construct.second, cut), construct.first, cut)
    if isinstance(construct, Or):
        m.choices.append(((prove, k, construct.second, cut), len(m.trail)))
        return (prove, k, construct.first, cut)
    if isinstance(construct, Not):
        return if_else(m, construct.goal, (fail, k), k)
    assert construct is not None
    test, then, otherwise, soft = construct
    m.choices.append(((prove, k, otherwise, cut), len(m.trail)))
    commit = _drop_else if soft else cut_back
    return call_frame(test, (commit, (prove, k, then, cut), len(m.choices) - 1))


def cut_back(m: Stacks, frame: Frame) -> Frame:
    """The step `(cut_back, k, height)`."""
    k: Frame = frame[1]
    del m.choices[frame[2] :]
    return k


def _drop_else(m: Stacks, frame: Frame) -> Frame:
    k: Frame = frame[1]
    height = frame[2]
    if height < len(m.choices):
        m.choices[height] = ((fail, k), m.choices[height][1])
    return k


def fail(m: Stacks, frame: Frame) -> None:
    return None


def leave_catch(m: Stacks, frame: Frame) -> Frame:
    """The step `(leave_catch, k, catcher, recovery, height, mark)`, which marks a `catch/3`."""
    k: Frame = frame[1]
    return k
