"""What each release offered is still offered, and what it saved still opens."""

import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from prism_kernel.prolog.flags import FLAGS
from prism_kernel.prolog.registry import BUILTINS

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/builtins.txt"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path, monkeypatch):
    """A copy of the release's files, as the working directory."""
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "files"))
    return Path.cwd()


def names(path):
    return set(path.read_text(encoding="utf-8").splitlines())


def test_every_name_is_still_offered(release):
    assert names(release / "builtins.txt") - {f"{name}/{n}" for name, n in BUILTINS} == set()
    assert names(release / "flags.txt") - set(FLAGS) == set()


def test_saved_switches_open(release, prism):
    prism.load("model.psm")
    prism.once("restore_sw('saved.sw'), restore_sw_a('saved_a.sw')")
    assert prism.prob("play(3)") == pytest.approx(0.7 * 0.5 + 0.3 * 0.8)
    assert prism.once("get_sw_a(coin, [_,V,A])") == {"V": ["head", "pile à face"], "A": [2.5, 4]}


def test_saved_data_open(release, prism):
    rows = prism.once("load_csv('saved.csv', Rows, [pred([])])")["Rows"]
    assert rows == [["a", 1, 0.5], ["b,c", 2, 1.5]]
    assert (
        prism.once("load_clauses('saved.dat', [play(1), count(play(3),2), play(_X)]), var(_X)")
        == {}
    )


def test_a_saved_notebook_gives_what_it_shows(release):
    def texts(notebook):
        return [[output["data"]["text/plain"] for output in c.outputs] for c in notebook.cells]

    notebook = nbformat.read("saved.ipynb", as_version=4)
    saved = texts(notebook)
    assert texts(NotebookClient(notebook, timeout=120).execute()) == saved


def test_the_imports_that_the_docs_give():
    script = (
        "from prism_kernel import Compound, Prism, PrismError\n"
        "from prism_kernel.graph.jit import warm\n"
        "from prism_kernel.notebook.course import copy_course"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    kernel = [sys.executable, "-m", "prism_kernel.notebook", "--help"]
    assert "kernel" in subprocess.run(kernel, check=True, capture_output=True, text=True).stdout
