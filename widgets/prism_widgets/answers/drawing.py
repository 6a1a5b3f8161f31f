"""A query's answers as HTML. A query with no more answers needs no widget, nor ipywidgets."""

from prism_kernel.views.answers import Answers
from prism_widgets import Picture, Still, draws
from prism_widgets.common.markup import as_html, table
from prism_widgets.common.theme import FONT_SIZE, MONO


@draws(Answers)
def answers(view: Answers) -> Picture:
    if view.more is None:
        return Still(answers_html(view))
    from prism_widgets.answers.more import MoreAnswers

    return MoreAnswers(view, answers_html)


def answers_html(view: Answers, note: str = "") -> str:
    if len(view.rows) > 1:
        found = table(view.table()).still()
    else:
        found = _text(view.lines(view.rows[0]) if view.rows else "no")
    return found + _text(view.output) + _text(note or view.note, faint=True)


def _text(text: str, faint: bool = False) -> str:
    style = f"font:{FONT_SIZE}px/1.4 {MONO};white-space:pre-wrap;overflow-wrap:anywhere"
    return text and f'<div style="{style};opacity:{0.75 if faint else 1}">{as_html(text)}</div>'
