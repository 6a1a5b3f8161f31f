import { button, h, latest, put, toolbar } from "../common/base.js";

/** Finds parameters by name, and ticks those to plot. `chosen()` gives the ones plotted now. */
export function picker(ask, chosen) {
  const list = h("div", { class: "prism-choices" });
  let boxes = []; // each with the parameters that it stands for
  let wanted = null; // what has been ticked, while the kernel is still drawing it

  const send = latest((parameters) => ask("choose", { parameters }));
  async function choose(parameters) {
    wanted = parameters;
    mark();
    await send(parameters);
    wanted = null;
    mark();
  }

  function mark() {
    const ticked = new Set(wanted ?? chosen());
    for (const [box, parameters] of boxes) {
      box.checked = parameters.every((p) => ticked.has(p));
      box.indeterminate = !box.checked && parameters.some((p) => ticked.has(p));
    }
  }

  function choice(text, parameters, kind) {
    const onchange = () => {
      const rest = (wanted ?? chosen()).filter((p) => !parameters.includes(p));
      choose(box.checked ? [...rest, ...parameters] : rest);
    };
    const box = h("input", { type: "checkbox", onchange });
    boxes.push([box, parameters]);
    return h("label", { class: `prism-term ${kind}` }, box, text);
  }

  const find = latest(async () => {
    const found = await ask("find", { text: search.value });
    if (!found) return;
    boxes = [];
    const rows = found.switches.map(({ name, outcomes }) => [
      choice(name, outcomes.map(([p]) => p), "prism-title"),
      h("div", { role: "group", "aria-label": name }, outcomes.map(([p, text]) => choice(text, [p], ""))),
    ]);
    const remark = found.more ? "There are more: search by name." : !rows.length && "No such name.";
    put(list, rows, remark && h("span", { class: "prism-note" }, remark));
    mark();
  });

  const name = "Find a switch or outcome";
  const search = h("input", { type: "search", placeholder: name, "aria-label": name, oninput: find });
  const order = h("span", { class: "prism-note" }, "Those that moved most come first.");
  const bar = toolbar(search, button("Untick all", () => choose([])), order);
  const element = h("div", { class: "prism-picker", hidden: true }, bar, list);

  function open(opened) {
    element.hidden = !opened;
    if (opened) find();
  }
  return { element, open };
}
