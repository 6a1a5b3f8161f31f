"""What the reader gives for the text up to one period."""

from __future__ import annotations

import re
from typing import NamedTuple

from prism_kernel.errors import Span
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct


class Sentence(NamedTuple):
    """A clause, a directive or a query, with its variables' names and its place."""

    term: Term
    span: Span
    names: dict[str, Var]  # without the anonymous `_`
    starts: dict[Struct, int]  # offsets of compounds, lists aside
    lowered: bool = False  # a front end made the term, so a listing shows the text instead
    bare: bool = False  # a cell's query that was written without `?-`

    @property
    def is_goal(self) -> bool:
        """Whether it is a directive or a query."""
        return is_struct(self.term, ":-", 1) or is_struct(self.term, "?-", 1)

    def locate(self, part: Term) -> Span:
        """Where a subterm was written, or else the whole sentence."""
        source, start, end = self.span.source, self.span.start, self.span.end
        if isinstance(part, Struct):
            start = self.starts.get(part, start)
        elif isinstance(part, str):  # an atom has no identity, so look for its name
            found = re.compile(rf"(?<!\w){re.escape(part)}(?![\w(])").search(
                source.text, start, end
            )
            start = found.start() if found else start
        return Span(source, start, end)
