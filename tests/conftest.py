import pytest
from hypothesis import HealthCheck, settings

import prism_kernel

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")


@pytest.fixture
def prism():
    return prism_kernel.Prism()
