import pytest
from recording import Recorder


@pytest.fixture
def views(prism):
    """What a notebook would draw."""
    prism.engine.display = Recorder(prism.engine)
    return prism.engine.display.views
