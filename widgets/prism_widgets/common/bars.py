"""Tables with bars in them. As plain HTML they need no kernel, and long terms can wrap."""

from __future__ import annotations

from prism_widgets.common.tables import as_html
from prism_widgets.common.theme import COLOUR, FONT_SIZE, MONO

_CELL = "padding:1px 12px 1px 0;vertical-align:middle;max-width:26em"
WHOLE_LABEL = 24  # characters; a label up to this long is never broken


def bar(share: float, colour: str = "blue", hollow: bool = False, thick: int = 14) -> str:
    """A bar that fills some share of a track, which is as long as its column."""
    paint = f"border:2px solid {COLOUR[colour]}" if hollow else f"background-color:{COLOUR[colour]}"
    size = f"box-sizing:border-box;width:{100 * min(share, 1):.1f}%;height:{thick}px"
    filled = f'<div class="prism-bar" style="{size};{paint}"></div>' if share > 0 else ""
    track = f"min-width:80px;height:{thick}px;background-color:rgba(128,128,128,0.15)"
    return f'<div style="{track}">{filled}</div>'


def row(label: str, bars: str, numbers: list[str], length: int) -> str:
    """The bars take `length` pixels. In a narrow window they shrink, so that words stay whole."""
    text, wrap = as_html(label), "white-space:pre"
    if len(label) > WHOLE_LABEL:
        text = text.replace(",", ",<wbr>")  # a term has no spaces to break at
        wrap = f"white-space:pre-wrap;overflow-wrap:break-word;min-width:{WHOLE_LABEL}ch"
    term = f"{_CELL};text-align:left;font-family:{MONO};{wrap}"
    track = f'<td style="{_CELL};width:{length}px">{bars}</td>'
    return _line([f'<td style="{term}">{text}</td>', track, *map(_cell, numbers)])


def bar_table(title: str, header: list[str], rows: list[str], notes: list[str]) -> str:
    """`header` is HTML for the columns from the bars on."""
    heading = _line([_cell(""), *map(_cell, header)]) if any(header) else ""
    wrap = "overflow-wrap:anywhere;max-width:46em"
    return (
        f'<div class="prism-bars" style="display:inline-block;vertical-align:top;'
        f'margin:2px 24px 8px 0;font-size:{FONT_SIZE}px">'
        f'<div style="{wrap};font-weight:bold;font-family:{MONO}">{as_html(title)}</div>'
        f'<table style="font-size:{FONT_SIZE}px;margin:0;table-layout:auto">'
        f"{heading}{''.join(rows)}</table>"
        + "".join(f'<div style="{wrap};opacity:0.8">{as_html(note)}</div>' for note in notes)
        + "</div>"
    )


def _line(cells: list[str]) -> str:
    return f'<tr style="background-color:transparent">{"".join(cells)}</tr>'


def _cell(content: str) -> str:
    return f'<td style="{_CELL};text-align:right;white-space:nowrap">{content}</td>'
