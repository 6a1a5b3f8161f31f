import { button, h } from "./base.js";

/**
 * Back, play, forward and a slider over the steps 0 to `last`. `onstep(step)` is called at each
 * move, and playing waits for it if it returns a promise. `set` moves without calling it.
 * While playing it also gets the step's delay, which is `interval` or `interval(step)`.
 */
export function stepper({ name = "Step", last = 0, step = 0, interval = 600, onstep }) {
  let playing = null;
  const oninput = () => jump(slider.valueAsNumber);
  const slider = h("input", { type: "range", min: 0, "aria-label": name, oninput });
  const back = button("‹", () => jump(step - 1), "Back");
  const forward = button("›", () => jump(step + 1), "Forward");
  const playButton = button("Play", () => (playing ? pause() : play()));

  function set(newStep, newLast = last) {
    last = newLast;
    step = Math.max(0, Math.min(newStep, last));
    slider.max = last;
    slider.value = step;
  }

  function go(newStep, delay) {
    set(newStep);
    return onstep(step, delay);
  }

  function jump(newStep) {
    pause();
    return go(newStep);
  }

  function pause() {
    playing = null;
    playButton.textContent = "Play";
  }

  async function play() {
    const run = (playing = {});
    playButton.textContent = "Pause";
    for (let next = step < last ? step + 1 : 0; playing === run; next = step + 1) {
      const delay = typeof interval === "function" ? interval(next) : interval;
      await Promise.all([go(next, delay), new Promise((resolve) => setTimeout(resolve, delay))]);
      if (playing === run && (step >= last || !slider.isConnected)) pause();
    }
  }

  set(step);
  const element = h("div", { class: "prism-stepper" }, back, playButton, forward, slider);
  return { element, set, go: jump, play, pause, get step() { return step; } };
}
