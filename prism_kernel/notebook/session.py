"""Running cells, in the PRISM kernel or as `%%prism`."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from threading import Event
from typing import Any

from prism_kernel.api import Prism
from prism_kernel.errors import Halt, PrismError, Source, explain_failure
from prism_kernel.notebook.answers import OpenQuery
from prism_kernel.notebook.display import NotebookDisplay
from prism_kernel.notebook.help import help_on, listing
from prism_kernel.program.engine import Engine
from prism_kernel.program.loader import load, load_named, withdraw
from prism_kernel.prolog.runtime.process import EngineLock
from prism_kernel.prolog.streams import NOTEBOOK_OUTPUT
from prism_kernel.syntax.reader import Sentence

# `%` also starts a comment, so only these exact lines at the top of a cell are magics.
_MAGIC = re.compile(r"\s*%(?:(reset)(?: -f)?|(listing|help)(?: +(\S+))?)[ \t\r]*(?:\n|$)")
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
    """One notebook's model."""

    def __init__(self, shell: Any) -> None:

        self.shell, self.prism = shell, Prism()
        self.stop = Event()  # ends a search that a Next or All button began
        self._cell_id: str | None = None
        self._attach()

    def _attach(self) -> None:
        self.prism.engine.display = self.display = NotebookDisplay(self.prism.engine)
        self.prism.engine.streams.default_limit = NOTEBOOK_OUTPUT
        self.shell.user_ns["prism"] = self.prism

    @contextmanager
    def cell(self, metadata: dict[str, Any], keeps_clauses: bool) -> Iterator[None]:
        """Enclose a cell of any language. `metadata` is that of its request."""
        self.stop.set()
        if kernel := getattr(self.shell, "kernel", None):
            # An interrupt between cells is meant for a query that Next or All is running.
            kernel.saved_sigint_handler = lambda *_: self.stop.set()
            # nbconvert takes no input, and its HTML would fetch a widget over the network.
            request = kernel.get_parent().get("content", {})
            self.display.interactive = request.get("allow_stdin", True)
        self._cell_id = metadata.get("cellId")
        deleted = [key for key in metadata.get("deletedCells") or [] if key != self._cell_id]
        with self.display.cell(self._cell_id):
            if gone := deleted if keeps_clauses else [*deleted, self._cell_id]:
                with self.turn():
                    withdraw(self.prism.engine, gone)
            for key in deleted:
                self.display.forget(key)
            yield

    def turn(self) -> AbstractContextManager[object]:
        """The engine's lock, which keeps out threads that a Python cell or a button started."""
        return self.prism.engine.state(EngineLock).lock

    def run(self, code: str) -> None:
        position = 0
        while magic := _MAGIC.match(code, position):
            with self.turn():
                self._magic(magic[1] or magic[2], magic[3] or "")
            position = magic.end()
        with self.turn():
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

    def _magic(self, name: str, argument: str) -> None:
        if name == "reset":
            interactive = self.display.interactive
            self.display.close()
            self.prism.engine = Prism().engine
            self._attach()
            self.display.interactive = interactive
            self.prism.engine.notify("The program, its parameters and the flags are cleared.")
        else:
            print((listing if name == "listing" else help_on)(self.prism.engine, argument))


def install(shell: Any) -> None:
    """Give an IPython shell `%%prism`, and the model as `prism`."""
    if "prism" in shell.magics_manager.magics["cell"]:
        return
    session, running = Session(shell), ExitStack()

    def before(info: Any) -> None:
        request = shell.get_parent() if hasattr(shell, "get_parent") else {}
        is_prism = re.match(r"\s*%%prism\b", info.raw_cell) is not None
        running.close()
        running.enter_context(session.cell(request.get("metadata") or {}, is_prism))

    def prism(line: str, cell: str) -> None:
        """Run the cell as PRISM clauses and queries. Python knows the model as `prism`."""
        try:
            session.run("\n" + cell)  # lines are numbered as the editor shows them
        except (Exception, KeyboardInterrupt) as problem:
            raise CellError(problem) from None

    shell.events.register("pre_run_cell", before)
    shell.events.register("post_run_cell", lambda result: running.close())
    shell.register_magic_function(prism, "cell")
