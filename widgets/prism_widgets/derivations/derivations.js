import { h, parseSvg, put, toolbar, widget } from "../common/base.js";
import { stepper } from "../common/stepper.js";
import { viewport } from "../common/viewport.js";

export default widget("derivations", ({ model, root }) => {
  const { title, svg: drawing, notes, steps } = model.get("data");
  const last = steps.length - 1;
  const svg = parseSvg(drawing);
  const frame = viewport({ name: "SLD tree", minHeight: 110, maxHeight: 720 });
  const count = h("span", { class: "prism-number" }, `${steps.length} nodes`);
  const hint = "Step through Prolog's search, or click a node.";
  const caption = h("div", { class: "prism-caption", "aria-live": "polite" }, hint);
  const controls = stepper({ last, step: last, interval: 1100, onstep: (step) => show(step, step) });

  /** Point out one node and the branch to it. Nodes after `reached` have not been come to yet. */
  function show(current, reached) {
    const branch = new Set();
    for (let step = current; step !== null; step = steps[step].parent) branch.add(step);
    for (const part of svg.querySelectorAll("[data-step]")) {
      const step = Number(part.dataset.step);
      part.classList.toggle("later", step > reached);
      part.classList.toggle("branch", branch.has(step));
      part.classList.toggle("current", step === current);
    }
    caption.classList.add("stepping");
    const { caption: words, source } = steps[current];
    put(count, `${current + 1} of ${steps.length}`);
    put(caption, [words, source].map((text) => h("div", { class: "prism-term" }, text)));
    frame.reveal(svg.querySelector(".goals.current"));
  }

  svg.addEventListener("click", (event) => {
    const part = event.target.closest("[data-step]");
    if (!part) return;
    controls.pause();
    show(Number(part.dataset.step), controls.step);
  });
  root.append(
    h("div", { class: "prism-title" }, title),
    toolbar(controls.element, count),
    h("div", { class: "prism-tree" }, frame.element),
    caption,
    ...notes.map((note) => h("div", { class: "prism-note" }, note)),
  );
  frame.show(svg, '.goals[data-step="0"]');
});
