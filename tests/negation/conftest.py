from pathlib import Path

import pytest
from player.conftest import Recorder

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def example(prism):
    def load(name):
        prism.load(EXAMPLES / f"{name}.psm")
        prism.once("set_prism_flag(learn_message, none)")
        return prism

    return load


@pytest.fixture
def views(prism):
    """What the session shows, as in a notebook."""
    prism.engine.display = Recorder(prism.engine)
    return prism.engine.display.views
