"""Built-ins and languages declare themselves, and the core names none of them."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from prism_kernel.prolog.registry import Topic

DEVELOPMENT = Path(__file__).parents[1] / "docs/development.md"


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


def test_plain_prolog_imports_no_numpy():
    fresh(
        "import sys, prism_kernel; prism_kernel.Prism().consult('?- append(X, [b], [a,b]).')\n"
        "assert 'numpy' not in sys.modules"
    )


def test_every_built_in_and_flag_is_declared_at_the_start():
    fresh("""
import importlib, pkgutil, prism_kernel
from prism_kernel.prolog.flags import FLAGS
from prism_kernel.prolog.registry import BUILTINS

prism_kernel.Prism()
declared = {*FLAGS, *BUILTINS}
for module in pkgutil.walk_packages(prism_kernel.__path__, "prism_kernel."):
    if ".notebook" not in module.name and not module.name.endswith("__main__"):
        importlib.import_module(module.name)
assert not (late := {*FLAGS, *BUILTINS} - declared), late
""")


def test_a_notation_is_one_folder(tmp_path):
    (tmp_path / "toy").mkdir()
    examples = re.findall(r"```python\n(.*?)```", DEVELOPMENT.read_text("utf-8"), re.DOTALL)
    [recipe] = [example for example in examples if "@notation" in example]
    (tmp_path / "toy/__init__.py").write_text(recipe)
    printed = fresh(
        "import prism_kernel.languages\n"
        f"prism_kernel.languages.__path__.append({str(tmp_path)!r})\n"
        "prism_kernel.Prism().consult('coin(c). ?- prob(msw(c,head), P).')"
    )
    assert "P = 0.5" in printed


def test_a_name_is_declared_once():
    with pytest.raises(ValueError, match="declared twice"):
        Topic("Atoms")("atom_length(+Atom, -Length)")(lambda m: 0)
