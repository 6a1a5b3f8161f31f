"""The progress bar: plain HTML, which costs no widget."""

from __future__ import annotations

from prism_widgets.common.tables import as_html
from prism_widgets.common.theme import COLOUR, FONT_SIZE


def progress_bar(task: str, done: int, total: int | None, culprit: str, seconds: float) -> str:
    """A bar that fills if the total is known, and otherwise only moves."""
    amount = f"{done:,} of {total:,}" if total else f"{done:,}" if done else ""
    words = " · ".join(filter(None, [task, amount, culprit, f"{seconds:.0f} s"]))
    value = f' value="{done}" max="{total}"' if total else ""
    return (
        f'<div class="prism-progress" style="font-size:{FONT_SIZE}px"><progress{value} '
        f'style="width:16em;margin-right:1em;accent-color:{COLOUR["blue"]}"></progress>'
        f"{as_html(words)}</div>"
    )
