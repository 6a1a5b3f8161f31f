"""The flag that makes pictures large enough for a projector."""

from xml.etree import ElementTree

import pytest

from prism_kernel.notebook import display
from tests.widgets.programs import ABO


@pytest.fixture
def show(prism, monkeypatch):
    outputs = []
    monkeypatch.setattr(display, "publish_display_data", lambda data, **_: outputs.append(data))
    prism.consult(ABO)
    prism.engine.display = notebook = display.NotebookDisplay(prism.engine)

    def run(query):
        with notebook.cell(None):
            prism.once(query)
        return outputs[-1]

    yield run
    notebook.close()


def test_a_graph_grows_and_keeps_its_coordinates(show):
    small, large = (
        ElementTree.fromstring(
            show(f"set_prism_flag(picture_scale, {n}), show_graph(bloodtype(a))")["image/svg+xml"]
        ).attrib
        for n in (1, 2)
    )
    for side in ("width", "height"):
        before, after = (float(svg[side].rstrip("ptx")) for svg in (small, large))
        assert after == pytest.approx(2 * before)
    assert large["viewBox"] == small["viewBox"]
