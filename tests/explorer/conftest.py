import pytest
from recording import Recorder

from prism_kernel import Prism


@pytest.fixture
def view_of():
    """The last view that a query shows. `view_of.prism` is the system that ran it."""

    def run(program, query):
        run.prism = prism = Prism()
        prism.engine.display = display = Recorder(prism.engine)
        prism.consult(program)
        assert prism.once(query) is not None
        return display.views[-1]

    return run
