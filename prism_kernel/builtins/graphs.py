"""The probf family: the explanation graph of a goal, bare or with numbers."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from prism_kernel.builtins.graph_terms import (
    builtin,
    graph_lines,
    make_node,
    make_path,
    write_lines,
)
from prism_kernel.builtins.numeric.inference import Inference, in_log_scale
from prism_kernel.graph import sweeps
from prism_kernel.graph.derivations import subgoals
from prism_kernel.graph.support import Floats
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.arguments import to_term
from prism_kernel.prolog.builtins.containers import list_to_bigarray
from prism_kernel.syntax.terms import Goal, Struct, Term, Var, make_list

_NUMBERS = {
    "": "",
    "i": ", with inside probabilities",
    "o": ", with outside probabilities, and expected counts for the outcomes",
    "io": ", with pairs [Inside,Outside]",
    "v": ", with Viterbi probabilities",
}
_OVERLAYS = {"": "inside", "i": "inside", "o": "outside", "io": "flow", "v": "viterbi"}


class _Column(NamedTuple):
    """One kind of number."""

    vertices: list[float]
    path: Callable[[int, list[int]], float]  # from a node and the factors of an explanation


def _column(inference: Inference, kind: str) -> _Column:
    logs = in_log_scale(inference.m)
    if kind == "o":
        values = _outside(inference, logs).tolist()
        return _Column(values, lambda node, factors: values[node])
    if kind == "i":
        inside, root = inference.inside, inference.root
        inference.reported(inside.probability(root), inside.log(root))
        values = (inside.logs() if logs else inside.values()).tolist()
    else:
        best = sweeps.viterbi(inference.graph, inference.parameters).logs
        values = (best if logs else np.exp(best)).tolist()
    combine = math.fsum if logs else math.prod
    return _Column(values, lambda node, factors: float(combine(values[v] for v in factors)))


def _outside(inference: Inference, logs: bool) -> Floats:
    """Flow is inside * outside / P(goal). A node of probability 0 gets 0."""
    inside, outcomes = inference.inside, inference.graph.outcomes
    flow = inside.flow()
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        outside = np.log(flow) + (inside.log(inference.root) - inside.logs())
        outside[flow == 0] = -np.inf
        outside = outside if logs else np.exp(outside)
    return np.concatenate((flow[:outcomes], outside[outcomes:]))


def _as_term(inference: Inference, kinds: str, encoded: bool) -> Term:
    m, graph, outcomes = inference.m, inference.graph, inference.graph.outcomes
    columns = [_column(inference, kind) for kind in kinds]

    def label(vertex: int) -> Term:
        if encoded:
            return vertex if vertex < outcomes else vertex - outcomes
        return inference.label(vertex)

    def value(numbers: list[float]) -> list[Any]:
        """The one more argument, if any."""
        return [numbers] if len(numbers) > 1 else numbers

    def factor(vertex: int) -> Term:
        if not columns:
            return label(vertex)
        [number] = value([column.vertices[vertex] for column in columns])
        return Struct("snode" if vertex < outcomes else "gnode", (label(vertex), to_term(number)))

    def path(node: int, factors: list[int]) -> Struct:
        below = [factor(vertex) for vertex in factors if vertex >= outcomes]
        chosen = [factor(vertex) for vertex in factors if vertex < outcomes]
        return make_path(below, chosen, *value([c.path(node, factors) for c in columns]))

    nodes = []
    for node in subgoals(graph, inference.root):
        m.tick()
        paths = [path(node, graph.factors_of(e)) for e in graph.explanations(node)]
        nodes.append(make_node(m, label(node), paths, *value([c.vertices[node] for c in columns])))
    return make_list(nodes)


class _Codes:
    """The inference behind the last encoded graph."""

    inference: Inference | None = None


def _code_table(m: Engine, nodes: bool) -> Term:
    table = Var()
    m.once(Struct("new_hashtable", (table,)))
    if inference := m.state(_Codes).inference:
        vertices = inference.graph.nodes if nodes else range(inference.graph.outcomes)
        for code, vertex in enumerate(vertices):
            m.once(Struct("hashtable_put", (table, code, inference.label(vertex))))
    return table


@builtin("get_subgoal_hashtable(-Table)")
def get_subgoal_hashtable(m: Engine) -> Term:
    """Table gives the subgoal for each number in the last graph of probef/2 or its kin."""
    return _code_table(m, nodes=True)


@builtin("get_switch_hashtable(-Table)")
def get_switch_hashtable(m: Engine) -> Term:
    """Table gives the msw term for each number in the last graph of probef/2 or its kin."""
    return _code_table(m, nodes=False)


@builtin("find_scc(:Goal, -Components, -Places)")
def find_scc(m: Engine, goal: Goal) -> tuple[list[list[int]], Term] | None:
    """Components are the strongly connected parts of Goal's graph, each after those that it uses.

    A subgoal is given as 1 more than its number in get_subgoal_hashtable/1. For each of them,
    the big array Places has (Component, Position).
    """
    inference = Inference(m, goal, cycles=True)
    if not inference.explained():
        return None
    m.state(_Codes).inference, graph = inference, inference.graph
    first = {node: cycle.start for cycle in graph.cycles for node in cycle}
    groups = groupby(graph.nodes, lambda node: first.get(node, node))
    components = [[node - graph.outcomes + 1 for node in nodes] for _, nodes in groups]
    places = (
        Struct(",", (i, j + 1)) for i, nodes in enumerate(components, 1) for j in range(len(nodes))
    )
    return components, list_to_bigarray(m, list(places))


def _declare(prefix: str, kinds: str, encoded: bool) -> None:
    name = f"{prefix}prob{'e' * encoded}f{kinds}"
    what = f"the explanation graph of Goal{_NUMBERS[kinds]}."
    what += "\n\nSubgoals and outcomes are given as numbers." * encoded
    what += "\n\nIt may have cycles." * bool(prefix)

    def probf(m: Engine, goal: Goal, draw: bool = False) -> Term | None:
        inference = Inference(m, goal, cycles=bool(prefix))
        if not inference.explained():
            return None
        with inference.timed():
            graph = _as_term(inference, kinds, encoded)
        if encoded:
            m.state(_Codes).inference = inference
        if draw:
            inference.draw(_OVERLAYS[kinds])
        return graph

    def print_probf(m: Engine, goal: Goal) -> bool:
        if (graph := probf(m, goal, draw=True)) is not None:
            write_lines(m, graph_lines(m, graph, "<=>"))
        return graph is not None

    probf.__doc__ = f"Graph is {what}\n\nIt is a list of node(Subgoal, [path(Subgoals, Outcomes)])."
    print_probf.__doc__ = f"Print {what}"
    builtin(f"{name}(:Goal, -Graph)")(probf)
    builtin(f"{name}(:Goal)")(print_probf)

    def with_tables(m: Engine, goal: Goal) -> tuple[Term, Term, Term] | None:
        graph = probf(m, goal)
        return None if graph is None else (graph, _code_table(m, True), _code_table(m, False))

    if encoded and not prefix:
        with_tables.__doc__ = f"Like {name}/2, with the hash tables that say what each number is."
        builtin(f"{name}(:Goal, -Graph, -Subgoals, -Outcomes)")(with_tables)


for _encoded in (False, True):
    _declare("lin_", "i", _encoded)
    for _kinds in _NUMBERS:
        _declare("", _kinds, _encoded)
