"""Axes, histograms and bell curves in SVG, for the pictures of measurements."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple
from uuid import uuid4

import numpy as np

from prism_kernel.graph.support import Floats
from prism_kernel.views.bells import formatter, round_step
from prism_kernel.views.derivations import clipped
from prism_widgets.common.theme import CHARACTER, COLOUR, MONO, SERIES, columns, printable, text_at

INKS = (*SERIES, COLOUR["ink"])
MUTED = f'fill="{COLOUR["muted"]}"'
NARROWEST = 0.05  # pixels of spread; a narrower curve is drawn as a spike of this spread
REACH = np.linspace(-4, 4, 65)  # the points of a curve, in standard deviations from its mean

# The shapes of `MARKERS` in the EM player's chart, so that colour is not the only sign.
_SHAPES = (
    " ".join(f"{6 * math.cos(a):.1f},{6 * math.sin(a):.1f}" for a in np.arange(16) * math.pi / 8),
    "-5.5,-5.5 5.5,-5.5 5.5,5.5 -5.5,5.5",
    "0,-7.5 7,5.5 -7,5.5",
    "0,-7.5 7.5,0 0,7.5 -7.5,0",
    "0,7.5 7,-5.5 -7,-5.5",
    "-3,-7 3,-7 3,-3 7,-3 7,3 3,3 3,7 -3,7 -3,3 -7,3 -7,-3 -3,-3",
    "-3,-7 0,-4 3,-7 7,-3 4,0 7,3 3,7 0,4 -3,7 -7,3 -4,0 -7,-3",
    "-7.5,0 5.5,-7 5.5,7",
)


class Scale(NamedTuple):
    """Puts the numbers from `low` to `high` on the pixels from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    @property
    def factor(self) -> float:
        return (self.end - self.start) / (self.high - self.low)

    def at(self, numbers: Floats | float) -> Floats:
        return np.asarray(self.start + (numbers - self.low) * self.factor)

    def ticks(self, apart: float) -> list[tuple[float, str]]:
        """The pixel and the text of some round numbers, which are about `apart` pixels apart."""
        step = round_step(apart / abs(self.factor))
        write = formatter(step, max(abs(self.low), abs(self.high)))
        multiples = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [(float(self.at(i * step)), write(i * step)) for i in multiples]

    def margin(self, apart: float) -> float:
        """The room that the ticks of an upright axis need at its left."""
        return 12 + CHARACTER * max((len(text) for _, text in self.ticks(apart)), default=0)


class Bell(NamedTuple):
    """A weighted normal density, in pixels."""

    centre: float
    spread: float
    area: float

    @staticmethod
    def of(mean: float, variance: float, share: float, x: Scale, y: Scale) -> "Bell":
        centre = float(np.clip(x.at(mean), -1e6, 1e6))
        spread = min(max(math.sqrt(variance) * x.factor, NARROWEST), 1e6)
        return Bell(round(centre, 2), round(spread, 2), round(-share * x.factor * y.factor, 1))

    def heights(self, xs: Floats) -> Floats:
        z = (xs - self.centre) / self.spread
        return self.area / (self.spread * math.sqrt(2 * math.pi)) * np.exp(-z * z / 2)


def outline(bells: Sequence[Bell], x: Scale, y: Scale) -> str:
    """The path of a sum of curves, from the axis back to the axis. bells.js does the same."""
    reach = REACH if len(bells) == 1 else np.append(REACH, [-8, 8])  # down to 0 beside a spike
    xs = np.concatenate([bell.centre + bell.spread * reach for bell in bells])
    xs = np.unique(xs.clip(x.start - 5, x.end + 5))
    ys = np.maximum(y.start - sum(bell.heights(xs) for bell in bells), y.end - 200)
    points = [(xs[0], y.start), *zip(xs, ys, strict=True), (xs[-1], y.start)]
    return "M" + "L".join(f"{px:.1f} {py:.1f}" for px, py in points)


def peak(bell: Bell, x: Scale, y: Scale) -> tuple[float, float]:
    """Where a curve's marker goes: on its top, or as near to that as the plot reaches."""
    across = min(max(bell.centre, x.start), x.end)
    return across, max(y.start - float(bell.heights(np.array(across))), y.end)


def ink(colour: int) -> str:
    return INKS[colour % len(INKS)]


