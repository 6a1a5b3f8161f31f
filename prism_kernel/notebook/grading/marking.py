"""Marking one notebook by the teacher's checks. The student's code runs in a subprocess:

    python -m prism_kernel.notebook.grading.marking TEACHER NOTEBOOK LOG SECONDS FOLDER

Each finding is written at once, as a line of JSON in LOG, in case the process has to be killed.
"""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic
from typing import TextIO

from prism_kernel.builtins.exercises import EXERCISE_SECONDS, judge, read_exercises
from prism_kernel.errors import Halt, PrismError, Source, explain_failure
from prism_kernel.program.engine import Engine
from prism_kernel.program.loader import load, read_unit
from prism_kernel.program.queries import Query
from prism_kernel.prolog.arguments import as_file_name
from prism_kernel.prolog.registry import BUILTINS
from prism_kernel.syntax.files import file_error
from prism_kernel.syntax.goals import Indicator, arguments, indicator
from prism_kernel.syntax.lists import is_nil_or_cons
from prism_kernel.syntax.reader import Sentence
from prism_kernel.syntax.terms import Struct, Term, is_struct
from prism_kernel.syntax.walks import subterms
from prism_kernel.views.exercises import Verdict

CELL_SHARE = 1 / 3  # of the notebook's time, so that one endless cell does not cost every mark


@dataclass
class Assignment:
    checks: dict[str, Term] = field(default_factory=dict)  # by exercise, in the teacher's order
    defined: set[Indicator] | None = None  # by the teacher's notebook, if there is one


def read_cells(path: Path) -> list[Source]:
    """The code cells of a notebook. Nothing else in the file has to be in order."""
    try:
        cells = json.loads(path.read_bytes())["cells"]
        return [
            Source("".join(cell["source"]), f"cell {number}")
            for number, cell in enumerate(cells, 1)
            if cell["cell_type"] == "code"
        ]
    except OSError as error:
        raise file_error("read", path, error) from None
    except (ValueError, LookupError, TypeError, RecursionError):
        raise PrismError(f"{path.name} is not a notebook in Jupyter's format.") from None


def is_python(cell: Source) -> bool:
    return cell.text.lstrip().startswith("%%python")


def checked_by(sentence: Sentence) -> tuple[str, Term] | None:
    """The exercise and the checks of a sentence `:- check_exercise(Name, Checks)`."""
    goal = arguments(sentence.term)[0]
    if is_struct(goal, "check_exercise", 2) and isinstance(name := goal.args[0], str):
        return name, goal.args[1]
    return None


def read_assignment(path: Path) -> Assignment:
    """The exercises in a teacher's notebook, which is not run, or in a file of checks."""
    m = Engine()
    with m.streams.loading(path):
        if path.suffix == ".ipynb":
            assignment = _from_notebook(m, path)
        else:
            assignment = Assignment(read_exercises(m, str(path.absolute())))
    if not assignment.checks:
        raise PrismError(f"{path} has no exercise. Add a line :- check_exercise(Name, Checks).")
    return assignment


def _from_notebook(m: Engine, path: Path) -> Assignment:
    found: dict[str, Term] = {}
    defined: set[Indicator] = set()
    for cell in read_cells(path):
        if is_python(cell):
            continue
        try:
            unit = read_unit(m, Source(cell.text, f"{path.name}, {cell.name}"), cell=True)
        except PrismError:
            if "check_exercise" in cell.text:
                raise
            continue  # a lesson may show a mistake on purpose
        defined.update(unit.clauses)
        for name, checks in filter(None, map(checked_by, unit.goals)):
            if not is_nil_or_cons(checks):
                file = as_file_name(checks)
                if name not in (exercises := read_exercises(m, file)):
                    raise PrismError(f"{file} has no exercise {name}.")
                checks = exercises[name]
            found[name] = checks
    return Assignment(found, defined)


class _CellOutOfTime(BaseException):
    """Not an error, so that the student's catch/3 cannot stop it."""


