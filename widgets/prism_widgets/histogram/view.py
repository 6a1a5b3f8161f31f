"""Samples of a goal beside its exact distribution."""

from dataclasses import dataclass, field
from typing import ClassVar

from prism_kernel.views import Table, View, counted


@dataclass(frozen=True)
class Bin:
    label: str
    count: int
    exact: float | None  # None where it is out of reach


Normal = tuple[float, float]  # a mean and a variance


@dataclass(frozen=True)
class Spread:
    """The real numbers that one variable of the goal has had, in bins."""

    name: str
    edges: list[float]
    bins: list[Bin]
    mixture: dict[Normal, float]  # their exact distribution, or nothing if it is out of reach

    @property
    def size(self) -> int:
        return sum(each.count for each in self.bins)


@dataclass(frozen=True)
class Histogram(View):
    REST: ClassVar[str] = "(other answers)"
    FAILED: ClassVar[str] = "(fails)"

    goal: str
    size: int
    bins: list[Bin]
    notes: list[str]
    spreads: list[Spread] = field(default_factory=list)  # `bins` has `real` for their numbers

    def table(self) -> Table:
        title = f"{counted(self.size, 'sample')} of {self.goal}"
        return _table(title, self.bins, self.size, "\n".join(self.notes))

    def text(self) -> str:
        spreads = (_table(each.name, each.bins, each.size) for each in self.spreads)
        return "\n".join(table.text() for table in (self.table(), *spreads))


def _table(title: str, bins: list[Bin], size: int, note: str = "") -> Table:
    columns = 4 if any(each.exact is not None for each in bins) else 3
    rows = [
        [each.label, f"{each.count:,}", _share(each.count / size), _share(each.exact)]
        for each in bins
    ]
    header = ["", "count", "sampled", "exact"][:columns]
    return Table(title, header, [row[:columns] for row in rows], note=note)


def _share(p: float | None) -> str:
    return "?" if p is None else f"{p:.1e}" if 0 < p < 5e-5 else f"{p:.4f}"
