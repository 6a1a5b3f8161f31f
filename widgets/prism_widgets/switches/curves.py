"""The densities of one family of Gaussian switches, on a common axis."""

import math

from prism_kernel.views.bells import formatter
from prism_kernel.views.switches import GaussianRow
from prism_widgets.common import plots
from prism_widgets.common.plots import MUTED, Bell, Scale
from prism_widgets.common.theme import CHARACTER, LINE, SANS, sized, text_at

WIDTH, TOP, BASE = 460, 50, 200  # pixels
ROW = LINE + 4
TALLEST = 12  # a curve is cut off if it is so many times as tall as the flattest


def bell_chart(family: str, members: list[GaussianRow]) -> str:
    members = sorted(members, key=lambda row: row.colour)
    x, y = _scales(members)
    drawn = [(Bell.of(row.mean, row.variance, 1, x, y), row.colour) for row in members]
    name = members[0].name if len(members) == 1 else family
    parts = [
        plots.term(0, 15, name, WIDTH, 'font-weight="bold"'),
        text_at(0, TOP - 12, "density", MUTED),
        plots.y_axis(y, x, 42),
        plots.inside(x, y, (plots.curve(bell, colour, x, y) for bell, colour in drawn)),
        *(plots.marker(colour, *plots.peak(bell, x, y)) for bell, colour in drawn),
        plots.x_axis(x, BASE),
    ]
    table = [["mean", "sd", "variance"], *_numbers(members)]
    right = WIDTH - 4.0
    for column in reversed(list(zip(*table, strict=True))):
        for i, text in enumerate(column):
            look = f'text-anchor="end" {"" if i else MUTED}'.strip()
            parts.append(text_at(right, BASE + 46 + i * ROW, text, look))
        right -= CHARACTER * (2 + max(map(len, column)))
    for i, row in enumerate(members, 1):
        level, label = BASE + 46 + i * ROW, (row.label or row.name) + " (fixed)" * row.fixed
        parts += [plots.swatch(row.colour, 0, level), plots.term(36, level, label, right - 36)]
    chart = f'<g font-family="{SANS}">{"".join(parts)}</g>'
    return sized(WIDTH, BASE + 56 + len(members) * ROW, chart)


def _scales(members: list[GaussianRow]) -> tuple[Scale, Scale]:
    spreads = [math.sqrt(row.variance) for row in members]
    reaches = [
        (row.mean, max(3.5 * sd, 64 * math.ulp(row.mean)))
        for row, sd in zip(members, spreads, strict=True)
    ]
    low = max(min(mean - reach for mean, reach in reaches), -1e307)
    high = min(max(mean + reach for mean, reach in reaches), 1e307)
    narrowest = min(sd for sd in spreads if sd >= max(spreads) / TALLEST)
    y = Scale(0, 1.1 / (narrowest * math.sqrt(2 * math.pi)), BASE, TOP)
    return Scale(low, high, max(y.margin(42), 46), WIDTH - 14), y


def _numbers(members: list[GaussianRow]) -> list[list[str]]:
    """All have as many decimals as four digits of the largest standard deviation need."""
    unit = math.sqrt(max(row.variance for row in members)) / 1000
    texts = []
    for row in members:
        sd, size = math.sqrt(row.variance), abs(row.mean)
        mean = formatter(max(unit, 8 * math.ulp(size)), size)(row.mean)
        spread = formatter(unit, sd)(sd) if sd > 100 * unit else f"{sd:.3g}"
        texts.append([mean, spread, f"{row.variance:.6g}"])
    return texts
