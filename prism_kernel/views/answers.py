"""The answers to a query."""

from collections.abc import Callable
from dataclasses import dataclass, field

from prism_kernel.views import Table, View

MORE = "There may be more answers: findall/3 collects them."


@dataclass
class Answers(View):
    """The answers found so far. Each row has a value, or "" for none, for each of the names."""

    names: list[str]
    rows: list[list[str]] = field(default_factory=list)
    more: Callable[[int], None] | None = None  # finds up to so many more; None once there are none
    output: str = ""  # what the search for the later answers printed
    note: str = ""

    def lines(self, row: list[str]) -> str:
        return "\n".join(f"{n} = {v}" for n, v in zip(self.names, row, strict=True) if v) or "yes"

    def table(self) -> Table:
        rows = [[str(number), *row] for number, row in enumerate(self.rows, 1)]
        return Table("", ["", *self.names], rows)

    def text(self) -> str:
        if len(self.rows) > 1 and self.names:
            found = self.table().text()
        else:
            found = "\n".join(map(self.lines, self.rows)) or "no"
        return "\n".join(filter(None, [found, self.output, MORE if self.more else self.note]))
