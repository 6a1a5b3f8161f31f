"""From data to E-steps: the search, here or on a cluster, for the algorithm that the flags pick."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from prism_kernel.errors import PrismError
from prism_kernel.exact.checks.overlap import warn
from prism_kernel.exact.dispatch import explain_sums
from prism_kernel.learning.data import Condition, Data
from prism_kernel.learning.expectation import EStep, GraphicalEStep
from prism_kernel.learning.flags import LEARN_WORKERS
from prism_kernel.learning.statistics import GraphSize
from prism_kernel.learning.textbook import rewrite
from prism_kernel.learning.trials import ExpectedTrials
from prism_kernel.program.engine import Engine
from prism_kernel.search.cycles import refuse_cycles
from prism_kernel.search.explanations import Explanations
from prism_kernel.syntax.terms import Term, struct

MOST_DRAWN = 2_000_000  # factors; a larger graph is not kept in memory for the sake of a picture


@dataclass
class Explained:
    observed: EStep
    tries: list[EStep]  # one for each condition of the data
    distinct: int  # goals
    found: Explanations | None = None  # those of the data's goals, if a picture may want them
    trials: Sequence[ExpectedTrials | None] = ()  # for each condition

    @property
    def size(self) -> GraphSize:
        return sum((step.size for step in self.tries), self.observed.size)


@contextmanager
def explained(m: Engine, data: Data, hard: bool, cycles: bool) -> Iterator[Explained]:
    both = [_explain_tries(m, condition, cycles) for condition in data.conditions]
    tries, trials = [step for step, _ in both], [counted for _, counted in both]
    if m.flags[LEARN_WORKERS]:
        from prism_kernel.learning.cluster import sharded

        with sharded(m, data, hard, cycles) as shards:
            yield Explained(shards, tries, shards.distinct + len(tries), None, trials)
    else:
        search = explain_goals(m, data.goals, data.counts, hard, cycles)
        yield Explained(search.observed, tries, search.distinct + len(tries), search.found, trials)


def explain_goals(
    m: Engine, goals: Sequence[Term], weights: Sequence[float], hard: bool, cycles: bool
) -> Explained:
    """The E-step for some goals, in this process."""
    found = explain_sums(m, goals)
    if not cycles:
        refuse_cycles(m, found)
    warn(m, goals, found)
    step = GraphicalEStep(rewrite(m, goals, found), weights, hard)
    drawn = m.display.graphical and len(found.graph.factors) <= MOST_DRAWN
    return Explained(step, [], len(set(found.graph.roots.tolist())), found if drawn else None)


def _explain_tries(
    m: Engine, condition: Condition, cycles: bool
) -> tuple[EStep, ExpectedTrials | None]:
    if condition.goal == "failure" and not m.database.predicate(("failure", 0)).defined:
        raise PrismError(
            "The data hold the goal failure, but the program does not define it. Add "
            "failure :- not(success). and success :- Goal. for the most general observable goal.",
            struct("existence_error", "procedure", struct("/", "failure", 0)),
        )
    if condition.explain is None:
        return explain_goals(m, [condition.goal], [1.0], False, cycles).observed, None
    found, trials = condition.explain()
    return GraphicalEStep(found, [1.0]), trials
