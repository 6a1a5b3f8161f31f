"""From the records of a search to its graph, and from the graph's nodes back to their atoms."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from prism_kernel.graph.assemble import (
    LEAF,
    Ints,
    Piece,
    assemble,
    may_have_twins,
    records_of,
)
from prism_kernel.graph.support import NO_ROOT
from prism_kernel.prolog.interning import Key
from prism_kernel.prolog.tables import Pattern
from prism_kernel.search.bytecode import SearchAgain
from prism_kernel.search.bytecode.pool import Site
from prism_kernel.search.explanations import Explanations, Leaves
from prism_kernel.search.holes import HOLED
from prism_kernel.search.roots import Search
from prism_kernel.syntax.goals import most_general
from prism_kernel.syntax.terms import Term

BATCH = 1_000_000  # calls and answers, after which the next goal starts with empty tables


class Batch:
    """The search for the goals from `start` on, or for as many as fit."""

    def __init__(self, search: Search, goals: Sequence[Term], start: int) -> None:
        self.searched, roots = search.searched, []
        with search.running():
            for position in range(start, len(goals)):
                roots.append(search.explain(goals[position]))
                if search.budget.subgoals > BATCH and not self.searched.detail.keeps_tables:
                    break
        self.labels, self.gathers, self.negations = search.labels, search.gathers, search.negations
        self.patterns = list(search.patterns.values())
        self.memory = search.driver.memory if search.driver else None
        search.records.append(-1)
        search.flush()
        search.driver, nodes = None, next(search.numbers)
        self.piece = assemble(np.frombuffer(search.packed, np.int32), nodes, roots)
        search.packed = bytearray()
        self._merge_atoms(search, nodes, roots)

    def _merge_atoms(self, search: Search, nodes: int, roots: list[int]) -> None:
        """Equal explanations count once. To see that two are equal, an atom must have one node."""
        doubtful = self._doubtful_clauses(search)
        counted = any(t.name is None for t in search.leaves.trials)  # named trials count no proofs
        always = self.searched.detail.node_per_atom
        merges = bool(doubtful) and (always or (counted and may_have_twins(self.piece)))
        if search.holes and self._has_holes(self.piece.nodes if merges else self.piece.repeated):
            search.holes = False  # only the instances tell whether two explanations are one
            raise SearchAgain
        if merges and (same := self._same_atoms(search, doubtful)) is not None:
            records = records_of(self.piece)
            is_node = (records >= 0) & (records < LEAF)
            records[is_node] = same[records[is_node]]
            self.negations = {node: int(same[goal]) for node, goal in self.negations.items()}
            self.piece = assemble(records, nodes, same[roots].tolist())

    def _has_holes(self, nodes: Ints) -> bool:
        memory = self.memory
        used = any(HOLED in pattern.shape[1] for pattern in self.patterns)
        return used and memory is not None and any(map(memory.has_holes, nodes.tolist()))

    def _doubtful_clauses(self, search: Search) -> list[int]:
        """The clauses of the predicates that are called in several modes, so an atom may recur."""
        shapes = {pattern.shape for pattern in self.patterns if pattern.table}
        if self.memory:
            shapes |= {s for s in search.bytecode.callables.values() if not isinstance(s, Site)}
        kinds = Counter(name for name, _ in shapes)
        if max(kinds.values(), default=0) < 2:
            return []
        return [i for i, c in enumerate(self.searched.by_origin) if c and kinds[c.indicator] > 1]

    def _same_atoms(self, search: Search, origins: list[int]) -> Ints | None:
        """For each node the first that it repeats, and then NO_ROOT. None if no node repeats one.

        Two calls may give one atom different explanations, as a condition does whose variable is
        bound in one of them. Then both nodes stay, and each keeps its sum.
        """
        piece, calls = self.piece, dict[object, list[int]]()
        is_doubtful = np.isin(piece.origins[piece.first_explanation[:-1]], origins)
        for place in np.flatnonzero(is_doubtful).tolist():
            skeleton, keys, _ = search.interner.abstract([self.atom(int(piece.nodes[place]))])
            calls.setdefault((skeleton, *keys), []).append(place)
        atoms = {place: atom for atom, places in calls.items() if places[1:] for place in places}
        # A cycle has no order in which to compare explanations, so there the atom alone decides.
        first: dict[object, int] = {}
        cyclic = {place for cycle in piece.cycles for place in cycle}.intersection(atoms)
        repeats = {place: first.setdefault(atoms[place], place) for place in sorted(cyclic)}
        for place in sorted(atoms):  # each after its factors
            ways = (tuple(repeats.get(f, f) for f in way) for way in _explanations(piece, place))
            key = atoms[place], frozenset(ways)
            repeats.setdefault(place, first.setdefault(key, repeats.get(place, place)))
        merged = {piece.nodes[a]: piece.nodes[b] for a, b in repeats.items() if a != b}
        if not merged:
            return None
        same = np.arange(len(piece.places), dtype=np.int32)
        same[list(merged)], same[-1] = list(merged.values()), NO_ROOT
        return same

    def forget_tables(self) -> None:
        self.patterns, self.memory = [], None

    @cached_property
    def _answers(self) -> dict[int, tuple[Pattern, Key, Key]]:
        return {
            node: (pattern, key, answer)
            for pattern in self.patterns
            for key, answers in pattern.table.items()
            for answer, node in answers
        }

    def atom(self, node: int) -> Term:
        """The atom of one of the search's nodes. Without its table, the arguments are blank."""
        if node in self.labels:
            return self.labels[node]
        if self.memory and (atom := self.memory.atom(node)) is not None:
            return atom
        if node in self._answers:
            pattern, key, answer = self._answers[node]
            return pattern.goal(key, pattern.values(answer))
        piece = self.piece
        clause = self.searched.by_origin[piece.origins[piece.first_explanation[piece.places[node]]]]
        assert clause is not None
        return most_general(clause.indicator)


def _explanations(piece: Piece, place: int) -> Iterator[list[int]]:
    first, last = piece.first_explanation[place : place + 2]
    bounds = piece.first_factor[first : last + 1]
    return (piece.factors[start:stop].tolist() for start, stop in pairwise(bounds))


def explanations(batches: list[Batch], leaves: Leaves) -> Explanations:
    graph, trials = leaves.graph([batch.piece for batch in batches])
    offsets = np.cumsum([graph.outcomes] + [len(batch.piece.nodes) for batch in batches])
    negations, gathers = {}, set()
    for batch, offset in zip(batches, offsets.tolist(), strict=False):
        places = batch.piece.places
        for node, goal in batch.negations.items():
            if places[node] != NO_ROOT:
                target = NO_ROOT if goal == NO_ROOT else offset + int(places[goal])
                negations[offset + int(places[node])] = target
        gathers |= {offset + int(places[node]) for node in batch.gathers if places[node] != NO_ROOT}

    def atom(vertex: int) -> Term:
        number = int(offsets.searchsorted(vertex, "right")) - 1
        return batches[number].atom(int(batches[number].piece.nodes[vertex - offsets[number]]))

    clauses = batches[0].searched.by_origin
    return Explanations(graph, trials, atom, clauses, negations, frozenset(gathers))
