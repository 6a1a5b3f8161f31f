// Saving the chart as SVG, PNG or GIF.
import { h } from "../common/base.js";
import { scrubbable } from "./scrub.js";

const GIF_FRAMES = 40;
const GIF_LENGTH = 5000; // milliseconds, at most

function download(name, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function svgText(element) {
  const copy = element.cloneNode(true);
  copy.style.background = "white";
  return new XMLSerializer().serializeToString(copy);
}

async function painted(element, scale) {
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(svgText(element))}`;
  await image.decode();
  const canvas = document.createElement("canvas");
  [canvas.width, canvas.height] = [image.width * scale, image.height * scale];
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas;
}

export function saveSvg(element) {
  download("learning.svg", new Blob([svgText(element)], { type: "image/svg+xml" }));
}

export async function savePng(element) {
  (await painted(element, 2)).toBlob((blob) => download("learning.png", blob));
}

/** `report(text)` is called with the progress. */
export async function saveGif(data, ask, report) {
  const chart = scrubbable(data);
  const last = data.iterations.length - 1;
  const frames = Math.min(last + 1, GIF_FRAMES);
  for (let index = 0; index < frames; index++) {
    report(`${index + 1}/${frames}`);
    const done = last && index / (frames - 1); // curves move most early, so few steps are skipped then
    chart.show(index + Math.round((last + 1 - frames) * (data.tracks.bells ? done ** 2 : done)));
    const png = (await painted(chart.element, 1)).toDataURL().split(",")[1];
    if (!(await ask("frame", { index, png }))) return; // one at a time: messages have a size limit
  }
  const gif = await ask("gif", { interval: Math.min(500, Math.round(GIF_LENGTH / frames)) });
  if (!gif) return;
  const bytes = Uint8Array.from(atob(gif), (letter) => letter.charCodeAt(0));
  download("learning.gif", new Blob([bytes], { type: "image/gif" }));
}
