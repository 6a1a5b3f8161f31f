"""A goal's answers as functions of the parameters."""

from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from prism_kernel.builtins.pictures import (
    NAME_WIDTH,
    annotated_switches,
    clause_text,
    graph_view,
    shortened,
    unexplained,
)
from prism_kernel.errors import PrismError
from prism_kernel.exact import planner
from prism_kernel.exact.ground import Ground
from prism_kernel.exact.inference import explain, ground_of, instance_vertices, needs_planner
from prism_kernel.exact.overlap import warn_overlap
from prism_kernel.graph.densities import log_density
from prism_kernel.graph.support import NO_ROOT, Floats, Longs, SupportGraph
from prism_kernel.program.engine import Engine
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.changes import PROGRAM, Watch
from prism_kernel.search.explanations import Explanations, Measured
from prism_kernel.syntax.goals import Goal
from prism_kernel.syntax.terms import Term
from prism_kernel.syntax.walks import copy
from prism_kernel.views.graph import GraphView
from prism_widgets.explore.view import Exploration


class _Explained(NamedTuple):
    found: Explanations  # whose trials get the sliders
    graph: GraphView
    vertices: Longs  # of the graph, one for each answer
    term: Callable[[int], Term]  # the answer at a position
    parameters: Callable[[Floats], Floats]  # the graph's, from those of the trials
    uses: Floats  # of each outcome of the trials


def show_answers(m: Engine, goal: Goal) -> None:
    if (answers := _answers(m, copy(goal))) is None:
        m.display.show(unexplained(goal))
        return
    found = answers.found
    operators, switches = m.operators.copy(), list(dict.fromkeys(found.switches))
    first = [0, *accumulate(len(switch.parameters) for switch in switches)]
    start = dict(zip(switches, first, strict=False))
    measured: dict[Switch, Measured] = {
        t.switch: t for t in found.trials if isinstance(t, Measured)
    }
    # For each outcome vertex, the place of its probability, or else of its switch's mean.
    places = np.array(
        [
            start[t.switch] + i * (t.switch not in measured)
            for t in found.trials
            for i in range(len(t.values))
        ],
        int,
    )
    annotated = annotated_switches(m, found)

    def name(s: int) -> str:
        if switches[s] in annotated:
            return clause_text(switches[s], NAME_WIDTH, operators)
        return shortened(switches[s].name, NAME_WIDTH, operators)

    def outcome(s: int, i: int) -> str:
        if switches[s] in measured:
            return ("mean", "sd")[i]
        value = switches[s].values[i]
        return str(value) if switches[s] in annotated else shortened(value, NAME_WIDTH, operators)

    def parameters(numbers: Floats) -> Floats:
        """As the graph takes them: with densities, as logarithms."""
        if not measured:
            return answers.parameters(numbers[places])
        with np.errstate(divide="ignore", invalid="ignore"):  # a mean may be negative
            logs = np.log(numbers[places])
        for trial, vertex in zip(found.trials, found.graph.first_outcome.tolist(), strict=False):
            if isinstance(trial, Measured):
                mean, variance = numbers[start[trial.switch] :][:2]
                logs[vertex:][: len(trial.values)] = log_density(trial.numbers, mean, variance)
        return answers.parameters(logs if found.has_densities else np.exp(logs))

    view = Exploration(
        f"Answers of {shortened(goal, NAME_WIDTH, operators)}",
        answers.graph,
        answers.vertices,
        lambda i, width: shortened(answers.term(i), width, operators),
        np.array([p for switch in switches for p in switch.parameters], dtype=np.float64),
        first,
        parameters,
        np.bincount(places, answers.uses, first[-1]).astype(np.float64),
        name,
        outcome,
        _applier(m, switches),
        {s: measured[each].observed for s, each in enumerate(switches) if each in measured},
    )
    m.display.show(view)


