"""`%load_ext prism_kernel`: PRISM cells in a Python notebook."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from prism_kernel.notebook.completion import Reply, complete_reply, inspect_reply
from prism_kernel.notebook.session import Session
from prism_kernel.program.engine import Engine

_HEADER = re.compile(r"\s*%%prism\b.*")
_SESSIONS: dict[Any, Session] = {}  # by shell


def is_prism(code: str) -> bool:
    return _HEADER.match(code) is not None


def install(shell: Any) -> None:
    """Give an IPython shell `%%prism`, and the model as `prism`. Loading again keeps the model."""
    if shell not in _SESSIONS:
        _SESSIONS[shell] = _start(shell)
    shell.user_ns["prism"] = _SESSIONS[shell].prism


def _start(shell: Any) -> Session:
    session, running = Session(shell, is_prism), ExitStack()

    def before(info: Any) -> None:
        running.close()
        # IPython's %reset deletes `prism`, and %load_ext would skip an extension that it knows.
        shell.extension_manager.loaded.discard("prism_kernel")
        running.enter_context(session.cell(info.raw_cell))

    def prism(line: str, cell: str) -> None:
        """Run the cell as PRISM clauses and queries. Python knows the model as `prism`."""
        shell.user_ns.setdefault("prism", session.prism)
        try:
            session.run("\n" + cell)  # lines are numbered as the editor shows them
        except (Exception, KeyboardInterrupt) as problem:
            raise session.explain(problem) from None

    shell.events.register("pre_run_cell", before)
    shell.events.register("post_run_cell", lambda result: running.close())
    shell.register_magic_function(prism, "cell")
    # IPython has no hook for help, and before 8.6 its completers see only one line of the cell.
    if kernel := getattr(shell, "kernel", None):
        kernel.do_complete = _in_prism_cells(session, complete_reply, kernel.do_complete)
        kernel.do_inspect = _in_prism_cells(session, inspect_reply, kernel.do_inspect)
    return session


def _in_prism_cells(
    session: Session, ours: Callable[[Engine, str, int], Reply], pythons: Callable[..., Any]
) -> Callable[..., Any]:
    """A handler of the editor's requests, which answers below `%%prism` and passes on the rest."""

    def handle(code: str, cursor_pos: int | None, *args: Any, **options: Any) -> Any:
        cursor = len(code) if cursor_pos is None else cursor_pos
        if (header := _HEADER.match(code)) is None or cursor <= header.end():
            return pythons(code, cursor_pos, *args, **options)
        with session.turn():
            return ours(session.prism.engine, " " * header.end() + code[header.end() :], cursor)

    return handle
