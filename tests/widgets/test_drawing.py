"""The explorer's pictures and requests, without a browser."""

import json
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st
from prism_widgets import draw
from prism_widgets.common.layout import Edge, LayoutTooLargeError, Node, draw_graph
from prism_widgets.common.theme import COLOUR, printable

from prism_kernel.views import Notice, Table
from tests.widgets.programs import ABO, DICE, HMM, HOSTILE, HOSTILE_MODEL

SVG = "{http://www.w3.org/2000/svg}"
GRAMMAR = """
values(s, [split,word], [0.4,0.6]).
span(I, J) :- J =:= I + 1, msw(s, word).
span(I, J) :- msw(s, split), L is I + 1, H is J - 1, between(L, H, K), span(I, K), span(K, J).
"""


def texts(svg, tag="text"):
    return [element.text for element in ElementTree.fromstring(svg).iter(SVG + tag)]


@given(st.text(min_size=1))
def test_any_text_comes_out_of_a_layout_as_it_went_in(text):
    nodes = [Node("a", [text], hover=text), Node("b")]
    svg = draw_graph(nodes, [Edge("e", [text], tail="a", head="b")])
    assert texts(svg) == [printable(text)] * 2
    assert texts(svg, "title") == [printable(text)]


def test_a_layout_with_many_long_edges_is_refused():
    nodes = [Node(str(i)) for i in range(200)]
    pairs = [(i, i + 1) for i in range(199)] + [(i, i + 100) for i in range(100)]
    with pytest.raises(LayoutTooLargeError):
        draw_graph(nodes, [Edge("", tail=str(a), head=str(b)) for a, b in pairs])


@pytest.mark.parametrize(
    "query", ["show_graph(top(_))", "show_graph(top(_), layout(paper))", "explore(top(_))"]
)
def test_hostile_atoms_are_text_in_stills(view_of, query):
    words = " ".join(texts(draw(view_of(HOSTILE_MODEL, query)).still()))
    assert all(atom in words for atom in HOSTILE)


def test_tables_and_notices_hold_no_markup_of_the_users():
    for view in [Notice("<img src=x>"), Table("<img>", ["<img>"], [["<img>"]], note="<img>")]:
        assert "<img" not in draw(view).still()


def test_a_drawing_imports_only_its_own_libraries():
    code = """
import sys, prism_widgets, prism_kernel.views
prism_widgets.draw(prism_kernel.views.Notice("hello"))
assert not {"anywidget", "matplotlib", "pygraphviz"} & set(sys.modules)
import prism_widgets.graph.drawing
assert "matplotlib" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_papers_layout_has_a_subgraph_for_each_atom_and_double_circles(view_of):
    still = draw(view_of(HMM, "show_graph(hmm([a,b,a]), layout(paper))")).still()
    groups = list(ElementTree.fromstring(still).iter(SVG + "g"))
    assert sum("cluster" in group.get("class", "") for group in groups) == 7
    rings = {
        (group.find(SVG + "text").text[:3], len(group.findall(SVG + "ellipse")))
        for group in groups
        if "node" in group.get("class", "") and group.get("data-vertex")
    }
    assert rings == {("hmm", 2), ("msw", 1)}


def test_a_large_graph_labels_only_what_it_draws(view_of):
    view, asked = view_of(HMM, "letters(2000, L), show_graph(hmm(L))"), set()

    def label(vertex, width):
        asked.add(vertex)
        return view.label(vertex, width)

    widget = draw(replace(view, label=label))
    assert len(asked) < 60
    assert widget.data["hidden"].startswith(f"{4001 - len(widget.data['nodes']):,} nodes and ")


@pytest.mark.parametrize("query", ["span(0,14)", "hmm(L)", "dice(_)"])
def test_unfolding_never_ends_in_a_refusal(view_of, query):
    widget = draw(view_of(GRAMMAR + HMM + DICE, f"letters(90, L), show_graph({query})"))
    for turn in range(24):
        folded = [node for node in widget.data["nodes"] if node not in widget.scene.unfolded]
        node = folded[0] if folded else widget.data["top"]
        (widget.on_fold if folded else widget.on_more)(node)
        assert node in widget.data["nodes"] and node in widget.scene.unfolded
        if turn % 8 == 7:
            widget.on_layout("paper" if widget.data["layout"] == "shared" else "shared")
    json.dumps(widget.data, allow_nan=False)


def test_every_explanation_of_a_wide_node_can_be_reached(view_of):
    widget, seen = draw(view := view_of(DICE, "show_graph(dice(41))")), set()
    for _ in range(8):
        seen.update(widget.scene.explanations(view.root))
        widget.on_more(view.root)
    assert len(seen) == 40


def test_a_large_graph_opens_on_its_whole_viterbi_explanation(view_of):
    widget = draw(view_of(GRAMMAR, "show_graph(span(0,7), overlay(viterbi))"))
    assert len(widget.data["nodes"]) == len(widget.scene.unfolded) == 7 + 6


def test_two_proofs_are_told_apart_by_more_than_colour(view_of):
    view = view_of(ABO, "show_graph(bloodtype(a))")
    first, second, _ = view.graph.explanations(view.root)
    widget = draw(replace(view, marks=(frozenset([first]), frozenset([second]))))
    lines = [widget.data["numbers"]["marks"][f"e{e}"]["line"] for e in (first, second)]
    assert [line["stroke"] for line in lines] == [COLOUR["blue"], COLOUR["red"]]
    assert lines[0]["stroke-dasharray"] != lines[1]["stroke-dasharray"]


def test_the_terms_of_a_long_sum_add_up(view_of):
    widget = draw(view := view_of(DICE, "show_graph(dice(41))"))
    found = widget.on_workings(view.root)
    terms = found["explanations"]
    assert len(terms["terms"]) + terms["more"] == 40
    total = sum(float(term["value"]) for term in terms["terms"]) + float(terms["rest"])
    assert total == pytest.approx(float(found["inside"])) == 40 / 40**2


def test_a_cycle_is_drawn_with_its_least_solution(view_of):
    program = "values(c, [h,t,stop], [0.5,0.25,0.25]). loop :- msw(c,h), loop. loop :- msw(c,t)."
    widget = draw(view := view_of(program, "show_graph(loop)"))
    found = widget.on_workings(view.root)
    assert (found["inside"], found["outside"], found["inCycle"]) == ("0.5", "2", True)


def test_a_search_goes_on_where_it_stopped(view_of):
    widget = draw(view_of(HMM, "letters(30, L), show_graph(hmm(L))"))
    matches, found = [], {"searched": 0, "total": 1}
    while found["searched"] < found["total"]:
        found = widget.on_search("HMM(s1, [", found["searched"])
        matches += [match["vertex"] for match in found["matches"]]
    assert len(matches) == len(set(matches)) == 30


@pytest.mark.parametrize("query", ["show_graph(loop)", "explore(loop)"])
def test_a_cycle_without_a_sum_is_still_drawn(view_of, query):
    widget = draw(view_of("values(c, [h,t]). loop :- loop. loop :- msw(c,h).", query))
    assert {"loop", "?", "msw(c,h)", "0.5"} <= set(texts(widget.still()))
    assert "without bound" in getattr(widget, "readings", widget.data)["warning"]
    assert widget.on_workings(widget.data["root"])["inside"] == "?"
    json.dumps([widget.data, getattr(widget, "readings", None)], allow_nan=False)
