import pytest

from prism_kernel.models.engine import Display


class Notebook(Display):
    graphical = True

    def __init__(self, machine):
        super().__init__(machine)
        self.views = []

    def show(self, view):
        self.views.append(view)


@pytest.fixture
def views(prism):
    """What a notebook would draw."""
    prism.engine.display = Notebook(prism.engine)
    return prism.engine.display.views
