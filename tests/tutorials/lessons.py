"""The course's notebooks, and how to execute them.

    python tests/tutorials/lessons.py [NOTEBOOK...]

executes these notebooks, or all, and stores their outputs: still pictures and text, with no
widget state and no timings.
"""

import re
import sys
from pathlib import Path

import nbformat
import psutil
from nbclient import NotebookClient

COURSE = Path(__file__).resolve().parents[2] / "tutorials"
NOTEBOOKS = sorted(
    path
    for path in COURSE.rglob("*.ipynb")
    if not any(part.startswith(".") for part in path.relative_to(COURSE).parts)
)
LESSONS = [path for path in NOTEBOOKS if path.parent == COURSE and path.name[0].isdigit()]

WIDGET = "application/vnd.jupyter.widget-view+json"
KERNEL = {"name": "prism", "display_name": "PRISM", "language": "prism"}

_EXERCISE = re.compile(r"^:- check_exercise\((\w+),.*", re.MULTILINE)
_SOLUTION = re.compile(r"^## .*`(\w+)`$.*?^```prolog\n(.*?)^```", re.MULTILINE | re.DOTALL)
_TIMING = re.compile(r"^.*\b(time|seconds)\b.*: *[\d.]+( seconds?)?\n?", re.MULTILINE)


def read(path):
    return nbformat.read(path, as_version=4)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def exercises(notebook):
    """The cell of each exercise, by name."""
    return {m[1]: cell for cell in code_cells(notebook) if (m := _EXERCISE.search(cell.source))}


def solutions(lesson):
    """The program of each solution: the first block of Prolog under its heading."""
    text = (COURSE / "solutions" / f"{lesson.stem}.md").read_text(encoding="utf-8")
    sections = re.split(r"^(?=## )", text, flags=re.MULTILINE)
    return dict(m.groups() for section in sections if (m := _SOLUTION.match(section)))


def answered(cell, program):
    """The cell of an exercise as a student would run it again, with this answer in it."""
    again = nbformat.v4.new_code_cell(f"{program}\n{_EXERCISE.search(cell.source)[0]}")
    again.metadata.replaces = cell.id
    return again


def execute(notebook, folder):
    """Run the cells in a new kernel, with cell ids as JupyterLab sends them. Errors are outputs.

    Returns the most memory that the kernel held, in bytes.
    """
    peaks = []

    def name_cell(cell, cell_index):
        client.kc.session.metadata = {"cellId": cell.metadata.get("replaces", cell.id)}

    client = NotebookClient(
        notebook,
        timeout=180,
        allow_errors=True,
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
        on_cell_execute=name_cell,
        on_cell_executed=lambda **_: peaks.append(_peak_memory(client.km.provisioner.pid)),
        resources={"metadata": {"path": str(folder)}},
    )
    client.execute()
    for cell in code_cells(notebook):
        cell.outputs = [_still(o) for o in cell.outputs if o.get("data") != {"text/plain": ""}]
    return max(peaks, default=0)


def _peak_memory(pid):
    """Where the system keeps no record of the peak, the present size."""
    if (status := Path(f"/proc/{pid}/status")).exists():
        return 1024 * int(re.search(r"VmHWM:\s*(\d+) kB", status.read_text())[1])
    memory = psutil.Process(pid).memory_info()
    return getattr(memory, "peak_wset", memory.rss)


def _still(output):
    if data := output.get("data"):
        data.pop(WIDGET, None)
        data["text/plain"] = _TIMING.sub("", data.get("text/plain", ""))
    return output


def text_of(cell):
    """What a cell's outputs say, with the labels in their pictures."""
    parts = []
    for output in cell.outputs:
        data = output.get("data", {})
        parts += [output.get("text", ""), output.get("evalue", ""), data.get("text/plain", "")]
        parts += re.findall(r">([^<>]+)</(?:text|tspan)>", data.get("image/svg+xml", ""))
    return "\n".join(filter(None, parts))


def renew(path):
    notebook = read(path)
    notebook.metadata.setdefault("kernelspec", KERNEL)
    peak = execute(notebook, path.parent)
    notebook.metadata.pop("widgets", None)
    nbformat.write(notebook, path)
    print(f"{path.name}: {path.stat().st_size // 1000} kB, and {peak // 10**6} MB of memory")


if __name__ == "__main__":
    for name in sys.argv[1:] or NOTEBOOKS:
        renew(Path(name).resolve())
