"""The line magics of a PRISM cell: `%help`, `%listing` and `%reset`."""

import re
from collections.abc import Callable

from prism_kernel.api import Prism
from prism_kernel.notebook.help import help_on, listing

# `%` also starts a comment, so only these exact lines at the top of a cell are magics.
_MAGIC = re.compile(r"\s*%(?:(reset)(?: -f)?|(listing|help)(?: +(\S+))?)[ \t\r]*(?:\n|$)")


def run_magics(code: str, prism: Prism, reset: Callable[[], None]) -> None:
    """Obey a cell's magics. To the reader, which comes next, they are comments."""
    position = 0
    while magic := _MAGIC.match(code, position):
        if magic[1]:
            reset()
        else:
            print((listing if magic[2] == "listing" else help_on)(prism.engine, magic[3] or ""))
        position = magic.end()
