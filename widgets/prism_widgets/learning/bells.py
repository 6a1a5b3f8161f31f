"""The classic picture of EM: bell curves over histograms, and ellipses over a scatter plot.

It is drawn at the last step. For the others, bells.js gets each curve's place and size, the texts
of the tables, and the colours of the points.

A point's colour is the mean of the components' colours, weighted by their responsibilities. The
themes swap only their own colours, so the point is painted once in each, partly transparent.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from prism_kernel.graph.support import Floats, Longs
from prism_kernel.views.bells import Bells, Component, Family, Measurements, formatter
from prism_widgets.common import plots
from prism_widgets.common.plots import MUTED, Bell, Scale, ink
from prism_widgets.common.theme import CHARACTER, COLOUR, columns, text_at

MOST_FAMILIES = 6  # drawn at once
MOST_ROWS = 12  # of a family's table
LEVELS = 20  # of opacity

# In pixels.
ROW = 22  # of a table
HEAD = 30  # above a plot, for the name of its upright axis
STRIP = 36  # below a histogram, for its points
FOOT = 52  # below an axis, for its numbers and its name
GAP = 36
SCATTER = 540  # its width

DASHED = 'fill="none" stroke-width="2" stroke-dasharray="6 5"'
TITLE = 'class="column" font-weight="bold" font-size="16"'
END = 'text-anchor="end"'


def first_pair(measured: Measurements) -> tuple[int, int] | None:
    """The first two families that were measured together."""
    families = measured.families[:MOST_FAMILIES]
    pairs = ((a, b) for a in range(len(families)) for b in range(a + 1, len(families)))
    return next((pair for pair in pairs if len(_together(measured, *pair)[0])), None)


def _together(measured: Measurements, a: int, b: int) -> tuple[Longs, Longs]:
    """The places in two families of the points that share a row."""
    rows = measured.families[a].rows, measured.families[b].rows
    _, in_a, in_b = np.intersect1d(*rows, return_indices=True)
    return in_a, in_b


class BellPicture:
    """`svg` is a group of the given width and of `height`, and `tracks` is what bells.js needs."""

    def __init__(
        self,
        measured: Measurements,
        history: list[Bells],
        responsibilities: list[list[Floats]],
        pair: tuple[int, int] | None,
        width: float,
    ) -> None:
        """`history` and `responsibilities` have an entry for each step."""
        self.measured, self.history, self._responsibilities = measured, history, responsibilities
        self.tracks: dict[str, Any] = {"plots": [], "dots": [], "readings": [], "ellipses": []}
        self.tracks |= {"levels": LEVELS, "opacities": {}}
        self._parts: list[str] = []
        self.pair, chosen = pair, list(dict.fromkeys(pair or ()))
        others = [f for f in range(len(measured.families)) if f not in chosen]
        self.shown = [*chosen, *others][:MOST_FAMILIES]
        if pair:
            top = self._with_scatter(pair, width)
        elif others[1:]:
            top = self._grid(others[:MOST_FAMILIES], 0, width, width / 2 - GAP / 2, 220)
        else:
            top = self._wide_card(0, width)
        self.height = top + 8
        self.svg = f'<g class="bells" fill="{COLOUR["ink"]}">{"".join(self._parts)}</g>'

    def notes(self) -> Iterator[str]:
        measured = self.measured
        yield (
            "Bars: the data. Curves: each component times its share, and their sum. "
            "Points: coloured by responsibility."
        )
        if self.pair and len(_together(measured, *self.pair)[0]):
            yield "Ellipses: one and two standard deviations (sd) from a component's mean."
        shown = [measured.families[f] for f in self.shown]
        yield from measured.notes
        if measured.truth and any(_swapped(f, self.history[-1], measured.truth) for f in shown):
            yield "EM cannot know the components' names: it has found them in another order."
        if len(shown) < len(measured.families):
            yield f"Showing {len(shown)} of {len(measured.families):,} columns."
        if any(bells.collapsed.any() for bells in self.history):
            yield "collapsed: the component has shrunk onto one number, so its curve is a spike."

    def _with_scatter(self, pair: tuple[int, int], width: float) -> float:
        """Beside it stand as many histograms as fit, and the others follow below."""
        top, rest = 0.0, list(self.shown)
        while rest and top < 0.9 * SCATTER:
            top = self._card(rest.pop(0), SCATTER + GAP, top, width, 135) + ROW / 2
        top = max(top, SCATTER)
        self._scatter(*pair, top - ROW / 2)
        return self._grid(rest, top, width, SCATTER, 135)

    def _grid(self, shown: list[int], top: float, width: float, first: float, tall: float) -> float:
        """Two histograms to a row, of which the first is so wide."""
        for i in range(0, len(shown), 2):
            cards = zip(shown[i : i + 2], [(0.0, first), (first + GAP, width)], strict=False)
            top = max(self._card(f, a, top + 6, b, tall) for f, (a, b) in cards) + ROW / 2
        return top

    def _card(self, f: int, left: float, top: float, right: float, tall: float) -> float:
        """A histogram above its table. Returns where they end."""
        bottom = self._histogram(f, left, top, right, tall)
        table = _Table(self.measured.families[f], self.history, self.measured.truth)
        margin = max(0, (right - left - table.width) / 2)
        return self._table(table, left + margin, bottom + 12, right - margin)

    def _wide_card(self, f: int, width: float) -> float:
        table = _Table(self.measured.families[f], self.history, self.measured.truth)
        left = width - min(table.width, width / 2)
        bottom = self._histogram(f, 0, 0, left - GAP, 340)
        return max(bottom, self._table(table, left, HEAD + 14, width))

    def _histogram(self, f: int, left: float, top: float, right: float, tall: float) -> float:
        family, truth, add = self.measured.families[f], self.measured.truth, self._parts.append
        densities = family.heights / family.heights.sum() / np.diff(family.edges)
        y = Scale(0, _ceiling(family, densities, self.history[-1]), top + HEAD + tall, top + HEAD)
        apart = 38 + tall / 10
        x = Scale(*_limits(family), left + max(y.margin(apart), 54), right - 6)
        add(text_at(left + 4, top + HEAD - 12, "density", MUTED))
        add(plots.y_axis(y, x, apart) + plots.bars(family.edges, densities, x, y))
        history = [_bells(family, bells, x, y) for bells in self.history]
        drawn = list(zip(history[-1], family.components, strict=True))
        total = f'fill="none" stroke="{COLOUR["ink"]}" stroke-width="2.2"'
        shapes = [plots.curve(bell, each.colour, x, y) for bell, each in drawn]
        if len(drawn) > 1:
            shapes.insert(0, f'<path class="sum" d="{plots.outline(history[-1], x, y)}" {total}/>')
        if truth:
            shapes += _true_curves(family, truth, x, y)
        peaks = (plots.marker(each.colour, *plots.peak(bell, x, y), "peak") for bell, each in drawn)
        add(f'<g class="curves">{plots.inside(x, y, shapes)}{"".join(peaks)}</g>')
        box = {"left": x.start, "right": x.end, "base": y.start, "top": y.end}
        self.tracks["plots"].append(box | {"bells": history})

        add(plots.line(x.start, y.start, x.end, y.start, f'stroke="{COLOUR["rule"]}"'))
        jitter = np.arange(len(family.points)) * 0.618034 % 1  # even, and the same in every run
        heights = y.start + 6 + (STRIP - 12) * jitter
        size = np.clip(3.2 * np.sqrt((x.end - x.start) / (len(jitter) or 1)), 3.4 + tall / 150, 9)
        self._dots(f, np.arange(len(jitter)), x.at(family.points), heights, size)
        return self._name_axis(family, x, y.start + STRIP)

    def _name_axis(self, family: Family, x: Scale, level: float, top: float | None = None) -> float:
        middle, room = (x.start + x.end) / 2, (x.end - x.start) * 0.86
        name = plots.term(middle, level + 43, family.name, room, f'{TITLE} text-anchor="middle"')
        self._parts.append(plots.x_axis(x, level, top) + name)
        return level + FOOT

    def _scatter(self, a: int, b: int, bottom: float) -> None:
        across, up, add = self.measured.families[a], self.measured.families[b], self._parts.append
        y = Scale(*_limits(up), min(bottom, 1.25 * SCATTER) - FOOT, HEAD)
        x = Scale(*_limits(across), max(y.margin(70), 54), SCATTER - 6)
        add(plots.term(4, HEAD - 12, up.name, SCATTER * 0.86, TITLE) + plots.y_axis(y, x, 70))
        self._name_axis(across, x, y.start, y.end)
        in_a, in_b = _together(self.measured, a, b)
        if not len(in_a):
            said, middle = "No observation has both.", f'text-anchor="middle" {MUTED}'
            add(text_at((x.start + x.end) / 2, (y.start + y.end) / 2, said, middle))
            return
        by_b = len(up.components) > len(across.components)  # the finer family gives the colours
        places = x.at(across.points[in_a]), y.at(up.points[in_b])
        self._dots(b if by_b else a, in_b if by_b else in_a, *places, 7.5)
        shapes, centres = [], []
        for i, j in self.measured.partners(a, b):
            one, other = across.components[i], up.components[j]
            colour = (other if by_b else one).colour
            track = [_ellipse(bells, one, other, x, y) for bells in self.history]
            self.tracks["ellipses"].append(track)
            stroke = f'stroke="{ink(colour)}"'
            outer = f'{stroke} stroke-width="2.6" fill="{ink(colour)}" fill-opacity="0.09"'
            shapes += [_contour("outer", track[-1], 2, outer)]
            shapes += [_contour("inner", track[-1], 1, f'{stroke} stroke-width="1.6" fill="none"')]
            centres.append(plots.marker(colour, track[-1][0], track[-1][1], "centre", "ink"))
            if truth := self.measured.truth:
                true = _ellipse(truth, one, other, x, y)
                shapes += [_contour("true", true, 2, f"{stroke} {DASHED}")] * (
                    not np.isnan(sum(true))
                )
        add(f'<g class="scatter">{plots.inside(x, y, shapes + centres)}</g>')

    def _dots(self, f: int, points: Longs, xs: Floats, ys: Floats, size: float) -> None:
        """For each component and opacity there is one path, whose dots are lines of no length."""
        dots = np.array([f"M{x:.1f} {y:.1f}z" for x, y in zip(xs, ys, strict=True)], np.str_)
        opacities = np.array([_opacities(each[f]) for each in self._responsibilities])
        layers = []
        components = self.measured.families[f].components
        for each, levels in zip(components, opacities[-1, points].T, strict=True):
            paths = (
                f'<path stroke-opacity="{level / LEVELS:g}" d="{"".join(dots[levels == level])}"/>'
                for level in np.unique(levels[levels > 0])
            )
            layers.append(f'<g stroke="{ink(each.colour)}">{"".join(paths)}</g>')
        look = f'fill="none" stroke-width="{size:.1f}" stroke-linecap="round" opacity="0.85"'
        self._parts.append(f'<g class="dots" {look}>{"".join(layers)}</g>')
        self.tracks["dots"].append({"family": f, "points": points.tolist(), "at": dots.tolist()})
        self.tracks["opacities"][str(f)] = _packed(opacities)

    def _table(self, table: "_Table", left: float, top: float, right: float) -> float:
        add, edges = self._parts.append, right - 4 - np.cumsum([0, *table.widths[:0:-1]])[::-1]
        room = right - left - 40 - sum(table.widths)
        for edge, name in zip(edges, ("share", "mean", "sd"), strict=True):
            add(text_at(edge, top, name, f"{END} {MUTED}"))
        for each, cells, true in table.rows:
            top += ROW
            stroke = f'stroke="{ink(each.colour)}"'
            add(plots.swatch(each.colour, left, top))
            add(plots.term(left + 36, top, _label(each), room, 'class="component"'))
            for edge, texts in zip(edges, cells, strict=True):
                add(text_at(edge, top, texts[-1], f'class="reading" font-size="15" {END}'))
                self.tracks["readings"].append(texts)
            if true:
                top += ROW - 3
                dashes = f'{stroke} stroke-width="2" stroke-dasharray="6 4"'
                add(plots.line(left + 2, top - 5, left + 28, top - 5, dashes))
                add(text_at(left + 36, top, "true", MUTED))
                for edge, text in zip(edges, true, strict=True):
                    add(text_at(edge, top, text, f'class="true-reading" {END} {MUTED}'))
        if table.more:
            add(text_at(left + 36, top := top + ROW, f"and {table.more:,} more", MUTED))
        return top + 10


class _Table:
    """The share, the mean and the standard deviation of each component, as texts for each step."""

    def __init__(self, family: Family, history: list[Bells], truth: Bells | None) -> None:
        self.family, self.limits = family, _limits(family)
        self.rows = []
        for i, each in enumerate(family.components[:MOST_ROWS]):
            cells = list(map(list, zip(*(self._texts(i, bells) for bells in history), strict=True)))
            known = truth and not each.fixed and not np.isnan(truth.means[each.place])
            self.rows.append((each, cells, self._texts(i, truth) if truth and known else None))
        self.more = len(family.components) - len(self.rows)
        self.widths = [
            16 + 9.2 * max(5, *(len(text) for _, cells, _ in self.rows for text in cells[i]))
            for i in range(3)
        ]
        label = max(4, *(columns(_label(each)) for each, _, _ in self.rows))
        self.width = 48 + CHARACTER * label + sum(self.widths)

    def _texts(self, i: int, bells: Bells) -> list[str]:
        place, (low, high) = self.family.components[i].place, self.limits
        mean, sd, unit = bells.means[place], np.sqrt(bells.variances[place]), (high - low) / 1000
        spread = formatter(unit, sd)(sd) if sd > 10 * unit else f"{sd:.2g}"
        return [
            f"{_shares(self.family, bells)[i]:.3f}",
            formatter(unit, abs(mean))(mean),
            "collapsed" if bells.collapsed[place] else spread,
        ]


def _label(component: Component) -> str:
    return component.label + " (fixed)" * component.fixed


def _limits(family: Family) -> tuple[float, float]:
    low, high = family.edges[[0, -1]].tolist()
    return low - 0.06 * (high - low), high + 0.06 * (high - low)


def _shares(family: Family, bells: Bells) -> Floats:
    counts = bells.counts[[each.place for each in family.components]]
    return counts / (counts.sum() or 1.0)


def _bells(family: Family, bells: Bells, x: Scale, y: Scale) -> list[Bell]:
    return [
        Bell.of(bells.means[each.place], bells.variances[each.place], float(share), x, y)
        for each, share in zip(family.components, _shares(family, bells), strict=True)
    ]


def _true_curves(family: Family, truth: Bells, x: Scale, y: Scale) -> list[str]:
    return [
        f'<path class="true" d="{plots.outline([bell], x, y)}" '
        f'stroke="{ink(each.colour)}" {DASHED}/>'
        for bell, each in zip(_bells(family, truth, x, y), family.components, strict=True)
        if not np.isnan(bell).any()
    ]


def _swapped(family: Family, last: Bells, truth: Bells) -> bool:
    """Whether the true mean that is nearest to each component's is a permutation of their own."""
    places = [each.place for each in family.components]
    nearest = np.abs(last.means[places, None] - truth.means[places]).argmin(axis=1).tolist()
    return bool(nearest != sorted(nearest) == list(range(len(places))))


