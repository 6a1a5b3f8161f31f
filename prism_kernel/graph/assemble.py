"""From explanations in the order that a search finds them to a support graph.

A search writes one flat array of *records*, each `-1 - origin, node, factor, ...`. A factor is
another node, or `LEAF` plus the number of an outcome. Only what the roots use is kept, and an
explanation that was found twice counts once, as in PRISM 2.x.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from prism_kernel.graph.jit import kernel
from prism_kernel.graph.support import NO_ROOT, Indices, Longs, SupportGraph

Ints: TypeAlias = NDArray[np.int32]
Arrays: TypeAlias = tuple[Ints, Ints, Ints, Ints]  # first_explanation to origins, as in a `Piece`

LEAF = 1 << 29


class Piece(NamedTuple):
    """The graph of some of the goals. Its nodes are numbered from 0, and its outcomes as leaves."""

    nodes: Ints  # the search's number for each node
    places: Ints  # the inverse, with NO_ROOT for a node that was left out
    first_explanation: Ints
    first_factor: Ints
    factors: Ints
    origins: Ints
    roots: Ints
    cycles: list[range]
    repeated: Ints  # the search's numbers for the nodes that had some explanation twice
    mixed: Ints  # and for those among them that had it with two origins


@kernel
def _link(records: Ints, last: Ints, counts: Ints) -> None:
    """Link each node's records into a list from `last[node]`, by overwriting their node fields."""
    for at in range(1, len(records) - 1):
        if records[at - 1] < 0:
            node = records[at]
            records[at] = last[node]
            last[node] = at
            counts[node] += 1


@kernel
def _sort(records: Ints, last: Ints, roots: Ints, order: Ints, sizes: Ints, work: Ints) -> int:
    """Tarjan's algorithm. Lists the nodes that the roots use, each after its factors.

    `sizes` gets the size of each cycle, at the cycle's first place. Returns the number of nodes.
    `work` is seven arrays end to end, because a kernel cannot allocate.
    """
    n = len(last)
    low, held, path, record, cursor, number, loops = 0, n, 2 * n, 3 * n, 4 * n, 5 * n, 6 * n
    visited = waiting = done = 0
    for root in roots:
        child, depth = root, -1
        while child >= 0 and (depth >= 0 or work[number + child] == 0):
            if child < LEAF and work[number + child] == 0:  # go down
                visited, depth = visited + 1, depth + 1
                work[number + child] = work[low + child] = visited
                work[held + waiting] = work[path + depth] = child
                work[record + depth] = work[cursor + depth] = last[child]
                waiting += 1
            elif child < LEAF:
                node = work[path + depth]
                work[low + node] = min(work[low + node], work[low + child])
                work[loops + node] |= child == node
            at = work[cursor + depth]
            while at and records[at + 1] < 0:  # on to the node's next explanation
                at = work[record + depth] = records[work[record + depth]]
            if at:
                child, work[cursor + depth] = records[at + 1], at + 1
                continue
            child, depth, start = work[path + depth], depth - 1, done  # go up
            if work[low + child] == work[number + child]:
                while done == start or order[done - 1] != child:
                    waiting, done = waiting - 1, done + 1
                    order[done - 1] = work[held + waiting]
                    work[low + order[done - 1]] = n + 1
                sizes[start] = (done - start) * ((done - start > 1) | work[loops + child])
    return done


