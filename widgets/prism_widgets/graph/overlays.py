"""The numbers, colours and widths that an overlay gives to the shapes of a scene."""

import math
from typing import Any
from xml.etree import ElementTree as ET

from prism_kernel.views import format_log
from prism_kernel.views.graph import GraphView
from prism_widgets.common.theme import COLOUR

Look = dict[str, Any]

_LEGENDS = {
    "inside": "Inside: the probability of each subgoal. Bluer is more probable.",
    "outside": "Outside: the probability of all that the goal needs besides the subgoal.",
    "flow": "Posterior: the expected uses of each part, given the goal. Wider is more.",
    "viterbi": "Viterbi: each number is that of the best explanation. The goal's is drawn thick.",
    "marks": "Proof 1 is solid blue, proof 2 dashed red, and what both use dash-dotted purple.",
}
_OF_DENSITIES = {
    "inside": "Inside: each subgoal's density, or probability if it has no observed number. "
    "A density may be above 1.",
    "outside": "Outside: the density of all that the goal needs besides the subgoal.",
    "viterbi": "Viterbi: each number is the density of the best explanation. "
    "The goal's is drawn thick.",
}
_ONE_MARK = {"marks": "The witness is drawn thick and blue."}

_PROOFS = {(True, False): "blue", (False, True): "red", (True, True): "purple"}
_DASHES = {"red": "9 5", "purple": "14 3 3 3"}


def legends(view: GraphView) -> dict[str, str]:
    """What each overlay shows."""
    densities = _OF_DENSITIES if view.has_densities else {}
    return _LEGENDS | densities | (_ONE_MARK if len(view.marks) == 1 else {})


def paint(svg: str, looks: dict[str, Look]) -> str:
    """A scene's SVG with the numbers and colours of one overlay. overlays.js does the same."""
    root = ET.fromstring(svg)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        if slot := element.get("data-slot"):
            element.text = looks[slot]["text"]
        elif look := looks.get(element.get("data-look", "")):
            element.attrib.update(look["group"])
            kinds = ["line", "arrow"] if "edge" in element.attrib["class"] else ["shape"]
            for shape, kind in zip(element, kinds, strict=False):
                shape.attrib.update(look[kind])
    root.set("xmlns", "http://www.w3.org/2000/svg")
    return ET.tostring(root, encoding="unicode")


def _look(
    log: float, tint: float = 0, width: float = 1.4, colour: str = "muted", faint: bool = False
) -> Look:
    """A number, and SVG attributes for each kind of shape."""
    hue = COLOUR["blue" if colour == "muted" else colour]
    stroke = {"stroke": COLOUR[colour]}
    return {
        "text": format_log(log),
        "group": {"opacity": "0.6" if faint else "1"},
        "shape": {**stroke, "fill": hue, "fill-opacity": f"{0.36 * tint:.2f}"},
        "line": {**stroke, "stroke-width": f"{width:.1f}", "stroke-dasharray": "none"},
        "arrow": {**stroke, "fill": COLOUR[colour], "stroke-width": f"{max(1, width / 2):.1f}"},
    }


def _tint(log: float) -> float:
    """A probability's depth of colour, from 0 to 1, on a scale that tells small ones apart."""
    return 0 if math.isnan(log) else 1 / (1 - min(log, 0))


def node_look(view: GraphView, overlay: str, node: int) -> Look:
    if overlay == "flow":
        return _look(view.posterior(node), tint=min(view.flow[node], 1))
    if overlay == "viterbi":
        return _highlight(view.viterbi.logs[node], "red" if view.viterbi_uses[node] else None)
    if overlay == "marks":
        explanations = view.graph.explanations(node)
        proofs = [any(e in explanations for e in marked) for marked in view.marks]
        return _highlight(view.inside[node], _proof_colour(proofs))
    log = view.inside[node] if overlay == "inside" else view.outside(node)
    return _look(log, _tint(log))


def explanation_look(view: GraphView, overlay: str, node: int, e: int) -> Look:
    log = view.product(e)
    if overlay == "flow":
        log += -math.inf if log == -math.inf else view.posterior(node) - view.inside[node]
        flow = math.exp(min(log, 0)) if log > -math.inf else 0
        return _look(log, flow, 0.7 + 8 * flow, "blue")
    if overlay == "viterbi":
        colour = "red" if view.is_best(node, e) else None
        return _highlight(view.product(e, view.viterbi.logs), colour)
    if overlay == "marks":
        colour = _proof_colour([e in marked for marked in view.marks])
        look = _highlight(log, colour)
        look["line"]["stroke-dasharray"] = _DASHES.get(colour or "", "none")
        return look
    return _look(log, _tint(log) if overlay == "inside" else 0)


def _proof_colour(proofs: list[bool]) -> str | None:
    return _PROOFS.get((proofs[0], any(proofs[1:])))


def _highlight(log: float, colour: str | None) -> Look:
    return _look(log, 0.6, 4, colour) if colour else _look(log, faint=True)
