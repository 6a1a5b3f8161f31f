"""Answers with the buttons Next and All."""

from collections.abc import Callable

from prism_kernel.views.answers import MORE, Answers
from prism_widgets.common.widget import Widget

BATCH = 1_000  # answers at one press of All, since there may be no end to them


class MoreAnswers(Widget[Answers]):
    script = "answers.js"

    def __init__(self, view: Answers, html: Callable[[Answers, str], str]) -> None:
        self.html = html
        super().__init__(view)

    def contents(self) -> dict[str, object]:
        view = self.view
        return {"html": self.html(view, ""), "count": len(view.rows), "more": bool(view.more)}

    def still(self) -> str:
        return self.html(self.view, MORE if self.view.more else "")

    def on_more(self, everything: bool) -> None:
        with self.exclusive():
            if self.view.more:
                self.view.more(BATCH if everything else 1)
        self.save()
        self.refresh()