@kernel
def _copy(
    records: Ints, last: Ints, order: Ints, places: Ints, new: Arrays, seen: Ints, mixed: Ints
) -> None:
    """Write the nodes' explanations, from the arrays' ends, because the chains run backwards.

    `seen` is a hash table of a node's explanations, by which one that was found twice is dropped.
    """
    first_explanation, first_factor, factors, origins = new
    explanation, mask = len(origins), len(seen) - 1
    first_explanation[len(order)], first_factor[explanation] = explanation, len(factors)
    for node in range(len(order) - 1, -1, -1):
        at, end = last[order[node]], explanation
        while at:
            length = digest = 0
            while records[at + 1 + length] >= 0:
                digest = ((digest + records[at + 1 + length]) * 506832829) & 0x7FFFFFFF
                length += 1
            start = first_factor[explanation] - length
            for i in range(length):
                factor = records[at + 1 + i]
                factors[start + i] = factor if factor >= LEAF else places[factor]
            slot = (digest ^ (digest >> 15)) & mask
            while explanation <= seen[slot] < end and not _same(
                factors, start, length, first_factor[seen[slot]], first_factor[seen[slot] + 1]
            ):
                slot = (slot + 1) & mask
            if not explanation <= seen[slot] < end:
                explanation = seen[slot] = explanation - 1
                first_factor[explanation], origins[explanation] = start, -1 - records[at - 1]
            elif origins[seen[slot]] != -1 - records[at - 1]:
                mixed[node] = 1
            at = records[at]
        first_explanation[node] = explanation


def _same(factors: Ints, start: int, length: int, other: int, stop: int) -> bool:
    """Whether `factors[start : start + length]` equals `factors[other:stop]`."""
    i = 0
    while i < length == stop - other and factors[start + i] == factors[other + i]:
        i += 1
    return i == length == stop - other


def assemble(records: Ints, nodes: int, roots: Sequence[int]) -> Piece:
    """Sort the records, which end in -1 and are overwritten, into a graph."""
    steps, goals = len(records), np.array(roots, np.int32)
    last, counts, order, sizes = np.zeros((4, nodes), np.int32)
    _link.sized(steps)(records, last, counts)
    used = _sort.sized(steps)(records, last, goals, order, sizes, np.zeros(7 * nodes, np.int32))
    order, places = order[:used].copy(), np.full(nodes + 1, NO_ROOT, np.int32)
    places[order] = np.arange(used)
    counts = counts[order]
    most = int(counts.sum())
    first_explanation, first_factor = np.empty(used + 1, np.int32), np.empty(most + 1, np.int32)
    factors, origins = np.empty(steps - 2 * most, np.int32), np.empty(most, np.int32)
    seen = np.full(2 << int(counts.max(initial=1)).bit_length(), -1, np.int32)
    new = first_explanation, first_factor, factors, origins
    _copy.sized(steps)(records, last, order, places, new, seen, mixed := np.zeros(used, np.int32))
    explanation = first_explanation[0]
    factor = first_factor[explanation]
    return Piece(
        order,
        places,
        first_explanation - explanation,
        first_factor[explanation:] - factor,
        factors[factor:].copy() if 2 * factor > len(factors) else factors[factor:],
        origins[explanation:],
        places[goals],
        [range(start, start + int(sizes[start])) for start in np.flatnonzero(sizes).tolist()],
        order[np.diff(first_explanation) < counts],
        order[mixed > 0],
    )


def explanations_of(piece: Piece, place: int) -> Iterator[list[int]]:
    first, last = piece.first_explanation[place : place + 2]
    bounds = piece.first_factor[first : last + 1]
    return (piece.factors[start:stop].tolist() for start, stop in pairwise(bounds))


def records_of(piece: Piece) -> Ints:
    """The inverse of `assemble`, for the nodes that were kept."""
    owners = np.repeat(piece.nodes, np.diff(piece.first_explanation))
    factors, is_node = piece.factors.copy(), piece.factors < LEAF
    factors[is_node] = piece.nodes[factors[is_node]]
    heads = np.column_stack([-1 - piece.origins, owners]).ravel()
    return np.append(np.insert(factors, np.repeat(piece.first_factor[:-1], 2), heads), np.int32(-1))


@kernel
def _fingerprint(
    first_explanation: Ints, first_factor: Ints, factors: Ints, nodes: Longs, explanations: Longs
) -> None:
    """A hash of all that is below each node and explanation, in two halves of 31 bits."""
    for node in range(len(nodes)):
        for explanation in range(first_explanation[node], first_explanation[node + 1]):
            low, high = 1, 2
            for at in range(first_factor[explanation], first_factor[explanation + 1]):
                part = factors[at] if factors[at] >= LEAF else nodes[factors[at]]
                low = ((low ^ (low >> 15)) * 506832829 + (part & 0x7FFFFFFF)) & 0x7FFFFFFF
                high = ((high ^ (high >> 13)) * 1540483477 + (part >> 31) + low) & 0x7FFFFFFF
            explanations[explanation] = (high << 31 | low) ^ (node * 506832829)
            nodes[node] = (nodes[node] + (high << 31 | low)) & 0x3FFFFFFFFFFFFFFF


