import { h, latest, menu, parseSvg, put, toolbar } from "../common/base.js";
import { paint } from "../graph/overlays.js";
import { viewport } from "../common/viewport.js";

const COLOURINGS = [
  ["flow", "Posterior"],
  ["inside", "Inside"],
  ["viterbi", "Viterbi"],
];

/** The support graph of one of the `observations()`. `show(step)` colours it as it was then. */
export function observationGraph(ask, observations) {
  const wanted = { observation: 0, overlay: "flow", step: 0 };
  let drawn = null;
  const frame = viewport({ name: "Support graph", maxHeight: 380 });
  const bar = toolbar();
  const legend = h("span", { class: "prism-note" });
  const element = h("div", { class: "prism-observation", hidden: true }, bar, frame.element);

  const update = latest(async () => {
    if (element.hidden) return;
    const { observation, overlay, step } = wanted;
    if (drawn?.observation !== observation) {
      const graph = await ask("graph", { observation });
      if (!graph) return;
      drawn = { ...graph, observation, svg: parseSvg(graph.svg) };
    }
    const colours = await ask("colours", { observation, overlay, step });
    if (!colours) return;
    paint(drawn.svg, colours, overlay);
    if (!element.contains(drawn.svg)) frame.show(drawn.svg, ".goal");
    put(legend, drawn.legends[overlay], drawn.hidden && ` (${drawn.hidden})`);
  });
  const set = (name) => (value) => update((wanted[name] = value));

  function open(opened) {
    element.hidden = !opened;
    put(
      bar,
      menu("Observation", [...observations().entries()], wanted.observation, set("observation")),
      menu("Colouring", COLOURINGS, wanted.overlay, set("overlay")),
      legend,
    );
    update();
  }
  return { element, open, show: set("step") };
}
