"""`histogram`: for each answer, a solid bar for the samples over a hollow one for the model."""

from prism_widgets import Still, draws
from prism_widgets.common.markup import bar, bar_row, bar_table
from prism_widgets.common.theme import COLOUR
from prism_widgets.histogram.view import Histogram

LENGTH = 380  # pixels


@draws(Histogram)
def histogram(view: Histogram) -> Still:
    # The rest may be nearly everything, and would leave no room for the answers.
    scaled = [each for each in view.bins if each.label != Histogram.REST]
    full = max(max(each.count / view.size, each.exact or 0) for each in scaled) or 1
    table, rows = view.table(), []
    for each, (label, *numbers) in zip(view.bins, table.rows, strict=True):
        bars = bar(each.count / view.size / full, thick=11)
        if each.exact is not None:
            bars += bar(each.exact / full, "red", hollow=True, thick=9)
        rows.append(bar_row(label, "" if label == Histogram.REST else bars, numbers, LENGTH))
    signs = {
        "sampled": f'<span style="color:{COLOUR["blue"]}">■</span> ',
        "exact": f'<span style="color:{COLOUR["red"]}">□</span> ',
    }
    header = [signs.get(name, "") + name for name in table.header]
    return Still(bar_table(table.title, header, rows, view.notes))
