import { button, h, menu, parseSvg, put, toggle, toolbar, widget } from "../common/base.js";
import { saveGif, savePng, saveSvg } from "./export.js";
import { observationGraph } from "./observation.js";
import { picker } from "./picker.js";
import { scrubbable } from "./scrub.js";
import { stepper } from "../common/stepper.js";

const REPLAY = 3000; // milliseconds for a whole run, unless it has very few steps
const SLOWEST = 400; // milliseconds a step
const OPENING = 2500; // milliseconds, of which step n gets an n-th if curves move, as they move most early
const GLIDE = 140; // milliseconds for them to follow the slider

export default widget("player", ({ root, ask, onData }) => {
  let data = {};
  let chart = null;
  let watched = false; // whether the run was seen as it happened

  const last = () => data.iterations.length - 1;
  const calm = matchMedia("(prefers-reduced-motion: reduce)").matches;
  const interval = (step) =>
    data.tracks.bells
      ? Math.min(1.5 * SLOWEST, Math.max(REPLAY / last(), OPENING / (step + 1)))
      : Math.min(SLOWEST, REPLAY / last());
  const steps = stepper({ name: "Update", interval, onstep: show });
  const parameters = picker(ask, () => data.chosen);
  const graph = observationGraph(ask, () => data.observations);
  const picture = h("div", { class: "prism-chart", onpointerdown: drag, onpointermove: drag });

  /** `delay` is the time until the next step, if the run is being played. */
  function show(step, delay) {
    chart.show(step, calm || (delay && !step) ? 0 : (delay ?? GLIDE));
    graph.show(step);
    const spoken = chart.element.querySelector(".clock").textContent;
    steps.element.querySelector("input").setAttribute("aria-valuetext", spoken);
  }

  function drag(event) {
    const step = event.buttons === 1 ? chart?.stepAt(event) : undefined;
    if (step === undefined) return;
    event.preventDefault(); // or dragging selects the labels
    steps.go(step);
  }

  /** The chart as it is to be saved, and not on its way to a step. */
  function settled() {
    chart.show(steps.step);
    return chart.element;
  }

  function axisMenus() {
    const pair = [...data.pair];
    const choose = (axis) => (family) => {
      pair[axis] = family;
      ask("pair", { pair });
    };
    const options = [...data.families.entries()];
    const axes = ["Across", "Up"].map((name, axis) =>
      h("label", {}, `${name} `, menu(name, options, pair[axis], choose(axis))),
    );
    return h("div", { class: "prism-toolbar prism-axes" }, axes);
  }

  function controls() {
    const onrestart = (restart) => ask("restart", { restart });
    const gif = button("GIF", async () => {
      gif.disabled = true;
      await saveGif(data, ask, (progress) => put(gif, progress)).finally(() => {
        put(gif, "GIF").disabled = false;
      });
    }, "Save as GIF");
    return toolbar(
      steps.element,
      data.restarts.length > 1 && menu("Restart", data.restarts, data.restart, onrestart),
      data.observations.length > 0 && toggle("Support graph", false, graph.open),
      data.parameters > 0 && toggle("Parameters", false, parameters.open),
      button("SVG", () => saveSvg(settled()), "Save as SVG"),
      button("PNG", () => savePng(settled()), "Save as PNG"),
      gif,
    );
  }

  function report() {
    const text = h("div", { class: "prism-term" }, data.report);
    return data.report !== "" && h("details", {}, h("summary", {}, "Report"), text);
  }

  onData((next) => {
    const before = data;
    data = next;
    if (!data.tracks) {
      watched = Boolean(data.svg);
      if (watched) put(root, put(picture, parseSvg(data.svg)));
      return;
    }
    chart = scrubbable(data);
    put(picture, chart.element);
    if (!before.tracks) {
      const axes = data.families.length > 2 && axisMenus();
      put(root, controls(), axes, parameters.element, graph.element, picture, report());
    }
    steps.set(before.tracks && before.restart === data.restart ? steps.step : last(), last());
    show(steps.step);
    if (!before.tracks && !watched && !calm) steps.play(); // it was over too soon to watch
  });
  return steps.pause;
});
