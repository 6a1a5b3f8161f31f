"""Source and compiled clauses in two columns."""

from prism_kernel.views.compiled import HEADER, Compiled
from prism_widgets import Still, draws
from prism_widgets.common.markup import as_html, preformatted
from prism_widgets.common.theme import COLOUR, FONT_SIZE

_CELL = "padding:6px 10px;text-align:left;vertical-align:top;font:inherit"
_ROW = "background:none;border-top:1px solid #8885"
_TINT = f"background:{COLOUR['blue']}14"


@draws(Compiled)
def compiled(view: Compiled) -> Still:
    header = "".join(
        f'<td style="{_CELL};width:{share}%"><b>{name}</b></td>'
        for name, share in zip(HEADER, (40, 60), strict=True)
    )
    rows = "".join(
        f'<tr style="{_ROW}">'
        f'<td class="prism-compiled-source" style="{_CELL}">{_code(source)}</td>'
        f'<td class="prism-compiled-result" style="{_CELL};{_TINT}">{_code(result)}</td>'
        "</tr>"
        for source, result in view.rows
    )
    notes = "".join(f'<div style="opacity:0.8">{as_html(note)}</div>' for note in view.notes)
    return Still(
        f'<div class="prism-compiled" style="font-size:{FONT_SIZE}px;overflow-wrap:anywhere">'
        f'<b>{as_html(view.title)}</b><div style="max-height:48em;overflow-y:auto;margin:4px 0">'
        '<table style="width:100%;table-layout:fixed;margin:0;font:inherit">'
        f'<tr style="{_ROW}">{header}</tr>{rows}</table></div>{notes}</div>'
    )


def _code(text: str) -> str:
    """Clauses as HTML, with comment lines in italics."""
    lines = "\n".join(
        f'<i style="opacity:0.7">{as_html(line)}</i>' if line.startswith("%") else as_html(line)
        for line in text.splitlines()
    )
    return preformatted(lines)
