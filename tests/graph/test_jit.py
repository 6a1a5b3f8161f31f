"""When kernels are compiled, and where their code is kept."""

import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest

from prism_kernel.graph import assemble, jit, native

KERNEL = """
from prism_kernel.graph.jit import kernel
from prism_kernel.graph.support import Floats

@kernel
def total(numbers: Floats, scale: float) -> float:
    found = 0.0
    for i in range(len(numbers)):
        found += numbers[i] * scale
    return found
"""


def test_a_kernel_goes_over_to_machine_code_with_no_folder_to_write_in(tmp_path, monkeypatch):
    (tmp_path / "summing.py").write_text(KERNEL)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(jit, "KERNELS", [])
    monkeypatch.setattr(jit.Kernel, "steps", 0)
    monkeypatch.setattr(native, "_folders", lambda: [tmp_path / "summing.py" / "cache"])
    monkeypatch.setattr(native, "_compile", None)  # only the other process may compile
    total, numbers = import_module("summing").total, np.arange(5.0)

    assert total.sized(jit.COMPILE_AFTER // 2)(numbers, 2.0) == 20
    assert total.native is None
    assert total.sized(jit.COMPILE_AFTER)(numbers, 3.0) == 30
    assert total.native is not None
    for wrong in numbers.astype(np.float32), numbers[::2]:
        with pytest.raises(TypeError, match="needs flat float64"):
            total.native(wrong, 1.0)

    [file] = native._temporary[-1].glob("total-*.code")
    file.write_bytes(file.read_bytes()[:-1])
    assert native.load(total.function, build=False) is None


def test_numba_steps_in_where_the_other_process_fails(monkeypatch):
    monkeypatch.setattr(native, "_cached", lambda function: None)
    monkeypatch.setattr(native, "run_compiler", lambda module: None)
    with pytest.warns(UserWarning, match="without a cache"):
        mark = native.load(assemble._mark.function, build=True)
    reached = np.zeros(3, np.int32)
    mark(np.array([7, assemble.LEAF + 2], np.int32).data, reached)
    assert reached.tolist() == [0, 0, 1]


def test_warming_compiles_every_kernel():
    jit.warm()
    for module in native._modules_with_kernels():
        import_module(module)
    assert jit.KERNELS
    assert [k.function.__name__ for k in jit.KERNELS if not native.load(k.function, False)] == []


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
