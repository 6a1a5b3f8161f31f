"""The Jupyter kernel: IPython's, whose cells are PRISM unless they start with `%%python`."""

import re
import sys
from _thread import interrupt_main
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from pkgutil import iter_modules
from threading import Event, Lock, Thread
from typing import Any

import prism_widgets
from ipykernel.ipkernel import IPythonKernel
from ipykernel.zmqshell import ZMQInteractiveShell
from IPython.utils.capture import capture_output

from prism_kernel.errors import Halt, PrismError
from prism_kernel.graph import jit
from prism_kernel.notebook.completion import Reply, complete_reply, completeness, inspect_reply
from prism_kernel.notebook.session import CellError, Session

_PYTHON = re.compile(r"\s*%%python3?[ \t]*(?=\r?\n|$)")


def python_in(code: str) -> str | None:
    """The Python of a `%%python` cell, with each character where it was."""
    found = _PYTHON.match(code)
    return re.sub(r"\S", " ", found[0]) + code[found.end() :] if found else None


# matplotlib is imported in small steps, since a cell that arrives waits for the current one.
_MATPLOTLIB = ("matplotlib", "matplotlib.text", "matplotlib.collections", "matplotlib.axes")


class Warmer:
    """Imports the drawings and compiles the machine code while no cell is running."""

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
        folders = iter_modules(prism_widgets.__path__, "prism_widgets.")
        drawings = [f"{folder.name}.drawing" for folder in folders]
        widget, pdf = "prism_widgets.common.widget", "prism_widgets.common.pdf"
        for module in [widget, *_MATPLOTLIB, pdf, *drawings]:
            self._idle.wait()
            with self._turn, suppress(Exception):  # a cell that needs it will report what is wrong
                import_module(module)
        jit.warm(nice=True)


class _Shell(ZMQInteractiveShell):
    """IPython's own would publish the error of a silent request."""

    def _showtraceback(self, etype: type, evalue: BaseException, stb: list[str]) -> None:
        if self.kernel.silent:
            self._last_traceback = stb  # for the reply
        else:
            super()._showtraceback(etype, evalue, stb)  # type: ignore[no-untyped-call]


class PrismKernel(IPythonKernel):
    implementation = "prism-kernel"
    implementation_version = version("prism-kernel")
    banner = "PRISM: probabilistic logic programming. %help tells more."
    language_info = {  # noqa: RUF012 - ipykernel's own attribute
        "name": "prism",
        "version": "2.4",
        "mimetype": "text/x-prism",
        "file_extension": ".psm",
        "codemirror_mode": "prism",
        "pygments_lexer": "prolog",
    }
    shell: Any
    session: Any
    shell_class = _Shell
    silent = False  # whether the running request must publish nothing

    def __init__(self, **options: Any) -> None:
        history = Path(options["profile_dir"].location, "prism_history.sqlite")  # not Python's
        options["parent"].config.HistoryManager.setdefault("hist_file", str(history))
        super().__init__(**options)  # type: ignore[no-untyped-call]
        self.help_links = []
        self.notebook = Session(self.shell, lambda code: python_in(code) is None)
        self._warmer = Warmer()
        self.shell.input_transformers_cleanup.insert(0, _without_header)
        self.shell.set_custom_exc((PrismError, Halt), _without_traceback)

    def start(self) -> None:
        super().start()  # type: ignore[no-untyped-call]
        self._warmer.start()

    @property
    def kernel_info(self) -> Reply:
        """A subshell could only wait for the one program, and the debugger knows only Python."""
        return {**super().kernel_info, "supported_features": []}

    async def interrupt_request(self, stream: Any, ident: Any, parent: Any) -> None:
        """kernel.json asks for this message: on Windows, VS Code's signal would end the process."""
        if sys.platform == "win32":  # where ipykernel ignores the message
            interrupt_main()
            self.session.send(stream, "interrupt_reply", {"status": "ok"}, parent, ident=ident)
        else:
            await super().interrupt_request(stream, ident, parent)  # type: ignore[no-untyped-call]

    async def do_execute(
        self,
        code: str,
        silent: bool,
        store_history: bool = True,
        user_expressions: Any = None,
        allow_stdin: bool = False,
        *,
        cell_meta: Any = None,
        cell_id: str | None = None,
    ) -> Reply:
        count, stored = self.shell.execution_count, store_history and not silent
        reply: Reply = {"status": "ok", "execution_count": count if stored else count - 1}
        with self._muted(silent):
            try:
                with self._warmer.paused(), self.notebook.cell(code):
                    self.notebook.display.interactive &= not silent  # a widget is a message too
                    if python_in(code) is not None:
                        arguments = code, silent, store_history, user_expressions, allow_stdin
                        return dict(await super().do_execute(*arguments, cell_id=cell_id))  # type: ignore[no-untyped-call]
                    if stored:
                        self.shell.execution_count += 1
                        self.shell.history_manager.store_inputs(count, code, code)
                    self._run_prism(code, allow_stdin)
                values = self.shell.user_expressions(user_expressions or {})
                reply |= {"payload": [], "user_expressions": values}
            except (Exception, KeyboardInterrupt) as problem:  # if one escaped, the cell would hang
                reply |= self._fail(self.notebook.explain(problem))
        return reply

    def _run_prism(self, code: str, allow_stdin: bool) -> None:
        self._forward_input(allow_stdin)  # lets read/1 show an input box
        try:
            self.notebook.run(code)
        finally:
            self._restore_input()

    @contextmanager
    def _muted(self, silent: bool) -> Iterator[None]:
        try:
            self.silent = silent
            with capture_output() if silent else nullcontext():
                yield
        finally:
            self.silent = False

    def _fail(self, error: CellError) -> Reply:
        content = {"ename": error.name, "evalue": str(error), "traceback": error.lines}
        sys.stdout.flush()
        sys.stderr.flush()
        if not self.silent:
            self.send_response(self.iopub_socket, "error", content)
        return {"status": "error", **content}

    def do_complete(self, code: str, cursor_pos: int) -> Any:
        if (python := python_in(code)) is not None:
            return super().do_complete(python, cursor_pos)  # type: ignore[no-untyped-call]
        with self.notebook.turn():
            return complete_reply(self.notebook.prism.engine, code, cursor_pos)

    def do_inspect(
        self, code: str, cursor_pos: int, detail_level: int = 0, omit_sections: Any = ()
    ) -> Any:
        if (python := python_in(code)) is not None:
            return super().do_inspect(python, cursor_pos, detail_level, omit_sections)  # type: ignore[no-untyped-call]
        with self.notebook.turn():
            return inspect_reply(self.notebook.prism.engine, code, cursor_pos)

    def do_is_complete(self, code: str) -> Any:
        if python_in(code) is not None:  # as for any cell magic, a blank line ends it
            status = "complete" if re.search(r"\n[ \t]*$", code) else "incomplete"
        else:
            status = completeness(self.notebook.prism.engine, code)
        return {"status": status, "indent": ""} if status == "incomplete" else {"status": status}


def _without_header(lines: list[str]) -> list[str]:
    """Hide the line `%%python` from IPython, whose magic of that name starts another process."""
    python = python_in("".join(lines))
    return lines if python is None else [*python.splitlines(keepends=True), "\n"]


def _without_traceback(shell: Any, kind: type, problem: BaseException, *_: Any, **__: Any) -> None:
    shell._showtraceback(kind, problem, shell.kernel.notebook.explain(problem).lines)
