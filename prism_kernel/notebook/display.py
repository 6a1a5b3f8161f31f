"""The notebook's display: each view becomes one output, with a widget, a still and its text."""

from __future__ import annotations

import os
import re
import sys
from base64 import b64encode
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from threading import RLock
from time import monotonic
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from IPython.display import publish_display_data
from prism_widgets import Picture, Still, draw
from prism_widgets.common.markup import progress_bar

from prism_kernel.builtins.pictures import PICTURE_SCALE
from prism_kernel.program.engine import Display
from prism_kernel.prolog.machine import Machine
from prism_kernel.views import Notice, View
from prism_kernel.views.exercises import Verdict

if TYPE_CHECKING:
    from prism_widgets.common.widget import Widget

MAX_ALIVE = 60  # widgets; older ones turn into their stills
MAX_PER_CELL = 25  # pictures, and as many notices; later ones are printed
MAX_TEXT = 20_000  # characters of a picture's text form
REDRAW_INTERVAL = 0.15  # seconds
REDRAW_SHARE = 0.1  # of the time, at most, goes into redrawing
PROGRESS_DELAY = 1.0  # seconds

PDF = "application/pdf"
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
PICTURE = "application/vnd.prism.picture+json"  # our lab extension picks the widget or the still


@dataclass(eq=False)
class _Slot:
    """A place in the notebook whose content can be replaced."""

    cell: str | None = None
    widget: Widget[Any] | None = None
    content: dict[str, Any] = field(default_factory=dict)
    display_id: str | None = None

    def publish(self, content: dict[str, Any]) -> None:
        update = self.display_id is not None
        self.content, self.display_id = content, self.display_id or uuid4().hex
        if self.widget is not None and self.widget.comm is not None:
            link = {"version_major": 2, "version_minor": 0, "model_id": self.widget.model_id}
            content = {**content, WIDGET_VIEW: link}
        publish: Callable[..., None] = publish_display_data
        publish(content, transient={"display_id": self.display_id}, update=update)

    def save(self) -> None:
        """Replace the still of a widget whose view has changed since its cell ran."""
        if (widget := self.widget) is not None:
            self.publish(_content(widget.view, widget, widget.scale))
            # A notebook that has been reopened ignores updates, but still hears its widgets.
            widget.send({"output": self.content})


@dataclass(eq=False)
class _Task:
    name: str
    total: int | None = None
    done: int = 0


