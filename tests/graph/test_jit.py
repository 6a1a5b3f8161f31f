"""When kernels are compiled, and where their code is kept."""

import subprocess
import sys
from importlib import import_module, metadata
from pkgutil import walk_packages

import numpy as np
import pytest

import prism_kernel
from prism_kernel.graph import jit, native, sweeps
from tests.graph.test_sweeps import graph_of

SOURCES = {
    "summing": """
from prism_kernel.graph.jit import kernel
from scaled import times
from units import ZERO, Numbers

@kernel
def total(numbers: Numbers, scale: float) -> float:
    found = ZERO
    for i in range(len(numbers)):
        found += times(numbers[i], scale)
    return found
""",
    "scaled": "def times(a, b):\n    return a * b\n",
    "units": "import numpy as np\nZERO = 0.0\nNumbers = np.typing.NDArray[np.float64]\n",
}


@pytest.fixture
def make_kernel(tmp_path, monkeypatch):
    """Imports `total` afresh, after an edit of its sources."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(jit, "KERNELS", [])
    monkeypatch.setattr(jit.Kernel, "steps", 0)

    def make(old="", new=""):
        for name, source in SOURCES.items():
            (tmp_path / f"{name}.py").write_text(source.replace(old, new))
            monkeypatch.delitem(sys.modules, name, raising=False)
        return import_module("summing").total

    return make


def test_a_kernel_goes_over_to_machine_code_with_no_folder_to_write_in(
    make_kernel, tmp_path, monkeypatch
):
    monkeypatch.setattr(native, "_folders", lambda: [tmp_path / "summing.py" / "cache"])
    monkeypatch.setattr(native, "_jitted", None)  # only the other process may compile
    total, numbers = make_kernel(), np.arange(5.0)

    assert total.sized(jit.COMPILE_AFTER // 2)(numbers, 2.0) == 20
    assert total.native is None
    assert total.sized(jit.COMPILE_AFTER)(numbers, 3.0) == 30
    assert total.native is not None
    for wrong in numbers.astype(np.float32), numbers[::2]:
        with pytest.raises(TypeError, match="needs flat float64"):
            total.bound(wrong, 1.0)

    [file] = native._temporary[-1].glob("total-*.code")
    file.write_bytes(file.read_bytes()[:-1])
    assert native.load(total.function) is None


@pytest.mark.parametrize(
    "edit", [("float64", "float32"), ("0.0", "1.0"), ("a * b", "a + b"), ("+=", "-=")]
)
def test_the_cache_key_covers_item_types_constants_and_sources(make_kernel, edit):
    first, again, edited = (native._file_name(make_kernel(*e).function) for e in ((), (), edit))
    assert first == again != edited


@pytest.mark.parametrize("library", ["numba", "llvmlite"])
def test_the_cache_key_covers_the_compilers_versions(make_kernel, monkeypatch, library):
    before, version = native._file_name(make_kernel().function), metadata.version
    monkeypatch.setattr(native, "_system", native._system.__wrapped__)
    monkeypatch.setattr(metadata, "version", lambda name: "0" if name == library else version(name))
    assert native._file_name(make_kernel().function) != before


def test_numba_steps_in_where_the_other_process_fails(monkeypatch):
    monkeypatch.setattr(sys, "executable", "no-such-python")
    monkeypatch.setattr(native, "_file_name", lambda function: "absent.code")
    monkeypatch.setattr(native, "_target", None)  # nothing of our own compiling and linking is used
    monkeypatch.setattr(jit, "COMPILE_AFTER", -1)
    for kernel in jit.KERNELS:
        monkeypatch.setattr(kernel, "native", None)
    graph = graph_of([[[0, 2], [1]], [[4, 4]]], [5])
    with pytest.warns(UserWarning, match="without a cache"):
        inside = sweeps.Inside(graph).sweep(np.array([0.6, 0.4, 0.5, 0.5]))
    assert inside.probability(5) == pytest.approx(0.49)


def test_warming_compiles_every_kernel_of_the_package():
    script = "from prism_kernel.graph import jit; jit.warm()"  # which has imported no kernel
    subprocess.run([sys.executable, "-c", script], check=True)
    for module in walk_packages(prism_kernel.__path__, "prism_kernel."):
        if not module.name.endswith("__main__"):
            import_module(module.name)
    assert {"run", "get_inside_probs"} < {k.function.__name__ for k in jit.KERNELS}
    assert [k.function.__name__ for k in jit.KERNELS if not native.load(k.function)] == []


def test_a_small_learn_imports_no_compiler():
    script = """
import sys
from prism_kernel import Prism
p = Prism()
p.consult("values(c,[h,t]). two(A,B) :- msw(c,A), msw(c,B).")
p.learn(["two(h,t)", "two(h,_)"])
sys.exit(sorted({"numba", "llvmlite", "scipy", "distributed"} & set(sys.modules)) or 0)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
