"""Tables as spreadsheets and people save them. What is ambiguous is an error, never a guess.

The `csv` module does not say where a cell was or whether it had quotes, and both matter here.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from prism_kernel.errors import PrismError, Source, Span
from prism_kernel.syntax.columns import column_key
from prism_kernel.syntax.numerals import read_integer
from prism_kernel.syntax.terms import Number, Struct
from prism_kernel.syntax.tokens import normalised

SEPARATORS = ",;\t|"
SAMPLE_ROWS = 200  # how many rows are read to find the separator
LENIENT = "If the file is meant to be so, add the option strict(no)."

_DECLARED = re.compile(r'"?sep=(.)"?\n')  # a first line that Excel understands
_THOUSANDS = " '\u2019\u2009"


class Row(NamedTuple):
    cells: list[str]
    start: int
    quoted: bool  # whether its last cell has quotes
    loose_quote: bool = False  # whether a quote is left inside a cell that does not start with one

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def blank(self) -> bool:
        return not (self.filled or self.quoted)


@dataclass(frozen=True)
class Dialect:
    separator: str = ","
    double_quote: bool = True
    comment: str = ""


def csv_error(message: str, source: Source, at: int) -> PrismError:
    return PrismError(message, Struct("syntax_error", ("csv",)), Span(source, at, at + 1))


def split_rows(source: Source, dialect: Dialect) -> Iterator[Row]:
    """Every row but the comments. Spaces round a cell go, unless they are inside its quotes."""
    text = source.text
    at = declared.end() if (declared := _DECLARED.match(text)) else 0
    while at < len(text):
        end = text.find("\n", at) + 1 or len(text)
        line = text[at:end]
        if dialect.comment and line.startswith(dialect.comment):
            pass
        elif dialect.double_quote and '"' in line:
            row, end = _quoted_row(source, at, dialect.separator)
            yield row
        else:
            cells = normalised(line).split(dialect.separator)
            yield Row([cell.strip() for cell in cells], at, False)
        at = end


@lru_cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    mark = re.escape(separator)
    space = rf"[^\S\n{mark}]*+"
    quoted = rf'{space}"((?:[^"]++|"")*+)"{space}'
    return re.compile(rf'(?:{quoted}|(?!{space}")([^\n{mark}]*+))({mark}|\n|\Z)')


def _quoted_row(source: Source, start: int, separator: str) -> tuple[Row, int]:
    cells, at, loose_quote, pattern = [], start, False, _cell_pattern(separator)
    while found := pattern.match(source.text, at):
        quoted, bare, end = found.groups()
        cells.append(normalised(bare.strip() if quoted is None else quoted.replace('""', '"')))
        at, loose_quote = found.end(), loose_quote or '"' in (bare or "")
        if end != separator:
            return Row(cells, start, quoted is not None, loose_quote), at
    raise csv_error(
        'This cell starts with a double quote but does not end with one. Write "" for a quote '
        "inside a cell, or add the option double_quote(no).",
        source,
        at,
    )


def usual_width(rows: list[Row]) -> tuple[int, float]:
    """The commonest number of cells in a row, and the share of the rows that have it."""
    counts = Counter(len(row.cells) for row in rows if not row.blank)
    width = max(counts, key=lambda width: (counts[width], width), default=0)
    return width, counts[width] / max(counts.total(), 1)


def find_separator(source: Source, double_quote: bool, comment: str) -> str:
    """The separator that divides the most rows evenly."""
    if declared := _DECLARED.match(source.text):
        return declared[1]
    scores, samples = dict.fromkeys(SEPARATORS, (0.0, 0.0)), {}
    for separator in (s for s in SEPARATORS if s in source.text):
        rows = split_rows(source, Dialect(separator, double_quote, comment))
        try:
            sample = list(islice((row for row in rows if not row.blank), SAMPLE_ROWS))
        except PrismError:
            continue
        samples[separator] = sample
        widths = Counter(len(row.cells) for row in sample if len(row.cells) > 1)
        if widths and (separator == "," or widths.total() * 2 >= len(sample)):
            scores[separator] = (widths.total() / len(sample), max(widths.values()) / len(sample))
    _check_one_column(samples.get(",", []), source)
    best = [s for s in SEPARATORS if scores[s] == max(scores.values())]
    if not any(scores[best[0]]):
        return best[0]
    best = [s for s in best if not any(row.loose_quote for row in samples[s])] or best
    if len(best) == 1:
        return best[0]
    if "\t" in best:
        return "\t"
    commas = (re.search(r"(?<!\d),|,(?!\d)", c) for row in samples[best[1]] for c in row.cells)
    if best[0] == "," and len(best) == 2 and not any(commas):  # decimal commas
        return best[1]
    raise csv_error(
        f"Either {best[0]} or {best[1]} could separate the cells of this file. Say which, with "
        f"an option such as separator('{best[1]}').",
        source,
        samples[best[0]][0].start,
    )


def _check_one_column(rows: list[Row], source: Source) -> None:
    """Refuse a file in which 0,5 under a header of one cell may be one number or two."""
    lines = [",".join(row.cells) for row in rows]
    split = next((row for row in rows if len(row.cells) > 1), None)
    if not split or "," in lines[0] or _is_number(lines[0]):
        return
    if all(_NUMBER[","].fullmatch(line) for line in lines[1:]):
        message = "This may be two cells, or one number with a decimal comma. Add the option "
        raise csv_error(f"{message}separator(',') or separator(';').", source, split.start)


def _number_pattern(point: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}([{thousands}{_THOUSANDS}])[0-9]{{3}}(?:\1[0-9]{{3}})*+"
    fraction = rf"[{point}][0-9]++"
    digits = rf"(?:{grouped}|[0-9]++)(?:{fraction})?|{fraction}"
    return re.compile(rf"[-+\u2212]?(?:{digits})(?:[eE][-+]?[0-9]++)?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def cell_number(cell: str, point: str) -> Number | None:
    """The number in a cell, if its decimal mark is `point`."""
    if not (found := _NUMBER[point].fullmatch(cell)):
        return None
    text = cell.replace(found[1] or " ", "").replace(point, ".").replace("\u2212", "-")
    if (digits := text.lstrip("+-")).isdigit():
        return -read_integer(digits) if text[0] == "-" else read_integer(digits)
    return value if math.isfinite(value := float(text)) else None


def find_decimal_mark(
    cells: list[str], separator: str, refuse: Callable[[str, str], PrismError]
) -> str:
    """Whether 1,5 or 1.5 is one and a half. `refuse` makes the error that points at a cell."""
    proof: dict[str, str] = {}
    unclear = None
    for cell in cells:
        if "," in cell or "." in cell:
            marks = [point for point in ".," if _NUMBER[point].fullmatch(cell)]
            if len(marks) == 1:
                proof.setdefault(marks[0], cell)
            elif marks and (separator == ";" or "," in cell):
                unclear = unclear or cell
    fix = "Add the option decimal(',') or decimal('.')."
    if (comma := proof.get(",")) and "." in proof:
        raise refuse(comma, f"{comma} has a decimal comma, but {proof['.']} a point. {fix}")
    if comma and separator == ",":
        raise refuse(comma, f"{comma} may be a number with a decimal comma, or text. {fix}")
    if unclear and not proof:
        raise refuse(unclear, f"{unclear} may have a decimal mark, or a mark for thousands. {fix}")
    return next(iter(proof), ".")


def title_length(rows: list[Row]) -> int:
    """How many rows stand above the table: lines of text, and the blank ones after them."""
    width, share = usual_width([row for row in rows if row.filled > 1])
    first = next((i for i, row in enumerate(rows) if row.filled > 1 and len(row.cells) == width), 0)
    above, table = [row for row in rows[:first] if not row.blank], rows[first:]
    if not above or share < 0.6 or len(table) < 2:
        return 0
    values = {cell for row in table[: SAMPLE_ROWS * 10] for cell in row.cells} - {""}
    is_title = all(
        row.cells[0] and values.isdisjoint(row.cells) and cell_number(row.cells[0], ".") is None
        for row in above
    )
    return first if is_title else 0


def is_header(rows: list[Row]) -> bool:
    """Whether the first row names the columns: no number is in it, and no name comes again."""
    head, *body = (row.cells for row in rows[:SAMPLE_ROWS] if not row.blank)
    columns = [[row[i] for row in body if i < len(row)] for i in range(len(head))]
    if any(_is_number(name) or name in column for name, column in zip(head, columns, strict=True)):
        return False
    return any(any(map(_is_number, c)) or len(set(c)) < len(c) for c in columns)


def find_header(rows: list[Row], names: Collection[str]) -> int:
    """Which of these rows, none of them blank, is the header of a table with these columns.

    That is the row with the most of the names, and of two such the wider. A row further down
    counts only if it cannot be data, since a cell may be spelt like a column that is not there.
    """
    keys = set(map(column_key, names))
    # A data frame is saved with no name over its index, so the first cell is not counted.
    widths = [len(row.cells[1:]) - row.cells[1:].count("") for row in rows[:SAMPLE_ROWS]]
    named = [len(keys.intersection(map(column_key, row.cells))) for row in rows[:SAMPLE_ROWS]]
    possible = [
        i
        for i, width in enumerate(widths)
        if named[i] and (width > max(widths[:i], default=-1) or (width and is_header(rows[i:])))
    ]
    return max(possible, key=lambda i: (named[i], widths[i]), default=title_length(rows))


def _is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def text_among_numbers(rows: list[Row], values: Mapping[str, object]) -> tuple[Row, str] | None:
    """A cell of text in a column of numbers. Only the cells in `values` are considered."""
    for column in zip(*(row.cells for row in rows), strict=False):
        judged = [cell for cell in column if cell and cell in values]
        texts = [cell for cell in judged if isinstance(values[cell], str)]
        if texts and len(texts) * 3 <= len(judged):
            return rows[column.index(texts[0])], texts[0]
    return None


def cell_text(text: str, last: bool) -> str:
    """A cell as RFC 4180 has it, with quotes also wherever loading would otherwise change it."""
    if re.search(r'[,;\t|"\n\r]', text) or text != text.strip() or (last and not text):
        return '"' + text.replace('"', '""') + '"'
    return text
