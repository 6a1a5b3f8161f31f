"""Batch execution, as PRISM's `upprism` does it."""

from __future__ import annotations

from prism_kernel.models.answers import print_answer
from prism_kernel.models.engine import Engine
from prism_kernel.models.program import load_file
from prism_kernel.prolog.streams import Streams
from prism_kernel.syntax.terms import make_list, struct


def run_program(m: Engine, name: str, args: list[str]) -> None:
    """Load a file, answer its queries, and call its `prism_main/1` or else its `prism_main/0`."""
    load_file(m, name, ask=print_answer)
    for goal, arity in ((struct("prism_main", make_list(args)), 1), ("prism_main", 0)):
        if m.database.predicate(("prism_main", arity)).defined:
            succeeded = m.once(goal)
            m.state(Streams).output.write("\nyes\n" if succeeded else "\nno\n")
            return
