"""`show_sw` as bars."""

from heapq import nlargest

from prism_kernel.views import counted
from prism_kernel.views.switches import GaussianRow, SwitchesView, SwitchRow
from prism_widgets import Still, draws
from prism_widgets.common.markup import bar, bar_row, bar_table

MAX_ROWS = 400
MAX_OUTCOMES = 30  # of one switch among others
LENGTH = 150  # pixels

KINDS = {"p": "probability", "d": "pseudo count", "a": "hyperparameter"}


@draws(SwitchesView)
def switches(view: SwitchesView) -> Still:
    each = MAX_ROWS if len(view.switches) == 1 else MAX_OUTCOMES
    parts: list[str] = []
    rows = 0
    for switch in view.switches:
        if rows >= MAX_ROWS:
            left = len(view.switches) - len(parts)
            parts.append(f"<div>And {left:,} more. show_sw(Name) shows any of them.</div>")
            break
        if isinstance(switch, GaussianRow):
            parts.append(bar_table(switch.text(), [], [], []))
            rows += 1
            continue
        parts.append(_switch(switch, each))
        rows += 1 + min(each, len(switch.outcomes))
    body = "".join(parts) or "No switch has been set or used yet."
    return Still(f'<div style="max-height:42em;overflow:auto">{body}</div>')


def _switch(switch: SwitchRow, most: int) -> str:
    kind, lengths = next(iter(switch.numbers.items()))
    full = 1 if kind == "p" else max(lengths) or 1
    shown = sorted(nlargest(most, range(len(lengths)), key=lengths.__getitem__))
    rows = [
        bar_row(
            switch.outcomes[i],
            bar(lengths[i] / full, "blue" if kind == "p" else "green"),
            [_number(numbers[i], name) for name, numbers in switch.numbers.items()],
            LENGTH,
        )
        for i in shown
    ]
    only_probabilities = list(switch.numbers) == ["p"]
    header = [] if only_probabilities else ["", *map(KINDS.__getitem__, switch.numbers)]
    title = switch.name + " (fixed)" * (switch.fixed and kind == "p")
    title += " (fixed prior)" * (switch.fixed_prior and not only_probabilities)
    left = len(lengths) - len(shown)
    return bar_table(title, header, rows, [f"And {counted(left, 'lesser outcome')}."] * (left > 0))


def _number(x: float, kind: str) -> str:
    if kind != "p":
        return f"{x:.6g}"
    return f"{x:.1e}" if 0 < x < 5e-5 else f"{x:.4f}"
