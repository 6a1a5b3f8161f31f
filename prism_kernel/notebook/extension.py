"""`%load_ext prism_kernel`: PRISM cells in a Python notebook."""

import re
from contextlib import ExitStack
from typing import Any

from prism_kernel.notebook.session import Session


def is_prism(code: str) -> bool:
    return re.match(r"\s*%%prism\b", code) is not None


def install(shell: Any) -> None:
    """Give an IPython shell `%%prism`, and the model as `prism`."""
    if "prism" in shell.magics_manager.magics["cell"]:
        return
    session, running = Session(shell, is_prism), ExitStack()

    def before(info: Any) -> None:
        running.close()
        running.enter_context(session.cell(info.raw_cell))

    def prism(line: str, cell: str) -> None:
        """Run the cell as PRISM clauses and queries. Python knows the model as `prism`."""
        try:
            session.run("\n" + cell)  # lines are numbered as the editor shows them
        except (Exception, KeyboardInterrupt) as problem:
            raise session.explain(problem) from None

    shell.events.register("pre_run_cell", before)
    shell.events.register("post_run_cell", lambda result: running.close())
    shell.register_magic_function(prism, "cell")
