import { button, formatCount, h, put, toolbar, widget } from "../common/base.js";

export default widget("answers", ({ model, root, ask, onData }) => {
  const found = h("div", { "aria-live": "polite" });
  const count = h("span", { class: "prism-note" });
  const more = (everything) => () => ask("more", { everything });
  const controls = toolbar(button("Next", more(false)), button("All", more(true)), count);
  put(root, found, controls);
  model.on("msg:custom", ({ output }) => {
    if (output) root.dispatchEvent(new CustomEvent("prism:save", { bubbles: true, detail: output }));
  });
  onData((data) => {
    found.innerHTML = data.html; // the kernel has escaped the answers' text
    found.querySelector(".prism-rows")?.scrollTo(0, 1e9);
    controls.hidden = !data.more;
    put(count, data.count > 1 ? `${formatCount(data.count)} so far` : "There may be more answers.");
  });
});
