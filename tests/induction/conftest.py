import pytest

from tests.recording import Recorder


@pytest.fixture
def shown(prism):
    """The views that the `prism` fixture shows."""
    prism.engine.display = Recorder(prism.engine, graphical=False)
    return prism.engine.display.views


@pytest.fixture
def run(prism, shown):
    """Load a program, run a goal, and give its last view."""

    def run(program, goal):
        prism.consult(program)
        assert prism.once(goal) is not None
        return shown[-1]

    return run
