import { write } from "../common/base.js";

/** Give a scene's SVG the numbers and colours of an overlay, from `Scene.numbers`. */
export function paint(svg, numbers, overlay) {
  const looks = numbers[overlay];
  const set = (element, attributes) => {
    for (const [name, value] of Object.entries(attributes)) {
      if (element?.getAttribute(name) !== value) element?.setAttribute(name, value);
    }
  };
  for (const slot of svg.querySelectorAll("[data-slot]")) {
    write(slot, looks[slot.dataset.slot]?.text ?? "");
  }
  for (const group of svg.querySelectorAll("[data-look]")) {
    const look = looks[group.dataset.look];
    if (!look) continue;
    set(group, look.group);
    const kinds = group.classList.contains("edge") ? ["line", "arrow"] : ["shape"];
    kinds.forEach((kind, i) => set(group.children[i], look[kind]));
  }
}
