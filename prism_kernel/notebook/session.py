"""Running cells, in the PRISM kernel or as `%%prism`."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from threading import Event
from typing import Any

from prism_kernel.api import Prism
from prism_kernel.errors import Halt, PrismError, explain_failure
from prism_kernel.notebook.answers import OpenQuery
from prism_kernel.notebook.cells import Cells
from prism_kernel.notebook.display import NotebookDisplay
from prism_kernel.notebook.magics import run_magics
from prism_kernel.program.engine import Engine
from prism_kernel.program.loader import run_goals
from prism_kernel.prolog.runtime.process import EngineLock
from prism_kernel.prolog.streams import NOTEBOOK_OUTPUT
from prism_kernel.syntax.reader import Sentence
from prism_kernel.syntax.terms import Struct
from prism_kernel.views.not_run import RunAbove

CELLS = "prism-kernel.cells"  # the comm on which `cells.js` in our lab extension sends them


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
        self._told = deque[tuple[str, dict[str, str]]]()  # notebooks' cells, until the next run
        self._offered = False  # whether this cell shows the button that runs those above
        self._attach()
        if kernel := getattr(shell, "kernel", None):
            kernel.comm_manager.register_target(CELLS, self._hear_of_cells)

    def _attach(self) -> None:
        m = self.prism.engine
        m.display = self.display = NotebookDisplay(m)
        m.streams.default_limit, m.blame_cell = NOTEBOOK_OUTPUT, self._blame_cell
        self.cells = Cells(m, self.is_prism)
        self.shell.user_ns["prism"] = self.prism

    def _hear_of_cells(self, comm: Any, message: dict[str, Any]) -> None:
        data = message["content"]["data"]
        self._told.append((data["notebook"], dict(data["cells"])))
        comm.close()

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
        self._offered = False
        with self.display.cell(self._cell_id):
            self._catch_up(code, metadata.get("deletedCells") or [])
            yield

    def _catch_up(self, code: str, listed_as_deleted: list[str]) -> None:
        """Bring the program up to date with all that has happened to the notebook's cells."""
        cells, running, gone = self.cells, self._cell_id, []
        with self.turn():
            while self._told:
                is_latest = len(self._told) == 1
                gone += cells.follow(*self._told[0], running if is_latest else None)
                self._told.popleft()
            cells.update(running)
            deleted = cells.deleted(listed_as_deleted, running)
            cells.withdraw([*deleted, running] if running and not self.is_prism(code) else deleted)
        for cell in (*(cell for cell in gone if not cells.notebook_of(cell)), *deleted):
            self.display.forget(cell)

    def explain(self, problem: BaseException) -> CellError:
        """What the notebook shows of a problem."""
        if isinstance(problem, PrismError):
            self._blame_cell(problem)
        return CellError(problem)

    def _blame_cell(self, error: PrismError) -> bool:
        if (found := self.cells.supplier(error, self._cell_id)) is None:
            return False
        hint, is_above = found
        # A guess at a misspelling would mislead, but the hints of other errors may still hold.
        is_absent = isinstance(error.formal, Struct) and error.formal.name == "existence_error"
        error.hints, error.afterword = [hint] if is_absent else [*error.hints, hint], ""
        if is_above and not self._offered:
            self._offered = True
            self.display.show(RunAbove())
        return True

    def turn(self) -> AbstractContextManager[object]:
        """The engine's lock, which keeps out threads that a Python cell or a button started."""
        return self.prism.engine.state(EngineLock).lock

    def run(self, code: str) -> None:
        with self.turn():
            run_magics(code, self.prism, self._reset)
        m, name = self.prism.engine, f"cell [{len(self.shell.history_manager.input_hist_raw) - 1}]"
        with self.turn():
            try:
                run_goals(m, self.cells.load(self._cell_id, code, name), self._ask)
            except Halt as halt:
                m.notify(explain_failure(halt))

    def _ask(self, m: Engine, sentence: Sentence) -> None:
        m.display.show(OpenQuery(m, sentence, self.stop).view)

    def _reset(self) -> None:
        interactive, notebooks = self.display.interactive, self.cells.notebooks
        self.display.close()
        self.prism.engine = Prism().engine
        self._attach()
        self.display.interactive = interactive
        for notebook, cells in notebooks.items():
            self.cells.follow(notebook, cells, self._cell_id)
        self.prism.engine.notify("The program, its parameters and the flags are cleared.")
