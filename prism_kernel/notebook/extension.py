"""`%load_ext prism_kernel`: PRISM cells in a Python notebook."""

from __future__ import annotations

import re
from contextlib import ExitStack
from typing import Any

from prism_kernel.notebook.session import CellError, Session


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

    def after(result: Any) -> None:
        running.close()

    def prism(line: str, cell: str) -> None:
        """Run the cell as PRISM clauses and queries. Python knows the model as `prism`."""
        try:
            session.run("\n" + cell)  # lines are numbered as the editor shows them
        except (Exception, KeyboardInterrupt) as problem:
            raise CellError(problem) from None

    shell.events.register("pre_run_cell", before)
    shell.events.register("post_run_cell", after)
    shell.register_magic_function(prism, "cell")
