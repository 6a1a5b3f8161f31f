"""The limits of the search for one goal."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import chain, count

from prism_kernel.prolog.errors import resource_error
from prism_kernel.prolog.flags import POSITIVE_INTEGER, Flag
from prism_kernel.prolog.machine import Machine

MAX_SUBGOALS = Flag(
    "max_subgoals",
    5_000_000,
    POSITIVE_INTEGER,
    "The most tabled calls and answers in the explanation search for one goal.",
)
MAX_SEARCH_STEPS = Flag(
    "max_search_steps",
    100_000_000,
    POSITIVE_INTEGER,
    "The most steps in the explanation search for one goal. A step tries an outcome or a "
    "subgoal, or adds one to an explanation.",
)
BLOCK = 4096

_ADVICE = {
    MAX_SUBGOALS: "calls and answers",
    MAX_SEARCH_STEPS: "steps",
}


def counting(look_in: Callable[[], None]) -> Iterator[int]:
    """0, 1, 2... as fast as `count()`, but with a call before each block."""

    def block(start: int) -> range:
        if start:
            look_in()
        return range(start, start + BLOCK)

    return chain.from_iterable(map(block, count(0, BLOCK)))


class Budget:
    def __init__(self, m: Machine) -> None:
        self.m = m
        self._spent = dict.fromkeys(_ADVICE, 0)

    def spend(self, flag: Flag[int], amount: int, culprit: str) -> None:
        self._spent[flag] += amount
        if self._spent[flag] > (limit := self.m.flags[flag]):
            raise resource_error(
                "explanation_search",
                f"The search for explanations passed {limit:,} {_ADVICE[flag]} in {culprit}. "
                "They may be infinitely or exponentially many: see that each recursion ends, "
                "and that subgoals can be shared because they carry no history. Sampling needs "
                f"no search. If the model is just large, raise the flag {flag.name}.",
            )
