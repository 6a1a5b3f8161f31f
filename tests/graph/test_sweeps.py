"""The sweeps against exact enumeration of whole explanations, in Python and as machine code."""

import math
from collections import Counter
from fractions import Fraction
from itertools import accumulate, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from prism_kernel.graph import jit, parts, sweeps
from prism_kernel.graph.support import NO_ROOT, SupportGraph

OUTCOMES = 4


@pytest.fixture(params=["python", "native"], autouse=True)
def runner(request, monkeypatch):
    for kernel in jit.KERNELS:
        monkeypatch.setattr(kernel, "native", None)
    limit = math.inf if request.param == "python" else -1
    monkeypatch.setattr(jit, "COMPILE_AFTER", limit)
    monkeypatch.setattr(jit, "LOAD_AFTER", 10**18)


def graph_of(nodes, roots, cycles=()):
    """Each node is a list of explanations, and each of those a list of vertices."""
    explanations = [factors for node in nodes for factors in node]
    return SupportGraph(
        np.array([0, 2, OUTCOMES], np.uint32),
        np.array([0] * OUTCOMES + [0, *accumulate(map(len, nodes))], np.uint32),
        np.array([0, *accumulate(map(len, explanations))], np.uint32),
        np.array([v for factors in explanations for v in factors], np.uint32),
        np.zeros(len(explanations), np.uint32),
        np.array(roots, np.int64),
        cycles,
    )


@st.composite
def graphs(draw):
    nodes, sizes = [], [1] * OUTCOMES
    for vertex in range(OUTCOMES, OUTCOMES + draw(st.integers(1, 7))):
        small = [v for v in range(vertex) if sizes[v] <= 6][::-1]
        factors = st.lists(st.sampled_from(small), max_size=3)
        nodes.append(draw(st.lists(factors, min_size=1, max_size=3)))
        sizes.append(sum(math.prod(sizes[v] for v in e) for e in nodes[-1]))
    roots = draw(st.lists(st.integers(OUTCOMES, len(sizes) - 1), max_size=3))
    return graph_of(nodes, [len(sizes) - 1, *roots])


values = st.floats(0.01, 1) | st.sampled_from([0.0, 1.0, 1e-300, 1e-150, 2.0**-500, 1e-80, 7.0])
parameters = st.lists(values, min_size=OUTCOMES, max_size=OUTCOMES).map(np.array)


def enumerate_explanations(graph, thetas):
    """For each vertex, its whole explanations: (probability, uses of each vertex)."""
    whole = [[(Fraction(theta), Counter([v]))] for v, theta in enumerate(thetas)]
    for node in graph.nodes:
        whole.append(
            [
                (math.prod(p for p, _ in choice), sum((c for _, c in choice), Counter([node])))
                for e in graph.explanations(node)
                for choice in product(*(whole[v] for v in graph.factors_of(e)))
            ]
        )
    return whole


def log(number):
    return math.log(number.numerator) - math.log(number.denominator) if number else -math.inf


@given(graphs(), parameters)
def test_inside_and_flow_equal_enumeration(graph, thetas):
    whole = enumerate_explanations(graph, thetas)
    totals = [sum(p for p, _ in each) for each in whole]
    weights = np.arange(1.0, len(graph.roots) + 1)
    flow = [
        float(
            sum(
                int(weight) * Fraction(p) * uses[v] / totals[root]
                for root, weight in zip(graph.roots, weights, strict=True)
                for p, uses in whole[root]
                if p
            )
        )
        for v in range(graph.vertices)
    ]
    with np.errstate(divide="ignore"):
        logs = np.log(thetas)
    for inside in sweeps.Inside(graph).sweep(thetas), sweeps.Inside(graph).sweep(logs, logs=True):
        assert inside.logs() == pytest.approx(list(map(log, totals)), rel=1e-12, abs=1e-11)
        assert inside.values() == pytest.approx(list(map(float, totals)), rel=1e-11, abs=1e-305)
        assert inside.flow(weights) == pytest.approx(flow, rel=1e-10, abs=1e-305)
        shared = np.repeat(flow, np.diff(graph.first_explanation)) * inside.shares()
        used = np.repeat(shared, np.diff(graph.first_factor))
        counts = np.bincount(graph.factors, used, graph.vertices)[:OUTCOMES]
        assert counts == pytest.approx(flow[:OUTCOMES], rel=1e-10, abs=1e-305)


