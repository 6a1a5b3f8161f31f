"""The `prism-kernel` command. Each subcommand is a function that returns the exit status."""

from __future__ import annotations

import argparse
import atexit
import gc
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from io import TextIOWrapper
from pathlib import Path
from typing import NoReturn

from prism_kernel.api import Prism
from prism_kernel.errors import Halt
from prism_kernel.models.batch import run_program
from prism_kernel.models.failures import explain_failure

INTERRUPTED = 130
BROKEN_PIPE = 141


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="prism-kernel", description="Probabilistic logic programming in PRISM."
    )
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    command = commands.add_parser("run", help="run a program's queries and its prism_main")
    command.add_argument("file", help="the program; .psm may be left out")
    command.add_argument("args", nargs=argparse.REMAINDER, help="atoms for prism_main/1")
    command.set_defaults(action=run)

    command = commands.add_parser(
        "lab",
        help="open the course in JupyterLab",
        epilog="Other options, written as --name or --name=value, go to JupyterLab.",
    )
    command.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path.home() / "prism-course",
        help="where your copy of the course is kept (default: %(default)s)",
    )
    command.add_argument("--lesson", type=int, help="open this lesson and not the contents")
    command.set_defaults(action=lab)
    return top


def run(options: argparse.Namespace) -> int:
    run_program(Prism().engine, re.sub(r"^(prismn?|load):", "", options.file), options.args)
    return 0


def lab(options: argparse.Namespace) -> int:
    from prism_kernel.notebook.course import open_course

    open_course(options.folder, options.lesson, options.others)
    return 0


def execute(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and turn whatever stops it into a message and an exit status."""
    options, others = parser().parse_known_args(argv)
    options.others = others
    if options.others and options.action is not lab:
        parser().error(f"unrecognized arguments: {' '.join(options.others)}")
    try:
        status: int = options.action(options)
        return status
    except Halt as halt:
        return halt.status
    except BrokenPipeError:  # the reader has had enough, as `head` does
        return BROKEN_PIPE
    except (Exception, KeyboardInterrupt) as problem:
        _flush()
        print(explain_failure(problem), file=sys.stderr)
        return INTERRUPTED if isinstance(problem, KeyboardInterrupt) else 1


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(BrokenPipeError):
            stream.flush()


def main() -> NoReturn:
    if isinstance(sys.stdout, TextIOWrapper):  # not every console can show every atom
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.freeze()  # the modules are here to stay, so collections need not look at them
    status = execute()
    # Leave without taking a huge heap apart, object by object.
    gc.disable()
    atexit._run_exitfuncs()
    _flush()
    os._exit(status & 0xFF)
