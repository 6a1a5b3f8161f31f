import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from prism_kernel.graph.assemble import LEAF, assemble, combine

NODES = 7
factors = st.lists(st.integers(0, NODES - 1) | st.integers(LEAF, LEAF + 4), max_size=3).map(tuple)


def reachable(ways, start):
    found, pending = set(), [start]
    while pending:
        new = {f for way in ways[pending.pop()] for f in way if f < LEAF} - found
        found |= new
        pending += new
    return found


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(0, NODES - 1), factors), max_size=14))
def test_the_graph_is_what_the_root_reaches_in_order(records):
    ways = {node: {way for owner, way in records if owner == node} for node in range(NODES)}
    flat = [number for node, way in records for number in (-1, node, *way)]
    piece = assemble(np.array([*flat, -1], np.int32), NODES, [0])
    graph, kept = combine([piece], [0, 2, 5], [0, 1])
    leaves = [LEAF + leaf for switch in kept for leaf in ([0, 1], [2, 3, 4])[switch]]
    names = leaves + piece.nodes.tolist()
    assert sorted(piece.nodes.tolist()) == sorted(reachable(ways, 0) | {0})
    assert names[graph.roots[0]] == 0
    for node in graph.nodes:
        found = [graph.factors_of(explanation) for explanation in graph.explanations(node)]
        assert sorted(tuple(names[f] for f in way) for way in found) == sorted(ways[names[node]])
        cycle = next((cycle for cycle in graph.cycles if node in cycle), range(0))
        around = {n for n in reachable(ways, names[node]) if names[node] in reachable(ways, n)}
        assert {names[member] for member in cycle} == around
        assert all(f < node or f in cycle for way in found for f in way)
