"""The sliders' widget. Each move sweeps the graph again under the new parameters."""

import math
from typing import Any

import numpy as np
import traitlets

from prism_kernel.graph.support import Floats
from prism_kernel.views import counted, format_log
from prism_widgets import draws
from prism_widgets.common.bars import Row, bar_chart
from prism_widgets.common.theme import arranged, captioned, still_svg
from prism_widgets.explore.view import Exploration
from prism_widgets.graph.drawing import SceneWidget
from prism_widgets.graph.scene import Scene

ANSWERS = 12
ANSWER_WIDTH = 36
SLIDERS = 16  # shown at first
MOST_SLIDERS = 60  # for one switch
MENU = 300  # switches to choose from
GRAPH_HEIGHT = 500  # as in explore.js: less than usual, to stay in sight of the sliders
BAR = 300  # pixels in the still


@draws(Exploration)
class Sliders(SceneWidget[Exploration]):
    script = "explore.js"
    readings = traitlets.Dict().tag(sync=True)  # what changes at each move of a slider

    def __init__(self, view: Exploration) -> None:
        super().__init__(view, Scene(view.graph, GRAPH_HEIGHT))
        self.model = view.graph  # the graph under the model's own parameters
        self.probabilities = self.applied = view.probabilities
        # What the goal uses most gets a slider first.
        uses = view.uses
        totals = np.add.reduceat(uses, view.first_outcome[:-1]) if len(uses) else uses
        order = np.argsort(-totals, kind="stable")
        has_choice = np.diff(view.first_outcome) > 1
        ranking = order[has_choice[order]][:MENU].tolist()
        self._sliders: dict[int, list[int]] = {}
        for switch in ranking:
            if sum(map(len, self._sliders.values())) < SLIDERS:
                self._add(switch)
        self._sliders = dict(sorted(self._sliders.items()))
        self._overlays = [self.overlay]  # to save time, only those seen so far are computed
        self._menu = [[switch, view.switch(switch)] for switch in sorted(ranking)]
        self._update({})

    def _add(self, switch: int) -> None:
        uses = self.view.uses[self.view.outcomes_of(switch)]
        self._sliders[switch] = sorted(np.argsort(-uses, kind="stable")[:MOST_SLIDERS].tolist())

    def _switches(self) -> list[dict[str, Any]]:
        view = self.view
        return [
            {
                "switch": switch,
                "name": view.switch(switch),
                "outcomes": [[i, view.outcome(switch, i)] for i in outcomes],
                "more": len(view.probabilities[view.outcomes_of(switch)]) - len(outcomes),
                "ranges": view.ranges(switch) if switch in view.gaussians else None,
            }
            for switch, outcomes in self._sliders.items()
        ]

    def _readings(self) -> dict[str, Any]:
        """All that changes when a slider moves."""
        view, graph = self.view, self.scene.view
        shown = view.likeliest(graph, ANSWERS)
        logs = graph.inside[view.answers]
        left = len(logs) - len(shown)
        total = math.nan if graph.sums is None else np.logaddexp.reduce(logs)
        lengths = np.array([logs[shown], self.model.inside[view.answers[shown]]])
        lengths[np.isnan(lengths)] = -np.inf
        # Bars are on a scale from 0 to 1, unless all would be too short to see, or one too long.
        top = float(lengths.max())
        scale = 0 if top == -math.inf or math.log(0.05) < top < 1e-9 else top
        answers = [
            {
                "vertex": int(view.answers[i]),
                "label": view.answer(i, ANSWER_WIDTH),
                "value": format_log(logs[i]),
                "bar": bar,
                "tick": tick,
            }
            for i, bar, tick in zip(shown, *np.exp(lengths - scale).tolist(), strict=True)
        ]
        note = f"The {counted(len(view.answers), 'answer')} sum to {format_log(total)}."
        if not graph.whole:
            note = "These answers may hold together. Click one for its graph."
        note += f" The {left:,} least probable are not listed." if left else ""
        return {
            "answers": answers,
            "note": "These are densities, which may be above 1. " * graph.has_densities
            + (note if len(view.answers) > 1 else "")
            + (f" A full bar is {format_log(scale)}." if scale else ""),
            "warning": graph.warning,
            "values": {
                str(switch): view.sliders(self.probabilities, switch)[outcomes].tolist()
                for switch, outcomes in self._sliders.items()
            },
            "moved": not np.array_equal(self.probabilities, self.applied),
            "numbers": self.scene.numbers(overlays=self._overlays),
        }

    def _set_probabilities(self, probabilities: Floats) -> None:
        self.scene.view = self.model.with_parameters(self.view.parameters(probabilities))
        self.probabilities = probabilities
        self.readings = self._readings()

    def _update(self, drawn: dict[str, Any]) -> None:
        sliders = {"heading": self.view.title, "menu": self._menu, "switches": self._switches()}
        drawn = {**drawn, "warning": ""}  # it is in `readings`, as it depends on the sliders
        with self.hold_sync():
            self.data, self.readings = {**self.data, **drawn, **sliders}, self._readings()

    def refresh(self, final: bool = True) -> None:
        self._update(self.contents())

    def on_move(self, switch: int, outcome: int, to: float) -> None:
        self._set_probabilities(self.view.moved(self.probabilities, switch, outcome, to))

    def on_overlay(self, overlay: str) -> None:
        if overlay not in self._overlays:
            self._overlays.append(overlay)
            self.readings = self._readings()

    def on_reset(self) -> None:
        self._set_probabilities(self.applied)

    def on_apply(self) -> bool:
        with self.exclusive():
            self.view.apply(self.probabilities)
        self.applied, self.model = self.probabilities, self.scene.view
        self._set_probabilities(self.applied)
        return True

    def on_focus(self, node: int) -> None:
        """If the answers overlap, each has a graph of its own, so change to that one."""
        if not self.model.whole and node in self.view.answers:
            self.model = self.model.with_root(node)
            self.scene = Scene(self.scene.view.with_root(node), GRAPH_HEIGHT)
            self.scene.layout = self.data["layout"]
        super().on_focus(node)

    def on_add(self, switch: int) -> None:
        self._add(switch)
        self._update({})

    def still(self) -> str:
        rows = [Row(a["label"], [a["bar"]], [a["value"]]) for a in self.readings["answers"]]
        svg = arranged([bar_chart(rows, BAR), self.painted()])
        notes = self.readings["note"].strip(), self.readings["warning"], self.data["hidden"]
        return still_svg(captioned(svg, self.view.title, *notes))
