"""Reading notebooks, and the checks that a teacher has set."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from pathlib import Path

from prism_kernel.builtins.exercises import read_exercises
from prism_kernel.errors import PrismError, Source
from prism_kernel.program.engine import Engine
from prism_kernel.program.units import read_unit
from prism_kernel.prolog.streams import streams_of
from prism_kernel.prolog.text_arguments import as_file_name
from prism_kernel.syntax.files import file_error
from prism_kernel.syntax.sentence import Sentence
from prism_kernel.syntax.terms import CONS, NIL, Indicator, Term, arguments, is_struct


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
    with streams_of(m).loading(path):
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
            if checks != NIL and not is_struct(checks, CONS, 2):
                file = as_file_name(checks)
                if name not in (exercises := read_exercises(m, file)):
                    raise PrismError(f"{file} has no exercise {name}.")
                checks = exercises[name]
            found[name] = checks
    return Assignment(found, defined)
