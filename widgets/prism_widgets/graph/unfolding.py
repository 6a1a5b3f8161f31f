"""The part of a support graph that is drawn. A large graph is unfolded a node at a time."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from prism_kernel.views import counted
from prism_kernel.views.graph import GraphView

LARGEST = 330  # shapes in the paper's layout, which needs more than the other
EXPLANATIONS = 5  # of a node are drawn at first, and so many more on each demand
MOST_EXPLANATIONS = 30
FACTORS = 8  # of an explanation are drawn


class Unfolding:
    """`unfolded` gives the ranks, most probable first, of the explanations drawn for a node."""

    def __init__(self, view: GraphView) -> None:
        self.view, self.graph, self.top = view, view.graph, view.root
        self.unfolded: dict[int, range] = {}
        self._rankings: dict[int, Sequence[int]] = {}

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
