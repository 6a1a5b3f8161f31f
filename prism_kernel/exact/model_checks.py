"""Checking the conditions under which PRISM's sums are probabilities.

A problem is reported only with a witness. What can be neither shown nor ruled out is undecided.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from prism_kernel.errors import PrismError
from prism_kernel.exact.compilation import with_model
from prism_kernel.exact.diagram import Diagram
from prism_kernel.exact.flags import CHECK_SECONDS
from prism_kernel.exact.ground import Ground
from prism_kernel.exact.inference import ground_of, is_exact, is_generative_model
from prism_kernel.exact.overlap import Overlap, Proof, find_overlap, shortened
from prism_kernel.exact.planner import probability
from prism_kernel.exact.semantics import Worlds
from prism_kernel.exact.unfolding import name_trials
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.clauses import Clause
from prism_kernel.search.explanations import Explanations
from prism_kernel.search.flags import SUMS
from prism_kernel.search.rewriting import before_cut
from prism_kernel.syntax.goals import Goal, arguments, indicator, most_general
from prism_kernel.syntax.terms import Term
from prism_kernel.syntax.writer import brief

MASS_TOLERANCE = 1e-9


@dataclass(frozen=True)
class LostMass:
    goal: Goal  # the most general one
    mass: float
    world: list[Term]  # outcomes after which it fails; none, if no such list was found


@dataclass
class Diagnosis:
    found: Explanations
    exact: bool  # the program has named trials, so overlaps and cycles do no harm
    overlap: Overlap | None = None
    exclusive: bool = False  # the explanations were proved to be exclusive
    cycle: dict[int, int] = field(default_factory=dict)  # each node's explanation on the cycle
    lost: LostMass | None = None
    mass_checked: bool = False
    undecided: list[str] = field(default_factory=list)
    cut: tuple[Clause, Term] | None = None  # a draw before a cut, if mass is or may be lost


class _OutOfTimeError(BaseException):
    """Not a PrismError, which a program's catch/3 could swallow."""


def outcomes_of(found: Explanations, proof: Proof) -> list[Term]:
    return [found.label(vertex) for vertex in proof.outcomes.values()]


def diagnose(m: Engine, goal: Goal) -> Diagnosis:
    ground = Ground(found := ground_of(m, [goal]))
    report = Diagnosis(found, exact=any(ground.named) or (not ground.trials and is_exact(m, goal)))
    if report.exact:
        if ground.cycles or not all(ground.named):
            probability(m, ground, ground.roots[0])  # refuses what is unsound or cannot be summed
        if not (arguments(goal) and is_generative_model(m, found)):
            return report  # such a goal need not have mass 1
    else:
        report.cycle = _cycle(ground)
        with attempt(m, report.undecided, "whether explanations overlap"):
            overlap = find_overlap(m, ground)
            report.overlap = overlap and shortened(ground, overlap)
            report.exclusive = report.overlap is None
    if not (report.overlap or report.cycle or report.undecided):
        general = most_general(indicator(goal))
        if m.database.predicate(indicator(goal)).defined:
            with attempt(m, report.undecided, f"whether {brief(general)} loses probability mass"):
                report.lost, report.mass_checked = _lost_mass(m, general), True
            if report.lost or report.undecided:
                report.cut = next(_cut_draws(m, general), None)
    return report


def _cut_draws(m: Engine, goal: Term) -> Iterator[tuple[Clause, Term]]:
    """Each probabilistic goal that a cut follows, in the clauses that a goal leads to."""
    graph = m.call_graph
    for name in sorted(name for name in graph.called(goal) if graph.of(name).probabilistic):
        for clause in m.database.predicate(name).clauses:
            yield from (
                (clause, g) for g in before_cut(clause.body) if graph.reach(g).probabilistic
            )


@contextmanager
def attempt(m: Engine, undecided: list[str], question: str) -> Iterator[None]:
    """Run a block for at most check_seconds. If it gives no answer, add why to `undecided`."""
    seconds = m.flags[CHECK_SECONDS]
    try:
        with m.time_limit(seconds, _OutOfTimeError(), time.monotonic):
            yield
    except _OutOfTimeError:
        undecided.append(f"Cannot decide {question} within {seconds:g} s (flag check_seconds).")
    except PrismError as error:
        undecided.append(f"Cannot decide {question}. {error.message}")


def _cycle(ground: Ground) -> dict[int, int]:
    """Follow explanations that stay in a cycle until a node comes again."""
    if not ground.cycles:
        return {}
    cycle, taken = ground.cycles[0], dict[int, int]()
    node = cycle[-1]
    while node not in taken:
        steps = ((e, f) for e in ground.explanations(node) for f in ground.body(e) if f in cycle)
        explanation, following = next(steps)
        taken[node], node = explanation, following
    return dict(list(taken.items())[list(taken).index(node) :])


def _lost_mass(m: Engine, general: Goal) -> LostMass | None:
    ground = Ground(found := ground_of(m, [general], SUMS))
    if any(ground.named):
        mass = probability(m, ground, ground.roots[0]).value
    else:
        mass = math.exp(found.inside().root_logs()[0])
    if mass < 1 - MASS_TOLERANCE:  # overlaps could only have made the sum larger
        world: list[Term] = []
        with attempt(m, [], "where it is lost"):
            named = name_trials(ground, m.tick)
            world = list(map(named.found.label, with_model(m, named, _failing)))
        return LostMass(general, mass, world)
    if not any(ground.named) and find_overlap(m, ground):
        raise PrismError(f"Its explanations overlap: see check_model({brief(general)}).")
    return None


def _failing(diagram: Diagram, true: list[Worlds]) -> list[int]:
    worlds = ~true[diagram.ground.roots[0]]
    return [] if worlds == diagram.false else diagram.example(worlds)
