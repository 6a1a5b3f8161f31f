"""Retake the README's picture in the real JupyterLab. It needs chromium on PATH."""

import sys
from importlib import import_module
from pathlib import Path

from playwright.sync_api import expect
from prism_widgets.learning.drawing import animation

HERE = Path(__file__).resolve().parent
CELLS = [
    """\
% Two genes decide a blood group: a and b are dominant, o is recessive.
values(gene, [a,b,o]).
bloodtype(Group) :- msw(gene, X), msw(gene, Y), group(X, Y, Group).
group(a,a,a).  group(a,o,a).  group(o,a,a).  group(a,b,ab).
group(b,b,b).  group(b,o,b).  group(o,b,b).  group(b,a,ab).  group(o,o,o).
:- set_sw(gene, [0.6,0.35,0.05]), set_prism_flag(init, none), set_prism_flag(epsilon, 1.0e-6).""",
    """\
?- learn([count(bloodtype(a),186), count(bloodtype(b),38),
          count(bloodtype(ab),13), count(bloodtype(o),284)]).""",
]


def frames(notebook):
    """The window at each update of EM."""
    player = notebook.output(1)
    slider = player.get_by_role("slider", name="Update")
    player.get_by_role("button", name="Support graph").click()
    expect(player.locator(".goal").first).to_be_visible()
    for step in range(int(slider.get_attribute("max")) + 1):
        slider.fill(str(step))
        slider.blur()
        notebook.page.mouse.move(0, 0)
        notebook.page.wait_for_timeout(1000)  # for the kernel to recolour the graph
        yield notebook.screenshot()


def main():
    sys.path.insert(0, str(HERE.parents[1]))
    with import_module("tests.browser.lab").jupyter() as lab, lab.open(CELLS) as notebook:
        notebook.page.set_viewport_size({"width": 1180, "height": 1085})
        notebook.run_all()
        (HERE / "notebook.gif").write_bytes(animation(list(frames(notebook)), 800))


if __name__ == "__main__":
    main()
