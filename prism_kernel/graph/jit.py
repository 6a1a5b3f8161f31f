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
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
R = TypeVar("R")

# Python takes about as long over this many steps as it takes to...
LOAD_AFTER = 300_000  # load machine code from the cache
COMPILE_AFTER = 5_000_000  # compile it

KERNELS: list[Kernel[Any, Any]] = []
_LOADING = threading.Lock()


class Kernel(Generic[P, R]):
    """A loop over arrays, which goes over to machine code once it has had enough work."""

    def __init__(self, function: Callable[P, R]) -> None:
        self.function = function
        self.native: Callable[P, R] | None = None
        self._steps = 0
        self._sought = False
        KERNELS.append(self)

    def sized(self, steps: int) -> Callable[P, R]:
        """The function to call for about this many passes through the innermost loop."""
        self._steps += steps
        if self.native is None:
            loaded = any(other.native for other in KERNELS)  # then one more costs next to nothing
            if self._steps > COMPILE_AFTER:
                self.load(build=True)
            elif self._steps > LOAD_AFTER // (20 if loaded else 1) and not self._sought:
                self.load(build=False)
        return self.native or self._interpret

    def load(self, build: bool) -> None:
        from prism_kernel.graph import native

        with _LOADING:
            self.native = self.native or native.load(self.function, build)
            self._sought = True

    def _interpret(self, *arguments: Any, **_: Any) -> Any:
        # A memoryview gives Python's own numbers, which are quicker than numpy's and never wrap.
        function: Callable[..., Any] = self.function
        return function(*(a.data if isinstance(a, np.ndarray) else a for a in arguments))


kernel = Kernel


def warm() -> None:
    """Compile every kernel that is not in the cache yet."""
    from prism_kernel.graph import native

    native.start_compiler().wait()


def warm_in_background() -> None:
    """Like `warm`, at low priority and without waiting."""

    def work() -> None:
        from prism_kernel.graph import native

        native.start_compiler(nice=True).wait()

    threading.Thread(target=work, daemon=True).start()
