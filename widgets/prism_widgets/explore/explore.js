import { button, formatCount, formatNumber, h, latest, menu, put, toolbar, widget, write } from "../common/base.js";
import { graphPanel } from "../graph/panel.js";

export default widget("explore", ({ model, root, ask, onData }) => {
  const panel = graphPanel(ask, { maxHeight: 500 });
  const switches = h("div", { class: "prism-switches" });
  const answers = h("div", { class: "prism-shares" });
  const note = h("div", { class: "prism-note" });
  const warning = h("div", { class: "prism-note prism-overlap", "aria-live": "polite" });
  const state = h("span", { class: "prism-note", "aria-live": "polite" });
  const others = h("span");
  const apply = button("Apply", async () => {
    applied = await ask("apply");
    showResults();
  });
  const reset = button("Reset", () => {
    held = null;
    ask("reset");
  });
  const title = h("div", { class: "prism-title" });
  root.append(
    h(
      "div",
      { class: "prism-columns" },
      h("div", {}, switches, toolbar(apply, reset, others, state)),
      h("div", {}, title, answers, note, warning),
    ),
    panel.element,
  );

  let sliders = new Map(); // for each switch, its sliders and number boxes
  let held = null; // the slider being dragged, which a late reply must not move back
  let typing = null; // likewise the box with a number that has not been entered yet
  let applied = false;
  const rows = []; // a function for each row of answers; the rows are reused as the answers change
  const moves = new Map(); // the last move of each slider that has not been sent yet
  const send = latest(async () => {
    for (const [slider, move] of moves) {
      moves.delete(slider);
      await ask("move", move);
    }
  });

  function outcomeRow(row, [outcome, label]) {
    const name = row.ranges ? `${label} of ${row.name}` : `${row.name} = ${label}`;
    const move = ({ target }) => {
      if (Number.isNaN(target.valueAsNumber)) return;
      [held, typing] = [target, null];
      moves.set(slider, { switch: row.switch, outcome, to: target.valueAsNumber });
      send();
    };
    const [min, max, step] = row.ranges?.[outcome] ?? [0, 1, 0.01];
    const slider = h("input", { type: "range", min, max, step, "aria-label": name });
    const limits = row.ranges ? {} : { min, max }; // any mean may be typed
    const box = h("input", { type: "number", step: "any", "aria-label": `${name}, typed`, ...limits });
    const digits = row.ranges ? Math.ceil(Math.log10(Math.max(-min, max) / step)) + 1 : 4;
    slider.oninput = box.onchange = move;
    box.onkeydown = (event) => event.key === "Enter" && move(event); // JupyterLab may stop its "change"
    box.oninput = () => (typing = box);
    box.onblur = () => (typing = null);
    sliders.get(String(row.switch)).push({ slider, box, digits: Math.min(Math.max(digits, 4), 17) });
    return [h("span", { class: "prism-term" }, label), slider, box];
  }

  function switchBox(row) {
    sliders.set(String(row.switch), []);
    const rest = `and ${formatCount(row.more)} more, which keep their proportions`;
    return h(
      "fieldset",
      {},
      h("legend", { class: "prism-term prism-title" }, row.name),
      h("div", { class: "prism-outcomes" }, row.outcomes.map((pair) => outcomeRow(row, pair))),
      row.more > 0 && h("div", { class: "prism-note" }, rest),
    );
  }

  /** Add a row, and give the function that shows an answer in it. */
  function answerRow() {
    const name = h("button", { class: "prism-link" });
    const [fill, mark] = [h("div"), h("span", { title: "Under the model's parameters" })];
    const number = h("b", { class: "prism-number" });
    answers.append(name, h("div", { class: "prism-share" }, fill, mark), number);
    return ({ vertex, label, value, bar, tick }) => {
      name.onclick = () => panel.visit(vertex);
      write(name, label);
      write(number, value);
      number.dataset.answer = label;
      fill.style.width = `${100 * bar}%`;
      mark.style.left = `${100 * tick}%`;
    };
  }

  function showResults() {
    const found = model.get("readings");
    for (const [name, values] of Object.entries(found.values)) {
      sliders.get(name)?.forEach(({ slider, box, digits }, i) => {
        if (slider !== held) slider.value = values[i];
        if (box !== typing) box.value = formatNumber(values[i], digits);
      });
    }
    found.answers.forEach((answer, i) => (rows[i] ??= answerRow())(answer));
    write(note, found.note + (found.moved ? " Ticks mark the model's own values." : ""));
    write(warning, found.warning && `Warning: ${found.warning}`);
    answers.classList.toggle("moved", found.moved);
    apply.disabled = reset.disabled = !found.moved;
    write(state, found.moved ? "The model is untouched until you apply." : applied ? "Applied." : "");
    panel.recolour(found.numbers);
  }

  onData((data) => {
    sliders = new Map();
    put(title, data.heading);
    put(switches, data.switches.length ? data.switches.map(switchBox) : "No switch gives it a choice.");
    const rest = data.menu.filter(([number]) => !sliders.has(String(number)));
    const add = (number) => ask("add", { switch: number });
    put(others, rest.length > 0 && menu("Add a switch", [[null, "Add a switch"], ...rest], null, add));
    panel.update(data);
    showResults();
  });
  model.on("change:readings", showResults);
});
