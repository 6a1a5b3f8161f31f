"""matplotlib figures in our visual language, as small SVG documents whose text stays text."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any
from xml.etree import ElementTree

import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from prism_widgets.common.theme import COLOUR, FONT_SIZE, MONO, SANS

STYLE = {
    "font.size": FONT_SIZE,
    "svg.fonttype": "none",
    "text.color": COLOUR["ink"],
    "text.parse_math": False,  # an atom may hold dollar signs
}

_SVG = "{http://www.w3.org/2000/svg}"
_FONT = re.compile(r"font-(family|size): [^;]*;? ?")
_DECIMALS = re.compile(r"(\.\d)\d+")


@contextmanager
def figure(width: float, height: float) -> Iterator[Figure]:
    """A figure that is measured in pixels, and ignores the user's own matplotlib settings."""
    settings: Any = {**matplotlib.rcParamsDefault, **STYLE}
    del settings["backend"]
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser has the fonts that we lack
        yield Figure((width / 72, height / 72), dpi=72, frameon=False)


def as_svg(drawn: Figure, hints: dict[str, str]) -> str:
    """The SVG of a figure. An artist's gid becomes its class, and a text's hint shows on hover."""
    file = BytesIO()
    canvas: Any = FigureCanvasSVG(drawn)
    canvas.print_svg(file, metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    root = ElementTree.fromstring(file.getvalue())
    for element in list(root.iter()):
        element.tag = element.tag.removeprefix(_SVG)
        _tidy(element)
        if element.tag == "text" and element.text in hints:
            ElementTree.SubElement(element, "title").text = hints[element.text]
    width, height = (f"{side:.0f}" for side in drawn.bbox.size)
    root.attrib.update(xmlns=_SVG[1:-1], width=width, height=height)
    root.set("style", f"font: {FONT_SIZE}px {SANS}; stroke-linejoin: round")
    return ElementTree.tostring(root, encoding="unicode")


def _tidy(element: ElementTree.Element) -> None:
    attributes = element.attrib
    element.tail = None
    if element.tag != "text":
        element.text = None  # this also empties a style sheet that would reach the whole page
    if element.tag == "g" and "_" not in (name := attributes.pop("id", "_")):
        attributes["class"] = name  # matplotlib's own names are like "axes_1"
    if "d" in attributes:
        attributes["d"] = " ".join(_DECIMALS.sub(r"\1", attributes["d"]).split())
    if link := attributes.pop("{http://www.w3.org/1999/xlink}href", None):
        attributes["href"] = link
    if element.tag == "text":
        style = attributes["style"]
        family = f"font-family: {MONO}; " if "monospace" in style else ""
        attributes["style"] = family + _FONT.sub("", style)
        if attributes.get("transform", "").startswith("rotate(-0 "):
            del attributes["transform"]
