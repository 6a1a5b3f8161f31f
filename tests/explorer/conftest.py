import pytest

from prism_kernel import Prism
from prism_kernel.models.engine import Display


class Collector(Display):
    graphical = True

    def __init__(self, machine):
        super().__init__(machine)
        self.views = []

    def show(self, view):
        self.views.append(view)


@pytest.fixture
def view_of():
    """The last view that a query shows. `view_of.prism` is the system that ran it."""

    def run(program, query):
        run.prism = prism = Prism()
        prism.engine.display = display = Collector(prism.engine)
        prism.consult(program)
        assert prism.once(query) is not None
        return display.views[-1]

    return run
