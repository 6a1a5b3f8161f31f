// The side panel: a vertex's numbers, each written out as a sum of products.
import { formatCount, h } from "../common/base.js";

/** `go(vertex)` follows a link. `pass` is "inside" or "outside" while stepping, and else null. */
export function workingsOf(found, go, pass) {
  const link = ({ vertex, label }) =>
    h("button", { class: "prism-link prism-term", onclick: () => go(vertex) }, label);
  const row = (sign, words, value) =>
    h("tr", {}, h("td", {}, sign), h("td", {}, words), h("td", { class: "prism-number" }, value));

  function factorRows(term) {
    const rows = term.factors.map((factor) => [link(factor), factor.value]);
    if (term.parent) rows.unshift([["outside of ", link(term.parent)], term.parent.value]);
    if (term.more) rows.push([`${formatCount(term.more)} more factors`, term.rest]);
    return rows.length ? rows : [["true", "1"]];
  }

  function product(term) {
    const rows = factorRows(term);
    return h(
      "div",
      { class: "prism-product" },
      h(
        "table",
        {},
        rows.map(([words, value], i) => row(i ? "×" : "", words, value)),
        rows.length > 1 && row("=", "", h("b", {}, term.value)),
      ),
      term.source ? h("div", { class: "prism-clause prism-term" }, term.source) : null,
    );
  }

  function section(kind, title, formula, ...rest) {
    const result = h("b", { "data-value": kind }, found[kind]);
    const line = h("div", { class: "prism-formula" }, formula && `${formula} = `, result);
    return h("section", { "data-kind": kind }, h("div", { class: "prism-title" }, title), line, rest);
  }

  function sum({ terms, more, rest }, ...first) {
    const parts = terms.map((term) => factorRows(term).map(([, value]) => value).join(" × "));
    const formula = [...first, ...parts, ...(more ? [rest ?? "…"] : [])].join(" + ");
    return /[×+]/.test(formula) ? formula : null;
  }

  function list({ terms, more }, one, many) {
    const count = terms.length + more;
    const words = `${formatCount(count)} ${count === 1 ? one : many}`;
    const title = h("div", { class: "prism-title" }, words, more ? `, of which ${terms.length}:` : "");
    return count > 0 && h("section", {}, title, terms.map(product));
  }

  const { explanations, uses, isNode } = found;
  const cycle = "It depends on itself, so the nodes of its cycle are solved together.";
  const posterior = `${found.inside} × ${found.outside} / ${found.goal}`;
  return [
    h("div", { class: "prism-whole prism-term prism-title" }, found.label),
    found.inCycle && h("div", { class: "prism-note" }, cycle),
    pass !== "outside" &&
      section("inside", isNode ? "Inside" : found.isDensity ? "Density" : "Parameter", isNode && sum(explanations)),
    pass !== "inside" && [
      section("outside", "Outside", found.isRoot ? sum(uses, "1") : sum(uses)),
      section(
        "posterior",
        [isNode ? "Posterior" : "Expected count", h("small", {}, " inside × outside / goal")],
        posterior,
      ),
    ],
    !pass && isNode && section("viterbi", "Best explanation", null),
    pass !== "outside" && isNode && list(explanations, "explanation", "explanations"),
    pass !== "inside" && list(uses, "use", "uses"),
  ];
}
