"""The part of a support graph that is drawn, and its shapes in each of the two layouts.

A large graph opens with as much as fits its frame, and is then unfolded a node at a time.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from prism_kernel.graph.support import Floats
from prism_kernel.reachable import reachable
from prism_kernel.views import counted, format_log
from prism_kernel.views.graph import OVERLAYS, GraphView
from prism_widgets.common.layout import Edge, Node, Part, Slot, draw_graph
from prism_widgets.common.theme import COLOUR, size_of
from prism_widgets.graph.overlays import Look, explanation_look, node_look

LARGEST = 330  # the size of a scene, in shapes of the paper's layout, which needs the most
ALL_AT_ONCE = 110  # a graph up to this size opens whole
OPENING = 45  # and a larger one at about this size, or less if that does not fit the frame
EXPLANATIONS = 5  # of a node are drawn at first, and so many more on each demand
MOST_EXPLANATIONS = 30
FACTORS = 8  # of an explanation are drawn
LABEL_WIDTH = 32  # characters
WIDER_LABELS = (56, 44)
BOX_WIDTH = 64
OUTCOME_WIDTH = 44
HOVER_WIDTH = 5_000
WIDTH, HEIGHT = 1000, 600  # of the frame in pixels, roughly
LEGIBLE = 0.72  # a picture that must shrink more than this is too large to open with
DOWN = {"rankdir": "TB"}
ACROSS = {"rankdir": "LR", "ranksep": "0.7", "nodesep": "0.12"}
_VALUES = {"flow": "posterior", "viterbi": "best"}  # what an explanation's number is
_SMALL = {"shape": "circle", "width": "0.16", "height": "0.16", "fillcolor": COLOUR["muted"]}
_SQUARE = {"style": "filled"}
_DASHED = {"style": "dashed"}


class Scene:
    """`unfolded` gives the ranks, most probable first, of the explanations drawn for a node."""

    def __init__(self, view: GraphView, height: int = HEIGHT) -> None:
        self.view, self.graph = view, view.graph
        self.unfolded: dict[int, range] = {}
        self._rankings: dict[int, Sequence[int]] = {}
        self.layout, self.height = view.layout, height
        self.focus(view.root)

    def focus(self, top: int) -> None:
        """Draw only the neighbourhood of this node."""
        self.top = top
        self._direction: dict[str, str] = {}
        self.label_width = LABEL_WIDTH
        if self._spread(ALL_AT_ONCE, lambda node: MOST_EXPLANATIONS // 2):
            self._widen_labels()
            return
        if self._highlighted(top):  # the proofs matter more than their neighbours
            self._spread(2 * OPENING, lambda node: len(self._highlighted(node)))
            return
        for budget in (OPENING, OPENING // 2, 0):
            self._spread(budget, lambda node: EXPLANATIONS)
            self._direction = {}
            if self.layout == "paper" or self._scale(self.svg()) >= LEGIBLE:
                return

    def _widen_labels(self) -> None:
        """Shorten labels less, if the picture is then still legible."""
        longest = max(len(self.view.label(node, WIDER_LABELS[0])) for node in self.nodes())
        for width in WIDER_LABELS if longest > LABEL_WIDTH else ():
            self.label_width, self._direction = width, {}
            if self._scale(self.svg()) >= LEGIBLE:
                return
        self.label_width, self._direction = LABEL_WIDTH, {}

    def _spread(self, budget: int, each: Callable[[int], int]) -> bool:
        """Unfold breadth first, with `each(node)` explanations. True if nothing is left out."""
        self.unfolded = {}
        waiting, seen, whole = deque([self.top]), {self.top}, True
        while waiting and (budget > 0 or not self.unfolded):
            if not (count := each(node := waiting.popleft())):
                continue
            self.unfolded[node] = range(count)
            whole &= len(self.graph.explanations(node)) <= count
            budget -= self._size(node)
            waiting += [vertex for vertex in dict.fromkeys(self._below(node)) if vertex not in seen]
            seen.update(waiting)
        return whole and not waiting and budget >= 0

    def fold(self, node: int) -> None:
        """Fold a node, or unfold it if it is folded."""
        if self.unfolded.pop(node, None) is None:
            self._unfold(node, range(EXPLANATIONS))

    def more(self, node: int) -> None:
        """Draw more of a node's explanations: beside the others, and then in their place."""
        ranks = self.unfolded.get(node, range(0))
        stop = ranks.stop + EXPLANATIONS
        if ranks.stop >= len(self.graph.explanations(node)):
            stop = EXPLANATIONS
        self._unfold(node, range(max(0, stop - MOST_EXPLANATIONS), stop))

    def _unfold(self, node: int, ranks: range) -> None:
        self.unfolded[node] = ranks
        if sum(map(self._size, self.nodes())) > LARGEST:
            self.top, self.unfolded = node, {node: ranks}

    def _size(self, node: int) -> int:
        return 2 + sum(max(1, len(self.factors(e))) for e in self.explanations(node))

    def _highlighted(self, node: int) -> list[int]:
        """The explanations of a node that are in the Viterbi explanation or a marked proof."""
        view, explanations = self.view, self.graph.explanations(node)
        if view.overlay == "viterbi" and view.viterbi_uses[node] and explanations:
            return [int(view.viterbi.best[node])]
        return sorted({e for marked in view.marks for e in marked if e in explanations})

    def explanations(self, node: int) -> list[int]:
        """The explanations that are drawn, in the order of the program."""
        if (ranks := self.unfolded.get(node)) is None:
            return []
        if node not in self._rankings:
            first, weights = self.graph.explanations(node).start, self.view.shares(node).copy()
            weights[[e - first for e in self._highlighted(node)]] = np.inf
            self._rankings[node] = (first + np.argsort(-weights, kind="stable")).tolist()
        return sorted(self._rankings[node][ranks.start : ranks.stop])

    def factors(self, explanation: int) -> list[int]:
        """The factors that are drawn. The last is always among them, since it often recurses."""
        factors = self.graph.factors_of(explanation)
        return factors if len(factors) <= FACTORS else [*factors[: FACTORS - 1], factors[-1]]

    def subgoals(self, explanation: int) -> list[int]:
        return [vertex for vertex in self.factors(explanation) if vertex >= self.graph.outcomes]

    def nodes(self) -> list[int]:
        """The nodes that are drawn, folded or not."""
        return list(reachable([self.top], self._below))

    def _below(self, node: int) -> list[int]:
        return [vertex for e in self.explanations(node) for vertex in self.subgoals(e)]

    def outcomes(self) -> list[int]:
        drawn = {v for n in self.nodes() for e in self.explanations(n) for v in self.factors(e)}
        return sorted(vertex for vertex in drawn if vertex < self.graph.outcomes)

    def hidden(self) -> str:
        """How much is not drawn, in words."""
        nodes, first = self.nodes(), self.graph.first_explanation
        total = int(np.diff(first)[self.view.nodes].sum())
        explanations = total - sum(len(self.explanations(node)) for node in nodes)
        amounts = {"node": len(self.view.nodes) - len(nodes), "explanation": explanations}
        words = [counted(amount, noun) for noun, amount in amounts.items() if amount]
        return f"{' and '.join(words)} hidden" if words else ""

    def svg(self) -> str:
        """The layout, with no numbers or colours yet."""
        shapes = Shapes(self)
        if self.layout == "paper":
            return draw_graph(*shapes.subgraphs(), rankdir="LR", nodesep="0.12", ranksep="0.25")
        nodes, edges = shapes.shared()

        def draw(direction: dict[str, str]) -> str:
            ports = {"headport": "w"} if direction == ACROSS else {}
            tied = [replace(edge, style={**edge.style, **ports}) for edge in edges]
            return draw_graph(nodes, tied, (), **direction)

        if self._direction:  # it is chosen once, so that unfolding does not turn the picture
            return draw(self._direction)
        down, across = draw(DOWN), draw(ACROSS)
        self._direction = ACROSS if self._scale(across) > 1.1 * self._scale(down) else DOWN
        return across if self._direction == ACROSS else down

    def numbers(
        self, parameters: Floats | None = None, overlays: Sequence[str] | None = None
    ) -> dict[str, dict[str, Look]]:
        """For each overlay, how each part looks: what both functions called `paint` take."""
        view = self.view if parameters is None else self.view.with_parameters(parameters)
        overlays = overlays or [*OVERLAYS, *(["marks"] if view.marks else [])]
        return {overlay: dict(self._looks(view, overlay)) for overlay in overlays}

    def _looks(self, view: GraphView, overlay: str) -> Iterator[tuple[str, Look]]:
        """The look of each vertex and explanation that is drawn, by its key."""
        for vertex in self.outcomes():
            yield f"v{vertex}", {"text": format_log(view.inside[vertex])}
        for node in self.nodes():
            yield f"v{node}", node_look(view, overlay, node)
            for e in self.explanations(node):
                look = explanation_look(view, overlay, node, e)
                yield f"e{e}", {**look, "text": f"{_VALUES.get(overlay, 'product')} {look['text']}"}

    def _scale(self, svg: str) -> float:
        """How much a picture must shrink to fit the frame."""
        width, height = size_of(svg)
        return min(1, WIDTH / width, self.height / height)


