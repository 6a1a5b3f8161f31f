import pytest
from recording import Recorder


@pytest.fixture
def shown(prism):
    """Consult a program, run a query, and give the first view that it shows."""

    def run(program, query):
        prism.consult(program)
        prism.engine.display = display = Recorder(prism.engine)
        assert prism.once(query) is not None
        return display.views[0]

    return run
