"""One source for each hot loop: run by Python when the work is small, and compiled when not."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
R = TypeVar("R")

PATIENCE = 3_000_000


class Kernel(Generic[P, R]):
    """A loop over arrays. Call it as `loop.sized(steps)(arguments...)`."""

    def __init__(self, function: Callable[P, R]) -> None:
        self.function = function
        self.steps = 0
        self.native: Any = None
        KERNELS.append(self)

    def sized(self, steps: int) -> Callable[P, R]:
        self.steps += steps
        if self.native is None and self.steps > PATIENCE:
            import numba

            for name in self.function.__code__.co_names:
                if type(helper := self.function.__globals__.get(name)) is type(self.function):
                    numba.extending.register_jitable(helper)
            self.native = numba.njit(cache=True, nogil=True)(self.function)
        chosen: Callable[P, R] = self.native or self._interpret
        return chosen

    def _interpret(self, *arguments: Any) -> Any:
        function: Any = self.function
        return function(*(a.data if isinstance(a, np.ndarray) else a for a in arguments))


KERNELS: list[Kernel[Any, Any]] = []
kernel = Kernel


def warm() -> None:
    """Compile every kernel."""
    for each in KERNELS:
        each.sized(PATIENCE + 1)


def warm_in_background() -> None:
    """Compile every kernel without holding up the caller."""
    import threading

    threading.Thread(target=warm, daemon=True).start()
