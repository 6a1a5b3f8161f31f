"""The options of the `prism-kernel` command, and their help."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path


def parse(words: Sequence[str]) -> argparse.Namespace:
    """`others` has the options that are for JupyterLab."""
    options, others = _parser().parse_known_args(words)
    if others and options.command != "lab":
        _parser().error(f"unrecognized arguments: {' '.join(others)}")
    options.others = others
    return options


def _parser() -> argparse.ArgumentParser:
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
        default=Path.home() / "prism-course",
        help="where your copy of the course is kept (default: %(default)s)",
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
    return top


def _seconds(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text} is not a positive number of seconds")
