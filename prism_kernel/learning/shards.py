"""What a cluster's worker holds: a copy of the program, and the graph of its share of the goals."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from prism_kernel.errors import PrismError
from prism_kernel.graph.support import Floats
from prism_kernel.learning.expectation import Expected
from prism_kernel.learning.searching import explain_goals
from prism_kernel.learning.statistics import GraphSize
from prism_kernel.program.engine import Engine
from prism_kernel.program.switches import BINARY, Switch
from prism_kernel.prolog.clauses import Clause
from prism_kernel.syntax.operators import Operators
from prism_kernel.syntax.terms import Indicator, Term, copy

# Its name, whether it is binary, its probabilities if they were ever set, whether it is fixed.
PackedSwitch = tuple[Term, bool, list[float] | None, bool]


def pack_switches(switches: Iterable[Switch]) -> list[PackedSwitch]:
    return [
        (s.name, s.values is BINARY, s.probs if s.registered else None, s.fixed) for s in switches
    ]


def unpack_switch(m: Engine, packed: PackedSwitch) -> Switch:
    """This engine's switch of that name. One that is new here takes the other's settings."""
    name, binary, probs, fixed = packed
    switch = m.switches.get(name, binary)
    if probs is not None and not switch.registered:
        switch.probs, switch.fixed = probs, fixed
    return switch


@dataclass(frozen=True)
class Model:
    """The clauses, flags and switches of an engine, as they are now."""

    predicates: list[tuple[Indicator, list[Term], bool]]
    operators: Operators
    flags: dict[str, Term]
    switches: list[PackedSwitch]

    @staticmethod
    def of(m: Engine) -> Model:
        predicates = [
            (p.indicator, [clause.term for clause in p.clauses], p.dynamic)
            for p in m.database.defined()
        ]
        return Model(predicates, m.operators, dict(m.flags.changed), pack_switches(m.switches))

    def engine(self) -> Engine:
        m = Engine()
        m.operators = self.operators
        m.flags.changed = dict(self.flags)
        for name, clauses, dynamic in self.predicates:
            m.database.define(name, [Clause(clause) for clause in clauses], dynamic)
        for switch in self.switches:
            unpack_switch(m, switch)
        return m


@dataclass(frozen=True)
class Share:
    model: Model
    goals: list[Term]
    weights: list[float]
    indices: list[int]  # of the goals among all the data
    hard: bool
    cycles: bool

    def search(self) -> Shard:
        return Shard(self)


@dataclass(frozen=True)
class Summary:
    switches: list[PackedSwitch]
    unexplained: list[int]
    size: GraphSize


class Shard:
    """The result of searching a share. It stays with its worker; dask redoes it if that dies."""

    def __init__(self, share: Share) -> None:
        self.share = share
        self.summary: Summary | PrismError
        try:
            goals, m = list(map(copy, share.goals)), share.model.engine()
            self.step = explain_goals(m, goals, share.weights, share.hard, share.cycles).observed
        except PrismError as error:
            self.summary = error
        else:
            unexplained = [share.indices[goal] for goal in self.step.unexplained]
            self.summary = Summary(pack_switches(self.step.switches), unexplained, self.step.size)

    def __sizeof__(self) -> int:
        """Tells dask that the shard is not worth moving."""
        return self.summary.size.bytes if isinstance(self.summary, Summary) else 0

    def __reduce__(self) -> tuple[Any, ...]:
        """If dask moves it all the same, the new worker searches again."""
        return Shard, (self.share,)

    def summarise(self) -> Summary | PrismError:
        return self.summary

    def expect(self, log_weights: Floats) -> Expected | PrismError:
        try:
            expected = self.step.expect(log_weights)
        except PrismError as error:
            return error
        low, high = ((log, self.share.indices[i]) for log, i in (expected.lowest, expected.highest))
        return replace(expected, lowest=low, highest=high)
