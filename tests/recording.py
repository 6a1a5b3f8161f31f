from contextlib import contextmanager

from prism_kernel.program.engine import Display


class Recorder(Display):
    """Keeps the views that a notebook would draw."""

    graphical = True

    def __init__(self, machine):
        super().__init__(machine)
        self.views = []

    def show(self, view):
        self.views.append(view)

    @contextmanager
    def live(self, view):
        self.views.append(view)
        yield lambda: None
