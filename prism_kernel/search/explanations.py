"""A support graph together with what its vertices stand for."""

from bisect import bisect_right
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.graph.assemble import LEAF
from prism_kernel.graph.support import Floats, SupportGraph
from prism_kernel.graph.sweeps import Inside
from prism_kernel.program.engine import Engine
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.unify import term_key
from prism_kernel.search.flags import ERROR_ON_CYCLE
from prism_kernel.syntax.terms import Struct, Term, struct
from prism_kernel.syntax.walks import copy
from prism_kernel.syntax.writer import brief


class Trial:
    """A random variable: a named trial of a switch, or, with no name, any of its trials."""

    def __init__(self, switch: Switch, name: Term | None = None) -> None:
        self.switch, self.name = switch, name

    def outcome(self, index: int) -> Term:
        name = () if self.name is None else (self.name,)
        return Struct("msw", (self.switch.name, *name, self.switch.values[index]))


class Leaves:
    """Numbers for the outcomes of each trial, in the order in which a search comes to them."""

    def __init__(self) -> None:
        self.trials: list[Trial] = []
        self.first_leaf = [0]
        self._places: dict[tuple[Switch, Hashable], int] = {}

    def first_outcome(self, switch: Switch, trial: Term | None) -> int:
        key = switch, None if trial is None else term_key(trial)
        if key not in self._places:
            self._places[key] = LEAF + self.first_leaf[-1]
            self.trials.append(Trial(switch, None if trial is None else copy(trial)))
            self.first_leaf.append(self.first_leaf[-1] + len(switch.values))
        return self._places[key]


@dataclass(frozen=True, eq=False)
class Explanations:
    """All the explanations of some goals."""

    graph: SupportGraph
    trials: list[Trial]  # one for each switch of the graph, in its order
    atom: Callable[[int], Term]  # the subgoal of a node; made on demand, as most are never seen
    clauses: list[Clause | None]  # by `graph.origins`
    # The nodes that stand for `\+ Goal`, each with the node of Goal or NO_ROOT. Only programs
    # with named trials have them, and only before they are compiled to a decision diagram.
    negations: dict[int, int]
    gathers: frozenset[int]  # the roots that only gather the instances of a non-ground goal

    @property
    def switches(self) -> list[Switch]:
        return [trial.switch for trial in self.trials]

    def parameters(self) -> Floats:
        """The present probability of each outcome vertex."""
        return np.array([p for trial in self.trials for p in trial.switch.probs], dtype=np.float64)

    def inside(self) -> Inside:
        """The inside probabilities under the present parameters."""
        return Inside(self.graph).sweep(self.parameters())

    def outcome(self, vertex: int) -> tuple[Trial, int]:
        """The trial of an outcome vertex, and the outcome's place among the switch's values."""
        position = bisect_right(self.graph.first_outcome, vertex) - 1
        return self.trials[position], vertex - int(self.graph.first_outcome[position])

    def label(self, vertex: int) -> Term:
        if vertex >= self.graph.outcomes:
            return self.atom(vertex)
        trial, index = self.outcome(vertex)
        return trial.outcome(index)

    def clause(self, explanation: int) -> Clause | None:
        return self.clauses[int(self.graph.origins[explanation])]


def refuse_cycles(m: Engine, found: Explanations) -> None:
    if found.graph.cycles and m.flags[ERROR_ON_CYCLE] == "on":
        subgoal = found.atom(found.graph.cycles[0].start)
        raise PrismError(
            f"The subgoal {brief(subgoal)} is part of its own explanation, so the graph has a "
            "cycle. If that is meant, allow it with set_prism_flag(error_on_cycle, off).",
            copy(struct("cycle_detected", subgoal)),
        )
