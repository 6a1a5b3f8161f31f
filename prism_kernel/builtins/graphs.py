"""Explanation graphs and trees as terms: the probf family, printing, and taking apart.

A graph is a list of `node(Subgoal, Paths)`, and a path is `path(Subgoals, Outcomes)`. In a graph
with numbers each has one more argument, and the factors are `gnode` and `snode` pairs. A tree is
a list of a subgoal and its children.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import TYPE_CHECKING, Any

from prism_kernel.builtins.numeric import infer
from prism_kernel.learning.flags import in_log_scale
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.arguments import (
    as_integer,
    as_list,
    as_number,
    as_text,
    bound,
    read_options,
    to_term,
)
from prism_kernel.prolog.builtins.containers import list_to_bigarray
from prism_kernel.prolog.errors import domain_error, type_error
from prism_kernel.prolog.flags import ON_OFF, Domain, Flag
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import is_variant
from prism_kernel.syntax.goals import Goal
from prism_kernel.syntax.lists import CONS, NIL, make_list
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct
from prism_kernel.syntax.walks import check_acyclic, is_ground

if TYPE_CHECKING:
    from prism_kernel.builtins.numeric.inference import Inference

builtin = Topic("Explanation graphs")

EXPLICIT_EMPTY_EXPLS = Flag(
    "explicit_empty_expls",
    "on",
    ON_OFF,
    "Whether a subgoal that is simply true has the paths [path([],[])] in a graph, or [].",
)

_NUMBERS = {
    "": "",
    "i": ", with inside probabilities",
    "o": ", with outside probabilities, and expected counts for the outcomes",
    "io": ", with pairs [Inside,Outside]",
    "v": ", with Viterbi probabilities",
}
_OVERLAYS = {"": "inside", "i": "inside", "o": "outside", "io": "flow", "v": "viterbi"}


def make_path(subgoals: list[Term], outcomes: list[Term], *value: Any) -> Struct:
    return Struct("path", (make_list(subgoals), make_list(outcomes), *map(to_term, value)))


def make_node(m: Engine, label: Term, paths: list[Struct], *value: Any) -> Struct:
    if m.flags[EXPLICIT_EMPTY_EXPLS] == "off" and _is_plainly_true(paths):
        paths = []
    return Struct("node", (label, make_list(paths), *map(to_term, value)))


def _is_plainly_true(paths: list[Struct]) -> bool:
    return len(paths) == 1 and all(deref(part) == NIL for part in paths[0].args[:2])


def _parts(term: Term, name: str) -> list[Struct]:
    parts = []
    for item in map(bound, as_list(term)):
        if not is_struct(item, name, 2) and not is_struct(item, name, 3):
            raise type_error(name, item, "Give a graph as probf/2 or viterbif/3 makes it.")
        parts.append(item)
    return parts


def _nodes(graph: Term) -> list[tuple[Struct, list[Struct]]]:
    return [(node, _parts(node.args[1], "path")) for node in _parts(graph, "node")]


def _figures(term: Term) -> str:
    numbers = as_list(term) if is_struct(deref(term), CONS, 2) else [term]
    return ",".join(f"{as_number(number):g}" for number in numbers)


def graph_lines(
    m: Engine, graph: Term, lr: str = "", and_: str = "&", or_: str = "v"
) -> Iterator[str]:
    """A graph as ordered iff-formulas."""
    width = max(len(lr), len(or_))
    for node, paths in _nodes(graph):
        valued = len(node.args) == 3
        value = f" [{_figures(node.args[2])}]" if valued else ""
        yield m.text(node.args[0]) + value + (":" if paths and not lr else "")
        for i, path in enumerate([] if _is_plainly_true(paths) else paths):
            factors = [_factor(m, f, valued) for part in path.args[:2] for f in as_list(part)]
            value = f"  {{{_figures(path.args[2])}}}" if len(path.args) == 3 else ""
            yield f"   {or_ if i else lr:>{width}} {f' {and_} '.join(factors) or 'true'}{value}"


def _factor(m: Engine, term: Term, valued: bool) -> str:
    if valued and (is_struct(term, "gnode", 2) or is_struct(term, "snode", 2)):
        return f"{m.text(term.args[0])} [{_figures(term.args[1])}]"
    return m.text(term)


def tree_lines(m: Engine, tree: Term, indent: int = 3) -> Iterator[str]:
    check_acyclic(tree)
    pending = [(deref(tree), 0)]
    while pending:
        part, depth = pending.pop()
        label, *children = as_list(part) if is_struct(part, CONS, 2) else [part]
        yield "|".ljust(indent) * depth + m.text(label)
        pending += [(child, depth + 1) for child in reversed(children)]


def write_lines(m: Engine, lines: Iterable[str], stream: Term | None = None) -> None:
    output = m.streams.writer(stream)
    for line in lines:
        output.write(line + "\n")


@builtin(
    "print_graph(+Graph)", "print_graph(+Graph, +Options)", "print_graph(+Stream, +Graph, +Options)"
)
def print_graph(m: Engine, graph: Term, options: Term = NIL, stream: Term | None = None) -> None:
    """Print an explanation graph. The options lr(Text), and(Text), or(Text) set its connectives."""
    signs: dict[str, Term] = {"lr": "", "and": "&", "or": "v"}
    known = dict.fromkeys(signs, Domain("an atom or a string", is_ground))
    signs |= read_options(as_list(options), "print_option", known)
    write_lines(m, graph_lines(m, graph, *map(as_text, signs.values())), stream)


@builtin("print_tree(+Tree)", "print_tree(+Tree, +Options)", "print_tree(+Stream, +Tree, +Options)")
def print_tree(m: Engine, tree: Term, options: Term = NIL, stream: Term | None = None) -> None:
    """Print a Viterbi tree, one node on a line. The option indent(N) sets the step."""
    step = Domain("an integer from 1 to 100", lambda n: type(n) is int and 0 < n <= 100)
    chosen = read_options(as_list(options), "print_option", {"indent": step})
    write_lines(m, tree_lines(m, bound(tree), as_integer(chosen.get("indent", 3))), stream)


@builtin("strip_switches(+Graph, -Stripped)", pure=True)
def strip_switches(m: Engine, graph: Term) -> list[Term]:
    """Stripped is an explanation graph with each path replaced by the list of its subgoals."""
    return [
        Struct("node", (node.args[0], make_list(path.args[0] for path in paths)))
        for node, paths in _nodes(graph)
    ]


def _factors(explanation: Term, place: int) -> list[Term]:
    return [f for _, paths in _nodes(explanation) for p in paths for f in as_list(p.args[place])]


@builtin("viterbi_subgoals(+Explanation, -Subgoals)", pure=True)
def viterbi_subgoals(m: Engine, explanation: Term) -> list[Term]:
    """Subgoals are those that a Viterbi explanation uses."""
    return _factors(explanation, 0)


@builtin("viterbi_switches(+Explanation, -Outcomes)", pure=True)
def viterbi_switches(m: Engine, explanation: Term) -> list[Term]:
    """Outcomes are the msw terms that a Viterbi explanation uses."""
    return _factors(explanation, 1)


@builtin("viterbi_tree(+Explanation, -Tree)", pure=True)
def viterbi_tree(m: Engine, explanation: Term) -> Term:
    """Tree is a Viterbi explanation as nested lists: [Subgoal, Child, Child, ...]."""
    done: list[tuple[Term, Term]] = []  # each subgoal with its tree
    waiting: list[tuple[Term, Term]] = []  # those of them that have no parent yet

    def child(subgoal: Term) -> Term:
        if waiting and (waiting[-1][0] is subgoal or is_variant(waiting[-1][0], subgoal)):
            return waiting.pop()[1]
        return next((tree for label, tree in reversed(done) if is_variant(label, subgoal)), subgoal)

    for node, paths in reversed(_nodes(explanation)):
        if len(paths) > 1:
            raise domain_error("viterbi_explanation", node, "Each node must have a single path.")
        tree = label = deref(node.args[0])
        for path in paths:
            tree = make_list([label, *map(child, as_list(path.args[0]))], path.args[1])
        done.append((label, tree))
        waiting.append((label, tree))
    return done[-1][1] if done else NIL


def _as_term(inference: Inference, kinds: str, encoded: bool) -> Term:
    m, graph, outcomes = inference.m, inference.graph, inference.graph.outcomes
    columns = {kind: inference.numbers(kind) for kind in kinds}  # each has one for every vertex
    combine = math.fsum if in_log_scale(m) else math.prod

    def label(vertex: int) -> Term:
        if encoded:
            return vertex if vertex < outcomes else vertex - outcomes
        return inference.label(vertex)

    def value(numbers: list[float]) -> list[Any]:
        """The extra argument of a node or a path: none, one number, or a pair."""
        return [numbers] if len(numbers) > 1 else numbers

    def factor(vertex: int) -> Term:
        if not columns:
            return label(vertex)
        [number] = value([column[vertex] for column in columns.values()])
        return Struct("snode" if vertex < outcomes else "gnode", (label(vertex), to_term(number)))

    def path(node: int, factors: list[int]) -> Struct:
        below = [factor(vertex) for vertex in factors if vertex >= outcomes]
        chosen = [factor(vertex) for vertex in factors if vertex < outcomes]
        numbers = [
            column[node] if kind == "o" else float(combine(column[v] for v in factors))
            for kind, column in columns.items()
        ]
        return make_path(below, chosen, *value(numbers))

    nodes = []
    for node in inference.subgoals():
        m.tick()
        paths = [path(node, graph.factors_of(e)) for e in graph.explanations(node)]
        nodes.append(make_node(m, label(node), paths, *value([c[node] for c in columns.values()])))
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
    inference = infer(m, goal, cycles=True)
    if not inference.explained():
        return None
    m.state(_Codes).inference, graph = inference, inference.graph
    first = {node: cycle.start for cycle in graph.cycles for node in cycle}
    groups = groupby(graph.nodes, lambda node: first.get(node, node))
    components = [[node - graph.outcomes + 1 for node in nodes] for _, nodes in groups]
    places = ((i, j + 1) for i, nodes in enumerate(components, 1) for j in range(len(nodes)))
    return components, list_to_bigarray(m, [Struct(",", place) for place in places])


def _declare(prefix: str, kinds: str, encoded: bool) -> None:
    name = f"{prefix}prob{'e' * encoded}f{kinds}"
    what = f"the explanation graph of Goal{_NUMBERS[kinds]}."
    what += "\n\nSubgoals and outcomes are given as numbers." * encoded
    what += "\n\nIt may have cycles." * bool(prefix)
    shape = "It is a list of node(Subgoal, [path(Subgoals, Outcomes)])."

    @builtin(f"{name}(:Goal, -Graph)", doc=f"Graph is {what}\n\n{shape}")
    def probf(m: Engine, goal: Goal, draw: bool = False) -> Term | None:
        inference = infer(m, goal, cycles=bool(prefix))
        if not inference.explained():
            return None
        with inference.timed():
            graph = _as_term(inference, kinds, encoded)
        if encoded:
            m.state(_Codes).inference = inference
        if draw:
            inference.draw(_OVERLAYS[kinds])
        return graph

    @builtin(f"{name}(:Goal)", doc=f"Print {what}")
    def print_probf(m: Engine, goal: Goal) -> bool:
        if (graph := probf(m, goal, draw=True)) is not None:
            write_lines(m, graph_lines(m, graph, "<=>"))
        return graph is not None

    def with_tables(m: Engine, goal: Goal) -> tuple[Term, Term, Term] | None:
        graph = probf(m, goal)
        return None if graph is None else (graph, _code_table(m, True), _code_table(m, False))

    if encoded and not prefix:
        doc = f"Like {name}/2, with the hash tables that say what each number is."
        builtin(f"{name}(:Goal, -Graph, -Subgoals, -Outcomes)", doc=doc)(with_tables)


for _encoded in (False, True):
    _declare("lin_", "i", _encoded)
    for _kinds in _NUMBERS:
        _declare("", _kinds, _encoded)