@given(graphs(), parameters)
def test_viterbi_equals_enumeration(graph, thetas):
    whole = enumerate_explanations(graph, thetas)
    best = [log(max(p for p, _ in each)) for each in whole]
    viterbi = sweeps.viterbi(graph, thetas)
    assert viterbi.logs == pytest.approx(best, abs=1e-9)
    root = graph.roots[0]
    if best[root] > -math.inf:
        flow = viterbi.flow(np.eye(len(graph.roots))[0])
        uses = Counter(dict(enumerate(flow)))
        assert any(
            c == uses and log(p) == pytest.approx(best[root], abs=1e-9) for p, c in whole[root]
        )


@given(graphs(), parameters, st.integers(1, 6))
def test_parts_and_segments_change_nothing(monkeypatch, graph, thetas, size):
    weights = np.arange(1.0, len(graph.roots) + 1)
    whole = sweeps.Inside(graph).sweep(thetas)
    with monkeypatch.context() as patch:
        patch.setattr(parts, "SMALLEST_PART", size)
        patch.setattr(parts, "MOST_GROWTH", size)
        patch.setattr(sweeps, "LONGEST_SEGMENT", size)
        logs, counts = np.full(len(weights), np.nan), np.zeros(OUTCOMES)
        for part, goals, outcomes in parts.split(graph):
            inside = sweeps.Inside(part).sweep(thetas[outcomes])
            logs[goals] = inside.root_logs()
            counts[outcomes] += inside.flow(weights[goals])[: len(outcomes)]
    assert logs == pytest.approx(whole.root_logs(), abs=1e-9)
    assert counts == pytest.approx(whole.flow(weights)[:OUTCOMES], rel=1e-10, abs=1e-305)


def test_a_long_sequence_does_not_underflow():
    length = 50_000
    nodes = [[[]]] + [[[0, 2, v], [1, 2, v]] for v in range(OUTCOMES, OUTCOMES + length)]
    graph = graph_of(nodes, [OUTCOMES + length, NO_ROOT])
    inside = sweeps.Inside(graph).sweep(np.array([0.25, 0.5, 0.01, 0.99]))
    assert inside.root_logs() == pytest.approx([length * math.log(0.0075), -math.inf], rel=1e-13)
    assert inside.flow()[:OUTCOMES] == pytest.approx([length / 3, 2 * length / 3, length, 0])


def test_a_cycle_has_the_geometric_distribution():
    # 4 -> 0 then 5, or 1;  5 -> 2 then 4;  6 -> 5 twice
    graph = graph_of([[[0, 5], [1]], [[2, 4]], [[5, 5]]], [6], (range(4, 6),))
    thetas = np.array([0.6, 0.4, 0.5, 0.5])
    inside = sweeps.Inside(graph).sweep(thetas)
    assert inside.probability(6) == pytest.approx((0.2 / 0.7) ** 2)
    assert inside.flow() == pytest.approx([6 / 7, 2, 20 / 7, 0, 20 / 7, 20 / 7, 1])
    viterbi = sweeps.viterbi(graph, thetas)
    assert viterbi.root_logs() == pytest.approx([math.log(0.04)])
    assert viterbi.flow().tolist() == [0, 2, 2, 0, 2, 2, 1]


def test_viterbi_never_goes_round_a_cycle_of_probability_one():
    graph = graph_of([[[1], [0, 5]], [[4]]], [4], (range(4, 6),))
    assert sweeps.viterbi(graph, np.array([1, 0.5, 0, 0])).flow().tolist() == [0, 1, 0, 0, 1, 0]
