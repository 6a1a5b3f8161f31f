import { parseSvg, svgElement } from "../common/base.js";
import { movingBells } from "./bells.js";

/** The chart that chart.py drew, and a function that shows it as it was at any step. */
export function scrubbable({ svg, tracks, iterations }) {
  const element = parseSvg(svg);
  const numbered = (letter, list) => list.map((_, i) => element.querySelector(`.${letter}${i}`));
  const texts = numbered("t", tracks.texts).map((group) => group.querySelector("text"));
  const markers = numbered("m", tracks.markers);
  const veils = numbered("p", tracks.plots).map((plot, i) => {
    const { top, bottom } = tracks.plots[i];
    const box = { y: top, height: bottom - top - 1 };
    const veil = svgElement("rect", { ...box, class: "veil", fill: "#ffffff", opacity: 0.8 });
    const cursor = svgElement("rect", { ...box, width: 1, fill: "#59626c" });
    plot.append(veil, cursor, ...plot.querySelectorAll(".truth"));
    return [veil, cursor];
  });

  const bells = tracks.bells && movingBells(element.querySelector(".bells"), tracks.bells, iterations.length);

  /** Curves and ellipses take `duration` milliseconds to get there. */
  function show(step, duration = 0) {
    bells?.show(step, duration);
    tracks.texts.forEach((track, i) => (texts[i].textContent = track[step] ?? track[0]));
    tracks.markers.forEach((track, i) => {
      markers[i].setAttribute("transform", `translate(${track[step]})`);
    });
    tracks.plots.forEach(({ x, right }, i) => {
      for (const part of veils[i]) part.setAttribute("x", x[step]);
      veils[i][0].setAttribute("width", step === x.length - 1 ? 0 : right - x[step]);
    });
  }

  /** The step nearest to a pointer that is over a plot. */
  function stepAt({ clientX, clientY }) {
    const point = new DOMPoint(clientX, clientY).matrixTransform(element.getScreenCTM().inverse());
    const plot = tracks.plots.find(
      ({ x, right, top, bottom }) =>
        x[0] - 10 < point.x && point.x < right + 10 && top < point.y && point.y < bottom,
    );
    const distances = plot?.x.map((x) => Math.abs(x - point.x));
    return distances?.indexOf(Math.min(...distances));
  }

  return { element, show, stepAt };
}
