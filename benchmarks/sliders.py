"""How soon `explore` follows a slider, in the real JupyterLab. It needs chromium on PATH."""

from __future__ import annotations

from pathlib import Path
from statistics import median, quantiles

from benchmarks.measure import Report, figure
from tests.browser import lab as driver

HMM = """
values(start, [1-{states}]).
values(next(_), [1-{states}]).
values(out(_), [a,b,c,d]).
word(Letters) :- msw(start, State), spell(State, Letters).
spell(State, [L]) :- msw(out(State), L).
spell(State, [L,M|Rest]) :- msw(out(State), L), msw(next(State), Next), spell(Next, [M|Rest]).
:- random_set_seed(1), foreach(S in 1..{states}, set_sw(out(S), random)).
"""
MODELS = {  # the states, and the letters of a word
    "2 states, 3 letters, 4 answers": (2, "ab_"),
    "10 states, 100 letters, 16 answers": (10, "__" + "abcdabd" * 14),
}
MOVES = 40
PAUSE = 150  # milliseconds between moves
TARGET = 100  # milliseconds

# The milliseconds from a move until the frame with a new answer and a new graph has been drawn.
MOVE = """async (slider, to) => {
    const widget = slider.closest(".prism");
    const parts = [".prism-shares", ".prism-stage"];
    const read = () => parts.map((part) => widget.querySelector(part).textContent);
    const before = read();
    const changed = new Promise((resolve, reject) => {
        const observer = new MutationObserver(() => {
            if (read().every((text, i) => text !== before[i])) resolve(observer.disconnect());
        });
        observer.observe(widget, { subtree: true, childList: true, characterData: true });
        setTimeout(() => reject(new Error("The numbers did not change.")), 20000);
    });
    const start = performance.now();
    slider.value = to;
    slider.dispatchEvent(new Event("input", { bubbles: true }));
    await changed;
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
    return performance.now() - start;
}"""


def delays(lab, states: int, letters: str) -> list[float]:
    cells = [HMM.format(states=states), f":- explore(word([{','.join(letters)}]))."]
    with lab.open(cells) as notebook:
        notebook.page.set_viewport_size({"width": 1280, "height": 1400})  # to draw all of it
        notebook.run_all()
        slider = notebook.output(1).get_by_role("slider", name="out(").first
        found = []
        for move in range(MOVES):
            notebook.page.wait_for_timeout(PAUSE)
            found.append(slider.evaluate(MOVE, 0.9 - 0.02 * move))
        return found


def latency(report: Report, folder: Path) -> None:
    if driver.CHROMIUM is None:
        print("chromium is not on PATH, so the sliders are not timed.")
        return
    header = "hidden Markov model", "median, ms", "9 moves in 10, ms"
    report.table("From a slider's move to the new numbers on the page", *header)
    with driver.jupyter() as lab:
        for model, case in MODELS.items():
            times = delays(lab, *case)
            most = quantiles(times, n=10)[-1]
            report.row(model, figure(median(times), 2), figure(most, 2))
            report.expect(most < TARGET, f"explore takes over {TARGET} ms to follow ({model})")
