"""Getting ready for the first picture and the first large model, while no cell is running."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from threading import Event, Lock, Thread

from prism_kernel.graph import jit

# Imports, in small steps: a cell that arrives waits for one at most.
STEPS = (
    "prism_widgets.common.widget",
    "prism_widgets.graph.scene",
    "matplotlib",
    "matplotlib.text",
    "matplotlib.collections",
    "matplotlib.axes",
    "prism_widgets.learning.drawing",
)


class Warmer:
    def __init__(self) -> None:
        self._idle = Event()
        self._turn = Lock()  # two threads that import one package may see it half made

    def start(self) -> None:
        self._idle.set()
        Thread(target=self._work, daemon=True).start()

    @contextmanager
    def paused(self) -> Iterator[None]:
        try:
            self._idle.clear()
            with self._turn:
                yield
        finally:
            self._idle.set()

    def _work(self) -> None:
        with suppress(Exception):  # whatever is wrong will be reported to the cell that needs it
            for module in STEPS:
                self._idle.wait()
                with self._turn:
                    import_module(module)
        jit.warm(nice=True)
