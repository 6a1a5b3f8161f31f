import os

import pytest

from tests.browser.lab import CHROMIUM, jupyter


@pytest.fixture(scope="session")
def lab():
    """One server and one browser for all tests: `with lab.open(cells) as notebook`."""
    if CHROMIUM is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on PATH")
    with jupyter() as running:
        yield running
