"""The EM player's widget. `panels` chooses what to show, and `chart` and `bells` draw it."""

from base64 import b64decode, b64encode
from io import BytesIO
from itertools import islice
from typing import Any

from PIL import Image

from prism_kernel.errors import PrismError
from prism_kernel.graph.support import Floats
from prism_kernel.views import counted
from prism_kernel.views.graph import GraphView
from prism_kernel.views.learning import Learning, Restart, Step
from prism_widgets import draws
from prism_widgets.common.theme import printable, still_svg
from prism_widgets.common.widget import Widget
from prism_widgets.graph.overlays import legends
from prism_widgets.graph.scene import Scene
from prism_widgets.learning.bells import BellPicture, first_pair
from prism_widgets.learning.chart import WIDTH, Chart
from prism_widgets.learning.panels import ParameterIndex, is_chain, panels

MAX_CHOSEN = 80  # parameters
MAX_OFFERED = 30  # switches in the picker, and outcomes of each
LAST_FRAME = 2500  # milliseconds of a GIF, to read the result before the loop starts again


@draws(Learning)
class Player(Widget[Learning]):
    script = "player.js"

    def __init__(self, view: Learning) -> None:
        super().__init__(view)
        self.places = ParameterIndex(view)
        self.shown = 0  # which restart is drawn
        self.chosen: list[int] = []  # which parameters are drawn
        # The families on the axes of the scatter plot.
        self.pair = first_pair(view.measurements) if view.measurements else None
        self._responsibilities: dict[Step, list[Floats]] = {}  # of the steps last drawn
        self._scene: tuple[int, Scene] | None = None  # of the observation last asked for
        self._frames: list[bytes] = []
        self._still = "<div>Learning stopped before its first step.</div>"

    @property
    def restart(self) -> Restart:
        return self.view.restarts[self.shown]

    def still(self) -> str:
        if not self.data:
            self.refresh()
        return self._still

    def refresh(self, final: bool = True) -> None:
        begun = [i for i, restart in enumerate(self.view.restarts) if restart.steps]
        if not begun:
            return
        self.shown = self.view.best if final and self.view.best in begun else begun[-1]
        self.chosen = self.places.most_moved(self.restart)
        self._draw(final)
        self._still = still_svg(self.data["svg"])

    def on_restart(self, restart: int) -> None:
        self.shown = restart
        self._draw(final=True)

    def on_pair(self, pair: tuple[int, int]) -> None:
        self.pair = pair
        self._draw(final=True)

    def on_choose(self, parameters: list[int]) -> None:
        if len(parameters) > MAX_CHOSEN:
            raise PrismError(f"At most {MAX_CHOSEN} parameters fit. Untick some first.")
        self.chosen = parameters
        self._draw(final=True)

    def on_find(self, text: str) -> dict[str, Any]:
        """The switches and outcomes whose names hold each word, those that moved most first."""
        words = text.casefold().split()

        def offers(switch: int, parameters: list[int]) -> dict[str, Any]:
            name = self.view.switches[switch].name
            named = ((p, self.places.outcome(p)) for p in parameters)
            hits = (hit for hit in named if all(w in f"{name} {hit[1]}".casefold() for w in words))
            return {"name": name, "outcomes": list(islice(hits, MAX_OFFERED))}

        found = (offers(*entry) for entry in self.places.ranked(self.restart))
        switches = list(islice((each for each in found if each["outcomes"]), MAX_OFFERED + 1))
        return {"switches": switches[:MAX_OFFERED], "more": len(switches) > MAX_OFFERED}

    def on_graph(self, observation: int) -> dict[str, Any]:
        scene = self._scene_of(observation)
        return {"svg": scene.svg(), "hidden": scene.hidden(), "legends": legends(scene.view)}

    def on_colours(self, observation: int, step: int, overlay: str) -> dict[str, Any]:
        """The numbers and colours of an observation's graph under the parameters of a step."""
        steps = self.restart.steps
        graph = self._graph(observation, steps[min(step, len(steps) - 1)])
        return self._scene_of(observation).numbers(graph.parameters, [overlay])

    def _scene_of(self, observation: int) -> Scene:
        if self._scene is None or self._scene[0] != observation:
            self._scene = observation, Scene(self._graph(observation, self.restart.steps[-1]))
        return self._scene[1]

    def _graph(self, observation: int, step: Step) -> GraphView:
        assert self.view.support_graph is not None
        graph = self.view.support_graph(observation, step)
        assert isinstance(graph, GraphView)
        return graph

    def on_frame(self, index: int, png: str) -> bool:
        """The browser paints the frames of a GIF, since it has the fonts. We only join them."""
        self._frames[index:] = [b64decode(png)]
        return True

    def on_gif(self, interval: int) -> str:
        frames, self._frames = self._frames, []
        return b64encode(animation(frames, interval)).decode()

    def _draw(self, final: bool) -> None:
        view, iterations = self.view, [step.iteration for step in self.restart.steps]
        shown = panels(self.places, self.shown, self.chosen)
        unit = "step" if is_chain(view) else "update"
        bells = self._bells(self.restart.steps if final else self.restart.steps[-1:])
        notes = [*(bells.notes() if bells else ()), *self._notes()]
        chart = Chart(shown, iterations, unit, self._headline(final), notes, bells)
        families = view.measurements.families if view.measurements else []
        if not final:
            self.data = {"svg": chart.svg}
            return
        self.data = {
            "svg": chart.svg,
            "tracks": chart.tracks,
            "iterations": iterations,
            "restart": self.shown,
            "restarts": [
                (i, f"Restart {i + 1}: {restart.steps[-1].objective:.4f}")
                for i, restart in enumerate(view.restarts)
                if restart.steps
            ],
            "chosen": self.chosen,
            "parameters": len(self.places.switch),
            "observations": view.observations if view.support_graph else [],
            "families": [printable(family.name) for family in families],
            "pair": self.pair or (0, 1),
            "report": printable(view.text()),
        }

    def _bells(self, steps: list[Step]) -> BellPicture | None:
        if (measured := self.view.measurements) is None:
            return None
        known = self._responsibilities
        self._responsibilities = known = {
            step: known.get(step) or measured.responsibilities(step.bells)
            for step in steps
            if step.bells
        }
        history = [step.bells for step in known if step.bells]
        return BellPicture(measured, history, list(known.values()), self.pair, WIDTH)

    def _headline(self, final: bool) -> str:
        view, restart = self.view, self.restart
        name = view.method + (f", restart {self.shown + 1}," if len(view.restarts) > 1 else "")
        updates = counted(restart.steps[-1].iteration, "update")
        if not final:
            return f"{name} is running"
        if is_chain(view):
            steps = counted(restart.steps[-1].iteration, "step")
            return f"{name} {'was interrupted after' if view.interrupted else 'took'} {steps}"
        if view.interrupted:
            kept = "the last finished update" if len(view.restarts) == 1 else "the best restart"
            return f"{view.method} was interrupted: {kept if view.finished else 'nothing'} is kept"
        if not view.finished:
            return f"{name} failed after {updates}: nothing is kept"
        bells = restart.steps[-1].bells
        collapse = ", with a collapse" if bells and bells.collapsed.any() else ""
        return f"{name} {'converged' if restart.converged else 'stopped'} after {updates}{collapse}"

    def _notes(self) -> list[str]:
        view = self.view
        notes = ["count: how often the outcome is expected in the data. The next update uses it."]
        if not view.switches:
            notes = []
        elif is_chain(view):
            notes = ["count: how often the explanations sampled at this step use the outcome."]
        if self.restart.steps[-1].failure is not None:
            notes.append(
                "failed tries: how many are expected beside the data. Counts include them."
            )
        if any(step.inverse_temperature < 1 for step in self.restart.steps):
            notes.append(f"While annealing, the {view.objective} is tempered, and so may fall.")
        if view.true_parameters is not None:
            notes.append("Dashed: the true parameters.")
        if len(view.restarts) > 1:
            notes.append("Thin: other restarts. A star marks the best, which is kept.")
        if len(self.chosen) < (total := len(self.places.switch)):
            moved = self.chosen == self.places.most_moved(self.restart)
            which = ", those that moved most" if moved else ""
            notes.append(f"Showing {len(self.chosen)} of {total:,} parameters{which}.")
        return notes


def animation(frames: list[bytes], interval: int) -> bytes:
    """A GIF of PNG frames, which are `interval` milliseconds apart."""
    images = [Image.open(BytesIO(frame)).convert("RGB") for frame in frames]
    # With one palette for all, a frame stores only what has changed.
    samples = [images[0], images[len(images) // 4], images[-1]]  # points change their colours
    sheet = Image.new("RGB", (images[0].width, len(samples) * images[0].height))
    for i, image in enumerate(samples):
        sheet.paste(image, (0, i * image.height))
    palette = sheet.quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    durations = [interval] * len(rest) + [LAST_FRAME]
    file = BytesIO()
    first.save(file, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return file.getvalue()
