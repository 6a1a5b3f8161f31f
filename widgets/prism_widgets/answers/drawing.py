"""A query's answers. One that is the only one needs no widget, and so no import of ipywidgets."""

from __future__ import annotations

from prism_kernel.views.answers import Answers
from prism_widgets.common.markup import as_html, table
from prism_widgets.common.theme import FONT_SIZE, MONO
from prism_widgets.registry import Picture, Still, draws


@draws(Answers)
def answers(view: Answers) -> Picture:
    if view.more is None:
        return Still(answers_html(view))
    from prism_widgets.answers.more import MoreAnswers

    return MoreAnswers(view)


def answers_html(view: Answers) -> str:
    if len(view.rows) > 1:
        found = table(view.table()).still()
    else:
        found = text_html(view.lines(view.rows[0]) if view.rows else "no")
    return found + text_html(view.output) + text_html(view.note, faint=True)


def text_html(text: str, faint: bool = False) -> str:
    style = f"font:{FONT_SIZE}px/1.4 {MONO};white-space:pre-wrap;overflow-wrap:anywhere"
    return text and f'<div style="{style};opacity:{0.75 if faint else 1}">{as_html(text)}</div>'
