"""The verdict on an exercise as HTML."""

from prism_kernel.views.exercises import Verdict
from prism_widgets import Still, draws
from prism_widgets.common.markup import as_html
from prism_widgets.common.theme import COLOUR, FONT_SIZE, MONO

_LOOKS = {"passed": ("green", "✓"), "untouched": ("blue", "✎"), "wrong": ("amber", "✗")}


@draws(Verdict)
def verdict(view: Verdict) -> Still:
    hue, mark = _LOOKS.get(view.status, ("red", "✗"))
    style = (
        f"font-size:{FONT_SIZE}px;white-space:pre-wrap;overflow-wrap:anywhere;padding:6px 10px;"
        f"border-left:4px solid {COLOUR[hue]};background:{COLOUR[hue]}1f"
    )
    font = f"font-family:{MONO}" if "\n" in view.hint else ""  # it may hold a caret
    return Still(
        f'<div class="prism-verdict" data-status="{view.status}" style="{style}">'
        f"<b>{mark} {as_html(view.headline)}</b>"
        f'<div style="{font}">{as_html(view.hint)}</div></div>'
    )
