import pytest

from prism_kernel.program.engine import Display


class Recorder(Display):
    def __init__(self, machine):
        super().__init__(machine)
        self.views = []

    def show(self, view):
        self.views.append(view)


@pytest.fixture
def shown(prism):
    """The views that the `prism` fixture shows."""
    prism.engine.display = Recorder(prism.engine)
    return prism.engine.display.views


@pytest.fixture
def run(prism, shown):
    """Load a program, run a goal, and give its last view."""

    def run(program, goal):
        prism.consult(program)
        assert prism.once(goal) is not None
        return shown[-1]

    return run