def curve(bell: Bell, colour: int, x: Scale, y: Scale) -> str:
    paint = f'stroke="{ink(colour)}" stroke-width="3" fill="{ink(colour)}" fill-opacity="0.17"'
    return f'<path class="bell" d="{outline([bell], x, y)}" {paint}/>'


def marker(colour: int, x: float, y: float, name: str = "sign", edge: str = "paper") -> str:
    shape = _SHAPES[colour % len(_SHAPES)]
    paint = f'fill="{ink(colour)}" stroke="{COLOUR[edge]}" stroke-width="1.6"'
    return (
        f'<polygon class="{name}" transform="translate({x:.1f} {y:.1f})" points="{shape}" {paint}/>'
    )


def swatch(colour: int, left: float, baseline: float) -> str:
    """The sign of a curve, before its name in a table."""
    y, paint = baseline - 5, f'stroke="{ink(colour)}" stroke-width="3"'
    return line(left + 2, y, left + 28, y, paint) + marker(colour, left + 15, y)


def line(x0: float, y0: float, x1: float, y1: float, paint: str) -> str:
    return f'<path d="M{x0:.1f} {y0:.1f}L{x1:.1f} {y1:.1f}" fill="none" {paint}/>'


def inside(x: Scale, y: Scale, parts: Iterable[str]) -> str:
    """Shapes, cut off at the edges of a plot."""
    name = f"clip{uuid4().hex[:10]}"  # a page may have many pictures
    box = f'x="{x.start:.0f}" y="{y.end:.0f}" width="{x.end - x.start:.0f}" '
    box += f'height="{y.start - y.end:.0f}"'
    return (
        f'<clipPath id="{name}"><rect {box}/></clipPath>'
        f'<g clip-path="url(#{name})" stroke-linejoin="round">{"".join(parts)}</g>'
    )


def bars(
    edges: Floats, densities: Floats, x: Scale, y: Scale, hue: str = "rule", opacity: float = 0.75
) -> str:
    sides, tops = x.at(edges), y.at(densities)
    steps = (
        f"M{left + 0.5:.1f} {y.start:.1f}L{left + 0.5:.1f} {top:.1f} {right - 0.5:.1f} {top:.1f} "
        f"{right - 0.5:.1f} {y.start:.1f}z"
        for left, right, top in zip(sides, sides[1:], tops, strict=False)
        if top < y.start
    )
    return (
        f'<path class="bins" d="{"".join(steps)}" fill="{COLOUR[hue]}" fill-opacity="{opacity}"/>'
    )


def x_axis(x: Scale, level: float, top: float | None = None) -> str:
    """A line at `level` with its ticks below, and rules up to `top` if that is given."""
    stroke = f'stroke="{COLOUR["muted"]}"'
    parts = [line(x.start, level, x.end, level, stroke)]
    longest = max((len(text) for _, text in x.ticks(80)), default=0)
    for at, text in x.ticks(max(80, 1.7 * CHARACTER * (longest + 1))):
        parts.append(line(at, level, at, level + 5, stroke))
        if at + CHARACTER * len(text) / 2 < x.end + 14:
            parts.append(text_at(at, level + 21, text, f'text-anchor="middle" {MUTED}'))
        if top is not None:
            parts.append(_rule(at, level, at, top))
    return "".join(parts)


def y_axis(y: Scale, x: Scale, apart: float) -> str:
    """Rules across a plot, with their numbers at the left."""
    return "".join(
        _rule(x.start, at, x.end, at)
        + text_at(x.start - 8, at + 5, text, f'text-anchor="end" {MUTED}')
        for at, text in y.ticks(apart)
    )


def _rule(x0: float, y0: float, x1: float, y1: float) -> str:
    return line(x0, y0, x1, y1, f'stroke="{COLOUR["rule"]}" stroke-opacity="0.45"')


def term(x: float, y: float, whole: str, room: float, attributes: str = "") -> str:
    """A user's text in at most `room` pixels. If it is shortened, hovering shows all of it."""
    text = whole = printable(whole).replace("\n", " ")
    letters = max(4, int(room / CHARACTER))
    for length in range(letters, 1, -1):
        if columns(text := clipped(whole, length)) <= letters:
            break
    hint = f"<title>{escape(whole)}</title>" * (text != whole)
    element = text_at(x, y, text, f'font-family="{MONO}" {attributes}')
    return f"{element.removesuffix('</text>')}{hint}</text>"
