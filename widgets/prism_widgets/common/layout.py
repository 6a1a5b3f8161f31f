"""Graphs laid out by Graphviz, as SVG.

No text enters DOT. Graphviz places empty shapes of the right size, and the text is written into
them afterwards, in a fixed-width font. So users' text stays text, and Graphviz never looks for
fonts, which can take seconds.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from threading import Lock
from xml.etree import ElementTree as ET

import graphviz
import pygraphviz

from prism_kernel.errors import PrismError
from prism_widgets.common.theme import CHARACTER, COLOUR, FONT_SIZE, LINE, MONO, columns, printable

# Nothing can interrupt Graphviz, so it gets only what it lays out in well under a second.
MAX_NODES = 400
MAX_EDGES = 700
MAX_SPAN = 3000  # ranks crossed by all edges together: Graphviz makes a node for each crossing

MARGIN = 9

_PLACE = "#010203"  # the colour of the blank that holds the place of an edge's or a box's label
_graphviz_lock = Lock()  # it keeps its state in globals


@dataclass(frozen=True)
class Slot:
    """A line that ends in room for a number: a text element with `data-slot`, to be filled."""

    text: str
    name: str
    width: int = 8  # characters


@dataclass(frozen=True)
class Part:
    """What is drawn for a node, an edge or a box: an SVG group with `data-key`."""

    key: str
    lines: Sequence[str | Slot] = ()  # the label
    hover: str = ""
    classes: str = ""
    style: dict[str, str] = field(default_factory=dict)  # Graphviz attributes, never users' text
    data: dict[str, str] = field(default_factory=dict)  # more `data-` attributes

    @property
    def size(self) -> tuple[float, float]:
        return max(map(_width, self.lines), default=0) * CHARACTER, len(self.lines) * LINE


@dataclass(frozen=True)
class Node(Part):
    box: str | None = None  # the key of the box that it is in


@dataclass(frozen=True, kw_only=True)
class Edge(Part):
    tail: str
    head: str


class LayoutTooLargeError(PrismError):
    def __init__(self) -> None:
        super().__init__("That is too much to lay out at once. Fold another part first.")


def draw_graph(
    nodes: Sequence[Node], edges: Sequence[Edge], boxes: Sequence[Part] = (), **style: str
) -> str:
    """The SVG of a directed graph. `style` has Graphviz's attributes for the whole."""
    if len(nodes) > MAX_NODES or len(edges) > MAX_EDGES or _span(edges) > MAX_SPAN:
        raise LayoutTooLargeError
    source = _dot(nodes, edges, boxes, style)
    with _graphviz_lock:
        graph = pygraphviz.AGraph(string=source)
        try:
            svg = graph.draw(format="svg", prog="dot")
        finally:
            graph.close()
    return _fill_in(ET.fromstring(svg), [*nodes, *edges, *boxes])


def _span(edges: Sequence[Edge]) -> int:
    """How many ranks the edges cross, if each node is one above the highest that it points at."""
    heads: dict[str, list[str]] = {}
    for edge in edges:
        heads.setdefault(edge.tail, []).append(edge.head)
    ranks: dict[str, int] = {}
    path = list(reversed(heads))
    while path:
        ranks.setdefault(node := path[-1], 0)
        below = heads.get(node, [])
        if fresh := [head for head in below if head not in ranks]:
            path.append(fresh[0])
        else:
            ranks[path.pop()] = ranks[node] or 1 + max((ranks[head] for head in below), default=0)
    return sum(abs(ranks[edge.tail] - ranks[edge.head]) for edge in edges)


