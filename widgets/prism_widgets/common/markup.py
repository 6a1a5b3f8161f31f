"""Pictures in plain HTML, which need no widget: notices, tables, bars and learned programs.

Styles are inline and colours translucent, so that they suit any page, light or dark.
"""

import re
from html import escape

from prism_kernel.views import Notice, Table
from prism_widgets import Still, draws
from prism_widgets.common.theme import COLOUR, FONT_SIZE, MONO

SCROLL_FROM = 16  # rows
WHOLE_LABEL = 24  # characters; a label up to this long is never broken

_NUMBER = re.compile(r"[-+]?(\d[\d,]*\.?\d*(e[-+]?\d+)?%?|inf)|")
_TEXT = f"font-size:{FONT_SIZE}px;white-space:pre-wrap;word-break:normal;overflow-wrap:anywhere"

_CELL = "padding:1px 12px 1px 0;vertical-align:middle;max-width:26em"


def as_html(text: str) -> str:
    """Text that neither the browser nor MathJax reads as markup.

    JupyterLab typesets all HTML outputs, and MathJax looks for its delimiters within an element.
    """
    return re.sub(r"[$\\]", r"<span>\g<0></span>", escape(text))


@draws(Notice)
def notice(view: Notice) -> Still:
    colour = COLOUR["amber" if view.warning else "blue"]
    style = f"{_TEXT};border-left:4px solid {colour};background:{colour}1f;padding:4px 10px"
    if "\n" in view.message:  # it may point at a place in a line with a caret
        style += f";font-family:{MONO}"
    lead = "<b>Warning:</b> " if view.warning else ""
    return Still(f'<div class="prism-notice" style="{style}">{lead}{as_html(view.message)}</div>')


@draws(Table)
def table(view: Table) -> Still:
    sides = [
        "right" if all(_NUMBER.fullmatch(row[i]) for row in view.rows) else "left"
        for i in range(len(view.header))
    ]

    def line(tag: str, texts: list[str], marked: bool = False) -> str:
        cells = [
            f'<{tag} style="text-align:{side};vertical-align:top;max-width:none;'
            f'white-space:pre-wrap">{as_html(text)}</{tag}>'
            for text, side in zip(texts, sides, strict=True)
        ]
        if view.marked:
            cells.insert(0, f"<{tag}>{'*' if marked else ''}</{tag}>")
        style = f' style="background:{COLOUR["amber"]}38;font-weight:bold"' if marked else ""
        return f"<tr{style}>{''.join(cells)}</tr>"

    body = "".join(line("td", row, i in view.marked) for i, row in enumerate(view.rows))
    height = "max-height:32em;" if len(view.rows) > SCROLL_FROM else ""
    return Still(
        '<div class="prism-table">'
        f'<div style="{_TEXT};font-weight:bold">{as_html(view.title)}</div>'
        f'<div style="{height}overflow:auto;width:fit-content;max-width:100%">'
        f'<table style="font-size:{FONT_SIZE}px;margin:4px 0;table-layout:auto">'
        f"<thead>{line('th', view.header)}</thead>"
        f'<tbody style="font-family:{MONO}">{body}</tbody></table></div>'
        f'<div style="{_TEXT};opacity:0.8">{as_html(view.note)}</div></div>'
    )


def bar(share: float, colour: str = "blue", hollow: bool = False, thick: int = 14) -> str:
    """A bar that fills some share of a track, which is as long as its column."""
    paint = f"border:2px solid {COLOUR[colour]}" if hollow else f"background-color:{COLOUR[colour]}"
    size = f"box-sizing:border-box;width:{100 * min(share, 1):.1f}%;height:{thick}px"
    filled = f'<div class="prism-bar" style="{size};{paint}"></div>' if share > 0 else ""
    track = f"min-width:80px;height:{thick}px;background-color:rgba(128,128,128,0.15)"
    return f'<div style="{track}">{filled}</div>'


def bar_row(label: str, bars: str, numbers: list[str], length: int) -> str:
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


def learned_html(summary: str, warnings: list[str], search: str, source: str) -> str:
    """The still of Progol or LLPAD: the summary, the HTML of the `search`, and the program."""
    remarks = "".join(notice(Notice(warning, warning=True)).still() for warning in warnings)
    style = (
        f"font:{FONT_SIZE}px/1.4 {MONO};white-space:pre-wrap;margin:6px 0;padding:6px 10px;"
        f"border-left:4px solid {COLOUR['green']};background:{COLOUR['green']}1a"
    )
    program = f'<div style="{style}">{as_html(source.rstrip())}</div>' if source else ""
    title = f'<div style="font-size:{FONT_SIZE}px;font-weight:bold">{as_html(summary)}</div>'
    return f'<div class="prism-learned-still">{title}{remarks}{search}{program}</div>'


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
