// Lets a widget put text in a new code cell below its own. From any element of the widget:
//
//   const options = { bubbles: true, cancelable: true, composed: true, detail: { source } };
//   const inserted = !element.dispatchEvent(new CustomEvent("prism:insert-cell", options));
//
// The cell is selected and not run. Where there is no notebook or no extension, `inserted` is
// false, and the widget should offer the text in another way.
import { INotebookTracker } from "@jupyterlab/notebook";

export default {
  id: "prism-kernel:insert-cell",
  description: "Inserts a cell when a widget asks for one.",
  autoStart: true,
  requires: [INotebookTracker],
  activate(app, notebooks) {
    document.addEventListener("prism:insert-cell", (event) => {
      const holdsWidget = (widget) => widget.node.contains(event.target);
      const notebook = notebooks.find(holdsWidget)?.content;
      if (!notebook || notebook.model.readOnly) return;
      const index = notebook.widgets.findIndex(holdsWidget) + 1;
      notebook.model.sharedModel.insertCell(index, {
        cell_type: "code",
        source: String(event.detail.source),
        metadata: { trusted: true }, // as any new cell is: it has no output yet
      });
      notebook.activeCellIndex = index;
      notebook.scrollToItem(index);
      event.preventDefault();
    });
  },
};
