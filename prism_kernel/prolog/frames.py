"""Frames and choice points, which are the machine's goals, continuations and alternatives.

A frame is a tuple `(step, k, ...)`. `step(machine, frame)` does a little work and returns the
next frame: `k`, the continuation, when it has succeeded, and None when it has failed. Goals and
continuations are both frames, so the depth of a recursion is only the length of a chain.
"""

from typing import Any, Protocol, TypeAlias

from prism_kernel.prolog.unify import Trail

Frame: TypeAlias = tuple[Any, ...]
Choice: TypeAlias = tuple[Frame, int]  # where to go on, after undoing the trail to this length


class Stacks(Protocol):
    """The part of the machine that resolution works on."""

    trail: Trail
    choices: list[Choice]
