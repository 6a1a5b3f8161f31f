"""`histogram`: for each answer, a solid bar for the samples over a hollow one for the model."""

from prism_widgets import Still, draws
from prism_widgets.common.bars import Row, bar_chart
from prism_widgets.common.theme import arranged, paragraph, still_svg
from prism_widgets.histogram.view import Histogram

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
    parts = [paragraph(table.title, bold=True), bar_chart(rows, LENGTH, header)]
    parts += [paragraph(note, colour="muted") for note in view.notes]
    return Still(still_svg(arranged(parts), selectable=True))