def may_have_twins(piece: Piece) -> bool:
    """Whether some node may have two explanations that differ only in the names of their nodes."""
    nodes = np.zeros(len(piece.nodes), np.int64)
    explanations = np.empty(len(piece.origins), np.int64)
    fingerprint = _fingerprint.sized(len(piece.factors))
    fingerprint(piece.first_explanation, piece.first_factor, piece.factors, nodes, explanations)
    explanations.sort()
    return bool(np.any(explanations[1:] == explanations[:-1]))


@kernel
def _mark(factors: Ints, reached: Ints) -> None:
    for factor in factors:
        if factor >= LEAF:
            reached[factor - LEAF] = 1


@kernel
def _renumber(factors: Ints, outcomes: Ints, first_node: int, vertices: Indices) -> None:
    for i in range(len(factors)):
        vertices[i] = outcomes[factors[i] - LEAF] if factors[i] >= LEAF else first_node + factors[i]


def combine(
    pieces: list[Piece], first_leaf: Sequence[int], owners: Sequence[int]
) -> tuple[SupportGraph, list[int]]:
    """One graph, with the blocks of leaves that the pieces use, and the numbers of those blocks.

    Block b has the leaves from `first_leaf[b]` to `first_leaf[b + 1]`, which are outcomes of the
    switch `owners[b]`. In the graph, the blocks of each switch lie together.
    """
    bounds, switches = np.array(first_leaf), np.array(owners, np.int64)
    reached = np.zeros(bounds[-1], np.int32)
    for piece in pieces:
        _mark.sized(len(piece.factors))(piece.factors, reached)
    kept = np.flatnonzero(np.logical_or.reduceat(reached, bounds[:-1]) if len(reached) else [])
    kept = kept[np.argsort(switches[kept], kind="stable")]
    widths, shifts = np.diff(bounds), np.zeros(len(switches), np.int64)
    starts = np.append(0, np.cumsum(widths[kept]))  # the first vertex of each kept block
    shifts[kept] = starts[:-1] - bounds[kept]
    outcomes = (np.arange(bounds[-1]) + np.repeat(shifts, widths)).astype(np.int32)  # by leaf
    first_outcome = starts[np.flatnonzero(np.diff(switches[kept], prepend=-1, append=-2))]
    return _concatenate(pieces, first_outcome.astype(np.uint32), outcomes), kept.tolist()


def _concatenate(pieces: list[Piece], first_outcome: Indices, outcomes: Ints) -> SupportGraph:
    node, explanation, factor = int(first_outcome[-1]), 0, 0
    first_explanation = np.zeros(node + sum(len(p.nodes) for p in pieces) + 1, np.uint32)
    origins = np.concatenate([piece.origins for piece in pieces]).view(np.uint32)
    first_factor = np.zeros(len(origins) + 1, np.uint32)
    factors = np.empty(sum(len(piece.factors) for piece in pieces), np.uint32)
    roots, cycles = [], []
    for piece in pieces:
        nodes, count, length = len(piece.nodes), len(piece.origins), len(piece.factors)
        first_explanation[node : node + nodes + 1] = piece.first_explanation + explanation
        first_factor[explanation : explanation + count + 1] = piece.first_factor + factor
        _renumber.sized(length)(piece.factors, outcomes, node, factors[factor : factor + length])
        roots.append(np.where(piece.roots == NO_ROOT, NO_ROOT, piece.roots + node))
        cycles += [range(node + cycle.start, node + cycle.stop) for cycle in piece.cycles]
        node, explanation, factor = node + nodes, explanation + count, factor + length
    all_roots = np.concatenate(roots).astype(np.int64)
    return SupportGraph(
        first_outcome, first_explanation, first_factor, factors, origins, all_roots, tuple(cycles)
    )
