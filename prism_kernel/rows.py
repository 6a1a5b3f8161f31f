"""A goal for each row of a table, and what the model says of those goals, as a table again.

A goal with keyword arguments and no table is treated as one row.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from prism_kernel.builtins import columns as outcome_columns
from prism_kernel.builtins.learning import learn_from
from prism_kernel.builtins.numeric import hidden
from prism_kernel.cells import Column, cell_of
from prism_kernel.errors import PrismError
from prism_kernel.frames import Table, as_table
from prism_kernel.graph.support import Floats
from prism_kernel.learning.data import Unexplained, observe
from prism_kernel.program.engine import Engine
from prism_kernel.program.lint import misspelling
from prism_kernel.program.switches import Switch
from prism_kernel.search.unobserved import with_means
from prism_kernel.syntax.columns import (
    find_column,
    instances,
    listed,
    no_variable,
    similar_name,
    values_in,
)
from prism_kernel.syntax.lists import NIL
from prism_kernel.syntax.terms import Struct, Term, Var
from prism_kernel.syntax.walks import copy, subterms, variables
from prism_kernel.syntax.writer import brief, write_term

MOST_NAMED = 10  # impossible rows that a warning lists
MOST_EXPLAINED = 3  # of which it gives the causes
_MARKER = "$cell"  # an atom that no switch has


class Rows:
    """`goals` has an instance of the goal for each row. `names` has the goal's variables."""

    def __init__(
        self, m: Engine, goal: Term, names: dict[str, Var], table: Any, values: dict[str, Any]
    ) -> None:
        self.m, self.goal, self.names = m, goal, names
        self.has_table = table is not None
        self.table = as_table(table) if self.has_table else Table({"": [None]})
        self.columns: dict[Var, Column] = {}
        self._places = self._match(values) if self.has_table else {}
        for name, place in self._places.items():
            title = self.table.header[place]
            where = partial(self._where, variable := names[name], title)
            self.columns[variable] = Column(m, title, self.table.cells(place), where)
        for name, value in values.items():
            column = Column(m, name, [value], partial(self._where, names[name], name))
            column.terms = [copy(column.terms[0]) for _ in range(self.table.rows)]
            self.columns[names[name]] = column
        self._cells = {variable: column.terms for variable, column in self.columns.items()}
        unknown = (variable for variable in names.values() if variable not in self._cells)
        self._terms = self._cells | {v: [Var() for _ in range(self.table.rows)] for v in unknown}
        self.goals = instances(goal, self._terms, self.table.rows)

    def _match(self, values: dict[str, Any]) -> dict[str, int]:
        """The column that each variable takes. A keyword argument or a leading `_` takes none."""
        header = self.table.header
        wanted = [name for name in self.names if name[0] != "_" and name not in values]
        found = {name: find_column(name, header) for name in wanted}
        places = {name: place for name, place in found.items() if place is not None}
        unused = [title for place, title in enumerate(header) if place not in places.values()]
        doubts = [
            f"The variable {name} has no column, so it is hidden. Did you mean {brief(close)}?"
            for name in wanted
            if name not in places and (close := similar_name(name, unused))
        ]
        if not places:
            fact = f"No variable of the goal has a column. The columns are {listed(header)}."
            raise PrismError(" ".join([fact, *doubts[:1]]))
        for doubt in doubts:
            self.m.warn(doubt)
        return places

    def _where(self, variable: Var, name: str, row: int) -> str:
        is_column = any(self.names[taker] is variable for taker in self._places)
        return f"In row {self.table.label(row)}, column {name}" if is_column else f"In {name}"

    def learn(self, fails: bool) -> None:
        """`fails` says that the tries which failed went unseen."""
        m, label = self.m, self.table.label
        place = (lambda row: f"row {label(row)}") if self.has_table else (lambda row: "the goal")
        data = observe([*self.goals, *["failure"] * fails], place)
        with outcome_columns.taken(m, [(c.name, c.terms) for c in self.columns.values()]):
            try:
                learn_from(m, data)
            except Unexplained as error:
                if cause := self._unknown_outcome(error.item):
                    error.hints = [cause]
                raise

    def log_prob(self) -> Any:
        logs = hidden.log_probs(self.m, self.goals)
        self._warn_of_impossible(logs, "the log-probability is -inf")
        return logs if self.has_table else float(logs[0])

    def decode(self) -> Any:
        best = hidden.best_instances(self.m, self.goals)
        logs = np.array([-math.inf if instance is None else 0.0 for instance in best])
        self._warn_of_impossible(logs, "nothing is decoded")
        if not self.has_table and best[0] is None:
            return None
        pairs = zip(self.goals, best, strict=True)
        decoded = [goal if found is None else with_means(self.m, found) for goal, found in pairs]
        terms, result = values_in(self.goal, decoded), {}
        for name, variable in ((n, v) for n, v in self.names.items() if n[0] != "_"):
            column = self.columns.get(variable)
            if column and column.is_complete:
                result[name] = column.values * (self.table.rows // len(column.values))
            else:
                booleans = column is not None and column.has_booleans
                result[name] = [cell_of(term, booleans) for term in terms[variable]]
        return self.table.like(result) if self.has_table else {n: c[0] for n, c in result.items()}

    def marginals(self, name: str) -> Any:
        if name not in self.names:
            raise no_variable(name, self.names)
        targets = self._terms[self.names[name]]
        found = hidden.marginals(self.m, self.goals, [[target] for target in targets])
        if not self.has_table and found.logs[0] == -math.inf:
            message = f"The model cannot produce {brief(self.goals[0])}, so it has no marginals."
            raise PrismError(f"{message} {self._cause(0)}")
        self._warn_of_impossible(found.logs, "the probabilities are missing")
        columns: list[Any] = list(np.ascontiguousarray(found.probabilities.T))
        if self.has_table and found.is_list.any():  # a cell has a probability for each item
            ends = found.first_row.tolist()
            spans = list(zip(ends, ends[1:], (found.logs > -math.inf).tolist(), strict=False))
            columns = [
                [numbers[start:end] if possible else None for start, end, possible in spans]
                for numbers in (column.tolist() for column in columns)
            ]
        return self.table.like(dict(zip(self._labels(found.values), columns, strict=True)))

    def _labels(self, values: Sequence[Term]) -> list[Any]:
        """A column's name for each value. If two would be equal, all are quoted as in Prolog."""
        as_they_are = (str, int, float) if self.table.any_labels else (str,)
        texts = [write_term(v, quoted=True, names=dict.fromkeys(variables(v), "_")) for v in values]
        labels = [
            v if isinstance(v, as_they_are) else t for v, t in zip(values, texts, strict=True)
        ]
        return labels if len(set(labels)) == len(labels) else list(texts)

    def _warn_of_impossible(self, logs: Floats, consequence: str) -> None:
        if not (rows := np.flatnonzero(logs == -math.inf).tolist()):
            return
        what = brief(self.goals[0])
        if self.has_table:
            labels = ", ".join(map(self.table.label, rows[:MOST_NAMED]))
            what = f"row {labels}"
            if len(rows) > 1:
                more = ", ..." * (len(rows) > MOST_NAMED)
                what = f"{len(rows):,} of the {len(logs):,} rows ({labels}{more})"
        causes = dict.fromkeys(map(self._cause, rows[:MOST_EXPLAINED]))
        self.m.warn("\n".join([f"The model cannot produce {what}, so {consequence}.", *causes]))

    def _cause(self, row: int) -> str:
        return (
            self._unknown_outcome(row)
            or misspelling(self.m, self.goals[row])
            or "Either the rules allow no such values, or an outcome that they need has "
            "probability 0. Learning with pseudo counts (the flag default_sw_d) leaves no zeros."
        )

    def _unknown_outcome(self, row: int) -> str:
        """A message about the first value in a row that the switch which it meets does not have."""
        for variable, value, switch in self._suspects(row):
            if switch and not switch.allows(value):
                where = self._where(variable, self.columns[variable].name, row)
                return f"{where}: {switch.not_an_outcome(value)}"
        return ""

    def _suspects(self, row: int) -> Iterator[tuple[Var, Term, Switch | None]]:
        """Values in a row that may be no outcomes, each with its variable and its switch."""
        m, cells = self.m, {variable: terms[row] for variable, terms in self._cells.items()}
        refused = self._refused(self.goals[row])
        for variable, cell in cells.items():
            if not isinstance(cell, Struct) and cell in refused:
                # Another column may have the same value, so follow a marker from this one.
                marked = copy(self.goal, cells | {variable: _MARKER})
                yield variable, cell, self._refused(marked).get(_MARKER)
        for variable, cell in cells.items():
            # Each tag may have words of its own, so an item is at fault only if no switch has it.
            parts = subterms(cell) if isinstance(cell, Struct) else ()
            items = dict.fromkeys(p for p in parts if not isinstance(p, Struct | Var) and p != NIL)
            for item in (item for item in items if not m.switches.is_outcome(item)):
                # A compiled search notes no refusals. Then the other items show the switch.
                likely = (s for s in m.switches if any(map(s.allows, items)))
                yield variable, item, refused.get(item) or next(likely, None)

    def _refused(self, goal: Term) -> dict[Term, Switch]:
        """The values that a search for the goal asks of switches which lack them."""
        self.m.switches.unknown_outcomes.clear()
        with suppress(PrismError):
            hidden.log_probs(self.m, [goal])
        return dict(self.m.switches.unknown_outcomes)
