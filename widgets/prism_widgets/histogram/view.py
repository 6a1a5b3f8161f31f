"""Samples of a goal beside its exact distribution."""

from dataclasses import dataclass
from typing import ClassVar

from prism_kernel.views import Table, View, counted


@dataclass(frozen=True)
class Bin:
    label: str
    count: int
    exact: float | None  # None where it is out of reach


@dataclass(frozen=True)
class Histogram(View):
    REST: ClassVar[str] = "(other answers)"
    FAILED: ClassVar[str] = "(fails)"

    goal: str
    size: int
    bins: list[Bin]
    notes: list[str]

    def table(self) -> Table:
        columns = 4 if any(each.exact is not None for each in self.bins) else 3
        rows = [
            [each.label, f"{each.count:,}", _share(each.count / self.size), _share(each.exact)]
            for each in self.bins
        ]
        return Table(
            f"{counted(self.size, 'sample')} of {self.goal}",
            ["", "count", "sampled", "exact"][:columns],
            [row[:columns] for row in rows],
            note="\n".join(self.notes),
        )

    def text(self) -> str:
        return self.table().text()


def _share(p: float | None) -> str:
    return "?" if p is None else f"{p:.1e}" if 0 < p < 5e-5 else f"{p:.4f}"
