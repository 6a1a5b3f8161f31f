"""Every notebook of the course. Each is executed once, and all its tests are in one function."""

import re
from copy import deepcopy
from urllib.parse import unquote

import pytest

from tests.tutorials import lessons
from tests.tutorials.lessons import COURSE, LESSONS, NOTEBOOKS, code_cells, exercises, text_of
from tests.tutorials.mistakes import MISTAKES

MAX_BYTES = 400_000
SLIDE_WIDTH = 68  # characters; nbconvert's slides cut a longer line off
MAX_MEMORY = 700e6  # bytes of the kernel, which leaves room for Jupyter's server in 1 GB
# What the prose says in words, as patterns for the outputs.
CLAIMS = {
    "06": [
        r"S\d = \[a,e,g,i,o,u,y\]",
        r"Yes = \[(s\d)-y,.*\nVery = \[\1-v,(s\d)-e,\1-r,\2-y\]\n"
        r"Garden = \[\1-g,.*\nThing = .*\2-g\]",
    ],
}

NUMBER = re.compile(r"(?<![\w.])[-\N{MINUS SIGN}]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?%?")
PLAIN_NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
NOT_PROSE = re.compile(r"```.*?```|`.*?`|\$\$.*?\$\$|\$.*?\$|\]\(.*?\)|^#[^\n]*", re.S | re.M)


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def value_of(figure):
    return float(figure.rstrip("%").replace(",", "").replace("\N{MINUS SIGN}", "-"))


def shows(text, figure):
    """Whether some number in the text rounds to the figure."""
    digits, _, exponent = figure.rstrip("%").partition("e")
    unit = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
    numbers = [value_of(n) for n in NUMBER.findall(text) + PLAIN_NUMBER.findall(text)]
    if figure.endswith("%"):
        numbers += [100 * n for n in numbers]
    elif digits.lstrip("-").replace(",", "").isdigit() and abs(value_of(figure)) < 10:
        unit = 1e-6  # most numbers round to some small integer
    return any(abs(n - value_of(figure)) <= 0.5001 * unit for n in numbers)


def misquoted(notebook):
    """A bold figure must be in the output just above it, and any other decimal somewhere."""
    everything = "\n".join(f"{cell.source}\n{text_of(cell)}" for cell in code_cells(notebook))
    above, wrong = "", []
    for cell in notebook.cells:
        if cell.cell_type == "code":
            above = text_of(cell)
        elif not cell.source.startswith("## Source"):
            prose = NOT_PROSE.sub(" ", cell.source)
            bold = [b for b in re.findall(r"\*\*(.+?)\*\*", prose) if NUMBER.fullmatch(b)]
            wrong += [figure for figure in bold if not shows(above, figure)]
            wrong += [f for f in NUMBER.findall(prose) if "." in f and not shows(everything, f)]
    return wrong


def trouble(cell):
    """The tags that a cell needs to have, since it raised an error or warned."""
    needed = set()
    for output in cell.outputs:
        text = output.get("data", {}).get("text/plain", "")
        if output.output_type == "error":
            needed.add("raises-exception")
        elif output.get("name") == "stderr" or text.startswith(("Warning:", "This cell shadows")):
            needed.add("warns")
        elif text == "no":
            needed.add("fails")
    return needed


def intended(cell):
    return {"raises-exception", "warns", "fails"}.intersection(cell.metadata.get("tags", []))


def test_a_misquoted_figure_is_noticed():
    assert shows("P = 0.21359", "0.2136") and shows("0.21359", "21%") and shows("[1,204]", "204")
    assert shows("L = -511.57", "\N{MINUS SIGN}511.6") and shows("1024", "1,024")
    assert not shows("P = 0.21359", "0.2135") and not shows("0.9", "1")


@each(NOTEBOOKS)
def test_it_runs_as_its_prose_says_and_its_solutions_pass(path):
    notebook = lessons.read(path)
    if not code_cells(notebook):
        assert misquoted(notebook) == []
        return
    unsolved = exercises(notebook)
    programs = lessons.solutions(path) if path in LESSONS else {}
    mistakes = [(name, *m) for name in unsolved for m in MISTAKES.get((path.name[:2], name), [])]
    solved = [lessons.answered(unsolved[name], program) for name, program in programs.items()]
    wrong = []
    for name, program, _ in mistakes:
        wrong += [lessons.answered(unsolved[name], p) for p in (program, programs[name])]
    lesson = deepcopy(notebook)
    lesson.cells = list(notebook.cells)
    notebook.cells += solved + wrong
    peak = lessons.execute(notebook, path.parent)

    assert 0 < peak < MAX_MEMORY
    for cell in code_cells(lesson):
        assert trouble(cell) == intended(cell), f"{cell.source}\n{text_of(cell)}"
    assert misquoted(lesson) == []
    for claim in CLAIMS.get(path.name[:2], []):
        assert any(re.search(claim, text_of(cell)) for cell in code_cells(lesson)), claim
    for name, cell in unsolved.items():
        assert re.search(f"Exercise {name}: (waiting|not right)", text_of(cell)), text_of(cell)
    for name, cell in zip(programs, solved, strict=True):
        assert f"Exercise {name}: passed" in text_of(cell)
        assert trouble(cell) <= intended(unsolved[name]), text_of(cell)
    for (name, _, hint), cell in zip(mistakes, wrong[::2], strict=True):
        assert f"Exercise {name}: passed" not in text_of(cell) and hint in text_of(cell)


@each(NOTEBOOKS)
def test_it_reads_well_with_no_kernel(path):
    notebook, text = lessons.read(path), path.read_text(encoding="utf-8")
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert misquoted(notebook) == []
    assert all(trouble(cell) == intended(cell) for cell in cells)
    assert "vnd.jupyter.widget" not in text and "iopub.execute_input" not in text
    assert str(COURSE.parent) not in text
    assert path.stat().st_size < MAX_BYTES


@each(LESSONS)
def test_a_lesson_has_pictures_exercises_and_a_source(path):
    notebook = lessons.read(path)
    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    assert any("image/svg+xml" in output.get("data", {}) for output in outputs)
    assert 2 <= len(exercises(notebook)) <= 4
    assert list(lessons.solutions(path)) == list(exercises(notebook))
    assert any(cell.source.startswith("## Source") for cell in notebook.cells)


@each([path for path in NOTEBOOKS if path.parent.name == "demos"])
def test_the_code_of_a_demonstration_fits_on_a_slide(path):
    lines = [line for cell in code_cells(lessons.read(path)) for line in cell.source.splitlines()]
    assert [line for line in lines if len(line) > SLIDE_WIDTH] == []


def test_the_index_links_every_lesson_and_demonstration():
    index = COURSE / "index.ipynb"
    links = re.findall(r"\]\((.+?\.ipynb)\)", lessons.read(index).cells[0].source)
    assert {COURSE / link for link in links} == set(NOTEBOOKS) - {index}


@each(NOTEBOOKS)
def test_its_links_lead_somewhere(path):
    prose = "\n".join(c.source for c in lessons.read(path).cells if c.cell_type == "markdown")
    links = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", re.sub(r"`.*?`", "", prose))
    targets = [(path.parent / unquote(link)).resolve() for link in links]
    # A student's copy has nothing but the course.
    assert [t for t in targets if not (t.exists() and t.is_relative_to(COURSE))] == []
