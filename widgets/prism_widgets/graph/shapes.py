"""The shapes of a scene, in each of the two layouts."""

from functools import cache
from itertools import pairwise
from typing import Any

from prism_kernel.views import counted
from prism_kernel.views.graph import format_log
from prism_widgets.common.layout import Edge, Node, Part, Slot
from prism_widgets.common.theme import COLOUR
from prism_widgets.graph.unfolding import Unfolding

BOX_WIDTH = 64
OUTCOME_WIDTH = 44
HOVER_WIDTH = 5_000

_SMALL = {"shape": "circle", "width": "0.16", "height": "0.16", "fillcolor": COLOUR["muted"]}
_SQUARE = {"style": "filled"}
_DASHED = {"style": "dashed"}


class Shapes:
    """A shape with `data-vertex` can be clicked, and an overlay paints those with `data-look`."""

    def __init__(self, scene: Unfolding, label_width: int) -> None:
        self.scene, self.view, self.graph = scene, scene.view, scene.graph
        self.label_width, self._label = label_width, cache(self.view.label)
        # The room for a node's number. The goal's is about the longest.
        self._digits = max(8, len(format_log(self.view.inside[self.view.root])) + 1)

    def label(self, vertex: int, width: int = 0) -> str:
        least = OUTCOME_WIDTH if vertex < self.graph.outcomes else 0
        return self._label(vertex, width or max(least, self.label_width))

    def goal(self, node: int) -> dict[str, Any]:
        """What the shapes that stand for a node have in common."""
        classes = "goal unfolded" if node in self.scene.unfolded else "goal folded"
        return {"hover": self.label(node, HOVER_WIDTH), "classes": classes}

    def value(self, key: str, text: str = "") -> Slot:
        return Slot(text, key, self._digits)

    def left_out(self, explanation: int) -> list[str]:
        left = len(self.graph.factors_of(explanation)) - len(self.scene.factors(explanation))
        return [f"… {counted(left, 'more factor')}"] if left else []

    def rest(self, node: int, box: str | None = None) -> list[Node]:
        """A stand-in for the explanations of an unfolded node that are not drawn."""
        left = len(self.graph.explanations(node)) - len(self.scene.explanations(node))
        if not left or node not in self.scene.unfolded:
            return []
        lines, data = [counted(left, "more explanation")], {"more": str(node)}
        return [Node(f"more{node}", lines, style=_DASHED, data=data, box=box)]

    def shared(self) -> tuple[list[Node], list[Edge]]:
        """The and/or graph. An explanation's box lists its outcomes, and points at its subgoals."""
        nodes, edges = [], []
        for node in self.scene.nodes():
            key, folded = f"v{node}", node not in self.scene.unfolded
            style = {"penwidth": "2", "style": "filled,rounded" + ",dashed" * folded}
            data = {"vertex": str(node), "look": key}
            lines = (self.label(node), self.value(key))
            nodes.append(Node(key, lines, style=style, data=data, **self.goal(node)))
            for e in self.scene.explanations(node):
                tail, subgoals = key, self.scene.subgoals(e)
                if len(subgoals) != 1 or len(self.graph.factors_of(e)) != 1:
                    nodes.append(self._product(node, e))
                    edges.append(_edge(key, tail := f"e{e}", e, arrowhead="none"))
                edges += [_edge(tail, f"v{subgoal}", e) for subgoal in subgoals]
            for rest in self.rest(node):
                nodes.append(rest)
                edges.append(Edge("", tail=key, head=rest.key, style=_DASHED))
        return nodes, edges

    def _product(self, node: int, e: int) -> Node:
        factors = self.scene.factors(e)
        outcomes = [vertex for vertex in factors if vertex < self.graph.outcomes]
        lines: list[str | Slot] = [Slot(self.label(v), f"v{v}") for v in outcomes]
        lines += self.left_out(e)
        if len(factors) > 1 and (not lines or len(self.graph.explanations(node)) > 1):
            lines.append(Slot(" ", f"e{e}", len("posterior") + self._digits - 2))
        hover = " & ".join(self.label(vertex, HOVER_WIDTH // len(factors)) for vertex in factors)
        data = {"vertex": str(node), "look": f"e{e}"}
        return Node(f"e{e}", lines or ["true"], hover, "explanation", _SQUARE, data)

    def subgraphs(self) -> tuple[list[Node], list[Edge], list[Part]]:
        """As in Kameya and Sato's figure 3: each explanation is a path from start to end."""
        nodes, edges, boxes = [], [], []
        drawn = [n for n in self.scene.nodes() if n in self.scene.unfolded or n == self.scene.top]
        for node in sorted(drawn, key=lambda node: (node == self.scene.top, node)):
            box, start, end = f"v{node}", f"start{node}", f"end{node}"
            lines, style = [self.value(box, self.label(node, BOX_WIDTH))], {"labeljust": "l"}
            data = {"vertex": str(node)}
            boxes.append(Part(box, lines, style=style, data=data, **self.goal(node)))
            nodes += [
                Node(f"{word}{node}", [], word, "", _SMALL, box=box) for word in ("start", "end")
            ]
            for e in self.scene.explanations(node):
                chain = self._chain(e, box)
                keys = [start, *(link.key for link in chain), end]
                nodes += chain
                edges += [_edge(tail, head, e) for tail, head in pairwise(keys)]
            for rest in self.rest(node, box):
                nodes.append(rest)
                ends = [(start, rest.key), (rest.key, end)]
                edges += [Edge("", tail=tail, head=head, style=_DASHED) for tail, head in ends]
        return nodes, edges, boxes

    def _chain(self, e: int, box: str) -> list[Node]:
        chain = []
        for i, vertex in enumerate(self.scene.factors(e)):
            style, words = {"shape": "ellipse"}, {"hover": self.label(vertex, HOVER_WIDTH)}
            if vertex >= self.graph.outcomes:
                style, words = {**style, "peripheries": "2"}, self.goal(vertex)
            lines = (self.label(vertex), self.value(f"v{vertex}"))
            data = {"vertex": str(vertex), "look": f"e{e}"}
            chain.append(Node(f"e{e}.{i}", lines, style=style, data=data, box=box, **words))
        if gap := self.left_out(e):
            chain.insert(-1, Node(f"e{e}.rest", gap, style=_DASHED, box=box))
        return chain


def _edge(tail: str, head: str, explanation: int, **style: str) -> Edge:
    return Edge("", tail=tail, head=head, style=style, data={"look": f"e{explanation}"})
