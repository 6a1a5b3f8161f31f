"""The part of a support graph that is drawn: what is unfolded, and its layout."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from prism_kernel.graph.support import Floats
from prism_kernel.views.graph import OVERLAYS, GraphView, counted
from prism_widgets.layout import draw_graph
from prism_widgets.overlays import Look, looks
from prism_widgets.shapes import Drawer
from prism_widgets.theme import size_of

# Sizes count the nodes that the paper's layout would need, which is the larger one.
ALL_AT_ONCE = 110  # a graph up to this size opens whole
OPENING = 45  # and a larger one at about this size
LARGEST = 330
EXPLANATIONS = 5  # of a node are drawn at first, and so many more on each demand
MOST_EXPLANATIONS = 30
FACTORS = 8  # of an explanation are drawn
FRAME = (1000, 600)  # pixels, roughly


class Scene:
    """`unfolded` gives the ranks, most probable first, of the explanations drawn for a node."""

    def __init__(self, view: GraphView, opening: int = OPENING) -> None:
        self.view, self.graph, self.layout, self._opening = view, view.graph, view.layout, opening
        self._rankings: dict[int, Sequence[int]] = {}
        self.focus(view.root)

    def focus(self, top: int) -> None:
        """Draw only the neighbourhood of this node."""
        self.top, self.unfolded = top, {}
        self._direction = ""
        if not self._spread(ALL_AT_ONCE * self._opening // OPENING, MOST_EXPLANATIONS // 2):
            self._spread(self._opening, EXPLANATIONS)

    def _spread(self, budget: int, each: int) -> bool:
        """Unfold breadth first, following marked proofs first. True if nothing is left out."""
        self.unfolded = {}
        waiting, seen, whole = [self.top], {self.top}, True
        while waiting and (budget > 0 or not self.unfolded):
            node = waiting.pop(0)
            self.unfolded[node] = range(each)
            whole &= len(self.graph.explanations(node)) <= each
            budget -= self._size(node)
            for explanation in self.explanations(node):
                fresh = [v for v in dict.fromkeys(self.subgoals(explanation)) if v not in seen]
                seen.update(fresh)
                waiting += fresh
            waiting.sort(key=lambda node: not self._stressed(node))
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
        parts = drawer.shared()
        if self._direction:
            return draw_graph(*parts, rankdir=self._direction)
        down, across = (draw_graph(*parts, rankdir=direction) for direction in ("TB", "LR"))
        self._direction = "LR" if _scale(across) > 1.1 * _scale(down) else "TB"
        return across if self._direction == "LR" else down

    def numbers(
        self, parameters: Floats | None = None, overlays: Sequence[str] | None = None
    ) -> dict[str, dict[str, Look]]:
        """For each overlay, how each part looks: what `paint` takes, in Python or in scene.js."""
        view = self.view if parameters is None else self.view.with_parameters(parameters)
        overlays = overlays or [*OVERLAYS, *(["marks"] if view.marks else [])]
        return {overlay: dict(looks(self, view, overlay)) for overlay in overlays}


def _scale(svg: str) -> float:
    """How much a picture must shrink to fit the frame."""
    return min(1, *(room / side for room, side in zip(FRAME, size_of(svg), strict=True)))
