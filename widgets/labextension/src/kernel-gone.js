// Tells our widgets at once when their kernel restarts or stops: see `widget` in base.js.
import { INotebookTracker } from "@jupyterlab/notebook";

const ENDS = ["restarting", "autorestarting", "terminating", "dead"];

function tell(panel) {
  for (const cell of panel.content.widgets) {
    for (const widget of cell.node.querySelectorAll(".prism")) {
      widget.dispatchEvent(new Event("prism:kernel-gone"));
    }
  }
}

export default {
  id: "prism-kernel:kernel-gone",
  description: "Tells widgets that their kernel is gone.",
  autoStart: true,
  requires: [INotebookTracker],
  activate(app, notebooks) {
    notebooks.widgetAdded.connect((_, panel) => {
      const context = panel.sessionContext;
      context.statusChanged.connect((_, status) => ENDS.includes(status) && tell(panel), panel);
      context.kernelChanged.connect((_, { oldValue }) => oldValue && tell(panel), panel);
    });
  },
};
