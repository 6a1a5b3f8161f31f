import csv
import json
from io import StringIO

import pytest

from prism_kernel.cli import execute
from prism_kernel.errors import Source
from prism_kernel.notebook.grading.gradebook import Result, as_csv
from prism_kernel.notebook.grading.marking import Marker, read_assignment

CHECKS = """
exercise(double, [
    expect(double(2, _), 'No answer.'),
    reject((member(N, [2,3]), double(N, X), X =\\= 2 * N), 'Twice ~w is not ~w.'-[N,X])]).
"""
DOUBLE = "double(X, Y) :- Y is 2 * X."
COIN = "values(coin, [h,t]). :- load_clauses('tosses.dat', Tosses), learn(Tosses)."
TOSS = "toss(X) :- msw(coin, X)."
HANDOUT = [
    "double(X, Y) :- fill_in(X, Y).\n:- check_exercise(double, week).",
    "a mistake on purpose",
    "%%python\nprint('check_exercise')",
    ":- check_exercise(coin, [expect((prob(toss(h), P), abs(P - 0.75) < 0.001), 'Learn it.')]).",
]


def notebook(path, cells):
    path.parent.mkdir(parents=True, exist_ok=True)
    cells = [{"cell_type": "code", "source": cell.splitlines(True)} for cell in cells]
    path.write_text(json.dumps({"cells": cells}))
    return path


@pytest.fixture
def teacher(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = notebook(tmp_path / "mine" / "week.ipynb", HANDOUT)
    path.with_suffix(".psm").write_text(CHECKS)
    path.with_name("tosses.dat").write_text("count(toss(h), 3). toss(t).")
    return path


def grades(path):
    with path.open(newline="", encoding="utf-8") as file:
        return {row.pop("notebook"): row for row in csv.DictReader(file)}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_class_is_graded_and_its_files_stay_as_they_were(teacher, tmp_path):
    folder = tmp_path / "handed in"
    saves = ":- save_clauses('notes.dat', [a])."
    notebook(folder / "zoë" / "work.ipynb", [DOUBLE, TOSS, COIN, saves])
    (folder / "zoë" / "notes.dat").write_text("mine.")
    (folder / "zoë" / "tosses.dat").write_text("toss(t).")
    notebook(folder / ".ipynb_checkpoints" / "old.ipynb", [])
    notebook(folder / "=1+1.ipynb", [":- halt.", "double(X, X)."])
    (folder / "broken.ipynb").write_bytes(b"\xff not JSON")
    before = contents(folder)

    assert execute(["grade", str(teacher), str(folder)]) == 0
    table = grades(tmp_path / "grades.csv")
    assert {name: list(row.values())[:4] for name, row in table.items()} == {
        "'=1+1.ipynb": ["0", "2", "wrong", "untouched"],
        "broken.ipynb": ["0", "2", "not run", "not run"],
        "zoë/work.ipynb": ["2", "2", "passed", "passed"],
    }
    assert "cell 1 calls halt. | double: Twice 2 is not 2." in table["'=1+1.ipynb"]["notes"]
    assert "not a notebook" in table["broken.ipynb"]["notes"]
    assert contents(folder) == before


def test_a_notebook_that_never_ends_is_killed(teacher, tmp_path):
    for name in "ab":
        notebook(tmp_path / "in" / f"{name}.ipynb", [":- repeat, fail."] * 1000)
    assert execute(["grade", str(teacher), "in", "--seconds", "1", "-o", "out.csv"]) == 0
    rows = grades(tmp_path / "out.csv").values()
    assert [(row["double"], "time limit" in row["notes"]) for row in rows] == 2 * [
        ("timeout", True)
    ]


def findings(teacher, cells, seconds=60):
    marker = Marker(read_assignment(teacher), [teacher.parent], log := StringIO())
    marker.mark([Source(text, f"cell {n}") for n, text in enumerate(cells, 1)], seconds)
    return marker.verdicts["double"].status, log.getvalue()


@pytest.mark.parametrize(
    ("cells", "status", "note"),
    [
        (HANDOUT, "untouched", "cell 3 is Python"),
        ([DOUBLE], "passed", ""),
        (["double(X, X). :- check_exercise(double, [expect(true, '')])."], "wrong", "Twice"),
        ([f"{DOUBLE} :- check_exercise(double, [expect(fail, '')])."], "passed", ""),
        (["double(X, X). member(_, _) :- fail."], "wrong", "Twice"),
        ([f"{DOUBLE} :- check_exercise(double, week).", "double(X, X)."], "passed", ""),
        (["double(X, Y) :- d(X, Y). :- check_exercise(double, w).", "d(2,4)."], "passed", ""),
        ([DOUBLE, "%reset"], "untouched", ""),
        (["p(.", "?- nothing_known.", DOUBLE], "passed", "cell 2: There is no predicate"),
    ],
)
def test_only_the_teachers_checks_count(teacher, cells, status, note):
    found, log = findings(teacher, cells)
    assert found == status and note in log


def test_an_endless_cell_costs_no_other_marks(teacher):
    status, log = findings(teacher, [":- catch((repeat, fail), _, true).", DOUBLE], seconds=0.3)
    assert status == "passed" and "cell 1 was stopped" in log


def test_a_library_predicate_may_be_the_task(teacher):
    cells = [DOUBLE, "member(_, _) :- fail.", "double(X, X)."]
    assert "own member/2" in findings(teacher.with_suffix(".psm"), cells)[1]
    notebook(teacher, [*HANDOUT, "member(X, L) :- fill_in(X, L)."])
    assert findings(teacher, cells)[0] == "passed"


@pytest.mark.parametrize("text", ["=A1", "+1", "-1", "@SUM(A1)", " =A1", "\t=A1", "\r=A1"])
def test_text_never_becomes_a_formula(text):
    table = as_csv([text], [Result(text, {text: "wrong"}, notes=[text])])
    cells = [cell for row in csv.reader(StringIO(table)) for cell in row]
    assert len(cells) == 10 and not any(cell.lstrip()[0] in "=+-@" for cell in cells)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere.ipynb", "in"], "nowhere"),
        (["in/a.ipynb", "in"], "has no exercise"),
        (["faulty.psm", "in"], "Use expect"),
        (["mine/week.psm", "nowhere"], "not a folder"),
        (["mine/week.ipynb", "mine"], "no notebook"),
        (["mine/week.psm", "in", "-o", "in/a.ipynb"], "ends in .csv"),
        (["mine/week.psm", "in", "-o", "nowhere/out.csv"], "Cannot write"),
    ],
)
def test_the_teachers_mistakes_change_nothing(teacher, tmp_path, capsys, arguments, message):
    notebook(tmp_path / "in" / "a.ipynb", [DOUBLE])
    (tmp_path / "faulty.psm").write_text("exercise(e, [true]).")
    (tmp_path / "grades.csv").write_text("last week's")
    before = contents(tmp_path)
    assert execute(["grade", *arguments]) == 1
    assert message in capsys.readouterr().err and contents(tmp_path) == before


def test_the_help_says_that_code_is_run(capsys):
    with pytest.raises(SystemExit):
        execute(["grade", "--help"])
    assert "runs the students' code" in capsys.readouterr().out
