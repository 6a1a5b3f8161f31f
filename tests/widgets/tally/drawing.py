from prism_widgets import draws
from prism_widgets.common.widget import Widget

from .view import Tally


@draws(Tally)
class Strokes(Widget[Tally]):
    script = "tally.js"

    def contents(self) -> dict[str, str]:
        return {"strokes": self.view.text()}

    def still(self) -> str:
        return f"<b>{self.view.text()}</b>"

    def on_add(self) -> None:
        self.view.count += 1
        self.refresh()
