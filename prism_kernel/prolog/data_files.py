"""Data files as terms: files of clauses, and CSV."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from prism_kernel.errors import ErrorsAt, PrismError, Source, Span
from prism_kernel.prolog.machine import Machine
from prism_kernel.syntax import csv_text
from prism_kernel.syntax.columns import find_column, is_whole_float, no_column
from prism_kernel.syntax.csv_text import LENIENT, Dialect, Row, csv_error
from prism_kernel.syntax.files import read_source
from prism_kernel.syntax.reader import Sentence, read_sentences
from prism_kernel.syntax.terms import Term, Var, is_struct
from prism_kernel.syntax.walks import occurrences
from prism_kernel.syntax.writer import brief

T = TypeVar("T")

ITEMS_PER_TICK = 5000
MISSING = frozenset({"", "NA", "N/A", "NaN"})  # the cells of a table that have no value


def read_data(m: Machine, name: str, encoding: str | None = None) -> list[Sentence]:
    """The terms in a file. Each one's `span` lets a later error say where it came from."""
    source = read_source(m.streams.locate(name), encoding)
    sentences = list(_interruptible(m, read_sentences(source, m.operators, optional_period=True)))
    if warning := next(filter(None, map(_capitalised_word, sentences)), None):
        m.streams.error.write(f"Warning: {warning}\n")
    return sentences


def _capitalised_word(sentence: Sentence) -> PrismError | None:
    """A warning for data such as `toss(Head).`, where an atom was probably meant."""
    if not sentence.names or sentence.is_goal or is_struct(sentence.term, ":-", 2):
        return None
    uses = occurrences(sentence.term)
    for name, variable in sentence.names.items():
        if uses[variable] == 1 and len(name) > 2 and name.isalpha() and name.istitle():
            message = (
                f"{name} starts with a capital, so it is a variable: an unknown value. For an "
                f"atom, write {name.lower()} or '{name}'. If the value is unknown, write _."
            )
            return PrismError(message, span=sentence.locate(name))
    return None


def _interruptible(m: Machine, items: Iterable[T]) -> Iterator[T]:
    """The items, with a check for interrupts and limits every so often."""
    for count, item in enumerate(items, 1):
        if count % ITEMS_PER_TICK == 0:
            m.tick()
        yield item


def window(options: dict[str, Term], prefix: str = "") -> slice:
    """The range that the options `from` (or `skip`) and `size` select."""
    start = options.get(f"{prefix}from", options.get(f"{prefix}skip", 0))
    size = options.get(f"{prefix}size")
    assert isinstance(start, int)
    return slice(start, start + size if isinstance(size, int) else None)


class CsvFile:
    """One call of `load_csv/3`, whose options have been checked."""

    lenient = f" {LENIENT}"  # ends a message about what may be meant as it is

    def __init__(
        self, m: Machine, source: Source, options: dict[str, Term], missing: set[str]
    ) -> None:
        self.m, self.source, self.options, self.missing = m, source, options, missing
        self.strict = options.get("strict") != "no"
        quote, comment = options.get("double_quote") != "no", str(options.get("comment", ""))
        separator = str(options.get("separator", "" if self.strict else ","))
        self.separator = separator or csv_text.find_separator(source, quote, comment)
        self.dialect = Dialect(self.separator, quote, comment)

    def read(self, same_width: bool) -> list[list[Term]]:
        """The values in each row. With `same_width`, uneven rows are an error."""
        rows = list(_interruptible(self.m, csv_text.split_rows(self.source, self.dialect)))
        rows = self._table(rows) if self.strict else rows[window(self.options, "row_")]
        columns = window(self.options, "col_")
        if self.strict:
            self._check_widths(rows, columns, same_width)
        rows = [row._replace(cells=row.cells[columns]) for row in rows]
        values = self._values(rows)
        if self.strict:
            has_header = window(self.options, "row_").start == 0  # or may have
            self._check_numbers(rows[has_header:], values)
        return [
            [Var() if cell in self.missing else values[cell] for cell in row.cells]
            for row in _interruptible(self.m, rows)
        ]

    def _table(self, rows: list[Row]) -> list[Row]:
        """The rows that were asked for. Blank ones do not count, except under a title."""
        filled = [i for i, row in enumerate(rows) if not row.blank]
        if not filled:
            return []
        rows, wanted = rows[filled[0] : filled[-1] + 1], window(self.options, "row_")
        title = csv_text.title_length(rows)
        if title and wanted.start <= title:
            self._report_title(rows, title, wanted.start)
        # In a single column, a blank line is how a missing value looks.
        gaps = "" in self.missing and all(len(row.cells) == 1 for row in rows)
        table = [row for row in rows[title:] if gaps or not row.blank]
        while all(len(r.cells) > 1 and not r.cells[-1] and not r.quoted for r in table):
            if "" in self.missing and wanted.start == 0:
                break  # no header shows that this is not a column of missing values
            table = [row._replace(cells=row.cells[:-1]) for row in table]
        return (rows[:title] + table)[wanted]

    def _report_title(self, rows: list[Row], title: int, skipped: int) -> None:
        """Refuse a title above the table, or warn if `row_skip` may already allow for it."""
        header = csv_text.is_header(rows[title:])
        skip = f"row_skip({title + 1}) to start below the header"
        skip = skip if header else f"row_skip({title}), or one more if the table has a header"
        message = f"This line looks like a title above the table. Delete it, or give {skip}."
        problem = self._error(f"{message} {LENIENT}", rows[0])
        if header or skipped < title:
            raise problem
        self._warn(problem)

    def _check_widths(self, rows: list[Row], columns: slice, same_width: bool) -> None:
        """Report a row of unusual width, unless widths vary so much that rows are sequences."""
        width, share = csv_text.usual_width(rows)
        odd = next((row for row in rows if len(row.cells) != width), None)
        if odd is None or not (same_width or share > 0.5):
            return
        problem = self._uneven(odd, width, "most have")
        if same_width and len({len(row.cells[columns]) for row in rows}) > 1:
            raise problem
        self._warn(problem)

    def _uneven(self, row: Row, width: int, others_have: str) -> PrismError:
        cause = "Is a cell missing?"
        if len(row.cells) > width:
            cause = f"Does a cell hold a `{self.separator}` and lack its double quotes?"
        count = f"{len(row.cells)} cell{'s' * (len(row.cells) != 1)}"
        message = f"This row has {count}, but {others_have} {width}. {cause}{self.lenient}"
        return self._error(message, row)

    def _check_numbers(self, rows: list[Row], values: dict[str, Term]) -> None:
        """Warn of text in a column of numbers: a second header, a note or a misspelt number."""
        known = {cell: value for cell, value in values.items() if cell not in self.missing}
        if found := csv_text.text_among_numbers(rows, known):
            row, cell = found
            message = (
                f"{brief(cell)} is read as an atom, but its column holds numbers. If it stands "
                f"for an unknown value, add the option missing({brief(cell)}).{self.lenient}"
            )
            self._warn(self._error(message, row, cell))

    def _values(self, rows: list[Row]) -> dict[str, Term]:
        first: dict[str, Row] = {}
        for row in reversed(rows):
            first.update(dict.fromkeys(row.cells, row))
        if self.strict and "" in first and "" not in self.missing:
            message = "An empty cell is read as the atom ''. If its value is unknown, add the "
            self._warn(self._error(f"{message}option missing. {LENIENT}", first[""]))
        if self.options.get("parse_number") == "no":
            return {cell: cell for cell in first}
        point = str(self.options.get("decimal", "" if self.strict else "."))
        point = point or csv_text.find_decimal_mark(
            sorted(first.keys() - self.missing, key=lambda cell: (first[cell].start, cell)),
            self.separator,
            lambda cell, message: self._error(message, first[cell], cell),
        )
        numbers = (
            (cell, csv_text.cell_number(cell, point)) for cell in _interruptible(self.m, first)
        )
        return {cell: cell if number is None else number for cell, number in numbers}

    def _error(self, message: str, row: Row, cell: str = "") -> PrismError:
        at = max(self.source.text.find(cell, row.start), row.start)
        return csv_error(message, self.source, at)

    def _warn(self, problem: PrismError) -> None:
        self.m.streams.error.write(f"Warning: {problem}\n")


