"""Running an LPAD in one sampled world.

Plain Prolog would loop on a cycle, and prove shared atoms over and over. So each world has tables.
Tables cannot follow recursion through negation: there the ground program is evaluated instead.
"""

from prism_kernel.errors import PrismError
from prism_kernel.languages.lpad import lowering as lpad
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.call_graph import CallGraph, Reach
from prism_kernel.prolog.callers import tested_in
from prism_kernel.prolog.calling import offer
from prism_kernel.prolog.changes import FLAGS, PROGRAM
from prism_kernel.prolog.database import Predicate
from prism_kernel.prolog.machine import Frame, Machine, Rank, Step, permanent
from prism_kernel.prolog.tabling import declared_tables, with_table
from prism_kernel.prolog.unify import term_key
from prism_kernel.syntax.goals import Goal, Indicator
from prism_kernel.syntax.terms import struct
from prism_kernel.syntax.walks import copy, is_ground
from prism_kernel.syntax.writer import brief


@permanent(Rank.WORLD)
def in_one_world(m: Machine, predicate: Predicate, inner: Step) -> Step:
    """The layer for the pure predicates that reach named trials, in a program with annotations."""
    name, graph = predicate.indicator, m.call_graph
    if not (predicate.defined and m.database.predicate(lpad.CLAUSES).defined):
        return inner
    if graph.of(name) != Reach(named=True):
        return inner
    recursive = name in graph.below(name)
    key = in_one_world, name
    stratified = not recursive or m.changes.cached(key, lambda: _is_stratified(graph, name))
    tabled = inner if name in declared_tables(m) else with_table(m, name, inner)

    def call(m: Machine, frame: Frame) -> Frame | None:
        assert isinstance(m, Engine)
        # Only a ground call is sure to have few answers.
        if m.explainer is not None or not (recursive or all(map(is_ground, frame[2:]))):
            return inner(m, frame)
        if stratified:
            return tabled(m, frame)
        return _by_grounding(m, struct(name[0], *frame[2:]), frame[1])

    return call


def _is_stratified(graph: CallGraph, name: Indicator) -> bool:
    """Whether no predicate that is recursive with this one negates another such."""
    loop = {other for other in graph.below(name) if name in graph.below(other)}
    bodies = (body for other in loop for body in graph.bodies(other))
    goals = (goal for body in bodies for goal in graph.calls_in(body))
    return all(loop.isdisjoint(graph.called(test)) for goal in goals for test in tested_in(goal))


def _by_grounding(m: Engine, goal: Goal, k: Frame) -> Frame | None:
    from prism_kernel.exact.ground import Ground
    from prism_kernel.exact.semantics import models_in
    from prism_kernel.search.engines import search

    key = _by_grounding, term_key(goal)
    ground = m.changes.cached(key, lambda: Ground(search(m, [goal])), *PROGRAM, FLAGS)
    world = []
    for first, trial in zip(ground.first_outcome, ground.trials, strict=False):
        assert trial.name is not None
        outcome = m.switches.outcome(trial.switch, trial.name)
        world.append(first + (trial.switch.place(outcome) or 0))
    model, answers = models_in(ground, [world], m.tick), []
    for node in ground.instances(ground.roots[0]):
        if model.undefined(node) & 1:
            raise PrismError(
                f"The program is unsound: in the sampled world, a loop through negation leaves "
                f"{brief(ground.found.label(node))} neither true nor false. prob/2 shows such "
                "a world."
            )
        if model.true[node] & 1:
            answers.append(copy(ground.found.label(node)))
    return offer(m, k, (goal,), answers)
