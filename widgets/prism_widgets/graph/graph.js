import { h, put, widget } from "../common/base.js";
import { graphPanel } from "./panel.js";

export default widget("graph", ({ root, ask, onData }) => {
  const title = h("div", { class: "prism-title" });
  const panel = graphPanel(ask);
  root.append(title, panel.element);
  onData((data) => {
    put(title, data.title);
    panel.update(data);
  });
});
