"""The verdict on an exercise as HTML."""

from prism_kernel.views.exercises import Verdict
from prism_widgets import Still, draws
from prism_widgets.common.markup import as_html, callout, words_html

_LOOKS = {"passed": ("green", "✓"), "untouched": ("blue", "✎"), "wrong": ("amber", "✗")}


@draws(Verdict)
def verdict(view: Verdict) -> Still:
    hue, mark = _LOOKS.get(view.status, ("red", "✗"))
    content = f"<b>{mark} {as_html(view.headline)}</b><div>{words_html(view.hint)}</div>"
    return Still(callout("verdict", hue, content, f' data-status="{view.status}"'))
