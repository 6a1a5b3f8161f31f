"""`show_sw` as bars, and as curves for Gaussian switches."""

from heapq import nlargest

from prism_kernel.views import counted
from prism_kernel.views.switches import GaussianRow, SwitchesView, SwitchRow
from prism_widgets import Still, draws
from prism_widgets.common.bars import LABEL_WIDTH, Row, bar_chart
from prism_widgets.common.plots import ink
from prism_widgets.common.theme import arranged, paragraph, still_svg
from prism_widgets.switches.curves import bell_chart

MAX_ROWS = 400
CURVE_ROWS = 8  # what a curve counts for
MAX_OUTCOMES = 30  # of one switch among others
LENGTH = 150  # pixels
WIDTH = 960  # pixels, in which switches stand side by side

KINDS = {"p": "probability", "d": "pseudo count", "a": "hyperparameter"}


@draws(SwitchesView)
def switches(view: SwitchesView) -> Still:
    each = MAX_ROWS if len(view.switches) == 1 else MAX_OUTCOMES
    parts: list[str] = []
    families: dict[str, list[GaussianRow]] = {}
    rows = shown = 0
    for switch in view.switches:
        if rows >= MAX_ROWS:
            break
        if isinstance(switch, GaussianRow):
            families.setdefault(switch.family or switch.name, []).append(switch)
            rows += CURVE_ROWS
        else:
            parts.append(_switch(switch, each))
            rows += 1 + min(each, len(switch.outcomes))
        shown += 1
    curves = [bell_chart(name, members) for name, members in families.items()]
    if not shown:
        return Still("<div>No switch has been set or used yet.</div>")
    left = len(view.switches) - shown
    note = paragraph(f"And {left:,} more. show_sw(Name) shows any of them." * (left > 0))
    shelves = [arranged(some, WIDTH, gap=14) for some in (parts, curves) if some]
    return Still(still_svg(arranged([*shelves, note], gap=14 if curves else 4), selectable=True))


def _switch(switch: SwitchRow, most: int) -> str:
    kind, lengths = next(iter(switch.numbers.items()))
    full = 1 if kind == "p" else max(lengths) or 1
    shown = sorted(nlargest(most, range(len(lengths)), key=lengths.__getitem__))
    rows = [
        Row(
            switch.outcomes[i],
            [lengths[i] / full],
            [_number(numbers[i], name) for name, numbers in switch.numbers.items()],
            ink(i) if switch.mixing else "",
        )
        for i in shown
    ]
    only_probabilities = list(switch.numbers) == ["p"]
    header = [] if only_probabilities else [KINDS[name] for name in switch.numbers]
    title = switch.name + " (fixed)" * (switch.fixed and kind == "p")
    title += " (fixed prior)" * (switch.fixed_prior and not only_probabilities)
    left = len(lengths) - len(shown)
    note = paragraph(f"And {counted(left, 'lesser outcome')}." * (left > 0), colour="muted")
    chart = bar_chart(rows, LENGTH, header, "blue" if kind == "p" else "green")
    return arranged([paragraph(title, LABEL_WIDTH, bold=True), chart, note], gap=0)


def _number(x: float, kind: str) -> str:
    if kind != "p":
        return f"{x:.6g}"
    return f"{x:.1e}" if 0 < x < 5e-5 else f"{x:.4f}"
