import { formatCount, h, latest, menu, parseSvg, put, toolbar, widget } from "../common/base.js";
import { learnedProgram, outcome } from "../common/learned.js";
import { stepper } from "../common/stepper.js";
import { viewport } from "../common/viewport.js";

const ROOM = 1000; // pixels across. A tall lattice is panned rather than shrunk.

function verdict(step, pruned) {
  let text = "A solution, but it does not compress more than the best so far.";
  if (step.flaw) text = `No solution: ${step.flaw}.`;
  else if (step.leads) text = "The best solution so far.";
  else if (!(Number(step.terms.at(-1)) > 0)) text = "It does not compress the examples.";
  return pruned ? `${text} Pruned: ${step.pruned}.` : text;
}

function formula({ terms: [m, p, n, c, rest, f] }, scoring) {
  const unit = scoring === "Bayes" ? ", with m, p and n in bits" : "";
  return `f = m/p × (p − (c + n + h)) = ${m}/${p} × (${p} − (${c} + ${n} + ${rest})) = ${f}${unit}`;
}

function exampleRow(kind, listed, total, covered, caption, seed) {
  const sign = kind === "positive" ? "✓ " : "✗ ";
  const chips = listed.map(([number, text, done]) => {
    const state = done ? "done" : covered.includes(number) ? "covered" : "open";
    const title = { done: "Covered by an earlier clause", covered: "Covered", open: "Not covered" };
    const properties = { class: `prism-chip ${state}`, title: title[state], "data-seed": number === seed };
    return h("span", properties, h("span", { class: "prism-sign" }, sign), h("span", {}, text));
  });
  const more = total > listed.length && `and ${formatCount(total - listed.length)} more`;
  const row = h("div", { class: "prism-chips" }, chips, more && h("span", { class: "prism-note" }, more));
  return total > 0 && h("div", { "data-examples": kind }, h("div", { class: "prism-note" }, caption), row);
}

export default widget("progol", ({ root, ask, say, onData }) => {
  let data, round, svg;
  const [heading, chooser, bottom, examples] = [h("div"), h("span"), h("div"), h("div")];
  const panel = h("div", { class: "prism-step", "aria-live": "polite" });
  const legend = h("div", { class: "prism-note" });
  const lattice = viewport({ name: "Lattice of clauses", minHeight: 110, maxHeight: 380 });
  const steps = stepper({ name: "Clause", interval: 1100, onstep: showStep });
  const program = learnedProgram(say);
  const search = h("div", {}, toolbar(chooser, steps.element), bottom, lattice.element, legend);
  search.append(panel, examples);
  root.append(heading, search, program.element);

  /** The steps are the clauses in the order of their scoring, and then the result. */
  function showStep(index) {
    const atEnd = index >= round.steps.length;
    const now = atEnd ? Infinity : round.steps[index].number;
    const best = round.steps.findLast((step) => step.leads && step.number <= now);
    const step = atEnd ? best : round.steps[index];
    const isPruned = (each) => Boolean(each.pruned) && each.prunedAt <= now;
    const path = new Set();
    for (let at = step; at; at = round.steps.find((each) => each.number === at.parent)) path.add(at);
    for (const each of round.steps) {
      for (const part of svg.querySelectorAll(`[data-clause="${each.number}"]`)) {
        part.classList.toggle("waiting", each.number > now);
        part.classList.toggle("pruned", isPruned(each) && each !== best);
        part.classList.toggle("best", each === best);
        part.classList.toggle("current", each === step && !atEnd);
        part.classList.toggle("path", path.has(each));
      }
    }
    if (step) lattice.reveal(svg.querySelector(`.clause[data-clause="${step.number}"]`));
    showBottom(step);
    const title = `Clause ${now + 1} of ${formatCount(round.count)}: `;
    put(panel, atEnd ? result(step) : assessment(title, step, verdict(step, isPruned(step))));
    showExamples(step);
  }

  function assessment(title, step, words) {
    const clause = h("span", { class: "prism-term", "data-current": true }, step.clause);
    return [
      h("div", {}, h("b", {}, title), clause),
      h("div", { "data-formula": true }, formula(step, data.scoring)),
      h("div", { "data-verdict": true }, words),
    ];
  }

  function result(step) {
    const scoredSoFar = `${formatCount(round.count)} scored`;
    if (!step) {
      const text = data.summary ? "No clause compresses this example." : "No solution yet.";
      return [h("div", {}, h("b", {}, `${scoredSoFar}. `), text)];
    }
    let text = data.summary ? "It was not added." : "The search goes on.";
    if (round.accepted) text = `It joins the program. Examples left to cover: ${round.remaining - round.accepted}.`;
    return assessment(`Best of ${scoredSoFar}: `, step, text);
  }

  function showBottom(step) {
    const literals = round.body.map((text, i) =>
      h("span", { class: `prism-chip ${step?.literals.includes(i) ? "used" : ""}` }, text),
    );
    const head = h("span", { class: "prism-chip used" }, round.head);
    const label = h("span", { class: "prism-note" }, "Bottom clause");
    const neck = literals.length > 0 && h("span", { class: "prism-term" }, ":-");
    put(bottom, h("div", { class: "prism-chips", "data-bottom": true }, label, head, neck, literals));
  }

  function showExamples(step) {
    const [good, bad] = step?.counts ?? [0, 0];
    const [positives, negatives] = round.totals;
    const left = `Covers ${good} of the ${round.remaining} positive examples that remain`;
    const wrong = `Covers ${bad} of the ${negatives} negative examples`;
    put(
      examples,
      exampleRow("positive", round.positives, positives, step?.positives ?? [], left, round.seed),
      exampleRow("negative", round.negatives, negatives, step?.negatives ?? [], wrong),
    );
  }

  function showRound(next) {
    round = next;
    svg = parseSvg(round.svg);
    round.steps.forEach((step, index) => {
      const box = svg.querySelector(`.clause[data-clause="${step.number}"]`);
      box.addEventListener("click", () => steps.go(index));
    });
    const anchor = `.clause[data-clause="${round.best ?? 0}"]`;
    lattice.show(svg);
    lattice.fit(Math.max(0.75, Math.min(1, ROOM / svg.width.baseVal.value)), anchor);
    const hidden = round.count - round.steps.length;
    const counts = ` + ${round.totals[1] ? "and − count" : "counts"} the examples covered.`;
    put(legend, data.legend, counts, hidden > 0 && ` ${formatCount(hidden)} more are not drawn.`);
    steps.set(round.steps.length, round.steps.length);
    steps.go(round.steps.length);
  }

  const choose = latest(async (index) => {
    const next = await ask("round", { index });
    if (next) showRound(next);
  });

  onData((next) => {
    data = next;
    put(heading, outcome(`Progol, ${data.scoring} score`, data.summary || "searching…", data.warnings));
    program.show("Learned program", data.source);
    search.hidden = !data.round;
    if (!data.round) return;
    const options = data.seeds.map((seed, i) => [i, `Search ${i + 1} of ${data.seeds.length}: ${seed}`]);
    put(chooser, menu("Example to generalise", options, data.round.index, choose));
    showRound(data.round);
  });
});
