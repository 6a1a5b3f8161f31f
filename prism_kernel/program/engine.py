"""The Prolog machine with what PRISM adds to it."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Literal, NamedTuple, Protocol

from prism_kernel.errors import PrismError
from prism_kernel.program.switch_table import SwitchTable
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.metacall import call_frame
from prism_kernel.prolog.runtime.temporary import temporarily
from prism_kernel.syntax.goals import Goal
from prism_kernel.syntax.terms import Term
from prism_kernel.syntax.writer import write_term
from prism_kernel.views import Notice, View


class Explainer(Protocol):
    """A search that tries the outcomes of each switch, where sampling would draw one."""

    draws: int = 0  # how many outcomes, negations and explained subgoals it has used so far
    named: bool = False  # whether it has met a named trial
    unobserved: bool = False  # whether a Gaussian switch has drawn a number that is not known

    def choose(self, k: Frame, switch: Switch, trial: Term | None, value: Term) -> Frame | None:
        """Go on with `k` once for each outcome that unifies with `value`."""

    def negate(self, k: Frame, goal: Term) -> Frame | None:
        """Go on with `k`, noting that this explanation needs `goal` to be false."""

    def hide(self, k: Frame, goal: Goal, later: Sequence[Term]) -> Frame | None:
        """Call `goal`. The variables that `later` does not read may be summed out."""
        return call_frame(goal, k)


class Display:
    """Where views go. This one prints their text; the notebook's draws them."""

    graphical = False  # if so, built-ins take the trouble to collect what pictures need

    def __init__(self, machine: Machine) -> None:
        self.machine = machine

    def show(self, view: View) -> None:
        streams = self.machine.streams
        stream = streams.error if isinstance(view, Notice) else streams.output
        if text := view.text():
            stream.write(text + "\n")

    @contextmanager
    def live(self, view: View) -> Iterator[Callable[[], None]]:
        """Show a view that grows. Call the result after each change, as often as you like."""
        try:
            yield lambda: None
        finally:
            self.show(view)

    @contextmanager
    def progress(self, task: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
        """Report work that may take long. Call the result with the amount done so far."""
        yield lambda done: None


class NoDisplay(Display):
    def show(self, view: View) -> None:
        """Drop the view."""


class Remarks(Counter[str]):
    """Counts the warnings and pictures of a query, so that a loop does not repeat them.

    Each query clears `m.state(Remarks)`.
    """

    def allow(self, kind: str, most: int = 1) -> bool:
        """Whether there may be one more remark of this kind."""
        self[kind] += 1
        return self[kind] <= most


class Methods(NamedTuple):
    """Which engines answer. All give the same numbers, so only tests and benchmarks choose."""

    # "bytecode" starts on compiled code wherever that is proved safe, however short the search.
    search: Literal["auto", "machine", "bytecode"] = "auto"
    exact: str = "auto"  # or the name of one of the planner's methods, to use wherever it applies


class Engine(Machine):
    """What PRISM's built-ins receive as their first argument."""

    def __init__(self) -> None:
        super().__init__()
        self.switches = SwitchTable(self)
        self.display = Display(self)
        self.methods = Methods()
        self.explainer: Explainer | None = None  # None in sampling execution
        # A notebook adds a hint to an error if what it lacks is in a cell that has not run.
        self.blame_cell: Callable[[PrismError], bool] = lambda error: False

    @property
    def mode(self) -> object:
        return type(self.explainer)

    def explaining(self, explainer: Explainer) -> AbstractContextManager[None]:
        """Let an explainer decide the switches for a while."""
        use = partial(setattr, self, "explainer")
        return temporarily(partial(use, explainer), partial(use, self.explainer))

    def say(self, *lines: str) -> None:
        """Print lines on the current output."""
        for line in lines:
            self.streams.output.write(line + "\n")

    def text(self, term: Term, quoted: bool = False) -> str:
        return write_term(term, self.operators, quoted=quoted)

    def notify(self, message: str) -> None:
        self.display.show(Notice(message))

    def warn(self, message: str) -> None:
        self.display.show(Notice(message, warning=True))

    def remark(self, kind: str, message: str, warning: bool = True) -> None:
        """Show a message, unless this query has already shown one of its kind."""
        if self.state(Remarks).allow(kind):
            self.display.show(Notice(message, warning))
