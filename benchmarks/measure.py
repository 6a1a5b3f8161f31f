"""Timing a whole process, and reporting figures against their targets."""

from __future__ import annotations

import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

OURS = [sys.executable, "-m", "prism_kernel", "run"]
LAUNCH = [sys.executable, "-I", str(Path(__file__).with_name("launch.py"))]
UPPRISM = shutil.which("upprism")


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    printed: dict[str, float]  # from the lines `@ name = number`


def measure(command: list[str], folder: Path) -> Run:
    output = subprocess.check_output([*LAUNCH, *command], cwd=folder, text=True)
    seconds, peak = map(float, output.split()[-2:])
    printed = {name: float(x) for name, x in re.findall(r"^@ (\w+) = (\S+)$", output, re.MULTILINE)}
    if not printed:
        raise RuntimeError(f"{' '.join(command)} printed no result: {output[-300:]}")
    return Run(seconds, peak / 1e6, printed)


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
