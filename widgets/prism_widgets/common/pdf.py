"""A still's SVG as a PDF, painted by matplotlib.

It knows as much of SVG as our drawings, Graphviz and matplotlib write. Every PDF reader has Courier
and Helvetica, so only the glyphs beyond ASCII are embedded, and a picture takes a few kilobytes.
"""

import re
import warnings
from io import BytesIO
from typing import Any
from xml.etree.ElementTree import Element, fromstring

import matplotlib
from matplotlib.artist import Artist
from matplotlib.backends.backend_pdf import FigureCanvasPdf
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox

from prism_widgets.common.theme import FONT_SIZE

POINTS = 0.72  # to a pixel, which makes our text as large as a page's

Style = dict[str, str]  # an element's attributes and style, over those that it inherits

_INITIAL = {
    "fill": "black",
    "fill-opacity": "1",
    "stroke": "none",
    "stroke-opacity": "1",
    "stroke-width": "1",
    "stroke-dasharray": "none",
    "stroke-linecap": "butt",
    "font-family": "sans-serif",
    "font-size": str(FONT_SIZE),
    "font-weight": "normal",
    "text-anchor": "start",
    "opacity": "1",
    "clip-path": "",
}
_NUMBER = re.compile(r"-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?")
_STEPS = {"M": Path.MOVETO, "L": Path.LINETO, "Q": Path.CURVE3, "C": Path.CURVE4}
_ANCHORS = {"start": 0, "middle": 0.5, "end": 1}


def as_pdf(svg: str) -> bytes:
    root = fromstring(svg)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    width, height = (POINTS * float(root.get(side, 300)) for side in ("width", "height"))
    settings: Any = {**matplotlib.rcParamsDefault, "pdf.compression": 9}
    del settings["backend"]
    file = BytesIO()
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # one that the font lacks is drawn as a box
        figure = Figure((width / 72, height / 72), frameon=False)
        figure.add_artist(_Drawing(root, Affine2D().scale(POINTS, -POINTS).translate(0, height)))
        canvas: Any = FigureCanvasPdf(figure)
        canvas.print_pdf(file, metadata=dict.fromkeys(["Creator", "Producer", "CreationDate"]))
    return file.getvalue()


class _Drawing(Artist):
    """One artist for the whole, which is many times faster than one for each shape."""

    def __init__(self, root: Element, to_page: Affine2D) -> None:
        super().__init__()
        self.root, self.to_page = root, to_page
        self.named = {element.get("id"): element for element in root.iter()}

    def draw(self, renderer: Any) -> None:
        self.renderer = renderer
        self._paint(self.root, _INITIAL, self.to_page)

    def _paint(self, element: Element, outer: Style, to_page: Affine2D) -> None:
        own = element.attrib | dict(re.findall(r"([\w-]+): *([^;]*)", element.get("style", "")))
        style = {name: outer[name] for name in _INITIAL} | own
        style["opacity"] = str(float(outer["opacity"]) * float(own.get("opacity", 1)))
        if "transform" in own:
            to_page = _placed(own["transform"], to_page)
        if element.tag in ("svg", "g"):
            for child in element:
                self._paint(child, style, to_page)
        elif element.tag == "use":
            to_page = _placed(f"translate({own.get('x', 0)} {own.get('y', 0)})", to_page)
            self._paint(self.named[own["href"][1:]], style | {"clip-path": ""}, to_page)
        elif element.tag == "text":
            self._write(element.text or "", style, to_page)
        elif outline := _outline(element.tag, style):
            self._fill(outline, style, to_page)

    def _fill(self, outline: Path, style: Style, to_page: Affine2D) -> None:
        pen, stroke, fill = self.renderer.new_gc(), _colour(style, "stroke"), _colour(style, "fill")
        pen.set_foreground(stroke or "none")
        pen.set_linewidth(POINTS * float(style["stroke-width"]) if stroke else 0)
        pen.set_capstyle("round" if style["stroke-linecap"] == "round" else "butt")
        pen.set_dashes(0, [POINTS * dash for dash in _numbers(style["stroke-dasharray"])] or None)
        if clip := re.fullmatch(r"url\(#(.+)\)", style["clip-path"]):
            box = Bbox.from_bounds(*_box(self.named[clip[1]][0].attrib)).transformed(to_page)
            pen.set_clip_rectangle(Bbox([box.min, box.max]))
        self.renderer.draw_path(pen, outline, to_page, fill)
        pen.restore()

    def _write(self, text: str, style: Style, to_page: Affine2D) -> None:
        renderer, pen = self.renderer, self.renderer.new_gc()
        pen.set_foreground(_colour(style, "fill") or "none")
        runs = re.findall(r"[ -~]+|[^ -~]+", text.replace("\t", " ").replace("\n", " "))
        widths = [
            renderer.get_text_width_height_descent(run, _choose_font(run, style), False)[0]
            for run in runs
        ]
        x, y = to_page.transform([float(style.get(name, 0)) for name in "xy"])
        x -= sum(widths) * _ANCHORS[style["text-anchor"]]
        for run, width in zip(runs, widths, strict=True):
            renderer.draw_text(pen, x, y, run, _choose_font(run, style), 0)
            x += width
        pen.restore()


