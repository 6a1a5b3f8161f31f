"""The widgets' side of a support graph: it redraws the scene as the user folds and searches."""

from itertools import chain
from time import monotonic
from typing import Any

from prism_kernel.views.graph import GraphView
from prism_widgets import draws
from prism_widgets.common.layout import LayoutTooLargeError
from prism_widgets.common.theme import captioned, still_svg
from prism_widgets.common.widget import V, Widget
from prism_widgets.graph.overlays import legends, paint
from prism_widgets.graph.scene import Scene
from prism_widgets.graph.workings import NAME_WIDTH, workings

MATCHES = 12
SEARCH_TIME = 0.5  # seconds for one request; the next goes on from there
SEARCHED_WIDTH = 300  # characters of each label


class SceneWidget(Widget[V]):
    """A widget with a support graph in it, which answers what `graphPanel` in panel.js asks."""

    def __init__(self, view: V, scene: Scene) -> None:
        self.scene = scene
        self.overlay = "marks" if scene.view.marks else scene.view.overlay
        super().__init__(view)

    def contents(self) -> dict[str, Any]:
        scene, view = self.scene, self.scene.view
        try:
            svg = scene.svg()
        except LayoutTooLargeError:
            scene.focus(list(scene.unfolded)[-1])
            svg = scene.svg()
        return {
            "title": view.heading(),
            "warning": view.warning,
            "svg": svg,
            "numbers": scene.numbers(),
            "overlay": self.overlay,
            "legends": legends(view),
            "layout": scene.layout,
            "hidden": scene.hidden(),
            "root": view.root,
            "firstNode": view.graph.outcomes,
            "top": scene.top,
            "nodes": sorted(scene.nodes(), key=lambda node: (node == view.root, node)),
            "outcomes": scene.outcomes(),
        }

    def painted(self) -> str:
        return paint(self.data["svg"], self.data["numbers"][self.overlay])

    def on_fold(self, node: int) -> None:
        self.scene.fold(node)
        self.refresh()

    def on_more(self, node: int) -> None:
        self.scene.more(node)
        self.refresh()

    def on_focus(self, node: int) -> None:
        self.scene.focus(node)
        self.refresh()

    def on_layout(self, layout: str) -> None:
        self.scene.layout = layout
        self.refresh()

    def on_workings(self, vertex: int) -> dict[str, Any]:
        return workings(self.scene.view, vertex)

    def on_search(self, text: str, start: int) -> dict[str, Any]:
        """Look through the nodes from the top down, and then the outcomes, from place `start`."""
        view, wanted = self.scene.view, _plain(text)
        nodes, outcomes = view.nodes[::-1], range(view.graph.outcomes)
        matches: list[dict[str, Any]] = []
        place, deadline = start, monotonic() + SEARCH_TIME
        for vertex in map(int, chain(nodes[start:], outcomes[max(0, start - len(nodes)) :])):
            if wanted in _plain(view.label(vertex, SEARCHED_WIDTH)):
                matches.append({"vertex": vertex, "label": view.label(vertex, NAME_WIDTH)})
            place += 1
            if len(matches) == MATCHES or monotonic() > deadline:
                break
        return {"matches": matches, "searched": place, "total": len(nodes) + len(outcomes)}


@draws(GraphView)
class GraphExplorer(SceneWidget[GraphView]):
    script = "graph.js"

    def __init__(self, view: GraphView) -> None:
        super().__init__(view, Scene(view))

    def still(self) -> str:
        notes = self.data["legends"][self.overlay], self.data["hidden"], self.data["warning"]
        return still_svg(captioned(self.painted(), self.data["title"], *notes))


def _plain(text: str) -> str:
    return text.replace(" ", "").casefold()
