"""What the stills of the two learners of rules share: the remarks and the learned source."""

from __future__ import annotations

from prism_kernel.views import Notice
from prism_widgets.common.tables import as_html, notice
from prism_widgets.common.theme import COLOUR, FONT_SIZE, MONO


def learned_html(summary: str, warnings: list[str], search: str, source: str) -> str:
    """`search` is HTML already."""
    remarks = "".join(notice(Notice(warning, warning=True)).still() for warning in warnings)
    style = (
        f"font:{FONT_SIZE}px/1.4 {MONO};white-space:pre-wrap;margin:6px 0;padding:6px 10px;"
        f"border-left:4px solid {COLOUR['green']};background:{COLOUR['green']}1a"
    )
    program = f'<div style="{style}">{as_html(source.rstrip())}</div>' if source else ""
    title = f'<div style="font-size:{FONT_SIZE}px;font-weight:bold">{as_html(summary)}</div>'
    return f'<div class="prism-learned-still">{title}{remarks}{search}{program}</div>'
