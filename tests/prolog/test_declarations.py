"""Built-ins, flags and layers are declared once, even if their module is run twice."""

import subprocess
import sys

import pytest

from prism_kernel import plugins
from prism_kernel.prolog.flags import NATURAL, Flag
from prism_kernel.prolog.registry import Topic

INTERRUPTED_IMPORT = """
import sys
from prism_kernel import Prism, plugins
from prism_kernel.prolog.machine import PERMANENT
from prism_kernel.prolog.registry import BUILTINS

plugins.load()
before = len(PERMANENT), len(BUILTINS)
for name in ("tabling", "builtins.lists", "builtins.control", "builtins.debugging"):
    del sys.modules[f"prism_kernel.prolog.{name}"]  # as Python does when an import is interrupted
    __import__(f"prism_kernel.prolog.{name}")
assert (len(PERMANENT), len(BUILTINS)) == before
"""

TABLING_ALONE = """
import prism_kernel.prolog.builtins
from prism_kernel.prolog.machine import PERMANENT, Rank
from prism_kernel.prolog.registry import BUILTINS

assert ("abolish_all_tables", 0) in BUILTINS
assert [layer.rank for layer in PERMANENT.values()] == [Rank.TABLING]
"""


@pytest.mark.parametrize("script", [INTERRUPTED_IMPORT, TABLING_ALONE], ids=["again", "tabling"])
def test_in_a_new_process(script):
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_name_that_is_taken_is_refused():
    plugins.load()
    with pytest.raises(ValueError, match="declared twice"):
        Topic("Lists")("$is_body(@Term)")(lambda m, term: True)
    with pytest.raises(ValueError, match="declared twice"):
        Flag("max_depth", 3, NATURAL, "Another meaning.")
