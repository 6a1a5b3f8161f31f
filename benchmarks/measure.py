"""Timing a whole process, and reporting figures against their targets."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

OURS = [sys.executable, "-m", "prism_kernel", "run"]
UPPRISM = shutil.which("upprism")


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    printed: dict[str, float]  # from the lines `@ name = number`


def measure(command: list[str], folder: Path) -> Run:
    start = time.perf_counter()
    process = subprocess.Popen(
        command, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
    )
    assert process.stdout is not None
    output = process.stdout.read()
    peak = _wait(process)
    seconds = time.perf_counter() - start
    printed = {name: float(x) for name, x in re.findall(r"^@ (\w+) = (\S+)$", output, re.MULTILINE)}
    if not printed:
        raise RuntimeError(f"{' '.join(command)} printed no result: {output[-300:]}")
    return Run(seconds, peak / 1e6, printed)


def _wait(process: subprocess.Popen[str]) -> int:
    """The peak resident bytes of a process that has closed its output."""
    if not hasattr(os, "wait4"):
        peak: int = psutil.Process(process.pid).memory_info().peak_wset
        process.wait()
        return peak
    _, process.returncode, usage = os.wait4(process.pid, 0)
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def median_run(command: list[str], folder: Path) -> Run:
    """The middle one of three runs, or the only one if that is slow."""
    runs = [measure(command, folder)]
    if runs[0].seconds < 15:
        runs += [measure(command, folder) for _ in range(2)]
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def ours(program: Path, *arguments: str) -> Run:
    return median_run([*OURS, program.name, *arguments], program.parent)


def original(program: Path, *arguments: str) -> Run | None:
    return median_run([UPPRISM, program.name, *arguments], program.parent) if UPPRISM else None


class Report:
    """Markdown tables, and the targets that were missed."""

    def __init__(self) -> None:
        self.missed: list[str] = []

    def table(self, title: str, *header: str) -> None:
        print(f"\n### {title}\n")
        self.row(*header)
        self.row(*["---"] * len(header))

    def row(self, *cells: str) -> None:
        print(f"| {' | '.join(cells)} |", flush=True)

    def expect(self, holds: bool, target: str) -> None:
        if not holds:
            self.missed.append(target)


def beside(mine: float, theirs: float | None) -> str:
    """`ours / theirs (ratio)`, where a ratio above 1 is in our favour."""
    if theirs is None:
        return figure(mine)
    return f"{figure(mine)} / {figure(theirs)} ({figure(theirs / mine, 2)}x)"


def figure(number: float, digits: int = 3) -> str:
    return f"{float(f'{number:.{digits}g}'):,g}"
