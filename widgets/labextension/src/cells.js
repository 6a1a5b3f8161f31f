// Tells the kernel which code cells the notebook has, in what order and with what text: just before
// any of them runs, and whenever they are rearranged. Half of a split cell keeps its id, so if the
// kernel heard only later that the other half is gone, it would take that for an edit.
// This also runs the cells above a widget that sends the event "prism:run-above".
import { INotebookTracker, NotebookActions } from "@jupyterlab/notebook";
import { KernelMessage } from "@jupyterlab/services";
import { UUID } from "@lumino/coreutils";

const TARGET = "prism-kernel.cells"; // `Session` in notebook/session.py listens for it
const LOADS_US = /^\s*%(re)?load_ext\s.*\bprism_kernel\b/m;
const MAGIC = /^\s*%%prism\b/;

const source = (cell) => cell.sharedModel.getSource();

const listening = new WeakSet(); // the kernels that have been told before

// A Python kernel listens only after `%load_ext prism_kernel`, and would log a complaint before.
function listens({ session: { kernel }, specsManager }, cells, running) {
  const language = specsManager.specs?.kernelspecs[kernel.name]?.language ?? kernel.name;
  if (language === "prism") return true;
  if (!running) return listening.has(kernel);
  const above = cells.slice(0, cells.indexOf(running));
  const inUse = (cell) => LOADS_US.test(source(cell)) || MAGIC.test(source(cell));
  return MAGIC.test(source(running)) || above.some(inUse);
}

// A comm of JupyterLab's own may run in a subshell, where it could arrive after the cell's request.
// So the message goes straight to the main shell, which takes its requests in order.
function send(kernel, data) {
  const message = KernelMessage.createMessage({
    msgType: "comm_open",
    channel: "shell",
    session: kernel.clientId,
    content: { comm_id: UUID.uuid4(), target_name: TARGET, data },
  });
  kernel.sendShellMessage(message, false, true).done.catch(() => {}); // a restart ends it
}

let told = null; // Run All schedules its cells in one go, and one message serves them all

function tell(panel, running) {
  const session = panel?.sessionContext.session;
  if (!session?.kernel || session.kernel.status === "dead" || panel.isDisposed) return;
  const cells = [...panel.model.cells].filter((each) => each.type === "code");
  if (!listens(panel.sessionContext, cells, running)) return;
  const data = { notebook: session.id, cells: cells.map((each) => [each.id, source(each)]) };
  const text = JSON.stringify(data);
  if (text !== told) send(session.kernel, data);
  listening.add(session.kernel);
  told = text;
  setTimeout(() => (told = null));
}

export default {
  id: "prism-kernel:cells",
  description: "Tells the kernel of the notebook's cells.",
  autoStart: true,
  requires: [INotebookTracker],
  activate(app, notebooks) {
    NotebookActions.executionScheduled.connect((_, { notebook, cell }) => {
      const panel = notebooks.find((each) => each.content === notebook);
      tell(panel, cell.model);
    });
    notebooks.widgetAdded.connect((_, panel) => {
      const whenDone = () => queueMicrotask(() => tell(panel)); // a command makes several changes
      panel.model.cells.changed.connect(whenDone, panel);
    });

    document.addEventListener("prism:run-above", (event) => {
      const holdsWidget = (widget) => widget.node.contains(event.target);
      const panel = notebooks.find(holdsWidget);
      if (!panel) return;
      const { content, sessionContext } = panel;
      const cells = content.widgets.slice(0, content.widgets.findIndex(holdsWidget) + 1);
      NotebookActions.runCells(content, cells, sessionContext);
      event.preventDefault();
    });
  },
};
