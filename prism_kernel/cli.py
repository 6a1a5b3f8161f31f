"""The `prism-kernel` command. Each subcommand imports only what it needs."""

import argparse
import math
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from prism_kernel.errors import Halt, explain_failure
from prism_kernel.prolog.runtime import process

INTERRUPTED = 130
BROKEN_PIPE = 141
COURSE = "prism-course"


def main() -> NoReturn:
    options = _parse(sys.argv[1:])
    process.escape_unprintable()
    if options.command == "run":
        process.dedicate_to_one_run()
    process.exit_promptly(_status_of(options))


def execute(argv: Sequence[str]) -> int:
    """Run a command line and give its exit status, leaving the process as it is."""
    return _status_of(_parse(argv))


def _status_of(options: argparse.Namespace) -> int:
    """Run a command, and turn whatever stops it into a message and an exit status."""
    try:
        return _dispatch(options)
    except Halt as halt:
        return halt.status
    except BrokenPipeError:  # the reader has had enough, as `head` does
        return BROKEN_PIPE
    except (Exception, KeyboardInterrupt) as problem:
        process.flush_output()
        print(explain_failure(problem), file=sys.stderr)
        return INTERRUPTED if isinstance(problem, KeyboardInterrupt) else 1


def _dispatch(options: argparse.Namespace) -> int:
    if options.command == "run":
        return _run(options.file, options.args)
    if options.command == "lab":
        from prism_kernel.notebook.course import open_course

        open_course(options.folder or Path.home() / COURSE, options.lesson, options.others)
    else:
        from prism_kernel.notebook.grading import gradebook

        gradebook.grade(options.teacher, options.folder, options.output, options.seconds)
    return 0


def _run(file: str, args: list[str]) -> int:
    from prism_kernel.api import Prism
    from prism_kernel.program.loader import run_program

    engine = Prism().engine
    if file.startswith("prismn:"):
        engine.once("$sample_as_prismn")
    return run_program(engine, re.sub(r"^(prismn?|load):", "", file), args)


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    top = argparse.ArgumentParser(
        prog="prism-kernel", description="Probabilistic logic programming in PRISM."
    )
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    command = commands.add_parser("run", help="run a program's queries and its prism_main")
    command.add_argument("file", help="the program; .psm may be left out")
    command.add_argument("args", nargs=argparse.REMAINDER, help="atoms for prism_main/1")

    command = commands.add_parser(
        "lab",
        help="open the course in JupyterLab",
        epilog="Other options, written as --name or --name=value, go to JupyterLab.",
    )
    command.add_argument(
        "folder",
        nargs="?",
        type=Path,
        help=f"where your copy of the course is kept (default: ~/{COURSE})",
    )
    command.add_argument("--lesson", type=int, help="open this lesson and not the contents")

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

    options, others = top.parse_known_args(argv)
    if others and options.command != "lab":
        top.error(f"unrecognized arguments: {' '.join(others)}")
    options.others = others  # for JupyterLab
    return options


def _seconds(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text} is not a positive number of seconds")
