"""The breadth-first walk, for call graphs, support graphs and whatever else has links."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def reachable(starts: Iterable[T], successors: Callable[[T], Iterable[T]]) -> Iterator[T]:
    """The starts and all that they lead to, each once and the nearest first."""
    seen, found = set[T](), list(starts)
    for item in found:  # which grows
        if item not in seen:
            seen.add(item)
            yield item
            found += successors(item)
