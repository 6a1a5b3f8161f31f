"""How a program is searched: what is tabled and what is compiled. It lasts until an edit."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import NoReturn

from prism_kernel.errors import PrismError
from prism_kernel.explain.analysis import Analysis, analysis
from prism_kernel.explain.holes import HOLED
from prism_kernel.explain.patterns import Restart, Unfit
from prism_kernel.explain.patterns.predicate import Loader, compile_pattern
from prism_kernel.explain.rewriting import rewrite
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.machine import Machine
from prism_kernel.prolog.tables import Shape
from prism_kernel.syntax.terms import Indicator, Struct, arguments

WARM = 12  # calls and explanations for each clause, after which it pays to compile a pattern


class Plan:
    def __init__(self, analysis: Analysis, instances: bool) -> None:
        self.analysis, self.instances = analysis, instances
        self.clauses: list[Clause | None] = [None]  # by origin; 0 is for what no clause made
        self.heat: Counter[Shape] = Counter()
        self.without_holes: set[Indicator] = set()
        self._only, self._never = self._declared("$p_table"), self._declared("$p_not_table")
        self._origins: dict[Clause, int] = {}
        self._searched: dict[Clause, Clause] = {}
        self._compiled: dict[Shape, Loader | None] = {}  # None leaves it to the machine
        self._loose: set[Shape] = set()  # those that gave an answer with a variable
        self._callers: dict[Shape, set[Shape]] = defaultdict(set)

    def _declared(self, declaration: str) -> set[tuple[object, ...]]:
        facts = self.analysis.database.predicate((declaration, 1)).clauses
        return {arguments(arguments(fact.head)[0]) for fact in facts}

    def is_tabled(self, name: Indicator) -> bool:
        """Declarations shape the graph, which is of no concern if only its sums are wanted."""
        if not self.analysis.database.predicate(name).defined:
            return False
        reach = self.analysis.of(name)
        declared = name in self._only if self._only else name not in self._never
        return reach.probabilistic and (declared or not (self.instances or reach.impure))

    def origin(self, clause: Clause) -> int:
        if clause not in self._origins:
            self.clauses.append(clause)
            self._origins[clause] = len(self.clauses) - 1
        return self._origins[clause]

    def searched(self, clause: Clause) -> Clause:
        """The clause as the search reads it."""
        if clause not in self._searched:
            try:
                body = rewrite(clause.body, self.analysis)
            except PrismError as error:
                error.span = error.span or (clause.sentence and clause.sentence.span)
                raise
            self._searched[clause] = Clause(Struct(":-", (clause.head, body)), clause.sentence)
        return self._searched[clause]

    def compiled(self, shape: Shape) -> Loader | None:
        """The pattern's code, once it has been used enough and if it fits."""
        if shape not in self._compiled:
            predicate = self.analysis.database.predicate(shape[0])
            self.heat[shape] += 1
            if self.heat[shape] <= WARM * len(predicate.clauses) and HOLED not in shape[1]:
                return None
            try:
                self._compiled[shape] = None if predicate.dynamic else compile_pattern(self, shape)
            except Unfit:
                self._compiled[shape] = None
        return self._compiled[shape]

    def rely_on(self, callee: Shape, caller: Shape) -> None:
        """Compiled code takes the answers of this call to be ground."""
        if callee in self._loose:
            raise Unfit
        self._callers[callee].add(caller)

    def note_loose(self, shape: Shape) -> bool:
        """An answer holds a variable. Returns whether any code had to be dropped for that."""
        self._loose.add(shape)
        callers = self._callers.pop(shape, set())
        self._compiled |= dict.fromkeys(callers)
        return bool(callers)

    def giving_up(self, shape: Shape) -> Callable[[], NoReturn]:
        def give_up() -> NoReturn:
            self._compiled[shape] = None
            raise Restart

        return give_up


class _Plans(dict[bool, Plan]):
    pass


def plan_for(m: Machine, instances: bool) -> Plan:
    plans, current = m.state(_Plans), analysis(m)
    if instances not in plans or plans[instances].analysis is not current:
        plans[instances] = Plan(current, instances)
    return plans[instances]
