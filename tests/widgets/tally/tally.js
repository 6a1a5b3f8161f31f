import { button, h, put, widget } from "../common/base.js";

export default widget("tally", ({ root, ask, onData }) => {
  const add = button("One more", () => ask("add"));
  onData((data) => put(root, h("b", {}, data.strokes), add));
});
