"""`histogram`: for each answer, a solid bar for the samples over a hollow one for the model."""

import numpy as np

from prism_widgets import Still, draws
from prism_widgets.common import plots
from prism_widgets.common.bars import Row, bar_chart
from prism_widgets.common.plots import MUTED, Bell, Scale
from prism_widgets.common.theme import COLOUR, SANS, arranged, paragraph, sized, still_svg, text_at
from prism_widgets.histogram.view import Histogram, Spread

LENGTH = 380  # pixels


@draws(Histogram)
def histogram(view: Histogram) -> Still:
    # The rest may be nearly everything, and would leave no room for the answers.
    scaled = [each for each in view.bins if each.label != Histogram.REST]
    full = max(max(each.count / view.size, each.exact or 0) for each in scaled) or 1
    table, rows = view.table(), []
    for each, (label, *numbers) in zip(view.bins, table.rows, strict=True):
        shares = [each.count / view.size, *([] if each.exact is None else [each.exact])]
        rows.append(Row(label, [p / full for p in shares if label != Histogram.REST], numbers))
    signs = {"sampled": "■ ", "exact": "□ "}
    header = [signs.get(name, "") + name for name in table.header[1:]]
    parts = [paragraph(table.title, bold=True)]
    if len(rows) > 1 or not view.spreads:
        parts.append(bar_chart(rows, LENGTH, header))
    if view.spreads:
        size = (720, 260) if len(view.spreads) == 1 else (460, 170)
        parts.append(arranged((_spread(each, *size) for each in view.spreads), 960, gap=14))
        curve = " Curve: the exact density." * any(each.mixture for each in view.spreads)
        parts.append(paragraph(f"Bars: the samples.{curve}", colour="muted"))
    parts += [paragraph(note, colour="muted") for note in view.notes]
    return Still(still_svg(arranged(parts), selectable=True))


def _spread(spread: Spread, width: int, tall: int) -> str:
    """An upright histogram of real numbers, under their exact density."""
    edges, base = np.array(spread.edges), 34 + tall
    densities = np.array([each.count for each in spread.bins]) / spread.size / np.diff(edges)
    exact = np.array([each.exact or 0 for each in spread.bins]) / np.diff(edges)
    y, pad = Scale(0, 1.15 * max(*densities, *exact), base, 34), 0.05 * (edges[-1] - edges[0])
    x = Scale(edges[0] - pad, edges[-1] + pad, max(y.margin(45), 46), width - 14)
    parts = [text_at(0, 22, "density", MUTED), plots.y_axis(y, x, 45)]
    parts.append(plots.bars(edges, densities, x, y, "blue", 0.55))
    if bells := [Bell.of(*normal, share, x, y) for normal, share in spread.mixture.items()]:
        paint = f'fill="none" stroke="{COLOUR["red"]}" stroke-width="3"'
        curve = f'<path class="sum" d="{plots.outline(bells, x, y)}" {paint}/>'
        parts.append(plots.inside(x, y, [curve]))
    middle, look = (x.start + x.end) / 2, 'text-anchor="middle" font-weight="bold"'
    parts += [plots.x_axis(x, base), plots.term(middle, base + 42, spread.name, width - 60, look)]
    return sized(width, base + 52, f'<g font-family="{SANS}">{"".join(parts)}</g>')
