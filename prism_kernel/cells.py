"""The cells of a table as terms, and terms as cells.

A table is looser than Prolog. It has several marks for a missing value, and a column of integers
turns into floats as soon as it has a gap.
"""

import math
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from itertools import chain
from typing import Any

import numpy as np

from prism_kernel.builtins.columns import declared_outcomes
from prism_kernel.errors import PrismError
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.changes import FACTS
from prism_kernel.syntax.columns import is_whole_float
from prism_kernel.syntax.lists import CONS, NIL, split_list
from prism_kernel.syntax.terms import Number, Struct, Term, Var
from prism_kernel.syntax.walks import copy, is_plainly_ground
from prism_kernel.values import Compound, from_python, to_python

_TRUTH = {"true": True, "false": False}


def _are_constants(items: Iterable[Any]) -> bool:
    """Whether all are text or integers, which are the same in Prolog. Long data mostly are."""
    return set(map(type, items)) <= {str, int}


def plain(cell: Any) -> Any:
    """A cell as one of Python's own values, or as a list of them. A missing value is None."""
    if (kind := type(cell)) is str or kind is int or kind is bool or cell is None:
        return cell
    if kind is float and not math.isinf(cell):
        return None if math.isnan(cell) else cell
    if isinstance(cell, list | tuple | range):
        return list(cell if _are_constants(cell) else map(plain, cell))
    if (pandas := sys.modules.get("pandas")) and (cell is pandas.NA or cell is pandas.NaT):
        return None
    if pandas and isinstance(cell, pandas.Interval):  # a bin of pandas.cut
        return re.sub(r"\.0\b", "", str(cell))  # its ends too become floats in a column with gaps
    if isinstance(cell, np.floating):
        return plain(float(cell))
    if isinstance(cell, np.datetime64 | np.timedelta64):  # `tolist` might give nanoseconds
        raise PrismError(f"No term stands for the time {cell}. Turn it into text or a number.")
    for method in ("tolist", "to_list"):  # numpy's arrays and numbers, and series
        if hasattr(cell, method) and type(listed := getattr(cell, method)()) is not kind:
            return plain(listed)
    if isinstance(cell, Decimal):
        return int(cell) if cell.is_finite() and cell == int(cell) else plain(float(cell))
    return cell if isinstance(cell, Compound) else None if kind is Var else from_python(cell)


class Column:
    """The cells that one variable of a goal takes, as terms. `where` names a row for an error."""

    def __init__(
        self, m: Engine, name: str, cells: Sequence[Any], where: Callable[[int], str]
    ) -> None:
        self.name, values = name, list[Any]()
        try:
            for cell in cells:
                values.append(plain(cell))
        except PrismError as error:
            error.context = f"{where(len(values))}:"
            raise
        leaves = _leaves(values)
        self.has_booleans = bool in set(map(type, leaves))
        numbers = {leaf for leaf in leaves if type(leaf) is int or type(leaf) is float}
        self._spelling = _spelling(m, numbers) if numbers else {}
        self.values, self.terms = values, list(map(self._term, values))
        self.is_complete = bool(values) and all(map(is_plainly_ground, self.terms))

    def _term(self, value: Any) -> Term:
        if (kind := type(value)) is str:
            text: str = value
            return text
        if kind is int or kind is float:
            return self._spelling.get(value, value)
        if kind is not list:
            return Var() if value is None else copy(from_python(value))
        made: Term = NIL
        ground = True  # a list that is marked ground is never copied or walked again
        is_flat = _are_constants(value)
        for item in reversed(value):
            if is_flat:
                item = self._spelling.get(item, item)
            else:
                item = self._term(item)
                ground = ground and is_plainly_ground(item)
            made = Struct(CONS, (item, made), ground)
        return made


def _leaves(values: list[Any]) -> list[Any]:
    if list not in set(map(type, values)):
        return values
    return list(chain.from_iterable(_leaves(v) if type(v) is list else [v] for v in values))


def _spelling(m: Engine, numbers: set[Number]) -> dict[Number, Number]:
    """Whether each whole number of a column is 1 or 1.0, which do not unify. No value changes.

    A column follows the declaration that has the most of its numbers. With none that has over half,
    it holds integers if all its numbers are whole. What is still in doubt stays as it was given.
    """
    declared = m.changes.cached(_spelling, lambda: _declared_numbers(m), FACTS)
    shared = [{n: spelt[n] for n in spelt.keys() & numbers} for spelt in declared]
    most = max(map(len, shared), default=0)
    best = [spelt for spelt in shared if len(spelt) == most and 2 * most > len(numbers)]
    whole = all(type(n) is int or is_whole_float(n) for n in numbers)
    spelling: dict[Number, Number] = {n: int(n) for n in numbers} if whole else {}
    for spelt in best:
        spelling |= spelt
    doubtful = {n for spelt in best for n in spelt.values() if type(n) is not type(spelling[n])}
    return {n: spelt for n, spelt in spelling.items() if n not in doubtful}


def _declared_numbers(m: Engine) -> list[dict[Number, Number]]:
    found = ({n: n for n in each if isinstance(n, int | float)} for each in declared_outcomes(m))
    return list(filter(None, found))


def cell_of(term: Term, booleans: bool = False) -> Any:
    """A dereferenced term as a cell. With `booleans`, true and false are Python's."""
    if isinstance(term, Struct):
        items, end = split_list(term)
        if end != NIL:
            return to_python(term)
        are_same = _are_constants(items) and not booleans and NIL not in items
        return items if are_same else [cell_of(item, booleans) for item in items]
    if isinstance(term, str):
        return [] if term == NIL else _TRUTH.get(term, term) if booleans else term
    return None if isinstance(term, Var) else term
