"""The `prism-kernel` command. Each subcommand is a function that returns the exit status."""

from __future__ import annotations

import atexit
import gc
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
from prism_kernel.program.failures import explain_failure

INTERRUPTED = 130
BROKEN_PIPE = 141


def run(file: str, args: list[str]) -> int:
    from prism_kernel.api import Prism
    from prism_kernel.program.batch import run_program

    engine = Prism().engine
    if file.startswith("prismn:"):
        engine.once("$give_witnesses")
    return run_program(engine, re.sub(r"^(prismn?|load):", "", file), args)


def lab(folder: Path, lesson: int | None, others: list[str]) -> int:
    from prism_kernel.notebook.course import open_course

    open_course(folder, lesson, others)
    return 0


def grade(teacher: Path, folder: Path, output: Path, seconds: float) -> int:
    from prism_kernel.notebook.grading import gradebook

    gradebook.grade(teacher, folder, output, seconds)
    return 0


def _dispatch(words: Sequence[str]) -> int:
    match words:
        case ["run", file, *args] if not any(word.startswith("-") for word in words):
            return run(file, args)  # with no option to parse, spare the import of argparse
    from prism_kernel.options import parse

    options = parse(words)
    if options.command == "lab":
        return lab(options.folder, options.lesson, options.others)
    if options.command == "grade":
        return grade(options.teacher, options.folder, options.output, options.seconds)
    return run(options.file, options.args)


def execute(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and turn whatever stops it into a message and an exit status."""
    try:
        return _dispatch(sys.argv[1:] if argv is None else argv)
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
    from prism_kernel.prolog.runtime.process import THRESHOLDS

    import_module("prism_kernel.api")
    gc.freeze()
    gc.set_threshold(*THRESHOLDS)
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
