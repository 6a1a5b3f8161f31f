"""Marking each notebook of a folder within its time, and the table of the marks."""

import csv
import json
import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from prism_kernel.builtins.exercises import judge
from prism_kernel.errors import PrismError
from prism_kernel.notebook.grading.marking import read_assignment
from prism_kernel.program.engine import Engine
from prism_kernel.syntax.files import save_text

NOT_RUN = "not run"
MAX_NOTE = 300  # characters
MAX_NOTES = 20


@dataclass
class Result:
    notebook: str
    statuses: dict[str, str]  # by exercise
    hints: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def passed(self) -> int:
        return list(self.statuses.values()).count("passed")

    def record(self, finding: dict[str, str]) -> None:
        if "note" in finding:
            self.notes.append(finding["note"])
        else:
            self.statuses[finding["exercise"]] = finding["status"]
            self.hints[finding["exercise"]] = finding["hint"]

    def remarks(self) -> str:
        hints = [f"{name}: {hint}" for name, hint in self.hints.items() if hint]
        notes = [*list(dict.fromkeys(self.notes))[:MAX_NOTES], *hints]
        return " | ".join(" ".join(note.split())[:MAX_NOTE] for note in notes)


def grade(teacher: Path, folder: Path, table: Path, seconds: float) -> None:
    """All that can be the teacher's mistake is found before any student's code runs."""
    if teacher.is_dir():
        raise PrismError(f"{teacher} is a folder. Name your own notebook first, and then that.")
    checks = read_assignment(teacher).checks
    for name in checks:
        judge(Engine(), name, checks[name])  # raises if the checks are malformed
    notebooks = find_notebooks(folder, teacher)
    if table.suffix.lower() != ".csv" or table.is_dir():
        raise PrismError(f"The marks cannot go to {table}. Name a file that ends in .csv.")
    if not os.access(table if table.exists() else table.parent, os.W_OK):
        raise PrismError(f"Cannot write {table}: its folder is missing, or it is read-only.")
    results = []
    for notebook in notebooks:
        result = Result(notebook.relative_to(folder).as_posix(), dict.fromkeys(checks, NOT_RUN))
        _mark(teacher, notebook, seconds, result)
        results.append(result)
        print(f"{result.passed}/{len(checks)}  {_printable(result.notebook)}", flush=True)
    save_text(table, as_csv(list(checks), results))
    print(f"The marks are in {table}.")


def find_notebooks(folder: Path, teacher: Path) -> list[Path]:
    """In the folder and below it, but for checkpoints and what an archiver leaves."""
    if not folder.is_dir():
        raise PrismError(f"{folder} is not a folder. Name the one with the students' notebooks.")
    notebooks = [
        path
        for path in sorted(folder.rglob("*"))
        if path.suffix.lower() == ".ipynb"
        and not any(part.startswith((".", "__MACOSX")) for part in path.relative_to(folder).parts)
        and not path.is_dir()
        and path.absolute() != teacher.absolute()
    ]
    if not notebooks:
        raise PrismError(f"There is no notebook (.ipynb) to grade in {folder}.")
    return notebooks


def _mark(teacher: Path, notebook: Path, seconds: float, result: Result) -> None:
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        log, workdir = Path(scratch, "log"), Path(scratch, "workdir")
        log.touch()
        workdir.mkdir()  # whatever the notebook saves lands here
        given = [teacher.absolute(), notebook.absolute(), log, seconds, Path.cwd()]
        command = [sys.executable, "-P", "-m", f"{__package__}.marking", *map(str, given)]
        status = _run(command, workdir, seconds)
        if status is None:
            result.notes.append(f"Stopped at the time limit of {seconds:g} s.")
        elif status:
            result.notes.append(f"The run crashed, with exit status {status}.")
        with suppress(OSError, ValueError):  # the last line may be cut short
            for line in log.read_text(encoding="utf-8").splitlines():
                result.record(json.loads(line))
    if status is None:
        result.statuses = {n: s.replace(NOT_RUN, "timeout") for n, s in result.statuses.items()}


def _run(command: list[str], folder: Path, seconds: float) -> int | None:
    """The exit status, or None if the process and its children had to be killed."""
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, cwd=folder, stdin=quiet, stdout=quiet, stderr=quiet) as process:
        try:
            return process.wait(seconds)
        except subprocess.TimeoutExpired:
            return None
        finally:
            if process.poll() is None:
                with suppress(psutil.Error):
                    for child in psutil.Process(process.pid).children(recursive=True):
                        with suppress(psutil.Error):
                            child.kill()
                process.kill()


def as_csv(exercises: list[str], results: list[Result]) -> str:
    text = StringIO()
    writer = csv.writer(text)
    writer.writerow(["notebook", "passed", "total", *map(_as_text, exercises), "notes"])
    for result in results:
        marks = [result.passed, len(exercises), *result.statuses.values()]
        writer.writerow([_as_text(result.notebook), *marks, _as_text(result.remarks())])
    return text.getvalue()


def _as_text(cell: str) -> str:
    """A spreadsheet takes a cell that starts with one of these signs for a formula."""
    cell = _printable(cell)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
