"""Draws the EM player's panels once, at the last step, and notes what differs at the others.

To show another step, the browser only rewrites the texts, moves the markers and fades later steps.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any
from xml.etree import ElementTree

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from prism_kernel.graph.support import Floats
from prism_widgets.common.plots import INKS
from prism_widgets.common.theme import COLOUR, FONT_SIZE, MONO, SANS, columns, printable
from prism_widgets.learning.bells import BellPicture
from prism_widgets.learning.panels import Panel, Series

# In pixels.
WIDTH = 1000
LINE = 20  # of text
LETTER = 8.6  # the width of one, roughly
GUTTER = 20
MIN_PLOT = 180  # a narrower plot gets a row to itself
SWATCH = 30

MAX_LABEL = 30  # letters
LOG_FROM = 500  # updates; a longer run gets a logarithmic axis, as most happens at the start
MARKERS = "os^DvPX<"  # so that colour is not all that tells curves apart

STYLE = {
    "font.size": FONT_SIZE,
    "svg.fonttype": "none",  # text stays text
    "text.color": COLOUR["ink"],
    "text.parse_math": False,  # an atom may hold dollar signs
}

_SVG = "{http://www.w3.org/2000/svg}"
_FONT = re.compile(r"font-(family|size): [^;]*;? ?")
_DECIMALS = re.compile(r"(\.\d)\d+")


class Chart:
    """`svg` is the drawing, and `tracks` is what scrub.js needs to animate it."""

    def __init__(
        self,
        panels: list[Panel],
        iterations: list[int],
        unit: str,
        title: str,
        notes: list[str],
        bells: BellPicture | None = None,
    ) -> None:
        """`bells` stands above the panels."""
        self.iterations = iterations
        self.tracks: dict[str, Any] = {"texts": [], "markers": [], "plots": []}
        self._hints: dict[str, str] = {}
        rows = [row for panel in panels for row in panel.rows]
        self._last = max(1, iterations[-1], *(x[-1] for row in rows for x, _ in row.other_restarts))
        self._margin = max(_axis_width(panel) for panel in panels)
        widest = max(_table_width(panel) for panel in panels)
        many = len(panels) > (1 if bells else 3)
        across = 2 if many and WIDTH / 2 - widest - 2 * GUTTER > MIN_PLOT else 1
        shelves = [panels[i : i + across] for i in range(0, len(panels), across)]
        least = 5 if bells else 7 if len(panels) <= 3 or len(shelves) <= 2 else 4
        heights = [LINE * (max(least, *(len(p.rows) for p in shelf)) + 2.8) for shelf in shelves]
        if self._last >= LOG_FROM:
            notes = [*notes, f"The axis of {unit}s is logarithmic."]
        height = round(LINE * (2 + len(notes)) + sum(heights) + (bells.height if bells else 0))
        with _new_figure(WIDTH, height) as self._figure:
            self._page = Affine2D().scale(1, -1).translate(0, height)  # down from the top, as SVG
            self._text(4, LINE, title, weight="bold", gid="headline")
            clock = [f"{unit} {i:,} of {iterations[-1]:,}" for i in iterations]
            self._changing(WIDTH - 4, LINE, clock, "clock")
            top = 1.7 * LINE + (bells.height if bells else 0)
            for shelf, tall in zip(shelves, heights, strict=True):
                for i, panel in enumerate(shelf):
                    table = widest if across == 1 else _table_width(panel)
                    wide = (WIDTH + GUTTER) / across
                    self._panel(panel, i * wide, top, wide - GUTTER, tall, table)
                top += tall
            for i, note in enumerate(notes):
                self._text(4, top + LINE * (i + 0.8), note, color=COLOUR["muted"])
            self.svg = _as_svg(self._figure, self._hints)
        if bells:
            group = f'<g transform="translate(0 {1.7 * LINE:.0f})">{bells.svg}</g>'
            self.svg = f"{self.svg.removesuffix('</svg>')}{group}</svg>"
            self.tracks["bells"] = bells.tracks

    def _panel(
        self, panel: Panel, left: float, top: float, width: float, height: float, table: float
    ) -> None:
        plot = width - table - GUTTER
        title = self._shorten(panel.title, int((plot + table / 3) / LETTER))
        self._text(left + 4, top + LINE, title, weight="bold", family="monospace", gid="name")
        margin = self._margin if width == WIDTH else _axis_width(panel)
        corners = [(left + margin, top + height - 1.2 * LINE), (left + plot, top + 1.7 * LINE)]
        (x0, y0), (x1, y1) = (self._page - self._figure.transFigure).transform(corners)
        self._plot(self._figure.add_axes((x0, y0, x1 - x0, y1 - y0)), panel)
        self._table(panel, left + plot + GUTTER, top + LINE)

    def _plot(self, axes: Axes, panel: Panel) -> None:
        x = self._x(self.iterations)
        low, high = _limits(panel)
        axes.set(xlim=(0, self._x([self._last])[0]), ylim=(low, high))
        self._ticks(axes, low, high)
        for i, row in zip(_colours(panel), panel.rows, strict=True):
            if row.values is None:
                continue
            faint = INKS[i] if panel.unit else COLOUR["muted"]
            for iterations, values in row.other_restarts:
                line = Line2D(self._x(iterations), values, color=faint, lw=1, gid="echo", zorder=1)
                axes.add_line(line).set_alpha(0.3 if panel.unit else 0.7)
            if row.band is not None:
                axes.fill_between(x, *row.band, color=INKS[i], alpha=0.2, lw=0, gid="band")
            axes.add_line(Line2D(x, row.values, color=INKS[i], lw=2.2, gid="curve"))
            if not np.isnan(row.truth):
                axes.axhline(row.truth, color=INKS[i], lw=1.4, ls=(0, (4, 3)), gid="truth")
            heights = np.clip(np.nan_to_num(row.values), low, high)
            points = (axes.transData - self._page).transform(np.column_stack([x, heights]))
            self._marker(points[-1, 0], points[-1, 1], i, f"marker m{len(self.tracks['markers'])}")
            self.tracks["markers"].append((points - points[-1]).round(1).tolist())
        (_, bottom), (right, top) = self._page.inverted().transform(axes.bbox.get_points())
        axes.set_gid(f"plot p{len(self.tracks['plots'])}")
        place = {"top": top, "bottom": bottom, "right": right}
        self.tracks["plots"].append(place | {"x": points[:, 0].round(1).tolist()})

    def _ticks(self, axes: Axes, low: float, high: float) -> None:
        if self._last < LOG_FROM:
            marks = MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]).tick_values(0, self._last)
            updates = [int(mark) for mark in marks if 0 <= mark <= self._last]
        else:
            updates = [0, *(10**power for power in range(1, len(str(self._last))))]
        axes.set_axis_off()  # matplotlib's own ticks would take half the time of a redraw
        place, right = (axes.transData - self._page).transform, axes.get_xlim()[1]
        for update, x in zip(updates, self._x(updates), strict=True):
            name = f"{update // 1000}k" if update > 999 else str(update)
            x, y = place((x, low))
            self._text(x, y + 16, name, ha="center", color=COLOUR["muted"])
        levels, names = _levels(low, high)
        for level, name in zip(levels, names, strict=True):
            x, y = place((0, level))
            self._text(x - 7, y + 5, name, ha="right", color=COLOUR["muted"])
        rules = [[(0, level), (right, level)] for level in levels]
        axes.add_collection(LineCollection(rules, colors=COLOUR["rule"], lw=0.8, zorder=0), False)

    def _table(self, panel: Panel, left: float, top: float) -> None:
        widths, right = _column_widths(panel), left + _table_width(panel) - 4
        edges = [right - sum(widths[i + 1 :]) for i in range(len(widths))]
        for edge, name in zip(edges, panel.header, strict=True):
            self._text(edge, top, name, color=COLOUR["muted"], ha="right")
        for place, (i, row) in enumerate(zip(_colours(panel), panel.rows, strict=True)):
            y = top + LINE * (place + 1.1)
            if row.values is not None:
                swatch = Line2D([left, left + SWATCH - 8], [y - 5] * 2, color=INKS[i], lw=2.2)
                self._figure.add_artist(swatch).set_transform(self._page)
                self._marker(left + SWATCH / 2 - 4, y - 5, i, None)
            label = self._shorten(row.label, MAX_LABEL)
            self._text(left + SWATCH, y, label, family="monospace", gid="label")
            for edge, texts in zip(edges, row.cells, strict=True):
                self._changing(edge, y, texts, "number")

    def _marker(self, x: float, y: float, series: int, gid: str | None) -> None:
        marker = Line2D([x], [y], color=INKS[series], marker=MARKERS[series], ms=8, mew=0, gid=gid)
        self._figure.add_artist(marker).set_transform(self._page)

    def _changing(self, x: float, y: float, texts: list[str], kind: str) -> None:
        """Text that may differ from step to step. matplotlib would leave out an empty one."""
        gid = f"{kind} t{len(self.tracks['texts'])}"
        self._text(x, y, texts[-1] or "\N{NO-BREAK SPACE}", ha="right", gid=gid)
        self.tracks["texts"].append(texts)

    def _text(self, x: float, y: float, text: str, **style: Any) -> None:
        self._figure.text(x, y, text, transform=self._page, **style)

    def _shorten(self, whole: str, letters: int) -> str:
        text = whole = printable(whole).replace("\n", " ")
        if columns(whole[: letters + 1]) > letters:
            start, end = whole[: letters - 11], whole[-10:]  # terms often differ only at the end
            while start and columns(start + end) >= letters:
                start = start[:-1]
            text = f"{start}\N{HORIZONTAL ELLIPSIS}{end}"
            while self._hints.setdefault(text, whole) != whole:
                text += "\N{ZERO WIDTH SPACE}"
        return text

    def _x(self, iterations: list[int]) -> Floats:
        x = np.array(iterations, dtype=float)
        return x if self._last < LOG_FROM else np.log1p(x)


def _colours(panel: Panel) -> list[int]:
    return [colour % len(INKS) for colour in panel.colours or range(len(panel.rows))]


def _limits(panel: Panel) -> tuple[float, float]:
    values = np.concatenate([part for row in panel.rows for part in _plotted(row)])
    values = values[np.isfinite(values)]
    if panel.unit:
        high = min(1.0, 1.25 * values.max(initial=0.0)) or 1.0
        return -0.02 * high, (1.0 if high > 0.8 else high) * 1.02
    low, high = (values.min(), values.max()) if values.size else (0.0, 0.0)
    span = max(high - low, 1e-4 * abs(high)) or 1.0
    return high - 1.04 * span, high + 0.06 * span


def _plotted(row: Series) -> list[Floats]:
    if row.values is None:
        return []
    if row.other_restarts and len(row.values) > 1:
        # Random starts lie so far down that they would flatten the differences between optima.
        return [row.values[1:], *(values[1:] for _, values in row.other_restarts)]
    return [row.values, np.array([row.truth]), *(row.band or ())]


def _levels(low: float, high: float) -> tuple[list[float], list[str]]:
    marks = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high)
    levels = [mark + 0.0 for mark in marks if low <= mark <= high]
    return levels, [f"{level:.8g}" for level in levels]


def _axis_width(panel: Panel) -> float:
    return 10 + LETTER * max(map(len, _levels(*_limits(panel))[1]), default=0)


def _column_widths(panel: Panel) -> list[float]:
    return [
        10 + LETTER * max(len(name), *(len(text) for row in panel.rows for text in row.cells[i]))
        for i, name in enumerate(panel.header)
    ]


def _table_width(panel: Panel) -> float:
    label = max(min(MAX_LABEL, columns(row.label[:MAX_LABEL])) for row in panel.rows)
    return SWATCH + 6 + LETTER * label + sum(_column_widths(panel))


@contextmanager
def _new_figure(width: float, height: float) -> Iterator[Figure]:
    """A figure that is measured in pixels, and ignores the user's own matplotlib settings."""
    settings: Any = {**matplotlib.rcParamsDefault, **STYLE}
    del settings["backend"]
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser has the fonts that we lack
        yield Figure((width / 72, height / 72), dpi=72, frameon=False)


def _as_svg(drawn: Figure, hints: dict[str, str]) -> str:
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
    """Make an element of matplotlib's SVG small, and safe to put in a page beside others."""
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
