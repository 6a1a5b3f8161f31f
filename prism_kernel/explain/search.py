"""Goals in, support graph out."""

from __future__ import annotations

import gc
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache

import numpy as np

from prism_kernel.explain.explanations import Explanations
from prism_kernel.explain.goals import Goals
from prism_kernel.explain.holes import HOLED, reopen
from prism_kernel.explain.oldt import Leaves
from prism_kernel.explain.patterns import Restart
from prism_kernel.explain.plan import Plan, plan_for
from prism_kernel.graph.assemble import LEAF, Ints, Piece, assemble, combine
from prism_kernel.graph.support import NO_ROOT, SupportGraph
from prism_kernel.models.engine import Engine
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.completion import Answers, Open
from prism_kernel.prolog.interning import Key
from prism_kernel.prolog.tables import Pattern
from prism_kernel.syntax.terms import Term, Var, indicator, struct

BATCH = 400_000  # calls and answers, after which the next goal starts with empty tables


def search(m: Engine, goals: Sequence[Term], instances: bool = True) -> Explanations:
    """All explanations of the goals.

    Without `instances`, only the roots' sums are promised. Then a node may stand for several
    atoms or an atom for several nodes, and large data do not keep all their tables.
    """
    plan, leaves = plan_for(m, instances), Leaves()
    compiling = _is_pure(plan, goals)
    batches: list[_Batch] = []
    done = 0
    with _no_collections():
        while done < len(goals) or not batches:
            if batches:
                batches[-1].forget_tables()
            try:
                batches.append(_Batch(Goals(m, plan, leaves, compiling), goals, done))
                done += len(batches[-1].piece.roots)
            except Restart:
                continue
    return _explanations(batches, plan, leaves)


def _is_pure(plan: Plan, goals: Sequence[Term]) -> bool:
    analysis, checked = plan.analysis, set()
    for goal in map(as_goal, goals):
        if (name := indicator(goal)) not in checked and analysis.reach(goal).impure:
            return False
        if analysis.database.predicate(name).defined:
            checked.add(name)
    return True


@contextmanager
def _no_collections() -> Iterator[None]:
    """A search makes millions of containers and next to no garbage with cycles."""
    enabled = gc.isenabled()
    try:
        gc.disable()
        yield
    finally:
        if enabled:
            gc.enable()


class _Batch:
    """The search for the goals from `start` on, or for as many as fit."""

    def __init__(self, search: Goals, goals: Sequence[Term], start: int) -> None:
        roots = []
        with search.running():
            for position in range(start, len(goals)):
                roots.append(search.explain(goals[position]))
                if next(search.numbers) > BATCH and not search.plan.instances:
                    break
            nodes = next(search.numbers)
            search.records.append(-1)
            search.flush()
            records = np.frombuffer(search.packed, np.int32)
            if search.plan.instances:
                roots = _merge_instances(search, records, nodes, roots)
        self.piece: Piece = assemble(records, nodes, roots)
        self.patterns = list(search.patterns.values())
        self.labels, self.gathers, self.negations = search.labels, search.gathers, search.negations
        search.packed = bytearray()

    def forget_tables(self) -> None:
        for pattern in self.patterns:
            pattern.table.clear()


def _merge_instances(search: Goals, records: Ints, nodes: int, roots: list[int]) -> list[int]:
    """Make one node of an atom that answers calls of different patterns."""
    patterns = [pattern for pattern in search.patterns.values() if pattern.table]
    kinds = Counter(pattern.shape[0] for pattern in patterns)
    first: dict[object, int] = {}
    same = np.append(np.arange(nodes, dtype=np.int32), np.int32(NO_ROOT))
    for node, pattern, key, answer in _answers([p for p in patterns if kinds[p.shape[0]] > 1]):
        skeleton, keys, _ = search.interner.abstract([pattern.goal(key, pattern.values(answer))])
        same[node] = first.setdefault((skeleton, *keys), node)
    if first:
        is_node = (records >= 0) & (records < LEAF)
        records[is_node] = same[records[is_node]]
        search.negations = {node: int(same[goal]) for node, goal in search.negations.items()}
    return [int(same[root]) for root in roots]


def _answers(patterns: list[Pattern]) -> Iterator[tuple[int, Pattern, Key, Key]]:
    for pattern in patterns:
        for key, answers in pattern.table.items():
            for answer, node in answers:
                yield node, pattern, key, answer


def _explanations(batches: list[_Batch], plan: Plan, leaves: Leaves) -> Explanations:
    graph, kept = combine([batch.piece for batch in batches], leaves.first_leaf)
    negations, gathers, offset = {}, set(), graph.outcomes
    for batch in batches:
        places = batch.piece.places
        for node, goal in batch.negations.items():
            if places[node] != NO_ROOT:
                target = NO_ROOT if goal == NO_ROOT else offset + int(places[goal])
                negations[offset + int(places[node])] = target
        gathers |= {offset + int(places[node]) for node in batch.gathers if places[node] != NO_ROOT}
        offset += len(batch.piece.nodes)
    trials = [leaves.trials[number] for number in kept]
    atom = _labeller(batches, graph, plan)
    return Explanations(graph, trials, atom, plan.clauses, negations, frozenset(gathers))


def _labeller(batches: list[_Batch], graph: SupportGraph, plan: Plan) -> Callable[[int], Term]:
    """The atom of each node. Where its table is gone, the arguments are left blank."""
    patterns, numbers = batches[-1].patterns, batches[-1].piece.nodes
    labels, offset = {}, graph.outcomes
    for batch in batches:
        places = batch.piece.places
        labels |= {offset + int(places[n]): t for n, t in batch.labels.items() if places[n] >= 0}
        offset += len(batch.piece.nodes)
    first = graph.vertices - len(numbers)

    @cache
    def sources() -> dict[int, tuple[int, Pattern, Key, Key]]:
        with _no_collections():
            return {found[0]: found for found in _answers(patterns)}

    def atom(vertex: int) -> Term:
        if vertex in labels:
            return labels[vertex]
        if vertex < first:
            clause = plan.clauses[graph.origins[graph.first_explanation[vertex]]]
            assert clause is not None
            return struct(clause.indicator[0], *(Var() for _ in range(clause.indicator[1])))
        _, pattern, key, answer = sources()[int(numbers[vertex - first])]
        goal = pattern.goal(key, pattern.values(answer))
        return reopen(goal) if HOLED in pattern.shape[1] else goal

    return atom


class _Logged(Goals):
    calls: list[tuple[Pattern, Key]]

    def fill(self, pattern: Pattern, key: Key) -> Answers | Open:
        self.calls.append((pattern, key))
        return super().fill(pattern, key)


def solution_table(m: Engine, goal: Term) -> list[tuple[Term, list[Term]]]:
    """OLDT's table: each call, in the order that it was first made, with its answers."""
    logged = _Logged(m, plan_for(m, instances=True), Leaves(), compiling=False)
    logged.calls = []
    with logged.running():
        logged.explain(goal)
    return [
        (
            pattern.goal(key, [Var() for _ in range(pattern.outputs)]),
            [pattern.goal(key, pattern.values(answer)) for answer, _ in pattern.table[key]],
        )
        for pattern, key in logged.calls
        if key in pattern.table
    ]