def _choose_font(run: str, style: Style) -> FontProperties:
    """The font for a run of text. matplotlib takes from its settings whether to embed it."""
    matplotlib.rcParams["pdf.use14corefonts"] = run.isascii()
    family = "Courier" if "monospace" in style["font-family"] else "Helvetica"
    weight = "-Bold" if style["font-weight"] in ("bold", "700") else ""
    file = f"pdfcorefonts/{family}{weight}.afm" if run.isascii() else "ttf/DejaVuSans.ttf"
    size = POINTS * _numbers(style["font-size"])[0]
    return FontProperties(fname=f"{matplotlib.get_data_path()}/fonts/{file}", size=size)


def _colour(style: Style, paint: str) -> tuple[float, float, float, float] | None:
    if style[paint] in ("none", "transparent"):
        return None
    return to_rgba(style[paint], float(style["opacity"]) * float(style[f"{paint}-opacity"]))


def _placed(transform: str, to_page: Affine2D) -> Affine2D:
    """`to_page` for the inside of an element that is moved. Ours are never scaled or turned."""
    moved = Affine2D()
    for by in re.findall(r"translate\((.*?)\)", transform):
        moved.translate(*[*_numbers(by), 0][:2])
    return Affine2D(to_page.get_matrix() @ moved.get_matrix())


def _outline(tag: str, style: Style) -> Path | None:
    match tag:
        case "rect":
            x, y, width, height = _box(style)
            return _path(f"M {x} {y} L {x + width} {y} {x + width} {y + height} {x} {y + height} z")
        case "ellipse":
            cx, cy, rx, ry = (float(style[name]) for name in ("cx", "cy", "rx", "ry"))
            return Path.unit_circle().transformed(Affine2D().scale(rx, ry).translate(cx, cy))
        case "polygon" | "polyline":
            return _path(f"M {style['points']} {'z' * (tag == 'polygon')}")
        case "path":
            return _path(style.get("d", ""))
    return None


def _path(data: str) -> Path | None:
    """Path data in absolute coordinates."""
    points, steps = [], []
    for letter, rest in re.findall(r"([MLQCz])([^MLQCz]*)", data):
        numbers = _numbers(rest) or [0, 0]
        for i, point in enumerate(zip(numbers[::2], numbers[1::2], strict=True)):
            points.append(point)
            steps.append(_STEPS.get("L" if letter == "M" and i else letter, Path.CLOSEPOLY))
    return Path(points, steps) if points else None


def _box(style: Style) -> list[float]:
    return [float(style.get(name, 0)) for name in ("x", "y", "width", "height")]


def _numbers(text: str) -> list[float]:
    return [float(number) for number in _NUMBER.findall(text)]
