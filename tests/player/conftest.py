from contextlib import contextmanager

import pytest

from prism_kernel.models.engine import Display


class Recorder(Display):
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


@pytest.fixture
def shown(prism):
    """Consult a program, run a query, and give the first view that it shows."""

    def run(program, query):
        prism.consult(program)
        prism.engine.display = display = Recorder(prism.engine)
        assert prism.once(query) is not None
        return display.views[0]

    return run
