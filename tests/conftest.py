from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import prism_kernel
from prism_kernel import plugins
from tests.recording import Recorder

EXAMPLES = Path(__file__).parents[1] / "examples"

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")
plugins.load()  # some tests are made from the list of built-ins


@pytest.fixture
def prism():
    return prism_kernel.Prism()


@pytest.fixture
def views(prism):
    """What a notebook would draw."""
    prism.engine.display = Recorder(prism.engine)
    return prism.engine.display.views


@pytest.fixture
def view_of():
    """The last view that a query shows. `view_of.prism` is the system that ran it."""

    def run(program, query):
        run.prism = prism = prism_kernel.Prism()
        prism.engine.display = display = Recorder(prism.engine)
        prism.consult(program)
        assert prism.once(query) is not None
        return display.views[-1]

    return run


@pytest.fixture
def first_view(prism):
    """Consult a program, run a query, and give the first view that the query shows."""

    def run(program, query):
        prism.consult(program)
        prism.engine.display = display = Recorder(prism.engine)
        assert prism.once(query) is not None
        return display.views[0]

    return run


@pytest.fixture
def example(prism):
    def load(name):
        prism.load(EXAMPLES / f"{name}.psm")
        prism.once("set_prism_flag(learn_message, none)")
        return prism

    return load
