"""A goal's answers and support graph, as functions of the parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.graph.support import Floats, Longs
from prism_kernel.views import Table, View, counted, format_log
from prism_kernel.views.bells import round_step
from prism_kernel.views.graph import TEXT_WIDTH, GraphView

TEXT_ANSWERS = 50


@dataclass(frozen=True, eq=False)
class Exploration(View):
    """`probabilities` has one entry for each outcome of a switch, which all its trials share.

    A Gaussian switch has two entries instead: its mean and its variance.
    """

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
    gaussians: dict[int, Floats]  # the Gaussian switches, each with its numbers in the goal

    def outcomes_of(self, switch: int) -> slice:
        return slice(*self.first_outcome[switch : switch + 2])

    def moved(self, probabilities: Floats, switch: int, outcome: int, to: float) -> Floats:
        """Set one outcome. The switch's others share the rest, in the proportions they had.

        For a Gaussian switch, set the mean (0) or the standard deviation (1).
        """
        result, span = probabilities.copy(), self.outcomes_of(switch)
        if switch in self.gaussians:
            result[span.start + outcome] = _variance(to) if outcome else to
        elif span.stop - span.start > 1:
            for weights in (result[span], self.probabilities[span], np.ones_like(result[span])):
                others = np.delete(weights, outcome)
                if others.sum() > 0:
                    break
            to = min(max(to, 0.0), 1.0)
            result[span] = np.insert(others / others.sum() * (1 - to), outcome, to)
        return result

    def sliders(self, probabilities: Floats, switch: int) -> Floats:
        """Where a switch's sliders stand."""
        own = probabilities[self.outcomes_of(switch)]
        return np.array([own[0], math.sqrt(own[1])]) if switch in self.gaussians else own

    def ranges(self, switch: int) -> list[tuple[float, float, float]]:
        """The ends and the step of a Gaussian switch's sliders. They reach the goal's numbers."""
        (mean, sd), numbers = self.sliders(self.probabilities, switch), self.gaussians[switch]
        low, high = numbers.min(initial=mean) - 3 * sd, numbers.max(initial=mean) + 3 * sd
        widest = max(3 * sd, 1.5 * np.abs(numbers - mean).max(initial=0))
        step, fine = round_step(max(high - low, widest) / 200), round_step(widest / 200)
        return [(step * math.floor(low / step), high + step, step), (fine, widest, fine)]

    def likeliest(self, graph: GraphView, limit: int) -> list[int]:
        """The positions of the most probable answers, in the order in which they were found."""
        chosen = np.argsort(-graph.inside[self.answers], kind="stable")[:limit]
        return sorted(chosen.tolist())

    def text(self) -> str:
        shown, logs = self.likeliest(self.graph, TEXT_ANSWERS), self.graph.inside[self.answers]
        rows = [[self.answer(i, TEXT_WIDTH), format_log(logs[i])] for i in shown]
        left = len(self.answers) - len(shown)
        note = f"... and {counted(left, 'less probable answer')}" if left else ""
        kind = "density" if self.graph.has_densities else "probability"
        return Table(self.title, ["answer", kind], rows, note=note).text()


def _variance(sd: float) -> float:
    if not (sd > 0 and 0 < sd * sd < math.inf):
        raise PrismError(f"A standard deviation must be above 0 and of a usable size, not {sd:g}.")
    return sd * sd