class Marker:
    def __init__(self, assignment: Assignment, folders: list[Path], log: TextIO) -> None:
        self.assignment, self.folders, self.log = assignment, folders, log
        self.verdicts: dict[str, Verdict] = {}
        self.due: list[str] = []  # the exercises that the present cell asks to have checked
        self._start()

    def _start(self) -> None:
        self.m = Engine()
        self.m.streams.folders = self.folders

    def mark(self, cells: list[Source], cell_seconds: float) -> None:
        """Judge an exercise where the student's notebook checks it, and at the end if need be."""
        for cell in cells:
            self._run(cell, cell_seconds)
            while self.due:
                self._judge(self.due.pop(0))
        for name in self.assignment.checks:
            if name not in self.verdicts or self.verdicts[name].status != "timeout":
                self._judge(name)

    def note(self, text: str) -> None:
        self._write(note=text)

    def _write(self, **finding: str) -> None:
        print(json.dumps(finding), file=self.log, flush=True)

    def _run(self, cell: Source, seconds: float) -> None:
        if is_python(cell):
            self.note(f"{cell.name} is Python, and was not run.")
            return
        if cell.text.split()[:1] == ["%reset"]:
            self._start()
        try:
            with self.m.time_limit(seconds, _CellOutOfTime(), monotonic):
                load(self.m, cell, cell.name, ask=self._goal, tell=self._goal)
        except _CellOutOfTime:
            self.note(f"{cell.name} was stopped after {seconds:.3g} s.")
        except Halt:
            self.note(f"{cell.name} calls halt.")
        except Exception as problem:
            cause = problem.message if isinstance(problem, PrismError) else explain_failure(problem)
            self.note(f"{cell.name}: {cause}")

    def _goal(self, m: Engine, sentence: Sentence) -> None:
        """The student's own checks never run. They only say when to run the teacher's."""
        if (exercise := checked_by(sentence)) is None:
            next(Query(m, sentence), None)
        elif exercise[0] in self.assignment.checks:
            self.due.append(exercise[0])

    def _judge(self, name: str) -> None:
        if name in self.verdicts and self.verdicts[name].status == "passed":
            return
        checks = self.assignment.checks[name]
        del self.m.flags[EXERCISE_SECONDS]
        try:
            with self._standard_library(checks):
                verdict = judge(self.m, name, checks)
        except Exception as problem:
            verdict = Verdict(name, "error", explain_failure(problem))
        self.verdicts[name] = verdict
        self._write(exercise=name, status=verdict.status, hint=verdict.hint)

    @contextmanager
    def _standard_library(self, checks: Term) -> Iterator[None]:
        """A student's member/2 must not change what the checks mean, unless it is the task."""
        database, task = self.m.database, self.assignment.defined
        named = {indicator(t) for t in subterms(checks) if isinstance(t, Struct | str)}
        replaced = [p for p in database.defined() if p.indicator in named & BUILTINS.keys()]
        if task is None:  # a file of checks does not say what the task is
            for predicate in replaced:
                self.note(f"Defines its own {predicate}, which the checks call.")
            replaced = []
        definitions = [
            (p.indicator, list(p.clauses), p.dynamic)
            for p in replaced
            if p.indicator not in (task or ())
        ]
        for name, _, _ in definitions:
            database.define(name, [])
        try:
            yield
        finally:
            for definition in definitions:
                database.define(*definition)


def main(teacher: Path, notebook: Path, log: Path, seconds: float, folder: Path) -> None:
    # The last is searched first, so a student's copy of a data file does not hide the teacher's.
    folders = [notebook.parent, folder, teacher.parent]
    with log.open("a", encoding="utf-8") as file:
        marker = Marker(read_assignment(teacher), folders, file)
        try:
            cells = read_cells(notebook)
        except PrismError as error:
            marker.note(error.message)
        else:
            marker.mark(cells, seconds * CELL_SHARE)


if __name__ == "__main__":
    *files, limit, origin = sys.argv[1:]
    main(Path(files[0]), Path(files[1]), Path(files[2]), float(limit), Path(origin))
