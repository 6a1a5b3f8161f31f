"""Source and compiled clauses in two columns."""

from prism_kernel.views.compiled import HEADER, Compiled
from prism_widgets import Still, draws
from prism_widgets.common.markup import as_html
from prism_widgets.common.theme import COLOUR, FONT_SIZE, MONO

_ROW = "display:grid;grid-template-columns:minmax(0,2fr) minmax(0,3fr);border-top:1px solid #8885"
_CELL = "padding:6px 10px;overflow-x:auto"
_CODE = f"{_CELL};white-space:pre-wrap;font-family:{MONO};line-height:1.35"
_TINT = f"background:{COLOUR['blue']}14"


@draws(Compiled)
def compiled(view: Compiled) -> Still:
    header = "".join(f'<b style="{_CELL}">{name}</b>' for name in HEADER)
    rows = "".join(
        f'<div style="{_ROW}">'
        f'<div class="prism-compiled-source" style="{_CODE}">{_code(source)}</div>'
        f'<div class="prism-compiled-result" style="{_CODE};{_TINT}">{_code(result)}</div></div>'
        for source, result in view.rows
    )
    notes = "".join(f'<div style="opacity:0.8">{as_html(note)}</div>' for note in view.notes)
    return Still(
        f'<div class="prism-compiled" style="font-size:{FONT_SIZE}px;overflow-wrap:anywhere">'
        f'<b>{as_html(view.title)}</b><div style="max-height:48em;overflow-y:auto;margin:4px 0">'
        f'<div style="{_ROW}">{header}</div>{rows}</div>{notes}</div>'
    )


def _code(text: str) -> str:
    """Clauses as HTML, with comment lines in italics."""
    return "\n".join(
        f'<i style="opacity:0.7">{as_html(line)}</i>' if line.startswith("%") else as_html(line)
        for line in text.splitlines()
    )
