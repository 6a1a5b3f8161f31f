"""The settings of a search: how much detail its graph has, and the limits for one goal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple
from weakref import WeakMethod

from prism_kernel.prolog.errors import resource_error
from prism_kernel.prolog.flags import ON_OFF, POSITIVE_INTEGER, Flag
from prism_kernel.prolog.machine import Machine
from prism_kernel.syntax.goals import Indicator


class Detail(NamedTuple):
    """What a search promises of its graph, beside the right sum for each goal."""

    node_per_atom: bool  # if not, a node may stand for several atoms, or an atom have several
    obeys_p_table: bool  # if not, every pure probabilistic predicate is tabled
    keeps_tables: bool  # if not, the nodes of large data lose their arguments
    hides: bool = False  # values that nothing reads may be summed within a node: see holes.py
    recipes: bool = False  # and the graph says how to recover them
    shown: tuple[Indicator, tuple[int, ...]] | None = None  # arguments that are never hidden

    @property
    def without_holes(self) -> "Detail":
        return Detail(self.node_per_atom, self.obeys_p_table, self.keeps_tables)


ATOMS = Detail(True, True, True)  # for whatever names or shows the nodes
SUMS = Detail(False, False, False, hides=True)  # for probabilities and EM
VALUES = Detail(True, True, True, hides=True, recipes=True)  # for the values of hidden variables

ERROR_ON_CYCLE = Flag(
    "error_on_cycle",
    "on",
    ON_OFF,
    "Whether a subgoal that helps to explain itself is an error. With off, inferences solve the "
    "equations of such cycles, as lin_prob/2 and nonlin_prob/2 always do.",
)
MAX_SEARCH_DEPTH = Flag(
    "max_search_depth",
    300_000,
    POSITIVE_INTEGER,
    "How deep tabled calls may nest in an explanation search.",
)
MAX_SUBGOALS = Flag(
    "max_subgoals",
    20_000_000,
    POSITIVE_INTEGER,
    "The most tabled calls, answers and new compound terms in the search for one goal.",
)
MAX_SEARCH_STEPS = Flag(
    "max_search_steps",
    300_000_000,
    POSITIVE_INTEGER,
    "The most steps in the explanation search for one goal. A step tries an outcome or a "
    "subgoal, or adds one to an explanation. One that compiled code leaves to Prolog counts as 30.",
)
_EARLY = {MAX_SUBGOALS: 100_000, MAX_SEARCH_STEPS: 2_000_000}


@contextmanager
def early_limits(m: Machine) -> Iterator[None]:
    """For a goal whose answers may be endless: lower the limits that the user has not set."""
    unset = [flag for flag in _EARLY if flag.name not in m.flags.changed]
    try:
        for flag in unset:
            m.flags[flag] = _EARLY[flag]
        yield
    finally:
        for flag in unset:
            del m.flags[flag]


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
