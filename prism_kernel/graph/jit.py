"""One source for each hot loop: Python runs it when the work is small, machine code when not.

    @kernel
    def total(numbers: Floats) -> float: ...

    total.sized(len(numbers))(numbers)

Importing numba takes longer than most programs run, so another process compiles the kernels
(`graph/native.py`), and this one only loads their machine code from a cache.

A kernel's arguments are annotated numbers and flat arrays. It allocates and raises nothing, and
uses only indexing, `len`, `range`, arithmetic, `math` and plain functions of its own module.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, ParamSpec, TypeVar

import numpy as np

if TYPE_CHECKING:
    from prism_kernel.graph.native import Dispatched, MachineCode

P = ParamSpec("P")
R = TypeVar("R")

# Python takes about as long over this many steps, of all kernels together, as it takes to...
LOAD_AFTER = 250_000  # load machine code from the cache
COMPILE_AFTER = 8_000_000  # compile it

KERNELS: list[Kernel[Any, Any]] = []
_LOADING = threading.Lock()


class Kernel(Generic[P, R]):
    """A loop over arrays, which goes over to machine code once there has been enough work."""

    steps = 0  # that Python has been given

    def __init__(self, function: Callable[P, R]) -> None:
        self.function = function
        self.native: MachineCode | Dispatched | None = None
        self._sought_at = 0
        KERNELS.append(self)

    def sized(self, steps: int) -> Callable[P, R]:
        """The function to call for about this many passes through the innermost loop."""
        if self.native is None:
            Kernel.steps += steps
            if Kernel.steps > min(self._sought_at + LOAD_AFTER, COMPILE_AFTER):
                self._sought_at = Kernel.steps  # another process may be filling the cache
                self._load(build=Kernel.steps > COMPILE_AFTER)
        return self.native or self._interpret

    def bound(self, *arguments: Any) -> Callable[[], R]:
        """For many short calls on the same arrays, whose addresses take longer to find."""
        if self.native:
            return self.native.bound(*arguments)
        return partial(self._interpret, *arguments)

    def _load(self, build: bool) -> None:
        from prism_kernel.graph import native

        with _LOADING:
            self.native = self.native or native.load(self.function, build)

    def _interpret(self, *arguments: Any, **_: Any) -> Any:
        # A memoryview gives Python's own numbers, which are quicker than numpy's and never wrap.
        function: Callable[..., Any] = self.function
        return function(*(a.data if isinstance(a, np.ndarray) else a for a in arguments))


kernel = Kernel


def warm(nice: bool = False) -> None:
    """Compile every kernel that is not in the cache yet, at low priority if `nice`."""
    from prism_kernel.graph import native

    native.run_compiler(nice=nice)
