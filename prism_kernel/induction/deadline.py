"""The time budget of the learners of rules."""

from time import monotonic

from prism_kernel.prolog.flags import NON_NEGATIVE, Flag
from prism_kernel.prolog.machine import Machine

SECONDS: Flag[int | float] = Flag(
    "induce_seconds",
    30,
    NON_NEGATIVE,
    "induce_lp/3, induce_slp/2 and induce_lpad/3 stop searching after this many seconds, and "
    "give the best that they have found.",
)


class Deadline:
    def __init__(self, m: Machine) -> None:
        self.m, self.seconds, self.start = m, m.flags[SECONDS], monotonic()
        self.reached = False  # whether some search has been cut short

    def passed(self, share: float = 1.0) -> bool:
        """Whether this share of the time is gone. If so, the caller must stop its search."""
        self.m.tick()
        over = monotonic() - self.start >= share * self.seconds
        self.reached |= over
        return over

    def left(self) -> float:
        return max(0.0, self.start + self.seconds - monotonic())

    def warnings(self) -> list[str]:
        return [budget_remark(f"{self.seconds:g} seconds", SECONDS.name)] if self.reached else []


def budget_remark(amount: str, flag: str) -> str:
    return (
        f"The search stopped at its budget of {amount}, and this is its best result so far. "
        f"To search further, raise the flag {flag}."
    )
