import { button, formatCount, formatNumber, h, put, toolbar, widget } from "../common/base.js";
import { learnedProgram, outcome } from "../common/learned.js";
import { stepper } from "../common/stepper.js";

const STAGES = ["Definite clauses", "Disjunctive clauses", "Constraints", "Solutions"];
const TERMS = 12; // of one constraint
const IN_SIGHT = 13; // rows; of more, a constraint or a program shows only its own
const VARIABLES = "x1 is 1 if c1 is in the program and 0 if not, and so on.";

const figure = (x) => formatNumber(x, 3);
const counted = (n, noun) => `${formatCount(n)} ${noun}${n === 1 ? "" : "s"}`;
const abridged = (terms, sign) => terms.slice(0, TERMS).join(sign) + (terms.length > TERMS ? `${sign}…` : "");

/** Each step has its stage, its words, and the rows and the column that it is about. */
function stepsOf({ rows, conflicts, worlds, programs, tolerance, totals }) {
  const steps = rows.map((row, index) => {
    const definite = row.name[0] === "d";
    const why = definite
      ? "Its head is true in every interpretation where its body is."
      : "Exactly one atom of its head is true wherever its body is. Each has its probability given the body.";
    const math = `${row.name} = ${row.text}`;
    return { stage: definite ? 0 : 1, math, why, names: [row.name], found: index + 1 };
  });
  for (const group of conflicts ?? []) {
    const math = `${abridged(group.map((i) => `x${i}`), " + ")} ≤ 1`;
    const why = `At most one of these: they share a head atom, and their bodies are true together. ${VARIABLES}`;
    steps.push({ stage: 2, math, why, names: group.map((i) => `c${i}`) });
  }
  (conflicts ? worlds : []).forEach(({ p }, column) => {
    const active = rows.filter((row) => row.name[0] === "c" && row.factors[column] != null);
    const terms = active.map((row) => `x${row.name.slice(1)} log ${figure(row.factors[column])}`);
    const rest = rows.length < totals.clauses && terms.length <= TERMS ? " + …" : "";
    const math = `${abridged(terms, " + ") || 0}${rest} ${tolerance ? "≈" : "="} log ${figure(p)}`;
    const why = `The factors of the chosen clauses must multiply to ${tolerance ? "about " : ""}the probability of I${column + 1}. ${VARIABLES}`;
    steps.push({ stage: 2, math, why, names: active.map((row) => row.name), column });
  });
  programs.forEach((program, index) => {
    const math = `Program ${index + 1} of ${formatCount(totals.programs)}: ${program.names.join(", ")}`;
    const why = tolerance
      ? `It is off by at most ${figure(Number(program.error.toFixed(12)))} in any probability.`
      : "It gives every interpretation its probability.";
    steps.push({ stage: 3, math, why, names: program.names, program, index });
  });
  return steps;
}

function matrix({ rows, worlds }, step) {
  const column = (i) => `prism-number ${i === step.column ? "column" : ""}`;
  const titles = worlds.map((w, i) => h("th", { class: column(i), title: w.atoms }, `I${i + 1}`));
  const own = step.stage >= 2 && rows.length > IN_SIGHT;
  const body = rows.map((row, index) => {
    if (own && !step.names.includes(row.name)) return null;
    const state = step.names.includes(row.name) ? (step.program ? "chosen" : "current") : "";
    const waiting = index >= (step.found ?? Infinity) ? "waiting" : "";
    return h(
      "tr",
      { class: `${state} ${waiting}`, "data-clause": row.name },
      h("th", {}, h("span", { class: "prism-mark" }, step.program ? "✓ " : "▸ "), row.name),
      h("td", { class: "prism-term" }, row.text),
      row.factors.map((p, i) => h("td", { class: column(i) }, p == null ? "" : figure(p))),
    );
  });
  const total = (name, label, values) =>
    h(
      "tr",
      { "data-total": name, class: values.every((p) => p == null) ? "waiting" : "" },
      h("th", { colspan: 2 }, label),
      values.map((p, i) => h("td", { class: column(i) }, p == null ? "" : figure(p))),
    );
  const made = step.program?.probabilities ?? worlds.map(() => null);
  return h(
    "table",
    {},
    h("thead", {}, h("tr", {}, h("th", { colspan: 2 }, "Candidate, and its factor where its body is true"), titles)),
    h("tbody", {}, body),
    h("tfoot", {}, total("program", "Product in the program", made), total("data", "Probability in the data", worlds.map((w) => w.p))),
  );
}

export default widget("llpad", ({ root, say, onData }) => {
  let data, list;
  const heading = h("div");
  const interpretations = h("div", { class: "prism-worlds" });
  const panel = h("div", { class: "prism-step", "aria-live": "polite" });
  const grid = h("div", { class: "prism-matrix", tabindex: 0, role: "group", "aria-label": "Candidates" });
  const note = h("div", { class: "prism-note" });
  const steps = stepper({ interval: 1300, onstep: showStep });
  const startOf = (stage) => list.findIndex((step) => step.stage === stage);
  const stages = STAGES.map((name, stage) => button(name, () => steps.go(startOf(stage))));
  const program = learnedProgram(say);
  const search = h("div", {}, toolbar(stages, steps.element), panel, grid, note);
  root.append(heading, interpretations, search, program.element);

  function showStep(index) {
    const step = list[index];
    stages.forEach((each, stage) => each.setAttribute("aria-pressed", stage === step.stage));
    put(panel, h("div", { class: "prism-term", "data-math": true }, step.math), h("div", {}, step.why));
    put(grid, matrix(data, step));
    const row = grid.querySelector(".current") ?? grid.querySelector(".chosen");
    if (row) grid.scrollTop = row.offsetTop - grid.clientHeight / 3;
    const shown = step.program ?? data.programs[0];
    program.show(`Program ${(step.index ?? 0) + 1}`, shown?.source ?? "");
  }

  onData((next) => {
    data = next;
    list = stepsOf(data);
    const { worlds, rows, programs, totals } = data;
    const solved = data.conflicts ? `, and ${counted(totals.programs, "program")}` : "";
    const running = `searching… ${counted(totals.clauses, "candidate")}${solved} so far`;
    put(heading, outcome("LLPAD", data.summary || running, data.warnings));
    put(interpretations, worlds.map((w, i) => h("div", { class: "prism-term" }, h("b", {}, `I${i + 1}`), ` = {${w.atoms}}`)));
    const parts = [
      [worlds.length, totals.worlds, "interpretations"],
      [rows.length, totals.clauses, "candidates"],
      [programs.length, totals.programs, "programs"],
    ].filter(([shown, all]) => shown < all);
    const said = parts.map(([shown, all, what]) => `${shown} of ${formatCount(all)} ${what}`);
    put(note, said.length > 0 && `Shown: ${said.join(", ")}.`);
    search.hidden = !list.length;
    if (!list.length) return;
    stages.forEach((each, stage) => (each.disabled = startOf(stage) < 0));
    steps.set(0, list.length - 1);
    steps.go(data.summary && programs.length ? startOf(3) : list.length - 1);
  });
});
