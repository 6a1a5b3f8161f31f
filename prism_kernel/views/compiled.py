"""A program beside what its negations compile to."""

from dataclasses import dataclass
from itertools import zip_longest

from prism_kernel.views import View

HEADER = ("Source", "Compiled")
WIDEST_COLUMN = 60  # with longer lines of source, the two columns come one below the other


@dataclass(frozen=True)
class Compiled(View):
    title: str
    rows: list[tuple[str, str]]  # the clauses of one predicate, and those that were made from them
    notes: list[str]

    def text(self) -> str:
        rows = [HEADER, *self.rows]
        width = max(len(line) for source, _ in rows for line in source.splitlines() or [""])
        if width > WIDEST_COLUMN:
            blocks = [f"% Source\n{source}\n% Compiled\n{result}" for source, result in self.rows]
            return "\n\n".join([self.title, *blocks, *self.notes])
        lines = [self.title]
        for source, result in rows:
            pairs = zip_longest(source.splitlines(), result.splitlines(), fillvalue="")
            lines += [f"{left:{width}} | {right}".rstrip() for left, right in pairs]
            lines.append(f"{'-' * width}-+-{'-' * width}")
        return "\n".join(lines + self.notes)
