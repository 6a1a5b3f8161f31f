"""Pictures in plain HTML, which need no widget: notices and tables.

Styles are inline and colours translucent, so that they suit any page, light or dark.

JupyterLab's HTML export removes the styles, and prints most tags as text. It keeps div, span, pre,
code, b, i, table, tr and td, and their classes. So only these tags are used, with classes from the
export's own style sheet. A picture that needs more must be an SVG.
"""

import re
from html import escape

from prism_kernel.views import Notice, Table
from prism_widgets import Still, draws
from prism_widgets.common.theme import COLOUR, FONT_SIZE, MONO

SCROLL_FROM = 16  # rows

_NUMBER = re.compile(r"[-+]?(\d[\d,]*\.?\d*(e[-+]?\d+)?%?|inf)|")
_TEXT = f"font-size:{FONT_SIZE}px;white-space:pre-wrap;word-break:normal;overflow-wrap:anywhere"
_ALERTS = {"blue": "info", "green": "success", "amber": "warning", "red": "danger"}

# The class gives the export a fixed-width font on the left. The styles undo what JupyterLab adds.
_CODE = '<div class="jp-RenderedText" style="padding:0;font:inherit">{}</div>'
_PRE = (
    f"margin:0;background:none;color:inherit;font:{FONT_SIZE}px/1.4 {MONO};"
    "white-space:pre-wrap;word-break:normal;overflow-wrap:anywhere"
)


def as_html(text: str) -> str:
    """Text that neither the browser nor MathJax reads as markup.

    JupyterLab typesets all HTML outputs, and MathJax looks for its delimiters within an element.
    """
    return re.sub(r"[$\\]", r"<span>\g<0></span>", escape(text))


def preformatted(html: str, style: str = "") -> str:
    """HTML in the fixed-width font, with its lines and spaces kept."""
    return _CODE.format(f'<pre style="{_PRE};{style}">{html}</pre>')


def lines_html(text: str, style: str = "") -> str:
    """Likewise a text, or nothing if it is empty."""
    return text and preformatted(as_html(text), style)


def words_html(text: str) -> str:
    """A message. If it has several lines, it may point at a place in one with a caret."""
    return lines_html(text) if "\n" in text else as_html(text)


def callout(name: str, hue: str, content: str, attributes: str = "") -> str:
    """HTML on a tint, with a stripe at its side."""
    style = (
        f"{_TEXT};color:inherit;margin:0;padding:5px 10px;border:0;border-radius:0;"
        f"border-left:4px solid {COLOUR[hue]};background:{COLOUR[hue]}1f"
    )
    classes = f"prism-{name} alert alert-{_ALERTS[hue]}"
    return f'<div class="{classes}" style="{style}"{attributes}>{content}</div>'


@draws(Notice)
def notice(view: Notice) -> Still:
    lead, hue = ("<b>Warning:</b> ", "amber") if view.warning else ("", "blue")
    return Still(callout("notice", hue, lead + words_html(view.message)))


@draws(Table)
def table(view: Table) -> Still:
    numeric = [all(_NUMBER.fullmatch(row[i]) for row in view.rows) for i in range(len(view.header))]

    def cell(text: str, number: bool, heading: bool) -> str:
        content = lines_html(text) if "\n" in text else as_html(text)
        content, role = (f"<b>{content}</b>", ' role="columnheader"') if heading else (content, "")
        style = "text-align:right;vertical-align:top;white-space:pre-wrap"
        return f'<td{role} style="{style}">{content if number else _CODE.format(content)}</td>'

    def line(texts: list[str], marked: bool = False, heading: bool = False) -> str:
        cells = [cell(*each, heading) for each in zip(texts, numeric, strict=True)]
        mark = f"<td>{'*' * marked}</td>" * bool(view.marked)
        tint = f"background:{COLOUR['amber']}38;font-weight:bold" * marked
        style = "font-family:sans-serif;border-bottom:1px solid #888" if heading else tint
        return f'<tr style="{style}">{mark}{"".join(cells)}</tr>'

    header = line(view.header, heading=True)
    body = "".join(line(row, i in view.marked) for i, row in enumerate(view.rows))
    notes = "".join(f"<div>{as_html(note)}</div>" for note in view.note.splitlines())
    return Still(
        f'<div class="prism-table"><div style="{_TEXT}"><b>{as_html(view.title)}</b></div>'
        + scrolling(
            f'<table style="font:{FONT_SIZE}px {MONO};margin:4px 0;table-layout:auto">'
            f"{header}{body}</table>",
            len(view.rows),
        )
        + f'<div style="{_TEXT};opacity:0.8">{notes}</div></div>'
    )


def scrolling(content: str, rows: int) -> str:
    """HTML in a box, which scrolls if it has many rows."""
    height = "max-height:32em;" if rows > SCROLL_FROM else ""
    style = f"{height}overflow:auto;width:fit-content;max-width:100%"
    return f'<div class="prism-rows" style="{style}">{content}</div>'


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
