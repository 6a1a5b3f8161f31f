"""One source for each hot loop: Python runs it when the work is small, machine code when not.

    @kernel
    def total(numbers: Floats) -> float: ...

    total.sized(len(numbers))(numbers)

Importing numba takes longer than most programs run, so a subprocess compiles the kernels, and this
process only loads their machine code from a cache (`native.py`).

A kernel's arguments are annotated numbers, flat arrays and tuples of these. It allocates and raises
nothing, and uses only indexing, `len`, `range`, arithmetic, `math` and functions that do likewise.
"""

from __future__ import annotations

import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from operator import is_not
from pathlib import Path
from pkgutil import walk_packages
from typing import Any, Generic, ParamSpec, TypeVar

from prism_kernel.graph import native

P = ParamSpec("P")
R = TypeVar("R")

LOAD_AFTER = 250_000  # steps that take Python about as long as loading cached machine code
COMPILE_AFTER = 8_000_000  # steps that take it about as long as compiling

_FOLDERS = ("prism_kernel.graph", "prism_kernel.search")  # where the package's kernels are
KERNELS: list[Kernel[Any, Any]] = []  # each registers itself when its module is imported
_LOADING = threading.Lock()


class Kernel(Generic[P, R]):
    """A loop over arrays, which goes over to machine code once there has been enough work."""

    steps = 0  # that Python has been given, by all kernels together

    def __init__(self, function: Callable[P, R]) -> None:
        self.function = function
        self.native: native.Binder | None = None
        self._looked_at = 0  # the value of `steps` at the last look into the cache
        KERNELS.append(self)

    def sized(self, steps: int) -> Callable[P, R]:
        """The function to call for about this many passes through the innermost loop."""
        if self.native is None:
            Kernel.steps += steps
            if Kernel.steps > min(self._looked_at + LOAD_AFTER, COMPILE_AFTER):
                self._looked_at = Kernel.steps  # another process may be filling the cache
                with _LOADING:
                    self.native = self.native or self._load(build=Kernel.steps > COMPILE_AFTER)
        return lambda *arguments, **_: self.bound(*arguments)()

    def bound(self, *arguments: Any) -> Callable[[], R]:
        """A call that can be repeated, without finding the arrays' addresses each time."""
        if self.native:
            return self.native(*arguments)
        # A memoryview gives Python's own numbers, which are quicker than numpy's and never wrap.
        return partial(self.function, *native.with_arrays_as(memoryview, arguments))

    def rebinding(self) -> Callable[..., R]:
        """For many short calls, whose arguments are mostly the same objects as the last time."""
        last: tuple[object, ...] = ()
        call: Callable[[], R]

        def run(*arguments: object) -> R:
            nonlocal last, call
            if not last or last[0] is not self.native or any(map(is_not, arguments, last[1:])):
                last, call = (self.native, *arguments), self.bound(*arguments)
            return call()

        return run

    def _load(self, build: bool) -> native.Binder | None:
        if (loaded := native.load(self.function)) or not build:
            return loaded
        warm()
        if loaded := native.load(self.function):
            return loaded
        warnings.warn(f"{self.function.__name__} is compiled without a cache.", stacklevel=1)
        return native.compile_in_process(self.function)


kernel = Kernel


def warm(nice: bool = False) -> None:
    """Let a subprocess compile every kernel that is not cached yet, at low priority if `nice`."""
    path = [str(Path(__file__).parents[2]), *filter(None, sys.path)]
    script = (
        f"import os, sys; sys.path[:] = {path!r}\n"
        f"if {nice} and hasattr(os, 'nice'): os.nice(19)\n"
        f"from {__name__} import _compile_all; _compile_all(*sys.argv[1:])"
    )
    modules, quiet = {each.function.__module__ for each in KERNELS}, subprocess.DEVNULL
    with suppress(OSError):  # then the kernels are compiled in this process when they are needed
        command = [sys.executable, "-P", "-c", script, str(native.writable_folder()), *modules]
        # In a session of its own, an interrupt stops only the wait, and the work is not lost.
        subprocess.Popen(
            command, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True
        ).wait()


def _compile_all(cache: str, *modules: str) -> None:
    """The subprocess. It takes the kernels of its parent's modules, and all of the package's."""
    for module in modules:
        import_module(module)
    for folder in _FOLDERS:
        for found in walk_packages(import_module(folder).__path__, f"{folder}."):
            import_module(found.name)
    native.fill_cache(Path(cache), [each.function for each in KERNELS])