def _dot(
    nodes: Sequence[Node], edges: Sequence[Edge], boxes: Sequence[Part], style: dict[str, str]
) -> str:
    ids = {id(part): f"p{i}" for i, part in enumerate([*nodes, *edges, *boxes])}
    names = {node.key: ids[id(node)] for node in nodes}

    def attributes(part: Part) -> dict[str, str]:
        return {"id": ids[id(part)], **_room(part), **part.style}

    line = {"color": COLOUR["muted"], "penwidth": "1.4"}
    shape = {"shape": "box", "style": "filled,rounded", "fillcolor": COLOUR["paper"]}
    effort = {"nslimit": "4", "nslimit1": "4", "mclimit": "0.5"}
    spacing = {"nodesep": "0.2", "ranksep": "0.35", "pad": "0.15", "bgcolor": "transparent"}
    dot = graphviz.Digraph(
        graph_attr={**effort, **spacing, **style},
        node_attr={**line, **shape, "label": "", "fixedsize": "true"},
        edge_attr={**line, "arrowsize": "0.6"},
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


def _room(part: Part) -> dict[str, str]:
    """The attributes that keep room for a part's label."""
    width, height = part.size
    if isinstance(part, Node):
        if part.style.get("shape") == "ellipse":
            width, height = width * 1.1, height * 1.25
        return {"width": f"{(width + 2 * MARGIN) / 72}", "height": f"{(height + MARGIN) / 72}"}
    if not part.lines:
        return {}
    blank = f'<td width="{width + MARGIN:.0f}" height="{height:.0f}" bgcolor="{_PLACE}"></td>'
    return {"label": f'<<table border="0" cellspacing="0"><tr>{blank}</tr></table>>'}


def _width(line: str | Slot) -> int:
    if isinstance(line, Slot):
        return _width(line.text) + bool(line.text) + line.width
    return columns(line)


def _fill_in(svg: ET.Element, parts: Sequence[Part]) -> str:
    """Write the labels in, and drop the ids, which would clash between pictures on one page."""
    for element in svg.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.text = element.tail = None
    for group in svg.iter("g"):
        name = group.attrib.pop("id", "")
        for title in group.findall("title"):
            group.remove(title)
        if name[:1] == "p" and name[1:].isdigit():
            _label(group, parts[int(name[1:])])
    for side in ("width", "height"):  # a point of Graphviz's becomes a pixel
        svg.set(side, svg.attrib[side].removesuffix("pt"))
    font = {"font-family": MONO, "font-size": str(FONT_SIZE), "text-anchor": "middle"}
    svg.attrib.update({"xmlns": "http://www.w3.org/2000/svg", **font})
    return ET.tostring(svg, encoding="unicode")


def _label(group: ET.Element, part: Part) -> None:
    for name, value in {"key": part.key, **part.data}.items():
        group.set(f"data-{name}", printable(value))
    group.set("class", f"{group.get('class')} {part.classes}".strip())
    if part.lines:
        blank = group.find(f"*[@fill='{_PLACE}']")
        x, y = _centre(group[0] if blank is None else blank)
        if blank is not None:
            group.remove(blank)
        width, height = part.size
        for i, line in enumerate(part.lines):
            _write(group, line, x, y - height / 2 + (i + 0.76) * LINE, width)
    if part.hover:
        ET.SubElement(group, "title").text = printable(part.hover)


def _write(group: ET.Element, line: str | Slot, x: float, y: float, width: float) -> None:
    def text(at: float, **more: str) -> ET.Element:
        return ET.SubElement(group, "text", more, x=f"{at:.1f}", y=f"{y:.1f}", fill=COLOUR["ink"])

    if isinstance(line, str):
        text(x).text = printable(line)
        return
    slot = {"data-slot": line.name, "font-weight": "bold"}
    if line.text:
        text(x - width / 2, **{"text-anchor": "start"}).text = printable(line.text)
        text(x + width / 2, **slot, **{"text-anchor": "end"})
    else:
        text(x, **slot)


def _centre(shape: ET.Element) -> tuple[float, float]:
    if shape.tag == "ellipse":
        return float(shape.attrib["cx"]), float(shape.attrib["cy"])
    outline = shape.get("points") or shape.attrib["d"]
    numbers = [float(number) for number in re.findall(r"-?[\d.]+", outline)]
    xs, ys = numbers[::2], numbers[1::2]
    return (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