class TableFile(CsvFile):
    """A CSV file with a header, from which `load_table/3` takes some of the columns."""

    lenient = ""

    def __init__(
        self, m: Machine, source: Source, options: dict[str, Term], missing: set[str]
    ) -> None:
        super().__init__(m, source, options, missing | MISSING)

    def columns(self, names: Sequence[str]) -> list[list[Term]]:
        """The values in each of the named columns. A missing one is a new variable."""
        header, rows = self._split(names)
        return self._read(rows, [self._place(name, header) for name in names], check=True)

    def all_columns(self) -> list[tuple[str, list[Term]]]:
        """The name and the values of each column that has a name."""
        header, rows = self._split([])
        names = {place: name for place, name in enumerate(header.cells) if name}
        return list(zip(names.values(), self._read(rows, list(names), check=False), strict=True))

    def _read(self, whole_rows: list[Row], places: list[int], check: bool) -> list[list[Term]]:
        rows = [row._replace(cells=[row.cells[place] for place in places]) for row in whole_rows]
        try:
            values = self._values(rows)
        except PrismError:  # the other columns may show which decimal mark the file has
            values = self._values(whole_rows)
        if check:
            self._check_numbers(rows, values)
        columns: list[list[Term]] = []
        for i in range(len(places)):
            cells = (row.cells[i] for row in _interruptible(self.m, rows))
            columns.append([Var() if cell in self.missing else values[cell] for cell in cells])
        return list(map(_as_before_the_gaps, columns))

    def _split(self, names: Sequence[str]) -> tuple[Row, list[Row]]:
        """The header, and the rows of data under it."""
        rows = list(_interruptible(self.m, csv_text.split_rows(self.source, self.dialect)))
        if not (filled := [row for row in rows if not row.blank]):
            raise csv_error("This file is empty, so it has no header.", self.source, 0)
        header = filled[csv_text.find_header(filled, names)]
        rows = [row for row in rows if header.start < row.start <= filled[-1].start]
        width = max((i for i, cell in enumerate(header.cells, 1) if cell), default=1)
        if width > 1:  # in a single column, a blank line is how a missing value looks
            # Files that were joined repeat their header.
            rows = [row for row in rows if not row.blank and row.cells != header.cells]
        for row in rows:
            if len(row.cells) < width or any(row.cells[len(header.cells) :]):
                raise self._uneven(row, width, "the header has")
        return header, rows

    def _place(self, name: str, header: Row) -> int:
        with ErrorsAt(Span(self.source, header.start, header.start + 1)):
            if (place := find_column(name, header.cells)) is None:
                raise no_column(name, header.cells)
        return place


def _as_before_the_gaps(column: list[Term]) -> list[Term]:
    """A column of integers that has gaps is saved by pandas with 1.0 for 1, so undo that."""
    known = [cell for cell in column if type(cell) is not Var]
    if len(known) < len(column) and all(map(is_whole_float, known)):
        return [int(cell) if type(cell) is float else cell for cell in column]
    return column
