import { button, h } from "./base.js";

const LEGIBLE = 0.72; // a picture opens no smaller, even if it then does not fit
const CHROME = 230; // pixels of the window that Jupyter's bars and a widget's own take
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/**
 * A frame that pans and zooms an SVG whose size is in pixels: by dragging, by Ctrl and the wheel,
 * by its buttons, and by the arrows, +, - and 0. `show(svg, anchor)` puts a picture in. `anchor`
 * is a selector: its element stays where it was in the last picture, or else is brought into view.
 */
export function viewport({ name = "Graph", minHeight = 160, maxHeight = 600 } = {}) {
  let svg = null;
  let [x, y, scale] = [0, 0, 1];
  let refit = null; // fits the picture again when the frame is resized; null once it has been moved
  let kept = 0; // the frame does not shrink while parts are folded, so that the page keeps still
  const stage = h("div", { class: "prism-stage" });
  const controls = h(
    "div",
    { class: "prism-zoom" },
    button("+", () => zoom(1.25), "Zoom in"),
    button("−", () => zoom(0.8), "Zoom out"),
    button("Fit", () => fit()),
  );
  const frame = { class: "prism-viewport", tabindex: 0, role: "group", "aria-label": name };
  const ruler = h("div"); // empty, so that it reports changes of the frame's width alone
  const element = h("div", frame, ruler, stage, controls);
  const size = () => [svg.width.baseVal.value, svg.height.baseVal.value];
  const roomBesideControls = () => Math.max(1, element.clientWidth - controls.offsetWidth - 12);
  const wholeScale = () => Math.min(roomBesideControls() / size()[0], element.clientHeight / size()[1]);
  const enlarged = () => Number(element.closest(".prism")?.dataset.scale ?? 1);

  function place(newX, newY, newScale = scale) {
    [x, y, scale, refit] = [newX, newY, newScale, null];
    stage.style.transform = `translate(${x}px, ${y}px) scale(${scale})`;
  }

  function zoom(factor, atX = element.clientWidth / 2, atY = element.clientHeight / 2) {
    const least = Math.min(scale, wholeScale() / 2, 0.5);
    factor = Math.max(least, Math.min(4 * enlarged(), scale * factor)) / scale;
    place(atX - (atX - x) * factor, atY - (atY - y) * factor, scale * factor);
  }

  function fit(smallest = 0, anchor = null) {
    const [width, height] = size();
    const [roomX, roomY] = [roomBesideControls(), element.clientHeight];
    const fitted = Math.max(smallest, Math.min(1.15 * enlarged(), wholeScale()));
    const spare = roomX - width * fitted; // if there is none, the corner of the controls is used too
    const left = spare >= 0 ? spare / 2 : Math.min(0, (element.clientWidth - width * fitted) / 2);
    place(left, Math.max(0, (roomY - height * fitted) / 2), fitted);
    if (anchor) reveal(svg.querySelector(anchor));
    refit = () => fit(smallest, anchor);
  }

  /** Pan no more than is needed to see a part. If it is too large, its start wins. */
  function reveal(part) {
    if (!part) return;
    const [box, room] = [part.getBoundingClientRect(), element.getBoundingClientRect()];
    const shift = (low, high) => {
      if (box[low] >= room[low] && box[high] <= room[high]) return 0;
      return Math.max(room[low] + 24 - box[low], Math.min(0, room[high] - 24 - box[high]));
    };
    const [dx, dy] = [shift("left", "right"), shift("top", "bottom")];
    if (dx || dy) place(x + dx, y + dy);
  }

  /** Make the frame as tall as the picture. It measures its parent, which a side panel leaves alone. */
  function setHeight() {
    const [width, height] = size();
    const across = (element.parentElement.clientWidth || Infinity) - controls.offsetWidth - 14;
    const largest = Math.min(1.15 * enlarged(), across / width, (innerHeight - CHROME) / height);
    const wanted = Math.min(maxHeight * enlarged(), height * Math.max(LEGIBLE, largest) + 4);
    element.style.minHeight = `${Math.max(minHeight * enlarged(), wanted, kept)}px`;
  }

  function show(picture, anchor = null, keep = false) {
    const before = keep && anchor && svg?.querySelector(anchor)?.getBoundingClientRect();
    stage.replaceChildren((svg = picture));
    kept = keep ? element.offsetHeight : 0;
    setHeight();
    const after = before && svg.querySelector(anchor)?.getBoundingClientRect();
    if (!after || (refit && wholeScale() >= LEGIBLE)) return fit(LEGIBLE, anchor);
    place(x + before.left - after.left, y + before.top - after.top);
  }

  function drag(down) {
    if (down.button !== 0 || controls.contains(down.target)) return;
    const [startX, startY] = [x - down.clientX, y - down.clientY];
    element.onpointermove = (move) => {
      if (!move.buttons) return (element.onpointermove = null);
      if (Math.hypot(move.clientX - down.clientX, move.clientY - down.clientY) > 4) {
        element.setPointerCapture(down.pointerId); // so that letting go is not a click on a part
      }
      if (element.hasPointerCapture(down.pointerId)) {
        place(startX + move.clientX, startY + move.clientY);
      }
    };
  }

  function wheel(event) {
    if (!event.ctrlKey && !event.metaKey) return; // the plain wheel scrolls the notebook
    event.preventDefault();
    const room = element.getBoundingClientRect();
    const factor = Math.exp(-Math.max(-40, Math.min(40, event.deltaY)) / 160);
    zoom(factor, event.clientX - room.left, event.clientY - room.top);
  }

  function press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const arrow = ARROWS[event.key];
    if (arrow) place(x + 60 * arrow[0], y + 60 * arrow[1]);
    else if (event.key === "+" || event.key === "=") zoom(1.25);
    else if (event.key === "-") zoom(0.8);
    else if (event.key === "0") fit();
    else return;
    event.preventDefault();
    event.stopPropagation();
  }

  element.addEventListener("pointerdown", drag);
  element.addEventListener("wheel", wheel, { passive: false });
  element.addEventListener("keydown", press);
  stage.addEventListener("focusin", (event) => {
    if (event.target.matches(":focus-visible")) reveal(event.target);
  });
  new ResizeObserver(() => {
    if (!element.clientWidth || !refit) return;
    setHeight();
    refit();
  }).observe(ruler);
  return { element, show, fit, reveal };
}