class NotebookDisplay(Display):
    """Draws views. Whoever runs a cell does so inside `cell`."""

    graphical = True

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine)
        self.lock = RLock()  # held while the program runs
        self.interactive = True  # if nobody is there to use a widget, an output is only its still
        self._alive: list[_Slot] = []
        self._cell: str | None = None
        self._shown: Counter[bool] = Counter()  # in this cell: pictures, and notices
        self._tasks: list[_Task] = []
        self._bar = _Slot()
        self._started = 0.0
        self._bar_due = float("inf")
        machine.watchers.append(self._watch)

    @property
    def _scale(self) -> float:
        return self.machine.flags[PICTURE_SCALE]

    def serve(self, request: dict[str, Any]) -> None:
        """Suit the outputs to the front end that has sent this request."""
        # nbconvert takes no input, and its HTML would fetch a widget over the network.
        # Voila takes none either, but it has a user, and tells its kernels where it runs.
        takes_input = request.get("content", {}).get("allow_stdin", True)
        self.interactive = takes_input or "VOILA_SERVER_URL" in os.environ

    @contextmanager
    def cell(self, cell_id: str | None = None) -> Iterator[None]:
        """Enclose the run of a cell, and close the widgets of its last run."""
        with self.lock:
            self.forget(cell_id)
            self._cell, self._shown, self._bar = cell_id, Counter(), _Slot()
            self._started = monotonic()
            self._bar_due = self._started + PROGRESS_DELAY
            try:
                yield
            finally:
                self._bar_due = float("inf")
                self._hide_bar()

    def forget(self, cell_id: str | None) -> None:
        """Close the widgets of a cell whose outputs are gone."""
        if cell_id is not None:
            self._close([output for output in self._alive if output.cell == cell_id], gone=True)

    def close(self) -> None:
        """Close all widgets."""
        self._close(list(self._alive))

    def show(self, view: View) -> None:
        if isinstance(view, Verdict) and view.status != "passed" and _under_nbgrader():
            print(view.text(), file=sys.stderr)  # a cell that writes there gets no marks
        elif (picture := self._draw(view)) is None:
            super().show(view)
        else:
            self._open(picture).publish(_content(view, picture, self._scale))

    @contextmanager
    def live(self, view: View) -> Iterator[Callable[[], None]]:
        """Show a view that grows. Redrawing starts after a delay, so short work is drawn once."""
        output: _Slot | None = None
        due = monotonic() + REDRAW_INTERVAL

        def redraw(final: bool) -> None:
            nonlocal output
            if output is None:
                if (picture := self._draw(view)) is None:
                    return
                output = self._open(picture)
                if output.widget is not None:
                    output.publish({"text/plain": "Running...", PICTURE: {}})
            if output.widget is not None:
                output.widget.refresh(final)
            if (final or output.widget is None) and (picture := output.widget or draw(view)):
                output.publish(_content(view, picture, self._scale))

        def changed() -> None:
            nonlocal due
            if (start := monotonic()) >= due:
                first = output is None  # its time includes imports, so it is not counted
                redraw(final=False)
                cost = 0 if first else monotonic() - start
                due = monotonic() + max(REDRAW_INTERVAL, cost / REDRAW_SHARE)
                if output is None:
                    due = float("inf")
                else:
                    self._hide_bar()  # the picture shows the progress

        try:
            yield changed
        finally:
            redraw(final=True)
            if output is None:
                super().show(view)

    @contextmanager
    def progress(self, task: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
        current = _Task(task, total)

        def report(done: int) -> None:
            current.done = done
            self._watch("")

        outer, self._tasks = self._tasks, [*self._tasks, current]
        try:
            yield report
        finally:
            self._tasks = outer

    def _watch(self, culprit: str) -> None:
        if (now := monotonic()) < self._bar_due:
            return
        self._bar_due = now + 2 * REDRAW_INTERVAL
        counted = [task for task in self._tasks if task.total]
        task = (counted or self._tasks or [_Task("Running")])[0]
        bar = progress_bar(task.name, task.done, task.total, culprit, now - self._started)
        self._bar.publish({"text/html": bar, "text/plain": ""})

    def _hide_bar(self) -> None:
        self._bar_due = max(self._bar_due, monotonic() + PROGRESS_DELAY)
        if "text/html" in self._bar.content:
            self._bar.publish({"text/plain": ""})

    def _draw(self, view: View) -> Picture | None:
        is_notice = isinstance(view, Notice)
        if self._shown[is_notice] > MAX_PER_CELL:
            return None
        if self._shown[is_notice] == MAX_PER_CELL:
            self._shown[is_notice] += 1
            if not is_notice:
                self.show(Notice(f"A cell draws {MAX_PER_CELL} pictures. The rest are printed."))
            return None
        picture = draw(view)
        self._shown[is_notice] += picture is not None
        return picture

    def _open(self, picture: Any) -> _Slot:
        if isinstance(picture, Still):
            return _Slot()
        picture.program_lock, picture.scale = self.lock, self._scale
        output = _Slot(self._cell, picture)
        if self.interactive:
            picture.save = output.save
            picture.connect()
            self._alive.append(output)
            self._close(self._alive[:-MAX_ALIVE])
        return output

    def _close(self, outputs: list[_Slot], gone: bool = False) -> None:
        for output in outputs:
            self._alive.remove(output)
            widget, output.widget = output.widget, None
            if output.content and not gone:
                output.publish(output.content)
            if widget is not None:
                widget.close()


def _under_nbgrader() -> bool:
    """Whether nbgrader runs the notebook, to grade it or for a student's Validate."""
    return "NBGRADER_EXECUTION" in os.environ


def _content(view: View, picture: Picture, scale: float) -> dict[str, Any]:
    still, text = picture.still(), view.text()
    if len(text) > MAX_TEXT:
        text = text[:MAX_TEXT] + "\n..."
    if not still.startswith("<svg"):
        return {"text/html": _enlarged(still, scale), "text/plain": text, PICTURE: {}}
    from prism_widgets.common.pdf import as_pdf  # imports matplotlib

    # To make a PDF of the notebook, nbconvert would otherwise need Inkscape.
    drawn = {"image/svg+xml": _enlarged(still, scale), PDF: b64encode(as_pdf(still)).decode()}
    return {**drawn, "text/plain": text, PICTURE: {}}


def _enlarged(still: str, scale: float) -> str:
    if scale == 1:
        return still
    if not still.startswith("<svg"):
        return f'<div style="zoom: {scale}">{still}</div>'
    tag, _, rest = still.partition(">")
    tag = re.sub(r'( (?:width|height)=")([\d.]+)', lambda m: f"{m[1]}{float(m[2]) * scale:g}", tag)
    return f"{tag}>{rest}"
