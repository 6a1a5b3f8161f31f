"""What the built-ins of builtins/exact.py compute and say."""

import math
import sys
from collections.abc import Collection, Sequence
from itertools import islice
from textwrap import fill

from prism_kernel.builtins.numeric.inference import reported
from prism_kernel.builtins.pictures import graph_view
from prism_kernel.exact.compilation import DecisionGraph, graph_of
from prism_kernel.exact.diagram import Diagram, with_diagram
from prism_kernel.exact.fitting import ground_program
from prism_kernel.exact.ground import Ground
from prism_kernel.exact.inference import ground_of
from prism_kernel.exact.model_checks import Diagnosis, attempt, diagnose, outcomes_of
from prism_kernel.exact.overlap import describe_overlap
from prism_kernel.exact.planner import numbered_probability, probability
from prism_kernel.exact.semantics import WorldModels, all_worlds, count_worlds, model_of, models_in
from prism_kernel.exact.unfolding import name_trials
from prism_kernel.learning.flags import in_log_scale
from prism_kernel.program.engine import Engine
from prism_kernel.program.notations import chooses_head
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.unify import sorted_set
from prism_kernel.search.explanations import Explanations
from prism_kernel.search.flags import SUMS
from prism_kernel.syntax.goals import Goal, indicator
from prism_kernel.syntax.lists import NIL, make_list
from prism_kernel.syntax.terms import Struct, Term, struct
from prism_kernel.syntax.walks import copy
from prism_kernel.syntax.writer import brief, listed, name_of
from prism_kernel.views import Table

ADVICE_WIDTH = 80
MOST_WORLDS, MOST_COLUMNS = 256, 12


def _reported(m: Engine, log: float) -> float:
    return log if in_log_scale(m) else min(math.exp(log), 1.0)


def exact_prob(m: Engine, goal: Goal) -> float:
    found = ground_of(m, [goal], SUMS)
    value, log = numbered_probability(m, Ground(found))
    return reported(m, goal, value, log) if found.has_densities else _reported(m, log)


def truth_probs(m: Engine, goal: Goal) -> tuple[float, ...]:
    ground = name_trials(ground_program(m, goal), m.tick)
    if ground.cycles:
        found = with_diagram(m, ground, _truth_values).explanations(ground.found)
        logs = found.inside().root_logs().tolist()
    else:  # every proof ends
        logs = [*(probability(m, ground, root).log for root in ground.roots), -math.inf]
    return tuple(_reported(m, log) for log in logs)


def _truth_values(diagram: Diagram) -> DecisionGraph:
    model, root = model_of(diagram.ground, diagram, fitting=True), diagram.ground.roots[0]
    return graph_of(diagram, [model.true[root], ~model.possible[root], model.undefined(root)])


def model_problems(m: Engine, goal: Goal) -> list[Term]:
    report = diagnose(m, goal)
    found, problems = report.found, list[Term]()
    if overlap := report.overlap:
        proofs = (make_list(outcomes_of(found, proof)) for proof in overlap.proofs)
        problems.append(struct("overlap", found.label(overlap.node), *proofs))
    if report.cycle:
        problems.append(struct("cycle", make_list(map(found.label, report.cycle))))
    if lost := report.lost:
        problems.append(struct("lost_mass", lost.goal, lost.mass, make_list(lost.world)))
    for doubt in report.undecided:
        m.warn(doubt)
    return [copy(problem) for problem in problems]


def check_model(m: Engine, goal: Goal) -> None:
    report = diagnose(m, goal)
    if report.overlap:
        _tell_overlap(m, goal, report)
    if report.cycle:
        _tell_cycle(m, report)
    if lost := report.lost:
        after = f" It fails after {listed(lost.world)}." if lost.world else ""
        _advise(m, f"Lost mass: {brief(lost.goal)} has probability {lost.mass:.6g}, not 1.{after}")
    if report.lost and not report.cut:
        _advise(
            m,
            "To mend it, give every outcome a way to succeed. If runs are meant to fail, define "
            "failure :- not(success), and put failure among the data, or learning is biased.",
        )
    if not (report.overlap or report.cycle or report.lost):
        _advise(m, _all_clear(goal, report))
    _advise(m, *report.undecided)
    if report.cut:
        _tell_cut(m, *report.cut)


def _tell_cut(m: Engine, clause: Clause, draw: Term) -> None:
    _advise(
        m,
        f"A cut follows {brief(draw)} in {name_of(clause.indicator)}. The search then keeps "
        "the first explanation that reaches the cut, and drops the other outcomes and the later "
        "clauses. Draw without a cut, and branch on the outcome with ( If -> Then ; Else ).",
    )


