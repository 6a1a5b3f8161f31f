from prism_kernel.program.engine import Engine
from prism_kernel.prolog.registry import Topic

from .view import Tally

builtin = Topic("Pictures")


@builtin("tally(+Count)")
def tally(m: Engine, count: int) -> None:
    """Show Count as so many strokes."""
    m.display.show(Tally(count))
