"""Changes that hold for a while, and are undone wherever an interrupt lands.

A `with` block is not enough: Python may raise KeyboardInterrupt just as the block's exit starts.
So each change is also noted on a stack, and the end of an outer block undoes all that is above it.
The outermost, a query or a method of `Prism`, calls `undo_to` once more after an interrupt.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import local


class _Pending(local):
    def __init__(self) -> None:
        self.undos: list[Callable[[], object]] = []


PENDING = _Pending()  # one stack for each thread


def undo_to(depth: int) -> None:
    """Undo this thread's changes, the newest first, until `depth` of them are left."""
    undos = PENDING.undos
    while len(undos) > depth:
        undos[-1]()
        undos.pop()


@contextmanager
def temporarily(make: Callable[[], object], undo: Callable[[], object]) -> Iterator[None]:
    """Make a change for the block. `undo` must do no harm if it runs twice, or before `make`."""
    try:
        PENDING.undos.append(undo)
        make()
        yield
    finally:
        if undo in PENDING.undos:  # or else an outer block has ended first
            undo_to(PENDING.undos.index(undo))
