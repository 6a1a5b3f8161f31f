from contextlib import contextmanager

from prism_kernel.program.engine import Display


class Recorder(Display):
    """Keeps the views that a notebook would draw."""

    def __init__(self, machine, graphical=True):
        super().__init__(machine)
        self.views, self.graphical = [], graphical

    def show(self, view):
        self.views.append(view)

    @contextmanager
    def live(self, view):
        self.views.append(view)
        yield lambda: None
