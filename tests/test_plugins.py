"""Built-ins and languages declare themselves, and the core names none of them."""

import subprocess
import sys

import pytest

from prism_kernel.prolog.registry import Topic

TOY = """
from prism_kernel.program.notations import Stage, notation
from prism_kernel.syntax.terms import is_struct, struct


@notation(Stage.WRITTEN)
def lower(m, sentences, whole):
    return [
        s._replace(term=struct("values", s.term.args[0], struct(".", "h", struct(".", "t", "[]"))))
        if is_struct(s.term, "coin", 1)
        else s
        for s in sentences
    ]
"""


def fresh(script):
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    return run.stdout


@pytest.mark.parametrize(
    ("program", "answer"),
    [
        ("?- append(X, [b], [a,b]).", "X = [a]"),
        ("0.5::a. 0.5::b. c :- a. c :- b. query(c).", "c: 0.75"),
        (":- set_prism_flag(max_iterate, 7). ?- get_prism_flag(max_iterate, N).", "N = 7"),
        ("?- catch(lern([]), error(_, context(_, M)), true).", "Did you mean learn/1?"),
    ],
)
def test_a_small_program_imports_no_heavy_library(program, answer):
    heavy = ["oxidd", "numba", "scipy", "matplotlib", "dask", "ipywidgets"]
    printed = fresh(
        f"import sys, prism_kernel; prism_kernel.Prism().consult({program!r})\n"
        f"assert not sys.modules.keys() & {heavy}"
    )
    assert answer in printed


def test_a_notation_is_one_folder(tmp_path):
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy/__init__.py").write_text(TOY)
    printed = fresh(
        "import prism_kernel.languages\n"
        f"prism_kernel.languages.__path__.append({str(tmp_path)!r})\n"
        "prism_kernel.Prism().consult('coin(c). ?- prob(msw(c,h), P).')"
    )
    assert "P = 0.5" in printed


def test_a_name_is_declared_once():
    with pytest.raises(ValueError, match="declared twice"):
        Topic("Atoms")("atom_length(+Atom, -Length)")(lambda m: 0)