def _answers(m: Engine, goal: Term) -> _Explained | None:
    whole = proofs = ground_of(m, [goal])
    if needs_planner(m, [goal], proofs):
        small = planner.small_graph(m, proofs)
        if small is None and (answers := _without_graph(m, goal)):
            return answers
        whole = small or planner.summable(m, proofs)
    if len(nodes := instance_vertices(whole, goal)):
        return _on_graph(m, goal, whole, nodes, lambda i: whole.label(int(nodes[i])))
    # A decision diagram joins answers that overlap, so ask for each.
    if instances := [proofs.label(node) for node in instance_vertices(proofs, goal).tolist()]:
        each = explain(m, instances)
        kept = np.flatnonzero(each.graph.roots != NO_ROOT)
        return _on_graph(m, goal, each, each.graph.roots[kept], lambda i: instances[kept[i]])
    return _on_graph(m, goal, whole, whole.graph.roots, lambda i: goal)


def _on_graph(
    m: Engine, goal: Term, found: Explanations, vertices: Longs, term: Callable[[int], Term]
) -> _Explained | None:
    if (graph := graph_view(m, found, int(np.argmax(found.graph.roots != NO_ROOT)))) is None:
        return None
    warn_overlap(m, [goal] * len(found.graph.roots), found, graph.sums)
    uses = graph.flow[: found.graph.outcomes]
    return _Explained(found, graph, vertices, term, lambda parameters: parameters, uses)


def _without_graph(m: Engine, goal: Term) -> _Explained | None:
    """If the support graph is too large, a stand-in: one leaf for each answer, with its sum."""
    ground = Ground(found := ground_of(m, ["true", goal]))
    nodes = ground.instances(ground.roots[1])
    if (logs := planner.by_parameters(m, ground, ground.roots[0], nodes)) is None:
        return None

    def leaves(parameters: Floats) -> Floats:
        if (numbers := logs(parameters)) is None:
            raise PrismError("With these parameters the exact answer is out of reach.")
        return np.exp(numbers[1:])

    n, terms, operators = len(nodes), list(map(found.label, nodes)), m.operators.copy()
    steps, vertices = np.arange(n + 1, dtype=np.uint32), np.arange(n, 2 * n)
    flat = SupportGraph(
        first_outcome=steps,
        first_explanation=np.concatenate([np.zeros(n, np.uint32), steps]),
        first_factor=steps,
        factors=steps[:n],
        origins=np.zeros(n, np.uint32),
        roots=vertices[:1],
    )

    def label(vertex: int, width: int) -> str:
        return "its worlds" if vertex < n else shortened(terms[vertex - n], width, operators)

    title = "The support graph is too large to draw, so only its sums are shown"
    parameters = found.parameters()
    graph = GraphView(flat, leaves(parameters), label, lambda _: "", whole=False, title=title)
    return _Explained(found, graph, vertices, terms.__getitem__, leaves, np.ones_like(parameters))


def _applier(m: Engine, switches: list[Switch]) -> Callable[[Floats], None]:
    """What Apply does: set the switches, if the model is still the one that was explored."""
    watch, known = Watch(m.changes, *PROGRAM), {switch: switch.parameters for switch in switches}

    def apply(probabilities: Floats) -> None:
        if watch.changed():
            raise _stale("The program has")
        if any(m.switches.find(switch.name) is not switch for switch in switches):
            raise _stale("The switches have")
        if any(switch.parameters != known[switch] for switch in switches):
            raise _stale("The parameters have")
        numbers = iter(probabilities.tolist())
        wanted = {switch: [next(numbers) for _ in known[switch]] for switch in switches}
        moved = [switch for switch in switches if wanted[switch] != known[switch]]
        for switch in moved:
            if switch.fixed:
                raise PrismError(f"The switch {switch} is fixed. Run unfix_sw({switch}) first.")
        for switch in moved:
            switch.parameters = known[switch] = wanted[switch]

    return apply


def _stale(what: str) -> PrismError:
    return PrismError(f"{what} changed since this was drawn. Nothing was set: run the cell again.")
