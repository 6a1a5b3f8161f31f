"""The Prolog machine with what PRISM adds to it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple, Protocol

from prism_kernel.program.switches import Switch, Switches
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.streams import Streams
from prism_kernel.syntax.terms import Term
from prism_kernel.views import Notice, View


class Explainer(Protocol):
    """What decides a switch, or a negation, in place of a random draw."""

    draws: int = 0  # how many outcomes, negations and explained subgoals it has gone on with
    named: bool = False  # whether it has met a named trial

    def choose(self, k: Frame, switch: Switch, trial: Term | None, value: Term) -> Frame | None:
        """Go on with `k` once for each outcome that unifies with `value`."""

    def negate(self, k: Frame, goal: Term) -> Frame | None:
        """Go on with `k`, noting that this explanation needs `goal` to be false."""


class Display:
    """Where views go. This one prints their text; the notebook's draws them."""

    graphical = False  # if so, built-ins take the trouble to collect what pictures need

    def __init__(self, machine: Machine) -> None:
        self.machine = machine

    def show(self, view: View) -> None:
        streams = self.machine.state(Streams)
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


class Methods(NamedTuple):
    """Which engines answer. All give the same numbers, so only tests and benchmarks choose."""

    # "bytecode" starts on compiled code wherever that is proved safe, however short the search.
    search: Literal["auto", "machine", "bytecode"] = "auto"
    exact: str = "auto"  # or the name of one of the planner's methods, to use wherever it applies


class Engine(Machine):
    """What PRISM's built-ins receive as their first argument."""

    def __init__(self) -> None:
        super().__init__()
        self.switches = Switches(self)
        self.display = Display(self)
        self.methods = Methods()
        self.explainer: Explainer | None = None  # None in sampling execution

    @property
    def mode(self) -> object:
        return type(self.explainer)
