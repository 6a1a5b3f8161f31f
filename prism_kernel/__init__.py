"""Probabilistic logic programming in PRISM, for Jupyter and for Python."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from prism_kernel.errors import PrismError

if TYPE_CHECKING:
    from prism_kernel.api import Prism
    from prism_kernel.values import Compound

__all__ = ["Compound", "Prism", "PrismError"]


def __getattr__(name: str) -> Any:
    """Import the engine at first use, so that a worker that needs only arrays starts quickly."""
    if name in __all__:
        return getattr(import_module("prism_kernel.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def load_ipython_extension(shell: Any) -> None:
    """What `%load_ext prism_kernel` calls."""
    import_module("prism_kernel.notebook.extension").install(shell)
