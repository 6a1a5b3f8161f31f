"""Answers with Next and All."""

from __future__ import annotations

from prism_kernel.views.answers import MORE, Answers
from prism_widgets.answers.drawing import answers_html, text_html
from prism_widgets.common.widget import Widget

BATCH = 1_000  # answers at one press of All, since there may be no end to them


class MoreAnswers(Widget, script="answers"):
    def __init__(self, view: Answers) -> None:
        self.view = view
        super().__init__(data=self._data())

    def _data(self) -> dict[str, object]:
        view = self.view
        return {"html": answers_html(view), "count": len(view.rows), "more": bool(view.more)}

    def still(self) -> str:
        return answers_html(self.view) + text_html(MORE if self.view.more else "", faint=True)

    def on_more(self, everything: bool) -> None:
        with self.exclusive():
            if self.view.more:
                self.view.more(BATCH if everything else 1)
        self.data = self._data()
