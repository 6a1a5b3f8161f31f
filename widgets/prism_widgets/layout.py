"""Graphs laid out by Graphviz, as SVG.

Users' text never enters DOT. Graphviz lays out blanks of the same width in a fixed-width font,
and the text is written into the SVG afterwards.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from threading import Lock
from unicodedata import east_asian_width
from xml.etree import ElementTree as ET

from prism_kernel.errors import PrismError
from prism_widgets.theme import COLOUR, FONT_SIZE, MONO, printable

# Nothing can interrupt Graphviz, so it gets only what it lays out in well under a second.
MAX_NODES = 400
MAX_EDGES = 700

_graphviz_lock = Lock()  # it keeps its state in globals


@dataclass(frozen=True)
class Part:
    """What is drawn for a node, an edge or a box: an SVG group with `data-key`."""

    key: str
    lines: Sequence[str] = ()  # the label
    hover: str = ""
    classes: str = ""
    style: dict[str, str] = field(default_factory=dict)  # Graphviz attributes, never users' text


@dataclass(frozen=True)
class Node(Part):
    box: str | None = None  # the key of the box that it is in


@dataclass(frozen=True, kw_only=True)
class Edge(Part):
    tail: str
    head: str


class TooLargeError(PrismError):
    def __init__(self) -> None:
        super().__init__("That is too much to lay out at once. Fold another part first.")


def draw_graph(
    nodes: Sequence[Node], edges: Sequence[Edge], boxes: Sequence[Part] = (), **style: str
) -> str:
    """The SVG of a directed graph. `style` has Graphviz's attributes for the whole."""
    if len(nodes) > MAX_NODES or len(edges) > MAX_EDGES:
        raise TooLargeError
    import pygraphviz

    parts = [*nodes, *edges, *boxes]
    source = _dot(nodes, edges, boxes, style)
    with _graphviz_lock:
        graph = pygraphviz.AGraph(string=source)
        try:
            svg = graph.draw(format="svg", prog="dot")
        finally:
            graph.close()
    return _fill_in(ET.fromstring(svg), parts)


def _dot(
    nodes: Sequence[Node], edges: Sequence[Edge], boxes: Sequence[Part], style: dict[str, str]
) -> str:
    import graphviz

    ids = {id(part): f"p{i}" for i, part in enumerate([*nodes, *edges, *boxes])}
    names = {node.key: ids[id(node)] for node in nodes}

    def attributes(part: Part) -> dict[str, str]:
        blanks = r"\n".join("x" * max(1, _width(line)) for line in part.lines)
        return {"id": ids[id(part)], "label": blanks, **part.style}

    font = {"fontname": "Courier", "fontsize": str(FONT_SIZE), "fontcolor": COLOUR["ink"]}
    line = {**font, "color": COLOUR["muted"], "penwidth": "1.4"}
    effort = {"nslimit": "4", "nslimit1": "4", "mclimit": "0.5"}
    spacing = {"nodesep": "0.2", "ranksep": "0.3", "pad": "0.1", "bgcolor": "transparent"}
    dot = graphviz.Digraph(
        graph_attr={**font, **effort, **spacing, **style},
        node_attr={**line, "shape": "box", "style": "filled,rounded", "fillcolor": COLOUR["paper"]},
        edge_attr={**line, "arrowsize": "0.7"},
    )
    for box in boxes:
        with dot.subgraph(name=f"cluster_{ids[id(box)]}") as cluster:
            cluster.attr(**{"color": COLOUR["rule"], **attributes(box)})
            for node in nodes:
                if node.box == box.key:
                    cluster.node(names[node.key], **attributes(node))
    for node in nodes:
        if node.box is None:
            dot.node(names[node.key], **attributes(node))
    for edge in edges:
        dot.edge(names[edge.tail], names[edge.head], **attributes(edge))
    return str(dot.source)


def _width(text: str) -> int:
    return sum(2 if east_asian_width(character) in "WF" else 1 for character in text)


def _fill_in(svg: ET.Element, parts: Sequence[Part]) -> str:
    """Write the labels in, and drop the ids, which would clash between pictures on one page."""
    for element in svg.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib.pop("font-family", None)
    for group in svg.iter("g"):
        name = group.attrib.pop("id", "")
        for title in group.findall("title"):
            group.remove(title)
        if name[:1] == "p" and name[1:].isdigit():
            _label(group, group.iter("text"), parts[int(name[1:])])
    for side in ("width", "height"):  # a point of Graphviz's becomes a pixel
        svg.set(side, svg.attrib[side].removesuffix("pt"))
    svg.attrib.update({"xmlns": "http://www.w3.org/2000/svg", "font-family": MONO})
    return ET.tostring(svg, encoding="unicode")


def _label(group: ET.Element, texts: Iterable[ET.Element], part: Part) -> None:
    group.set("data-key", printable(part.key))
    group.set("class", f"{group.get('class')} {part.classes}".strip())
    for text, line in zip(texts, part.lines, strict=False):
        text.text = printable(line)
    if part.hover:
        ET.SubElement(group, "title").text = printable(part.hover)