def _tell_overlap(m: Engine, goal: Goal, report: Diagnosis) -> None:
    found, overlap = report.found, report.overlap
    assert overlap is not None
    _advise(m, f"Overlap: {describe_overlap(found, overlap)}")
    with attempt(m, report.undecided, "the exact probability"):
        exact = numbered_probability(m, Ground(found)).value
        summed = math.exp(found.inside().root_logs()[0])
        said = f"The sum for {brief(goal)} is {summed:.6g}. The exact probability is {exact:.6g}."
        _advise(m, said)
    _advise(
        m,
        "To mend it, draw first and branch on the outcomes, so that each run has one proof. Or "
        "name the trials, as in msw(Switch, Trial, Value), which makes every answer exact.",
    )
    marks = [proof.explanations for proof in overlap.proofs]
    _draw(m, found, marks, "These two proofs can both hold")


def _tell_cycle(m: Engine, report: Diagnosis) -> None:
    subgoals = list(map(report.found.label, report.cycle))
    _advise(
        m,
        f"Cycle: {brief(subgoals[0])} is part of its own explanation, through {listed(subgoals)}.",
        "To mend it, add an argument that counts down. If the loop is meant, lin_prob/2 solves its "
        "equations, and with named trials a loop cannot support itself.",
    )
    _draw(m, report.found, [report.cycle.values()], "This cycle leads back to its start")


def _advise(m: Engine, *paragraphs: str) -> None:
    """Jupyter breaks a long line of output in the middle of a word, so break it first."""
    width = ADVICE_WIDTH if m.display.graphical else sys.maxsize
    for text in paragraphs:
        m.say(fill(text, width, break_long_words=False, break_on_hyphens=False))


def _draw(m: Engine, found: Explanations, marks: Sequence[Collection[int]], title: str) -> None:
    if m.display.graphical and (view := graph_view(m, found, marks=marks, title=title)):
        m.display.show(view)


def _all_clear(goal: Goal, report: Diagnosis) -> str:
    passed = ["its trials are named, so its answers are exact"] if report.exact else ["no cycle"]
    passed += ["no overlap"] * (report.exclusive and not report.exact)
    passed += ["no lost mass"] * report.mass_checked
    start = "Checked" if report.undecided else "No problem found in"
    return f"{start} {brief(goal)}: {', '.join(passed)}."


def show_worlds(m: Engine, goal: Goal) -> None:
    ground = name_trials(Ground(found := ground_of(m, [goal])), m.tick)
    worlds = list(islice(all_worlds(ground), MOST_WORLDS))
    model, label = models_in(ground, worlds, m.tick), ground.found.label
    probs = ground.found.parameters().tolist()
    weights = [math.prod(probs[vertex] for vertex in world) for world in worlds]
    atoms = _atoms(m, ground, found)
    rows = [
        [
            *(_outcome(m, ground, vertex) for vertex in world[-MOST_COLUMNS:]),
            _model_text(model, atoms, i),
            f"{weights[i]:.6g}",
        ]
        for i, world in enumerate(worlds)
    ]
    marked = frozenset(i for i in range(len(worlds)) if model.true[ground.roots[0]] >> i & 1)
    note = f"In the marked worlds {brief(goal)} holds."
    if (count := count_worlds(ground)) > len(worlds):
        total = f"{count:,}" if count < 10**12 else f"about 10^{math.log10(count):.0f}"
        note += f" These are the first {len(worlds)} of {total} worlds."
        if same := [label(vertex) for vertex in worlds[0][:-MOST_COLUMNS]]:
            note += f" They all have {listed(same)}."
    else:
        note += f" Their probabilities add up to {math.fsum(weights[i] for i in marked):.6g}."
    header = [_trial_text(m, ground, t) for t in range(len(ground.trials))[-MOST_COLUMNS:]]
    kind = "well-founded model" if ground.negations else "least model"
    title = f"The worlds of {brief(goal)}"
    m.display.show(Table(title, [*header, kind, "probability"], rows, marked, note))


def _atoms(m: Engine, ground: Ground, found: Explanations) -> dict[int, Term]:
    """The nodes that stand for instances of the program's own predicates."""
    gathers = {brief(found.label(root)) for root in found.gathers}
    labels = {node: ground.found.label(node) for node in ground.nodes}
    return {
        node: atom
        for node, atom in labels.items()
        if isinstance(atom, Struct | str)
        and m.database.predicate(indicator(atom)).defined
        and not (node in ground.roots and brief(atom) in gathers)
    }


def _model_text(model: WorldModels, atoms: dict[int, Term], world: int) -> str:
    true = sorted_set([a for v, a in atoms.items() if model.true[v] >> world & 1])
    undefined = sorted_set([a for v, a in atoms.items() if model.undefined(v) >> world & 1])
    return f"{{{listed(true)}}}" + (f", undefined: {listed(undefined)}" if undefined else "")


def _trial_text(m: Engine, ground: Ground, place: int) -> str:
    switch, name = ground.trials[place].switch, ground.trials[place].name
    assert name is not None
    if not chooses_head(m, switch):
        return f"{switch}, {brief(name)}"
    assert isinstance(switch.name, Struct | str)
    return indicator(switch.name)[0] + ("" if name == NIL else f" for {brief(name)}")


def _outcome(m: Engine, ground: Ground, vertex: int) -> str:
    trial, index = ground.found.outcome(vertex)
    value = trial.switch.values[index]
    return str(value) if chooses_head(m, trial.switch) else brief(value)