def _ceiling(family: Family, densities: Floats, last: Bells) -> float:
    """The top of the axis. It has room for the final curves, unless they would dwarf the data."""
    places = [each.place for each in family.components]
    peaks = _shares(family, last) / np.sqrt(2 * np.pi * last.variances[places])
    bar = float(densities.max())
    return 1.12 * float(peaks[peaks < 2 * bar].max(initial=bar))


def _ellipse(bells: Bells, one: Component, other: Component, x: Scale, y: Scale) -> list[float]:
    """Its centre, and its radii at one standard deviation."""
    (mean_x, mean_y), variances = bells.means[places := [one.place, other.place]], bells.variances
    radii = np.sqrt(variances[places]) * [x.factor, -y.factor]
    numbers = np.array([x.at(mean_x), y.at(mean_y), *radii.clip(0.3)]).clip(-1e5, 1e5)
    return list(numbers.round(1).tolist())


def _contour(name: str, ellipse: list[float], spreads: int, paint: str) -> str:
    cx, cy, rx, ry = ellipse
    shape = f'cx="{cx}" cy="{cy}" rx="{spreads * rx:.1f}" ry="{spreads * ry:.1f}"'
    return f'<ellipse class="{name}" {shape} {paint}/>'


def _opacities(responsibilities: Floats) -> Longs:
    """Painted in turn, each component covers those before it by its share of them and itself."""
    so_far = responsibilities.cumsum(axis=1)
    covers = responsibilities / np.where(so_far > 0, so_far, 1)
    # A component that could not be seen is left out, as its edge would show round the others.
    covers[so_far < 0.5 / LEVELS] = 0
    first = (so_far >= 0.5 / LEVELS).argmax(axis=1)
    covers[np.arange(len(covers)), first] = so_far[:, -1] > 0
    return np.rint(covers * LEVELS).astype(np.int64)


def _packed(opacities: Longs) -> str:
    """A letter for each point, component and step, with `a12` for twelve times `a`."""
    letters = (opacities.transpose(1, 2, 0) + ord("a")).astype(np.uint8).tobytes().decode()
    return re.sub(r"(.)\1\1+", lambda run: f"{run[1]}{len(run[0])}", letters)
