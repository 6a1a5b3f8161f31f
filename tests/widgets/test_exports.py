"""The still of every kind of view, in the exports that JupyterLab's File menu makes."""

import re
import zlib
from base64 import b64decode
from importlib import import_module
from pathlib import Path
from threading import Event
from xml.etree import ElementTree

import nbformat
import prism_widgets
import pytest
from bs4 import BeautifulSoup
from nbconvert import HTMLExporter, LatexExporter
from prism_widgets.common.pdf import POINTS, as_pdf
from prism_widgets.common.theme import sized, text_at, wrapped

from prism_kernel import Prism
from prism_kernel.notebook import display
from prism_kernel.notebook.answers import OpenQuery
from prism_kernel.program.queries import read_query
from prism_kernel.views.not_run import RunAbove
from tests.widgets.programs import ABO

PROGRAM = f"""{ABO}
    success :- bloodtype(a).
    failure :- not(success).
    :- modeh(1, t(+x)), modeb(1, small(+x)).
    values(height, real).  values(weight, real).
    person(H, W) :- msw(height, H), msw(weight, W).
    small(1). small(2). small(3).
"""
QUERIES = [
    "X = 1, Y = 'two  spaces'",
    "between(1, 3, X)",
    "between(1, 300, X)",
    "show_graph(bloodtype(a))",
    "show_graph(bloodtype(a), [layout(paper), overlay(flow)])",
    "show_table(bloodtype(a))",
    "show_derivations(bloodtype(o))",
    "show_compiled(failure)",
    "check_model((bloodtype(_) ; bloodtype(a)))",
    "explore(bloodtype(_))",
    "histogram(20, bloodtype(_))",
    "show_sw_pd, set_sw(height, norm(170, 25)), show_sw",
    "learn([bloodtype(a), bloodtype(o)])",
    "learn([person(160, 50), person(180, 90), person(175, 60)])",
    "histogram(20, person(_, _))",
    "induce_lp([t(1), t(2), t(3)], [t(4), t(5)], _)",
    "induce_lpad([[a]-0.3, [b]-0.7], [[a,b]-[]], _)",
    "check_exercise(one, [expect(fail, 'A hint\\n  ^ of two lines')])",
]
SVG = "image/svg+xml"
# What pdf.py draws, or may leave out.
SVG_TAGS = {"svg", "g", "use", "text", "rect", "ellipse", "polygon", "polyline", "path"}
SVG_TAGS |= {"defs", "clipPath", "style", "title"}


@pytest.fixture(scope="module")
def shown():
    """The kinds of view that were drawn, and their outputs."""
    prism, kinds, outputs = Prism(), set(), {}
    prism.consult(PROGRAM)
    m = prism.engine
    m.display = display.NotebookDisplay(m)
    m.display.interactive = False

    def draw(view):
        kinds.update(type(view).__mro__)
        return prism_widgets.draw(view)

    def publish(content, transient, update):
        outputs[transient["display_id"]] = content

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(display, "draw", draw)
        patch.setattr(display, "publish_display_data", publish)
        for query in QUERIES:
            with m.display.cell():
                answers = OpenQuery(m, read_query(m, query), Event()).view
                if answers.more:
                    answers.more(1000)
                m.display.show(answers)
        m.warn("A warning\n  ^ of two lines")
        m.display.show(RunAbove())
    return kinds, [output for output in outputs.values() if display.PICTURE in output]


def notebook_of(outputs):
    outputs = [nbformat.v4.new_output("display_data", output) for output in outputs]
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(outputs=outputs)])


def test_every_kind_of_view_is_tried_here(shown):
    for file in Path(prism_widgets.__file__).parent.glob("*/drawing.py"):
        import_module(f"prism_widgets.{file.parent.name}.drawing")
    drawn = {kind for kind in prism_widgets._DRAWINGS if kind.__module__.startswith("prism_")}
    assert drawn - shown[0] == set(), "Add a query that shows each of these to QUERIES."


def test_the_sanitised_html_export_keeps_every_still(shown):
    html, _ = HTMLExporter(sanitize_html=True).from_notebook_node(notebook_of(shown[1]))
    exported = BeautifulSoup(html, "html.parser").select(".jp-OutputArea-output")
    for output, result in zip(shown[1], exported, strict=True):
        if SVG in output:
            assert b64decode(result.img["src"].partition(",")[2]).decode() == output[SVG]
            continue
        still = BeautifulSoup(output["text/html"], "html.parser")
        assert [tag.name for tag in result.find_all()] == [tag.name for tag in still.find_all()]
        assert result.text.split() == still.text.split()
        # Styles are lost, so they must not be all that draws a shape or breaks a line.
        for tag in still.find_all(style=re.compile("background|border|(?<!-)(width|height)")):
            assert tag.text.strip(), tag
        assert all(text.find_parent("pre") for text in still.find_all(string=re.compile("\n")))


def test_the_pdf_export_needs_no_inkscape(shown, monkeypatch):
    monkeypatch.setenv("PATH", "")
    latex, resources = LatexExporter().from_notebook_node(notebook_of(shown[1]))
    figures = re.findall(r"\\adjustimage\{.*\}\{(.*)\}", latex)
    assert len(figures) == sum(SVG in output for output in shown[1]) > 0
    assert all(resources["outputs"][name].startswith(b"%PDF") for name in figures)


def page_of(pdf):
    """The operators that paint a PDF's first page."""
    stream = re.search(rb">>\nstream\n(.*?)\nendstream", pdf, re.DOTALL)[1]
    return zlib.decompress(stream).decode("latin-1")


def test_a_pdf_is_small_and_has_all_of_its_svg(shown):
    for output in (output for output in shown[1] if SVG in output):
        elements = list(ElementTree.fromstring(output[SVG]).iter())
        assert {element.tag.rpartition("}")[2] for element in elements} <= SVG_TAGS
        for element in elements:
            assert re.fullmatch(r"[MLQCz\d\s.,-]*", element.get("d", ""))
            moves = r"(scale\(1 1\) rotate\(0\) )?(translate\(.*?\))?"
            assert re.fullmatch(moves, element.get("transform", ""))
        texts = "".join(e.text or "" for e in elements if e.tag.endswith("text"))
        pdf = b64decode(output[display.PDF])
        printed = "".join(re.findall(r"\((.*)\)\s+Tj", page_of(pdf)))
        assert re.findall("[0-9a-z]", printed) == re.findall("[0-9a-z]", texts)
        assert len(pdf) < 5000 + len(output[SVG]) / 3


def test_a_pdf_has_its_shapes_and_text_in_their_places():
    content = '<rect x="5" y="10" width="50" height="20"/>'
    content += text_at(100, 60, "abcde", 'text-anchor="end"')
    page = page_of(as_pdf(sized(200, 100, f'<g transform="translate(20 30)">{content}</g>')))
    corners = [float(n) / POINTS for xy in re.findall(r"(\S+) (\S+) [ml]\n", page) for n in xy]
    assert corners == pytest.approx([25, 60, 75, 60, 75, 40, 25, 40])  # y is up from the bottom
    start = [float(n) / POINTS for n in re.search(r"(\S+) (\S+) Td", page).groups()]
    assert start == pytest.approx([120 - 5 * 0.6 * 14, 10])


@pytest.mark.parametrize("text", ["f([a,b,c,d,e,f,g,h])", "x" * 25, "  a  b,, c d e f g h", ""])
def test_wrapping_loses_nothing(text):
    lines = wrapped(text, 8)
    assert "".join(lines) == text and all(len(line.rstrip()) <= 8 for line in lines)
