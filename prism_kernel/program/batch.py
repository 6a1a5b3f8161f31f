"""Batch execution, as PRISM's `upprism` does it."""

from __future__ import annotations

from pathlib import Path

from prism_kernel.errors import PrismError
from prism_kernel.program.engine import Engine
from prism_kernel.program.loader import load_file
from prism_kernel.program.queries import print_answer, run_or_warn, top_level
from prism_kernel.program.switches import Unset
from prism_kernel.prolog.streams import streams_of
from prism_kernel.syntax.sentence import Sentence
from prism_kernel.syntax.terms import indicator, make_list, struct


def run_program(m: Engine, name: str, args: list[str]) -> int:
    """Load a file, answer its queries, and call its `prism_main/1` or else its `prism_main/0`.

    The result is the exit status. As in PRISM 2.x, it is `prism_main`'s alone if there is one,
    unless a refused directive has left a switch without its numbers.
    """
    streams, has_printed, has_erred = streams_of(m), False, False

    def ask(m: Engine, query: Sentence) -> None:
        nonlocal has_printed
        print_answer(m, query)
        has_printed = True

    def tell(m: Engine, directive: Sentence) -> None:
        nonlocal has_printed, has_erred
        has_erred |= not run_or_warn(m, directive)
        has_printed |= streams.screen.written > 0

    source = load_file(m, name, ask, tell)
    for main in (struct("prism_main", make_list(args)), "prism_main"):
        if m.database.predicate(indicator(main)).defined:
            with top_level(m), streams.loading(source.path or Path(name)):
                succeeded = m.once(main)
            streams.screen.write("\nyes\n" if succeeded else "\nno\n")
            return int(bool(m.state(Unset)))
    if not (has_printed or has_erred):
        raise PrismError(
            f"{source.name} defines no prism_main/0 or prism_main/1, and asks nothing. "
            "Add one of them, or a query: ?- Goal."
        )
    return int(has_erred)
