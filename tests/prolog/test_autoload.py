"""Built-ins and flags are imported when they are needed, in whatever order that is."""

import subprocess
import sys

import pytest

from prism_kernel.prolog.autoload import INDEX, Declarations
from prism_kernel.prolog.indexing import index

EACH_ALONE = """
import sys
from importlib import import_module
from prism_kernel.prolog.autoload import indexed

for kind, home, table in ("builtin", "registry", "BUILTINS"), ("flag", "flags", "FLAGS"):
    for module, name in {module: name for name, module in indexed(kind)}.items():
        for loaded in [m for m in sys.modules if m.startswith("prism_kernel")]:
            del sys.modules[loaded]
        known = getattr(import_module(f"prism_kernel.prolog.{home}"), table)
        atom, _, arity = name.rpartition("/")
        key = (atom, int(arity)) if kind == "builtin" else name
        assert known[key] and known.module(key) == module, name
"""


def fresh(script):
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    return run.stdout


def test_the_index_is_current():
    assert INDEX.read_text(encoding="utf-8") == index(), "python -m prism_kernel.prolog.indexing"


def test_each_module_can_be_the_first_that_is_needed():
    fresh(EACH_ALONE)


@pytest.mark.parametrize(
    ("program", "answer", "unused"),
    [
        ("?- append(X, [b], [a,b]).", "X = [a]", ["numpy", "prism_kernel.search"]),
        (
            "0.5::a. 0.5::b. c :- a. c :- b. query(c).",
            "c: 0.75",
            ["oxidd", "prism_kernel.learning.em", "prism_kernel.languages.negation"],
        ),
        (":- set_prism_flag(max_iterate, 7). ?- get_prism_flag(max_iterate, N).", "N = 7", []),
        ("?- catch(lern([]), error(_, context(_, M)), true).", "Did you mean learn/1?", []),
    ],
)
def test_a_program_imports_what_it_needs(program, answer, unused):
    printed = fresh(
        f"import sys, prism_kernel; prism_kernel.Prism().consult({program!r})\n"
        f"assert not sys.modules.keys() & {unused}"
    )
    assert answer in printed


@pytest.fixture
def topics(tmp_path, monkeypatch):
    """Declarations for modules written by a test, which find them as `sys.known`."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "known", Declarations({"a": "topic_a", "b": "topic_b"}), raising=False)
    yield lambda name, text: (tmp_path / f"topic_{name}.py").write_text(f"import sys\n{text}")
    for name in "ab":
        sys.modules.pop(f"topic_{name}", None)


def test_an_interrupted_import_starts_again(topics):
    topics(
        "a",
        "sys.known.declare('a', lambda: later)\n"
        "if not hasattr(sys.known, 'tried'):\n"
        "    sys.known.tried = True\n"
        "    raise KeyboardInterrupt\n"
        "later = 'whole'",
    )
    with pytest.raises(KeyboardInterrupt):
        sys.known["a"]
    assert sys.known["a"]() == "whole"


def test_a_name_is_declared_once(topics):
    topics("a", "sys.known.declare('a', 1); sys.known.declare('a', 2)")
    topics("b", "sys.known.declare('a', 3)")
    for name in "ab":
        with pytest.raises(ValueError, match="a is declared twice"):
            sys.known[name]
