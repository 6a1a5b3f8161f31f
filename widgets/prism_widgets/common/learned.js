import { button, h, put, toolbar } from "./base.js";

/** A learned program's source, with a button that puts it in a new cell. `show(title, source)`. */
export function learnedProgram(say) {
  let text = "";
  const title = h("span", { class: "prism-title" });
  const code = h("div", { class: "prism-term prism-source" });
  const insert = button("Put in a new cell", async () => {
    const options = { bubbles: true, cancelable: true, composed: true, detail: { source: text } };
    if (!insert.dispatchEvent(new CustomEvent("prism:insert-cell", options))) return say("");
    getSelection().selectAllChildren(code);
    try {
      await navigator.clipboard.writeText(text);
      say("No cell can be added here, so the program is on the clipboard.");
    } catch {
      say("No cell can be added here. The program is selected: copy it.");
    }
  });
  const element = h("div", { class: "prism-learned", hidden: true }, toolbar(title, insert), code);

  function show(heading, source) {
    text = source.trimEnd();
    element.hidden = !text;
    put(title, heading);
    put(code, text);
  }
  return { element, show };
}

/** The line that says how a run ended, and its warnings. */
export function outcome(learner, summary, warnings) {
  return [
    h("div", { class: "prism-title" }, `${learner}: ${summary}`),
    warnings.map((text) => h("div", { class: "prism-warning" }, h("b", {}, "Warning: "), text)),
  ];
}
