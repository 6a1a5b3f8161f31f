"""The `prism-kernel` command. Each subcommand is a function that returns the exit status."""

from __future__ import annotations

import argparse
import atexit
import gc
import math
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from io import TextIOWrapper
from pathlib import Path
from typing import NoReturn

from prism_kernel.errors import Halt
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

    command = commands.add_parser(
        "grade",
        help="run students' notebooks against your checks, and write a CSV",
        description="Grading runs the students' code with your rights, and there is no sandbox. "
        "Use a container or a spare account for notebooks that you do not trust.",
    )
    command.add_argument("teacher", type=Path, help="your own notebook, or a file of checks")
    command.add_argument("folder", type=Path, help="the students' notebooks, in it or below it")
    command.add_argument(
        "-o", "--output", type=Path, default="grades.csv", help="the CSV (default: %(default)s)"
    )
    command.add_argument(
        "--seconds",
        type=_seconds,
        default=120,
        help="the time limit for each notebook (default: %(default)s)",
    )
    command.set_defaults(action=grade)
    return top


def _seconds(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text} is not a positive number of seconds")


def run(options: argparse.Namespace) -> int:
    from prism_kernel.api import Prism
    from prism_kernel.models.batch import run_program

    engine = Prism().engine
    if options.file.startswith("prismn:"):
        from prism_kernel.models.negation import witnesses
        from prism_kernel.prolog.builtins.control import Not

        engine.state(Not).negate = witnesses.negate
    return run_program(engine, re.sub(r"^(prismn?|load):", "", options.file), options.args)


def lab(options: argparse.Namespace) -> int:
    from prism_kernel.notebook.course import open_course

    open_course(options.folder, options.lesson, options.others)
    return 0


def grade(options: argparse.Namespace) -> int:
    from prism_kernel.notebook.grading import gradebook

    gradebook.grade(options.teacher, options.folder, options.output, options.seconds)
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


def _import_quickly() -> None:
    # No sweep multiplies matrices, and starting BLAS's threads is a third of numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The modules are here to stay, so collections need never look at them.
    gc.disable()
    from prism_kernel.prolog.machine import RARE_COLLECTIONS

    import_module("prism_kernel.api")
    gc.freeze()
    gc.set_threshold(*RARE_COLLECTIONS)
    gc.enable()


def main() -> NoReturn:
    if isinstance(sys.stdout, TextIOWrapper):  # not every console can show every atom
        sys.stdout.reconfigure(errors="backslashreplace")
    if sys.argv[1:2] == ["run"]:
        _import_quickly()
    status = execute()
    # Leave without taking a huge heap apart, object by object.
    gc.disable()
    atexit._run_exitfuncs()
    _flush()
    os._exit(status & 0xFF)
