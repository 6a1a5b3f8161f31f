"""What the search for one goal has spent, against the limits in `flags.py`."""

from __future__ import annotations

from collections.abc import Callable
from weakref import WeakMethod

from prism_kernel.prolog.errors import resource_error
from prism_kernel.prolog.machine import Machine
from prism_kernel.search.flags import MAX_SEARCH_DEPTH, MAX_SEARCH_STEPS, MAX_SUBGOALS

CHECK_EVERY = 2000  # steps of the machine
SLOW_STEP = 30  # what one of those counts for, so that a limit is about one time in either engine


class Budget:
    """`checkpoint` is called after every few steps of the machine."""

    def __init__(self, m: Machine, checkpoint: Callable[[], None]) -> None:
        self.m, self._countdown = m, CHECK_EVERY
        self._checkpoint = WeakMethod(checkpoint)  # so a search is freed as soon as it is over
        self.subgoals = self.steps = 0
        self.depth = 0  # of the bytecode's calls; the machine watches its own
        self.next_goal()

    def next_goal(self) -> None:
        self._before = self.subgoals, self.steps

    def spend(self, steps: int) -> None:
        self._countdown -= steps
        while self._countdown <= 0:
            self._countdown += CHECK_EVERY
            self.steps += SLOW_STEP * CHECK_EVERY
            if checkpoint := self._checkpoint():
                checkpoint()

    def check(self, culprit: str) -> None:
        for flag, spent, what in (
            (MAX_SEARCH_DEPTH, self.depth, "nested calls"),
            (MAX_SUBGOALS, self.subgoals - self._before[0], "calls and answers"),
            (MAX_SEARCH_STEPS, self.steps - self._before[1], "steps"),
        ):
            if spent > (limit := self.m.flags[flag]):
                raise resource_error(
                    "explanation_search",
                    f"The search for explanations passed {limit:,} {what} in {culprit}. They may "
                    "be infinitely or exponentially many: see that each recursion ends, and that "
                    "subgoals carry no history that keeps them from being shared. Sampling needs "
                    f"no search. If the model is just large, raise the flag {flag.name}.",
                )
        self.m.tick(culprit)
