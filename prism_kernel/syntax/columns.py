"""What a CSV file and a data frame share: columns found by name, and a term for each row."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from itertools import repeat
from typing import Any

from prism_kernel.errors import PrismError
from prism_kernel.syntax.terms import Struct, Term, Var, deref, struct
from prism_kernel.syntax.walks import is_plainly_ground, subterms
from prism_kernel.syntax.writer import brief

MOST_LISTED = 20  # columns in a message


def column_key(name: str) -> str:
    """A name without its case, spaces, `-` and `_`."""
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFC", name).casefold())


def find_column(name: str, header: Sequence[str]) -> int | None:
    """The position of a column. Of several that match, the one that is spelt most alike wins."""
    for spelling in (str, str.casefold, column_key):
        found = [i for i, other in enumerate(header) if spelling(other) == spelling(name)]
        if len(found) > 1:
            both = " and ".join(f"column {i + 1} ({brief(header[i])})" for i in found[:2])
            raise PrismError(
                f"The name {name} fits both {both}. Rename one of them.",
                struct("domain_error", "column", name),
            )
        if found:
            return found[0]
    return None


def similar_name(name: str, others: Iterable[str]) -> str | None:
    """The name of which this one may be a misspelling."""
    key, keys = column_key(name), {column_key(other): other for other in others}
    close = get_close_matches(key, keys, 1, 0.75) or [k for k in keys if _is_slip(key, k)]
    return keys[close[0]] if close else None


def _is_slip(a: str, b: str) -> bool:
    """What a ratio of likeness misses: a name cut short, or a short one with one slip."""
    if min(len(a), len(b)) < 3:
        return False
    one_letter = len(a) == len(b) and sum(map(str.__ne__, a, b)) == 1
    return one_letter or sorted(a) == sorted(b) or a.startswith(b) or b.startswith(a)


def listed(header: Sequence[str]) -> str:
    names = [brief(name) for name in header if name]
    return ", ".join(names[:MOST_LISTED]) + ", ..." * (len(names) > MOST_LISTED) or "none"


def no_column(name: str, header: Sequence[str]) -> PrismError:
    close = similar_name(name, header)
    hint = f" Did you mean {brief(close)}?" if close else ""
    return PrismError(
        f"There is no column {brief(name)}. The columns are {listed(header)}.{hint}",
        struct("existence_error", "column", name),
    )


def no_variable(name: str, names: Iterable[str]) -> PrismError:
    close = similar_name(str(name), names)
    return PrismError(f"The goal has no variable {name}." + f" Did you mean {close}?" * bool(close))


def is_whole_float(cell: object) -> bool:
    """Whether it is a float such as 1.0, small enough to have been an integer."""
    return type(cell) is float and cell.is_integer() and abs(cell) <= 2**53


def instances(template: Term, columns: Mapping[Var, Sequence[Term]], rows: int) -> list[Term]:
    """The template for each row, with the row's cells in place of the variables in `columns`.

    Any other variable is new in each row. Each compound is made for all the rows at once, which
    takes a fraction of the time that copying the template for each row would.
    """
    made: dict[Var | Struct, Sequence[Term]] = dict(columns.items())

    def column(part: Term) -> Iterable[Term]:
        return repeat(part, rows) if is_plainly_ground(part) else made[part]  # type: ignore[index]

    for part in reversed(list(subterms(template, skip_ground=True))):  # children first
        if isinstance(part, Var) and part not in made:
            made[part] = [Var() for _ in range(rows)]
        elif isinstance(part, Struct) and not part.ground:
            args = [list(column(deref(arg))) for arg in part.args]
            ground = zip(*(map(is_plainly_ground, arg) for arg in args), strict=True)
            made[part] = list(
                map(Struct, repeat(part.name), zip(*args, strict=True), map(all, ground))
            )
    return list(column(deref(template)))


def values_in(template: Term, rows: Sequence[Term]) -> dict[Var, list[Term]]:
    """The reverse of `instances`: what each variable of a template is in each of its instances."""
    found: dict[Var, list[Term]] = {}
    pending: list[tuple[Term, list[Any]]] = [(deref(template), list(map(deref, rows)))]
    while pending:
        part, column = pending.pop()
        if isinstance(part, Var):
            found[part] = column
        elif isinstance(part, Struct) and not part.ground:
            for i, arg in enumerate(part.args):
                pending.append((deref(arg), [deref(row.args[i]) for row in column]))
    return found
