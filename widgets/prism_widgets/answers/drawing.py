"""A query's answers as HTML. A query with no more answers needs no widget, nor ipywidgets."""

from prism_kernel.views.answers import Answers
from prism_widgets import Picture, Still, draws
from prism_widgets.common.markup import lines_html, scrolling, table

MAX_TABLE = 200  # rows; more are plain text, which takes a small part of the room in the saved file


@draws(Answers)
def answers(view: Answers) -> Picture:
    if view.more is None:
        return Still(answers_html(view))
    from prism_widgets.answers.more import MoreAnswers

    return MoreAnswers(view, answers_html)


def answers_html(view: Answers, note: str = "") -> str:
    if len(view.rows) > MAX_TABLE:
        found = scrolling(lines_html(view.table().text()), len(view.rows))
    elif len(view.rows) > 1:
        found = table(view.table()).still()
    else:
        found = lines_html(view.lines(view.rows[0]) if view.rows else "no")
    return found + lines_html(view.output) + lines_html(note or view.note, "opacity:0.75")
