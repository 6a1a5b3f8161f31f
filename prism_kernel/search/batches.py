"""From the records of a search to its graph, and from the graph's nodes back to their atoms."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from prism_kernel.graph.assemble import (
    LEAF,
    Ints,
    assemble,
    explanations_of,
    may_have_twins,
    records_of,
)
from prism_kernel.graph.support import NO_ROOT
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.interning import Key
from prism_kernel.prolog.tables import Pattern, Shape
from prism_kernel.search import twins
from prism_kernel.search.bytecode.pool import Site
from prism_kernel.search.explanations import Explanations, Leaves
from prism_kernel.search.flags import Detail
from prism_kernel.search.holes import HOLED, has_holes
from prism_kernel.search.recipes import Recipe, Recipes
from prism_kernel.search.roots import Search
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator, most_general
from prism_kernel.syntax.terms import Term, struct

BATCH = 1_000_000  # calls and answers, after which the next goal starts with empty tables


class NeedsDetail(Exception):
    """Only another search can tell whether two explanations are one."""

    def __init__(self, detail: Detail) -> None:
        self.detail = detail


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
        self.named_after, self.patterns = search.named_after, list(search.patterns.values())
        self.memory = search.driver.memory if search.driver else None
        search.records.append(-1)
        search.flush()
        search.driver, nodes = None, next(search.numbers)
        self.piece = assemble(np.frombuffer(search.packed, np.int32), nodes, roots)
        search.packed = bytearray()
        self.holed, self.recipes = np.zeros(0, bool), self._take_recipes(search, nodes)
        shapes, self.draws = self._shapes(search), np.zeros(0, np.int64)
        if search.merged or any(has_holes(skeleton) for _, skeleton in shapes):
            self._check_holes(search, shapes, nodes)
        if not self.holed.any():
            self._merge_atoms(search, shapes, nodes, roots)

    def _shapes(self, search: Search) -> set[Shape]:
        """All the shapes of call that the search may have used."""
        shapes = {pattern.shape for pattern in self.patterns if pattern.table}
        if self.memory:
            shapes |= {s for s in search.bytecode.callables.values() if not isinstance(s, Site)}
        return shapes

    def _take_recipes(self, search: Search, nodes: int) -> Recipes | None:
        """Number the recipes that the graph uses, and put their clauses in their place."""
        if not self.searched.detail.recipes:
            return None
        is_used = np.zeros(nodes, bool)
        is_used[self.piece.origins] = True
        used = np.flatnonzero(is_used).astype(np.int32)
        numbers = (np.cumsum(is_used, dtype=np.int32) - 1)[self.piece.origins]
        own, memory = {number: made for made, number in search.recipes.items()}, self.memory
        origins = np.full(nodes, -1, np.int32)
        origins[list(own)] = [-1 - origin for origin, _ in own.values()]
        origins = origins[used]
        if memory:
            origins[origins < 0] = memory.origins(used[origins < 0])
        self.piece = self.piece._replace(origins=origins[numbers])

        @cache
        def recipe(place: int) -> Recipe:
            number = int(used[place])
            return memory.recipe(number) if memory and number not in own else own[number][1]

        return Recipes(numbers, len(used), recipe)

    def _check_holes(self, search: Search, shapes: set[Shape], nodes: int) -> None:
        """Find the nodes with holes, and see that they count each explanation as instances do."""
        modes, numbers = Counter(name for name, _ in shapes), dict[Indicator, int]()

        def kind(shape: Shape) -> int:
            if self.searched.is_draw(name := shape[0]):
                return twins.DRAW
            is_doubtful = modes[name] > 1 or HOLED in shape[1]
            return is_doubtful * numbers.setdefault(name, twins.DRAW + 1 + len(numbers))

        holed, (kinds, tables) = np.zeros(nodes, bool), np.zeros((2, nodes), np.int32)
        holed[search.merged] = True
        for pattern in self.patterns:
            own = [(n, next(iter(table))[1]) for table in pattern.table.values() for _, n in table]
            answers, firsts = np.array(own, np.int32).reshape(-1, 2).T
            holed[answers], kinds[answers] = has_holes(pattern.shape[1]), kind(pattern.shape)
            tables[answers] = -1 - firsts
        if self.memory:
            answers, addresses, patterns = self.memory.tables()
            facts = np.zeros((2, len(search.bytecode.callables) + 1), np.int32)
            for number, shape in search.bytecode.callables.items():
                if not isinstance(shape, Site):
                    facts[:, number] = has_holes(shape[1]), kind(shape)
            (holed[answers], kinds[answers]), tables[answers] = facts[:, patterns], addresses
        piece = self.piece

        def atom(factor: int) -> Goal:
            if factor >= LEAF:
                return search.leaves.outcome(factor)
            goal = as_goal(self.atom(int(piece.nodes[factor])))
            return (
                struct("msw", *arguments(goal)) if self.searched.is_draw(indicator(goal)) else goal
            )

        self.holed, kinds, tables = holed[piece.nodes], kinds[piece.nodes], tables[piece.nodes]
        self.draws = np.flatnonzero(kinds == twins.DRAW)
        if not self.holed.any():
            return
        if holed[piece.repeated].any() and not self.searched.detail.recipes:
            raise NeedsDetail(self.searched.detail._replace(recipes=True))
        # With the same factors and the same recipe, an explanation has the same instance.
        if holed[piece.mixed].any() or twins.may_coincide(
            piece, kinds, tables, atom, search.interner
        ):
            raise NeedsDetail(self.searched.detail.without_holes)

    def _merge_atoms(
        self, search: Search, shapes: set[Shape], nodes: int, roots: list[int]
    ) -> None:
        """Equal explanations count once. To see that two are equal, an atom must have one node."""
        doubtful = self._doubtful_clauses(shapes)
        counted = any(t.name is None for t in search.leaves.trials)  # named trials count no proofs
        always = self.searched.detail.node_per_atom
        merges = bool(doubtful) and (always or (counted and may_have_twins(self.piece)))
        if merges and (same := self._same_atoms(search, doubtful)) is not None:
            records = records_of(self.piece)
            is_node = (records >= 0) & (records < LEAF)
            records[is_node] = same[records[is_node]]
            self.negations = {node: int(same[goal]) for node, goal in self.negations.items()}
            self.piece = assemble(records, nodes, same[roots].tolist())

    def _doubtful_clauses(self, shapes: set[Shape]) -> list[int]:
        """The clauses of the predicates that are called in several modes, so an atom may recur."""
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
            ways = (tuple(repeats.get(f, f) for f in way) for way in explanations_of(piece, place))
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
        node = self.named_after.get(node, node)
        if node in self.labels:
            return self.labels[node]
        if self.memory and (atom := self.memory.atom(node)) is not None:
            return atom
        if node in self._answers:
            pattern, key, answer = self._answers[node]
            return pattern.goal(key, pattern.values(answer))
        piece = self.piece
        clause = self.searched.by_origin[piece.origins[piece.first_explanation[piece.places[node]]]]
        return most_general(clause.indicator if clause else ("msw", 2))


def explanations(batches: list[Batch], leaves: Leaves) -> Explanations:
    graph, trials = leaves.graph([batch.piece for batch in batches])
    offsets = np.cumsum([graph.outcomes] + [len(batch.piece.nodes) for batch in batches])
    negations, gathers, draws = {}, set(), set()
    for batch, offset in zip(batches, offsets.tolist(), strict=False):
        places = batch.piece.places
        for node, goal in batch.negations.items():
            if places[node] != NO_ROOT:
                target = NO_ROOT if goal == NO_ROOT else offset + int(places[goal])
                negations[offset + int(places[node])] = target
        draws |= set((offset + batch.draws).tolist())
        gathers |= {offset + int(places[node]) for node in batch.gathers if places[node] != NO_ROOT}

    def atom(vertex: int) -> Term:
        number = int(offsets.searchsorted(vertex, "right")) - 1
        return batches[number].atom(int(batches[number].piece.nodes[vertex - offsets[number]]))

    clauses = batches[0].searched.by_origin
    found = Explanations(graph, trials, atom, clauses, negations, frozenset(gathers))
    if not any(batch.holed.any() for batch in batches):
        return found
    recipes = None if batches[1:] else batches[0].recipes  # one that keeps its tables has one batch
    return replace(found, has_holes=True, draws=frozenset(draws), recipes=recipes)
