"""Tables and notices as HTML.

Styles are inline and colours translucent, so that they suit any page, light or dark.
"""

from __future__ import annotations

import re
from html import escape

from prism_kernel.views import Notice, Table
from prism_widgets.common.theme import COLOUR, FONT_SIZE, MONO
from prism_widgets.registry import Still, draws

SCROLL_FROM = 16  # rows

_NUMBER = re.compile(r"[-+]?(\d[\d,]*\.?\d*(e[-+]?\d+)?%?|inf)|")
_TEXT = f"font-size:{FONT_SIZE}px;white-space:pre-wrap;word-break:normal;overflow-wrap:anywhere"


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
