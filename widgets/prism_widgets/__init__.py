"""Views in, pictures out. Each widget has a folder, and `common` holds what they share.

A view that is defined in `prism_kernel/views/NAME.py`, or in `NAME/view.py` here, is drawn by
`NAME/drawing.py`. That is imported when the first such view is shown, so only it may import heavy
libraries. If there is a `NAME/builtins.py`, it is imported when an engine starts.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Protocol, TypeVar

from prism_kernel.views import View


class Picture(Protocol):
    """A `Still` or a `Widget`."""

    def still(self) -> str:
        """An SVG document that starts with `<svg`, or else HTML: what is saved in the notebook."""


@dataclass(frozen=True)
class Still:
    """A picture with no controls."""

    markup: str

    def still(self) -> str:
        return self.markup


Drawing = Callable[[Any], Picture]
D = TypeVar("D", bound=Drawing)

_DRAWINGS: dict[type, Drawing] = {}


def draws(kind: type[View]) -> Callable[[D], D]:
    """Declare a function, or a widget class, that makes a picture from a view of this kind."""

    def declare(drawing: D) -> D:
        _DRAWINGS[kind] = drawing
        return drawing

    return declare


def draw(view: View) -> Picture | None:
    """The picture of a view, or None if it has only its text."""
    for kind in type(view).__mro__:
        folder = f"{__name__}.{kind.__module__.removesuffix('.view').rpartition('.')[2]}"
        if kind.__module__ == View.__module__:  # notices and tables belong to no widget
            import_module(f"{__name__}.common.markup")
        elif kind not in _DRAWINGS and find_spec(folder) and find_spec(f"{folder}.drawing"):
            import_module(f"{folder}.drawing")
        if kind in _DRAWINGS:
            return _DRAWINGS[kind](view)
    return None
