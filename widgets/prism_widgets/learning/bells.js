// Moves the curves, ellipses and colours that bells.py drew at the last step.
import { put, svgElement, write } from "../common/base.js";

const REACH = Array.from({ length: 65 }, (_, i) => i / 8 - 4); // standard deviations from a mean

function height([centre, spread, area], x) {
  return (area / (spread * Math.sqrt(2 * Math.PI))) * Math.exp(-(((x - centre) / spread) ** 2) / 2);
}

const clamp = (x, low, high) => Math.min(Math.max(x, low), high);

/** The path of the sum of some curves, as `outline` in plots.py makes it. */
function outline(bells, { left, right, base, top }) {
  const reach = bells.length === 1 ? REACH : [...REACH, -8, 8];
  const all = bells.flatMap(([centre, spread]) => reach.map((z) => centre + spread * z));
  const xs = [...new Set(all.map((x) => clamp(x, left - 5, right + 5)))].sort((a, b) => a - b);
  const level = (x) => Math.max(bells.reduce((y, bell) => y - height(bell, x), base), top - 200);
  const points = [[xs[0], base], ...xs.map((x) => [x, level(x)]), [xs.at(-1), base]];
  return `M${points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;
}

/** Numbers, or nested lists or objects of them, a share `t` of the way from `a` to `b`. */
function between(a, b, t) {
  if (typeof a === "number") return a + (b - a) * t;
  if (Array.isArray(a)) return a.map((part, i) => between(part, b[i], t));
  return Object.fromEntries(Object.keys(a).map((key) => [key, between(a[key], b[key], t)]));
}

/** `show(step, duration)` gives the numbers at once, and lets the shapes glide for a while. */
export function movingBells(element, tracks, steps) {
  const all = (selector, parent = element) => [...parent.querySelectorAll(selector)];
  const readings = all(".reading");
  const plots = all(".curves").map((plot) => [".bell", ".peak", ".sum"].map((s) => all(s, plot)));
  const [outer, inner, centres] = [".outer", ".inner", ".centre"].map((name) => all(name));
  const layers = all(".dots").map((dots) => [...dots.children].map(withEveryOpacity));
  const letters = Object.entries(tracks.opacities).map(([family, packed]) => [
    family,
    packed.replace(/(\D)(\d+)/g, (_, letter, times) => letter.repeat(times)),
  ]);

  function withEveryOpacity(layer) {
    const path = (_, i) => svgElement("path", { "stroke-opacity": (i + 1) / tracks.levels });
    return [...put(layer, Array.from({ length: tracks.levels }, path)).children];
  }

  function stateAt(step) {
    const levels = (text) =>
      Array.from({ length: text.length / steps }, (_, i) => text.charCodeAt(i * steps + step) - 97);
    return {
      bells: tracks.plots.map(({ bells }) => bells[step]),
      ellipses: tracks.ellipses.map((track) => track[step]),
      opacities: Object.fromEntries(letters.map(([family, text]) => [family, levels(text)])),
    };
  }

  const set = (shape, name, value) => {
    if (shape.getAttribute(name) !== value) shape.setAttribute(name, value);
  };
  const move = (shape, x, y) => set(shape, "transform", `translate(${x.toFixed(1)} ${y.toFixed(1)})`);

  function drawCurves(bells, p) {
    const [box, [curves, peaks, sums]] = [tracks.plots[p], plots[p]];
    bells.forEach((bell, i) => {
      const x = clamp(bell[0], box.left, box.right);
      set(curves[i], "d", outline([bell], box));
      move(peaks[i], x, Math.max(box.base - height(bell, x), box.top));
    });
    for (const sum of sums) set(sum, "d", outline(bells, box));
  }

  function drawEllipse([cx, cy, rx, ry], i) {
    for (const [shape, spreads] of [[inner[i], 1], [outer[i], 2]]) {
      const sizes = { cx, cy, rx: spreads * rx, ry: spreads * ry };
      for (const [name, size] of Object.entries(sizes)) set(shape, name, size.toFixed(1));
    }
    move(centres[i], cx, cy);
  }

  function drawDots({ points, at }, components, opacities) {
    components.forEach((paths, k) => {
      const dots = Array(tracks.levels + 1).fill("");
      points.forEach((point, i) => (dots[Math.round(opacities[point * components.length + k])] += at[i]));
      paths.forEach((path, i) => set(path, "d", dots[i + 1]));
    });
  }

  let drawn = null;
  let frame = null;
  function draw(state) {
    drawn = state;
    state.bells.forEach(drawCurves);
    state.ellipses.forEach(drawEllipse);
    tracks.dots.forEach((dots, i) => drawDots(dots, layers[i], state.opacities[dots.family]));
  }

  function show(step, duration = 0) {
    tracks.readings.forEach((texts, i) => write(readings[i], texts[step]));
    cancelAnimationFrame(frame);
    const [from, to, start] = [drawn, stateAt(step), performance.now()];
    if (!from || !duration) return draw(to);
    frame = requestAnimationFrame(function glide() {
      const t = (performance.now() - start) / duration;
      draw(t < 1 ? between(from, to, t) : to);
      if (t < 1) frame = requestAnimationFrame(glide);
    });
  }
  return { show };
}
