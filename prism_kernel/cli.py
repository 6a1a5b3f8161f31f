"""The `prism-kernel` command. Each subcommand is a function that returns the exit status."""

from __future__ import annotations

import argparse
import atexit
import os
import re
import sys
from collections.abc import Sequence
from typing import NoReturn

from prism_kernel.errors import Halt, PrismError

INTERRUPTED = 130


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="prism-kernel", description="Probabilistic logic programming in PRISM."
    )
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    command = commands.add_parser("run", help="run a program's queries and its prism_main")
    command.add_argument("file", help="the program; .psm may be left out")
    command.add_argument("args", nargs=argparse.REMAINDER, help="atoms for prism_main/1")
    command.set_defaults(action=run)
    return top


def run(options: argparse.Namespace) -> int:
    from prism_kernel.api import Prism
    from prism_kernel.models.batch import run_program

    options.prism = Prism()  # outlives this call, since freeing a huge heap takes long
    run_program(options.prism.engine, re.sub(r"^(prismn?|load):", "", options.file), options.args)
    return 0


def execute(options: argparse.Namespace) -> int:
    """Run a subcommand, and turn whatever stops it into a message and an exit status."""
    try:
        status: int = options.action(options)
        return status
    except Halt as halt:
        return halt.status
    except KeyboardInterrupt:
        return _complain("Interrupted.", INTERRUPTED)
    except PrismError as error:
        return _complain(f"Error: {error}", 1)


def _complain(message: str, status: int) -> int:
    sys.stdout.flush()
    print(message, file=sys.stderr)
    return status


def main(argv: Sequence[str] | None = None) -> NoReturn:
    options = parser().parse_args(argv)
    status = execute(options)
    # Leave without taking the heap apart, object by object.
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)
