"""The button that runs the cells above. Our lab extension does that, in `cells.js`."""

from prism_kernel.views.not_run import RunAbove
from prism_widgets import draws
from prism_widgets.common.markup import as_html
from prism_widgets.common.widget import Widget


@draws(RunAbove)
class RunAboveButton(Widget[RunAbove]):
    script = "not_run.js"

    def contents(self) -> dict[str, object]:
        return {"otherwise": self.view.text()}

    def still(self) -> str:
        return f"<div>{as_html(self.view.text())}</div>"
