"""How the search reads a program: what is tabled, and each clause's number and rewritten form."""

from __future__ import annotations

from collections.abc import Set

from prism_kernel.errors import PrismError
from prism_kernel.prolog.call_graph import CallGraph
from prism_kernel.prolog.clauses import Clause
from prism_kernel.search.flags import Detail
from prism_kernel.search.rewriting import rewrite_for_search
from prism_kernel.syntax.terms import Indicator, Struct, arguments


class SearchedClauses:
    def __init__(self, graph: CallGraph, detail: Detail, tables: Set[Indicator]) -> None:
        self.graph, self.detail = graph, detail
        self._tables = tables  # those under `:- table`, which may be left-recursive
        self.clauses: list[Clause | None] = [None]  # by origin; 0 is for what no clause made
        self._only, self._never = self._declared("$p_table"), self._declared("$p_not_table")
        self._origins: dict[Clause, int] = {}
        self._searched: dict[Clause, Clause] = {}

    def _declared(self, declaration: str) -> set[tuple[object, ...]]:
        facts = self.graph.database.predicate((declaration, 1)).clauses
        return {arguments(arguments(fact.head)[0]) for fact in facts}

    def is_tabled(self, name: Indicator) -> bool:
        """Whether a predicate is a table predicate, whose solutions are the graph's nodes."""
        predicate = self.graph.database.predicate(name)
        if not predicate.defined:
            return False
        reach = self.graph.of(name)
        listed = name in self._only if self._only else name not in self._never
        declared = listed or predicate.generated or name in self._tables
        if reach.named and name in self.graph.below(name):
            return True  # it may be a cycle of the ground program
        return reach.probabilistic and (declared or not (self.detail.obeys_p_table or reach.impure))

    def origin(self, clause: Clause) -> int:
        """The number by which an explanation says which clause it came from."""
        if clause not in self._origins:
            self.clauses.append(clause)
            self._origins[clause] = len(self.clauses) - 1
        return self._origins[clause]

    def searched(self, clause: Clause) -> Clause:
        """The clause as the search reads it."""
        if clause not in self._searched:
            try:
                body = rewrite_for_search(clause.body, self.graph, clause.head)
            except PrismError as error:
                error.span = error.span or (clause.sentence.span if clause.sentence else None)
                raise
            self._searched[clause] = Clause(Struct(":-", (clause.head, body)), clause.sentence)
        return self._searched[clause]
