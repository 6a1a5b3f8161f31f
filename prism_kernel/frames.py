"""Data frames of any library, through narwhals, and dicts of columns: reading and answering."""

from collections.abc import Collection, Iterator, Mapping, Sequence, Set
from typing import Any

import narwhals as nw
import numpy as np

from prism_kernel.errors import PrismError


def as_table(table: Any) -> "Table":
    return Table(table) if isinstance(table, Mapping) else Frame(table)


class Table:
    """A dict of columns. Its rows are known by their positions, from 0."""

    any_labels = True  # whether a column's name may be other than text

    def __init__(self, columns: Mapping[Any, Any]) -> None:
        self.header = list(map(str, columns))
        self._columns = list(columns.values())
        for name, column in zip(self.header, self._columns, strict=True):
            if not _is_column(column):
                raise PrismError(
                    f"The column {name} is {column!r:.40}, and not a list with a cell for each row."
                )
            if len(column) != len(first := self._columns[0]):
                raise PrismError(
                    f"The columns differ in length: {self.header[0]} has {len(first)} cells, "
                    f"and {name} has {len(column)}."
                )
        self.rows = len(self._columns[0]) if self._columns else 0

    def cells(self, place: int) -> list[Any]:
        column = self._columns[place]
        is_array = isinstance(column, np.ndarray) and column.dtype.kind not in "mM"  # not of times
        return list(column.tolist() if is_array else column)

    def label(self, row: int) -> str:
        return str(row)

    def like(self, columns: dict[Any, Any]) -> Any:
        """A table of the same kind and with the same rows, but with these columns."""
        return columns


def _is_column(column: Any) -> bool:
    unordered = isinstance(column, str | bytes | Mapping | Set)
    return isinstance(column, Collection) and not unordered and getattr(column, "ndim", 1) > 0


class Frame(Table):
    """A data frame. The rows of one from pandas are known by its index."""

    def __init__(self, native: Any) -> None:
        try:
            self._frame: nw.DataFrame[Any] = nw.from_native(native, eager_only=True)
        except TypeError:
            lazy = " Call its collect() first." * hasattr(native, "collect")
            raise PrismError(
                "A table is a data frame or a dict of columns, and this is a "
                f"{type(native).__name__}.{lazy}"
            ) from None
        except ValueError as error:  # narwhals names the columns
            raise PrismError(f"The table's columns need distinct names. {error}") from None
        self.header, self.rows = list(map(str, self._frame.columns)), len(self._frame)
        self._index = nw.maybe_get_index(self._frame)
        self.any_labels = self._index is not None

    def cells(self, place: int) -> list[Any]:
        return self._frame.get_column(self._frame.columns[place]).to_list()

    def label(self, row: int) -> str:
        return str(row if self._index is None else self._index[row : row + 1].tolist()[0])

    def like(self, columns: dict[Any, Any]) -> Any:
        backend = nw.get_native_namespace(self._frame)
        if self._index is not None:  # pandas, whose columns take any mixture
            return backend.DataFrame(columns, index=self._index)
        typed = {name: _series(name, cells, backend).to_native() for name, cells in columns.items()}
        return nw.from_dict(typed, backend=backend).to_native()


def _series(name: str, cells: Sequence[Any], backend: Any) -> Any:
    """A column for a library in which each has one type."""
    if isinstance(cells, np.ndarray):
        return nw.new_series(name, cells, backend=backend)
    kinds = set(_kinds(cells))
    depths, types = {depth for depth, _ in kinds}, {kind for _, kind in kinds}
    dtype: Any = _DTYPES.get(frozenset(types)) if len(depths) <= 1 else None
    if dtype is None:
        return nw.new_series(name, cells, nw.Object, backend=backend)
    for _ in range(max(depths, default=0)):
        dtype = nw.List(dtype)
    return nw.new_series(name, cells, dtype if types else None, backend=backend)


_DTYPES = {
    frozenset(types): dtype
    for types, dtype in [
        ((), nw.Unknown),
        ((str,), nw.String),
        ((bool,), nw.Boolean),
        ((int,), nw.Int64),
        ((float,), nw.Float64),
        ((int, float), nw.Float64),
    ]
}


def _kinds(cells: Sequence[Any], depth: int = 0) -> Iterator[tuple[int, type]]:
    """The types of the values in a column, each with how deep in lists it lies."""
    types = set(map(type, cells))
    if int in types and any(type(cell) is int and abs(cell) >= 2**63 for cell in cells):
        types.add(object)  # Int64 cannot hold it
    yield from ((depth, kind) for kind in types - {list, type(None)})
    if list in types:
        items = [item for cell in cells if type(cell) is list for item in cell]
        yield from _kinds(items, depth + 1)