class Shapes:
    """A shape with `data-vertex` can be clicked, and an overlay paints those with `data-look`."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self.view, self.graph = scene, scene.view, scene.graph
        self._label = cache(self.view.label)
        # The room for a node's number. The goal's is about the longest.
        self._digits = max(8, len(format_log(self.view.inside[self.view.root])) + 1)
        if self.view.has_densities:  # one that is far out may be longer, and sliders move it
            longest = max(
                (len(format_log(self.view.inside[v])) for v in scene.outcomes()), default=0
            )
            self._digits = max(self._digits, longest + 1, 10)

    def label(self, vertex: int, width: int = 0) -> str:
        least = OUTCOME_WIDTH if vertex < self.graph.outcomes else 0
        return self._label(vertex, width or max(least, self.scene.label_width))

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
        lines: list[str | Slot] = [self._outcome(vertex) for vertex in outcomes]
        lines += self.left_out(e)
        if len(factors) > 1 and (not lines or len(self.graph.explanations(node)) > 1):
            lines.append(Slot(" ", f"e{e}", len("posterior") + self._digits - 2))
        hover = " & ".join(self.label(vertex, HOVER_WIDTH // len(factors)) for vertex in factors)
        data = {"vertex": str(node), "look": f"e{e}"}
        return Node(f"e{e}", lines or ["true"], hover, "explanation", _SQUARE, data)

    def _outcome(self, vertex: int) -> Slot:
        key, label = f"v{vertex}", self.label(vertex)
        return self.value(key, label) if self.view.has_densities else Slot(label, key)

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
