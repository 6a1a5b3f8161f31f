"""A support graph in its frame: how much of it fits, which way it runs, and its numbers."""

from collections.abc import Sequence
from dataclasses import replace

from prism_kernel.graph.support import Floats
from prism_kernel.views.graph import OVERLAYS, GraphView
from prism_widgets.common.layout import draw_graph
from prism_widgets.common.theme import size_of
from prism_widgets.graph.overlays import Look, looks
from prism_widgets.graph.shapes import Shapes
from prism_widgets.graph.unfolding import EXPLANATIONS, MOST_EXPLANATIONS, Unfolding

# Sizes count shapes, as `LARGEST` in unfolding.py does.
ALL_AT_ONCE = 110  # a graph up to this size opens whole
OPENING = 45  # and a larger one at about this size, or less if that does not fit the frame
LABEL_WIDTH = 32  # characters
WIDER_LABELS = (56, 44)
WIDTH, HEIGHT = 1000, 600  # of the frame in pixels, roughly
LEGIBLE = 0.72  # a picture that must shrink more than this is too large to open with
DOWN = {"rankdir": "TB"}
ACROSS = {"rankdir": "LR", "ranksep": "0.7", "nodesep": "0.12"}


class Scene(Unfolding):
    def __init__(self, view: GraphView, height: int = HEIGHT) -> None:
        super().__init__(view)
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

    def svg(self) -> str:
        """The layout, with no numbers or colours yet."""
        shapes = Shapes(self, self.label_width)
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
        return {overlay: dict(looks(self, view, overlay)) for overlay in overlays}

    def _scale(self, svg: str) -> float:
        """How much a picture must shrink to fit the frame."""
        width, height = size_of(svg)
        return min(1, WIDTH / width, self.height / height)
