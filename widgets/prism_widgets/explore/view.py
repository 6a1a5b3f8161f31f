"""A goal's answers and support graph, as functions of the parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from prism_kernel.graph.support import Floats, Longs
from prism_kernel.views import Table, View, counted
from prism_kernel.views.graph import TEXT_WIDTH, GraphView, format_log

TEXT_ANSWERS = 50


@dataclass(frozen=True, eq=False)
class Exploration(View):
    """`probabilities` has one entry for each outcome of a switch, which all its trials share."""

    title: str
    graph: GraphView  # the goal's, or if its answers overlap, that of one answer
    answers: Longs  # their vertices
    answer: Callable[[int, int], str]  # the text of the i-th, in at most so many characters
    probabilities: Floats  # those of the model
    first_outcome: list[int]  # switch s has the places from first_outcome[s] to that of s + 1
    parameters: Callable[[Floats], Floats]  # those of the graph, from the probabilities
    uses: Floats  # how often the goal is expected to use each outcome
    switch: Callable[[int], str]  # a switch's name
    outcome: Callable[[int, int], str]  # of a switch, by its position among the values
    apply: Callable[[Floats], None]  # sets the model's parameters, or says why it cannot

    def outcomes_of(self, switch: int) -> slice:
        return slice(*self.first_outcome[switch : switch + 2])

    def moved(self, probabilities: Floats, switch: int, outcome: int, to: float) -> Floats:
        """Set one outcome. The switch's others share the rest, in the proportions they had."""
        result, span = probabilities.copy(), self.outcomes_of(switch)
        if span.stop - span.start > 1:
            for weights in (result[span], self.probabilities[span], np.ones_like(result[span])):
                others = np.delete(weights, outcome)
                if others.sum() > 0:
                    break
            to = min(max(to, 0.0), 1.0)
            result[span] = np.insert(others / others.sum() * (1 - to), outcome, to)
        return result

    def likeliest(self, graph: GraphView, limit: int) -> list[int]:
        """The positions of the most probable answers, in the order in which they were found."""
        chosen = np.argsort(-graph.inside[self.answers], kind="stable")[:limit]
        return sorted(chosen.tolist())

    def text(self) -> str:
        shown, logs = self.likeliest(self.graph, TEXT_ANSWERS), self.graph.inside[self.answers]
        rows = [[self.answer(i, TEXT_WIDTH), format_log(logs[i])] for i in shown]
        left = len(self.answers) - len(shown)
        note = f"... and {counted(left, 'less probable answer')}" if left else ""
        return Table(self.title, ["answer", "probability"], rows, note=note).text()
