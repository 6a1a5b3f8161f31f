"""Which drawing a view gets."""

from __future__ import annotations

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
        topic = kind.__module__.removesuffix(".view").rpartition(".")[2]
        folder = f"{__package__}.{'common' if topic == 'views' else topic}"
        module = f"{folder}.{'markup' if topic == 'views' else 'drawing'}"
        if kind not in _DRAWINGS and find_spec(folder):
            import_module(module)
        if kind in _DRAWINGS:
            return _DRAWINGS[kind](view)
    return None
