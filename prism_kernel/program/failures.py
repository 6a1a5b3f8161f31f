"""What to tell the user when a run ends early."""

from __future__ import annotations

from pathlib import Path
from traceback import extract_tb

from prism_kernel.errors import Halt, PrismError


def explain_failure(problem: BaseException) -> str:
    """A short message for any exception, so that nobody meets a Python traceback."""
    if isinstance(problem, PrismError):
        return str(problem)
    if isinstance(problem, KeyboardInterrupt):
        return "Interrupted."
    if isinstance(problem, Halt):
        return "halt ended this run. The program and its parameters are kept."
    if isinstance(problem, MemoryError):
        return "The memory ran out. Look for an endless recursion, or try less data."
    frames = extract_tb(problem.__traceback__)[-1:]
    place = "".join(f" at {Path(frame.filename).name}:{frame.lineno}" for frame in frames)
    return (
        f"Internal error{place}: {type(problem).__name__}: {problem!s:.300}\n"
        "This is a bug in prism-kernel. Please report it, with the program that caused it."
    )
