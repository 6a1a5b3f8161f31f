"""The part of a support graph that is drawn: what is unfolded, and its layout."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from prism_kernel.graph.support import Floats
from prism_kernel.views.graph import OVERLAYS, GraphView, counted
from prism_widgets.common.layout import draw_graph
from prism_widgets.common.theme import size_of
from prism_widgets.graph.overlays import Look, looks
from prism_widgets.graph.shapes import Drawer

# Sizes count the nodes that the paper's layout would need, which is the larger one.
ALL_AT_ONCE = 110  # a graph up to this size opens whole
OPENING = 45  # and a larger one at about this size, or less if that does not fit the frame
LARGEST = 330
EXPLANATIONS = 5  # of a node are drawn at first, and so many more on each demand
MOST_EXPLANATIONS = 30
FACTORS = 8  # of an explanation are drawn
LABEL_WIDTH = 32  # characters
WIDER_LABELS = (56, 44)
WIDTH, HEIGHT = 1000, 600  # of the frame in pixels, roughly
LEGIBLE = 0.72  # a picture that must shrink more than this is too large to open with
DOWN = {"rankdir": "TB"}
ACROSS = {"rankdir": "LR", "ranksep": "0.7", "nodesep": "0.12"}


class Scene:
    """`unfolded` gives the ranks, most probable first, of the explanations drawn for a node."""

    def __init__(self, view: GraphView, height: int = HEIGHT) -> None:
        self.view, self.graph, self.layout, self.height = view, view.graph, view.layout, height
        self.unfolded: dict[int, range] = {}
        self._rankings: dict[int, Sequence[int]] = {}
        self.focus(view.root)

    def focus(self, top: int) -> None:
        """Draw only the neighbourhood of this node."""
        self.top = top
        self._direction: dict[str, str] = {}
        self.label_width = LABEL_WIDTH
        if self._spread(ALL_AT_ONCE, lambda node: MOST_EXPLANATIONS // 2):
            self._widen_labels()
            return
        if self._stressed(top):  # the proofs matter more than their neighbours
            self._spread(2 * OPENING, lambda node: len(self._stressed(node)))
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
        """Unfold breadth first, with so many explanations for each node. True if that is all."""
        self.unfolded = {}
        waiting, seen, whole = deque([self.top]), {self.top}, True
        while waiting and (budget > 0 or not self.unfolded):
            if not (count := each(node := waiting.popleft())):
                continue
            self.unfolded[node] = range(count)
            whole &= len(self.graph.explanations(node)) <= count
            budget -= self._size(node)
            for explanation in self.explanations(node):
                fresh = [v for v in dict.fromkeys(self.subgoals(explanation)) if v not in seen]
                seen.update(fresh)
                waiting += fresh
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

    def _stressed(self, node: int) -> list[int]:
        """The explanations of a node that the view is about."""
        view, explanations = self.view, self.graph.explanations(node)
        if view.overlay == "viterbi" and view.viterbi_uses[node] and explanations:
            return [int(view.viterbi.best[node])]
        return sorted({e for marked in view.marks for e in marked if e in explanations})

    def explanations(self, node: int) -> list[int]:
        """Those that are drawn, in the order of the program."""
        if (ranks := self.unfolded.get(node)) is None:
            return []
        if node not in self._rankings:
            first, weights = self.graph.explanations(node).start, self.view.shares(node).copy()
            weights[[e - first for e in self._stressed(node)]] = np.inf
            self._rankings[node] = (first + np.argsort(-weights, kind="stable")).tolist()
        return sorted(self._rankings[node][ranks.start : ranks.stop])

    def factors(self, explanation: int) -> list[int]:
        """Those that are drawn. If there are too many, the last is kept: it often recurses."""
        factors = self.graph.factors_of(explanation)
        return factors if len(factors) <= FACTORS else [*factors[: FACTORS - 1], factors[-1]]

    def subgoals(self, explanation: int) -> list[int]:
        return [vertex for vertex in self.factors(explanation) if vertex >= self.graph.outcomes]

    def nodes(self) -> list[int]:
        """Those that are drawn, folded or not."""
        found = [self.top]
        for node in found:
            below = (v for e in self.explanations(node) for v in self.subgoals(e))
            found += [vertex for vertex in dict.fromkeys(below) if vertex not in found]
        return found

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
        drawer = Drawer(self)
        if self.layout == "paper":
            return draw_graph(*drawer.subgraphs(), rankdir="LR", nodesep="0.12", ranksep="0.25")
        nodes, edges, _ = drawer.shared()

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
        return {overlay: dict(looks(self, view, overlay)) for overlay in overlays}

    def _scale(self, svg: str) -> float:
        """How much a picture must shrink to fit the frame."""
        width, height = size_of(svg)
        return min(1, WIDTH / width, self.height / height)
