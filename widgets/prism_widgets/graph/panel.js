// A support graph with its controls. `SceneWidget` in drawing.py answers its requests.
import { button, formatCount, h, latest, menu, parseSvg, put, svgElement, toggle, toolbar, write } from "../common/base.js";
import { paint } from "./overlays.js";
import { stepper } from "../common/stepper.js";
import { viewport } from "../common/viewport.js";
import { workingsOf } from "./workings.js";

const OVERLAY_NAMES = {
  marks: "Witness",
  inside: "Inside",
  outside: "Outside",
  flow: "Posterior flow",
  viterbi: "Viterbi",
};
const LAYOUT_NAMES = { shared: "And/or graph", paper: "Start-to-end subgraphs" };

/** `update(data)` takes the widget's data, and `recolour(numbers)` those of some overlays. */
export function graphPanel(ask, { maxHeight } = {}) {
  let data, svg, overlay, numbers;
  let selected = null; // the vertex whose workings are shown
  let anchor = null; // the node that the user has just folded or unfolded
  let stepping = false;

  const frame = viewport({ name: "Support graph", maxHeight });
  const menus = h("span", { class: "prism-toolbar" });
  const legend = h("div", { class: "prism-note prism-legend" }, h("span"), h("b"));
  const results = h("div", { class: "prism-toolbar prism-matches", "aria-live": "polite" });
  const workings = h("div", { class: "prism-workings" });
  const sidebar = h("aside", { hidden: true }, workings);
  const steps = stepper({ interval: 1400, onstep: takeStep });
  const stepName = h("span", { class: "prism-step-name", "aria-live": "polite" });
  const stepBar = h("div", { class: "prism-toolbar", hidden: true }, steps.element, stepName);
  const stepToggle = toggle("Step through", false, setStepping);
  const back = button("Back to the goal", () => ask("focus", { node: data.root }));
  const box = h("input", {
    type: "search",
    placeholder: "Find a node",
    "aria-label": "Find a node",
    oninput: () => search(0),
    onkeydown: (event) => event.key === "Enter" && results.querySelector("button")?.click(),
  });
  const element = h(
    "div",
    { class: "prism-panel" },
    toolbar(menus, stepToggle, back, h("span", { class: "prism-spacer" }), box),
    results,
    stepBar,
    h("div", { class: "prism-split" }, frame.element, sidebar),
    legend,
  );

  const goalSelector = (vertex) => `.goal[data-vertex="${vertex}"]`;
  const shapeOf = (vertex) =>
    svg.querySelector(goalSelector(vertex)) ?? svg.querySelector(`[data-slot="v${vertex}"]`);

  function update(next) {
    const same = data?.top === next.top && data?.layout === next.layout;
    const hadFocus = svg?.contains(document.activeElement);
    const redrawn = data?.svg !== next.svg;
    [data, numbers, overlay] = [next, next.numbers, overlay ?? next.overlay];
    if (!menus.children.length) put(menus, overlayMenu(), layoutMenu());
    if (redrawn) {
      svg = parseSvg(data.svg);
      frame.show(svg, goalSelector(same ? (anchor ?? data.top) : data.top), same);
      addHandles();
      if (hadFocus) (shapeOf(anchor) ?? frame.element).focus({ preventScroll: true });
    }
    back.hidden = data.top === data.root;
    steps.set(steps.step, passes().length - 1);
    if (stepping) takeStep(steps.step);
    else repaint();
  }

  function overlayMenu() {
    const options = Object.entries(OVERLAY_NAMES).filter(([name]) => name in numbers);
    return menu("Overlay", options, overlay, (choice) => {
      overlay = choice;
      if (stepping) stepToggle.click();
      repaint();
    });
  }

  function layoutMenu() {
    const change = (layout) => ask("layout", { layout });
    return menu("Layout", Object.entries(LAYOUT_NAMES), data.layout, change);
  }

  /** Let the keyboard reach each node, and give each a handle that folds or unfolds it. */
  function addHandles() {
    for (const part of svg.querySelectorAll(".goal, [data-more]")) {
      part.setAttribute("tabindex", 0);
      part.setAttribute("role", "button");
      if (!part.matches(".goal")) continue;
      const folded = part.matches(".folded");
      part.setAttribute("aria-expanded", !folded);
      const [x, y] = corner(part.firstElementChild);
      const handle = { class: "prism-handle", transform: `translate(${x} ${y})` };
      const sign = svgElement("path", { d: folded ? "M-5 0h10M0-5v10" : "M-5 0h10" });
      const words = svgElement("title", {}, folded ? "Unfold (Space)" : "Fold (Space)");
      part.append(svgElement("g", handle, svgElement("circle", { r: 9 }), sign, words));
    }
  }

  function repaint() {
    const { pass } = stepping ? passes()[steps.step] : { pass: overlay };
    if (!numbers[pass]) return ask("overlay", { overlay: pass }); // which leads to `recolour`
    paint(svg, numbers, pass);
    for (const part of svg.querySelectorAll(".selected, .pending")) {
      part.classList.remove("selected", "pending");
    }
    const chosen = selected < data.firstNode ? `[data-slot="v${selected}"]` : goalSelector(selected);
    for (const part of svg.querySelectorAll(chosen)) part.classList.add("selected");
    if (stepping) hideLater(pass);
    const hint = " Click a node for its sums; drag to pan.";
    const hidden = data.hidden && ` ${data.hidden}.`;
    write(legend.firstChild, data.legends[pass] + hint);
    write(legend.lastChild, `${hidden} ${data.warning}`);
  }

  /** The inside pass goes up from the leaves, and the outside pass down to the outcomes. */
  function passes() {
    return [
      ...data.nodes.map((vertex) => ({ pass: "inside", vertex })),
      ...[...data.nodes].reverse().map((vertex) => ({ pass: "outside", vertex })),
      ...data.outcomes.map((vertex) => ({ pass: "outside", vertex })),
    ];
  }

  function hideLater(pass) {
    const later = passes().filter((step, i) => i > steps.step && step.pass === pass);
    for (const { vertex } of later.filter((step) => data.nodes.includes(step.vertex))) {
      const slots = `[data-slot="v${vertex}"], [data-vertex="${vertex}"] [data-slot^="e"]`;
      for (const slot of svg.querySelectorAll(slots)) slot.textContent = "?";
      for (const part of svg.querySelectorAll(`[data-vertex="${vertex}"]`)) {
        part.classList.add("pending");
      }
    }
  }

  function setStepping(on) {
    stepping = on;
    stepBar.hidden = !on;
    steps.pause();
    if (on) steps.go(0);
    else select(null);
  }

  function takeStep(step) {
    const { pass, vertex } = passes()[step];
    const [inside, isNode] = [pass === "inside", data.nodes.includes(vertex)];
    const among = isNode ? data.nodes : data.outcomes;
    const number = (step < 2 * data.nodes.length ? step % among.length : among.indexOf(vertex)) + 1;
    const name = inside ? "Inside pass" : isNode ? "Outside pass" : "Expected counts";
    put(stepName, `${name}: ${number} of ${among.length}`);
    return select(vertex);
  }

  function select(vertex) {
    selected = vertex;
    sidebar.hidden = vertex === null;
    repaint();
    return showWorkings();
  }

  const showWorkings = latest(async () => {
    if (selected === null) return;
    const found = await ask("workings", { vertex: selected });
    if (found?.vertex !== selected) return;
    const hadFocus = workings.contains(document.activeElement);
    const close = button("×", () => (stepping ? stepToggle.click() : select(null)), "Close");
    const focus = button("Show from here", () => ask("focus", { node: found.vertex }));
    const pass = stepping ? passes()[steps.step].pass : null;
    const actions = h("div", { class: "prism-actions" }, close);
    const canFocus = found.isNode && !found.isRoot && !stepping;
    put(workings, actions, workingsOf(found, visit, pass), canFocus && focus);
    if (hadFocus) close.focus({ preventScroll: true });
    if (workings.dataset.vertex !== String(selected)) {
      workings.dataset.vertex = selected;
      workings.scrollTop = 0;
      frame.reveal(shapeOf(selected));
    }
  });

  /** Select a vertex from a link. If it is a node that is not drawn, draw its neighbourhood. */
  async function visit(vertex) {
    if (stepping) stepToggle.click();
    if (!shapeOf(vertex) && vertex >= data.firstNode) await ask("focus", { node: vertex });
    await select(vertex);
  }

  const search = latest(async (start) => {
    const text = box.value.trim();
    const found = text && (await ask("search", { text, start }));
    if (!found) return put(results);
    const { matches, searched, total } = found;
    const progress = `Searched ${formatCount(searched)} of ${formatCount(total)}.`;
    const none = start ? "No more nodes match." : "No node matches.";
    const goesOn = !matches.length && searched < total;
    if (goesOn && text === box.value.trim() && box.isConnected) search(searched);
    put(
      results,
      matches.map(({ vertex, label }) => button(label, () => visit(vertex))),
      searched < total
        ? [h("span", {}, progress), !goesOn && button("Search on", () => search(searched))]
        : !matches.length && none,
    );
  });

  function act(target, fold) {
    const part = target.closest("[data-vertex], [data-more]");
    if (!part) return;
    const node = Number(part.dataset.vertex ?? part.dataset.more);
    if (part.dataset.more || fold) {
      anchor = node;
      ask(part.dataset.more ? "more" : "fold", { node });
    } else if (stepping) {
      const { pass } = passes()[steps.step];
      const step = passes().findIndex((other) => other.vertex === node && other.pass === pass);
      if (step >= 0) steps.go(step);
    } else {
      select(node);
    }
  }

  frame.element.addEventListener("click", ({ target }) => {
    act(target, target.closest(".prism-handle"));
  });
  frame.element.addEventListener("keydown", (event) => {
    const plain = !event.shiftKey && !event.ctrlKey && !event.metaKey;
    if (!plain || !svg.contains(event.target) || ![" ", "Enter"].includes(event.key)) return;
    event.preventDefault();
    event.stopPropagation();
    act(event.target, event.key === " ");
  });

  function recolour(newNumbers) {
    numbers = newNumbers;
    repaint();
    showWorkings();
  }

  return { element, update, recolour, visit };
}

/** The top right of a shape. Its attributes tell, even while it is not in the page. */
function corner(shape) {
  if (shape.tagName === "ellipse") {
    const [cx, cy, rx, ry] = ["cx", "cy", "rx", "ry"].map((name) => +shape.getAttribute(name));
    return [cx + 0.85 * rx + 4, cy - 0.55 * ry - 4];
  }
  const outline = shape.getAttribute("points") ?? shape.getAttribute("d");
  const numbers = outline.match(/-?[\d.]+/g).map(Number);
  const axis = (odd) => numbers.filter((_, i) => i % 2 === odd);
  return [Math.max(...axis(0)) - 2, Math.min(...axis(1)) + 1];
}
