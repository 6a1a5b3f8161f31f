"""Whether hiding values could change which explanations count as the same.

An explanation that is found twice counts once. With holes, `q(_)` stands for all its instances, so
an explanation by `q(_)` and one by `q(a)` are partly the same, and only a search without holes can
tell how far. Such a model's explanations overlap, so this is rare, and the test must be quick.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from functools import cache

import numpy as np

from prism_kernel.graph.assemble import LEAF, Ints, Piece, explanations_of
from prism_kernel.graph.jit import kernel
from prism_kernel.graph.support import Longs
from prism_kernel.prolog.interning import Interner
from prism_kernel.syntax.goals import Goal, arguments, indicator

DRAW = 1  # the kind of an outcome, and of a node that sums the outcomes of a switch


def may_coincide(
    piece: Piece, kinds: Ints, tables: Ints, atom: Callable[[int], Goal], interner: Interner
) -> bool:
    """Whether two explanations of some node may have the same instance.

    `tables` has the table of each node, and `kinds` a number for its predicate, or 0 if no two
    tables of that predicate can have an instance in common. `atom` takes a factor.
    """
    if not kinds.any():
        return False
    widest = int(np.diff(piece.first_factor[piece.first_explanation]).max())
    seen, suspects = np.zeros(8 << widest.bit_length(), np.int64), np.zeros_like(kinds)
    graph = piece.first_explanation, piece.first_factor, piece.factors
    _suspect.sized(len(piece.factors))(graph, kinds, tables, DRAW * (DRAW in kinds), seen, suspects)

    @cache
    def parts(factor: int) -> list[Hashable]:
        """The predicate, and each argument's key, or None if it has a variable."""
        goal = atom(factor)
        found = [interner.abstract([argument]) for argument in arguments(goal)]
        return [indicator(goal), *(None if free else keys[0] for _, keys, free in found)]

    places = np.flatnonzero(suspects).tolist()
    return any(_are_alike(list(explanations_of(piece, place)), parts) for place in places)


@kernel
def _suspect(
    graph: tuple[Ints, Ints, Ints], kinds: Ints, tables: Ints, leaf: int, seen: Longs, found: Ints
) -> None:
    """Find the nodes with two explanations that start alike, and go on with one predicate in two
    tables. `seen` is a hash table of a node's starts: the node, a digest, a table and a gap."""
    first_explanation, first_factor, factors = graph
    for node in range(len(kinds)):
        for explanation in range(first_explanation[node], first_explanation[node + 1]):
            start = 0
            for at in range(first_factor[explanation], first_factor[explanation + 1]):
                factor = factors[at]
                kind, table = (leaf, 0) if factor >= LEAF else (kinds[factor], tables[factor])
                if kind:
                    digest = _mixed(start, kind)
                    slot = (4 * digest) & (len(seen) - 1)
                    while seen[slot] == node + 1 and seen[slot + 1] != digest:
                        slot = (slot + 4) & (len(seen) - 1)
                    if seen[slot] == node + 1 and seen[slot + 2] != table:
                        found[node] = 1
                    seen[slot], seen[slot + 1], seen[slot + 2] = node + 1, digest, table
                start = _mixed(start, factor)


def _mixed(digest: int, number: int) -> int:
    digest = ((digest + number + 1) * 1540483477) & 0x7FFFFFFF
    return digest ^ (digest >> 15)


def _are_alike(explanations: list[list[int]], parts: Callable[[int], list[Hashable]]) -> bool:
    """Split the explanations by whatever is known of each factor. Do two remain together?"""
    pending = [(group, 0, 0) for group in _groups(explanations, map(len, explanations))]
    while pending:
        group, factor, part = pending.pop()
        if factor == len(group[0]):
            return True
        keys = [parts(explanation[factor])[part] for explanation in group]
        for smaller in [group] if None in keys else _groups(group, keys):
            is_last = part + 1 == len(parts(smaller[0][factor]))
            pending.append((smaller, factor + 1, 0) if is_last else (smaller, factor, part + 1))
    return False


def _groups(explanations: list[list[int]], keys: Iterable[Hashable]) -> list[list[list[int]]]:
    """The groups of two or more that have the same key."""
    groups = defaultdict(list)
    for explanation, key in zip(explanations, keys, strict=True):
        groups[key].append(explanation)
    return [group for group in groups.values() if len(group) > 1]
