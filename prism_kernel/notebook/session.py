"""Running cells, in the PRISM kernel or as `%%prism`."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from threading import Event
from typing import Any

from prism_kernel.api import Prism
from prism_kernel.errors import Halt, PrismError, Source, explain_failure
from prism_kernel.notebook.answers import OpenQuery
from prism_kernel.notebook.display import NotebookDisplay
from prism_kernel.notebook.magics import run_magics
from prism_kernel.program.engine import Engine
from prism_kernel.program.loader import load, load_named, withdraw
from prism_kernel.prolog.runtime.process import EngineLock
from prism_kernel.prolog.streams import NOTEBOOK_OUTPUT
from prism_kernel.syntax.reader import Sentence

_PYPRISM = re.compile(r"^[ \t]*#![ \t]*prism-code\b[ \t]*(\S*).*", re.MULTILINE)


class CellError(Exception):
    """Whatever stopped a cell, as the notebook shows it: with no Python traceback."""

    def __init__(self, problem: BaseException) -> None:
        super().__init__(explain_failure(problem))
        self.name = "KeyboardInterrupt" if isinstance(problem, KeyboardInterrupt) else "PrismError"
        self.lines = str(self).split("\n")

    def _render_traceback_(self) -> list[str]:
        return self.lines


class Session:
    """One notebook's model. `is_prism` tells a cell of PRISM from one of Python, by its text."""

    def __init__(self, shell: Any, is_prism: Callable[[str], bool]) -> None:
        self.shell, self.prism, self.is_prism = shell, Prism(), is_prism
        self.stop = Event()  # ends a search that a Next or All button began
        self._cell_id: str | None = None
        self._attach()

    def _attach(self) -> None:
        self.prism.engine.display = self.display = NotebookDisplay(self.prism.engine)
        self.prism.engine.streams.default_limit = NOTEBOOK_OUTPUT
        self.shell.user_ns["prism"] = self.prism

    @contextmanager
    def cell(self, code: str) -> Iterator[None]:
        """Enclose a cell of any language."""
        self.stop.set()
        request = {}
        if kernel := getattr(self.shell, "kernel", None):
            # An interrupt between cells is meant for a query that Next or All is running.
            kernel.saved_sigint_handler = lambda *_: self.stop.set()
            request = kernel.get_parent()
        self.display.serve(request)
        metadata = request.get("metadata") or {}
        self._cell_id = metadata.get("cellId") or metadata.get("colab", {}).get("cell_id")
        deleted = [key for key in metadata.get("deletedCells") or [] if key != self._cell_id]
        with self.display.cell(self._cell_id):
            if gone := deleted if self.is_prism(code) else [*deleted, self._cell_id]:
                with self.turn():
                    withdraw(self.prism.engine, gone)
            for key in deleted:
                self.display.forget(key)
            yield

    def explain(self, problem: BaseException) -> CellError:
        """What the notebook shows of a problem."""
        return CellError(problem)

    def turn(self) -> AbstractContextManager[object]:
        """The engine's lock, which keeps out threads that a Python cell or a button started."""
        return self.prism.engine.state(EngineLock).lock

    def run(self, code: str) -> None:
        with self.turn():
            run_magics(code, self.prism, self._reset)
            self._load(code)

    def _load(self, code: str) -> None:
        m = self.prism.engine
        name = f"cell [{len(self.shell.history_manager.input_hist_raw) - 1}]"
        if header := _PYPRISM.search(code):
            if not header[1]:
                raise PrismError("Name the program: #! prism-code NAME")
            code = code[: header.start()] + code[header.end() :]
        source = Source(code, name)
        try:
            if header:
                load_named(m, header[1], source, self._cell_id, self._ask)
            else:
                load(m, source, self._cell_id, ask=self._ask)
        except Halt as halt:
            m.notify(explain_failure(halt))

    def _ask(self, m: Engine, sentence: Sentence) -> None:
        m.display.show(OpenQuery(m, sentence, self.stop).view)

    def _reset(self) -> None:
        interactive = self.display.interactive
        self.display.close()
        self.prism.engine = Prism().engine
        self._attach()
        self.display.interactive = interactive
        self.prism.engine.notify("The program, its parameters and the flags are cleared.")
