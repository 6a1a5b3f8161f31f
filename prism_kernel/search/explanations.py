"""A support graph together with what its vertices stand for."""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.graph.assemble import LEAF, Piece, combine
from prism_kernel.graph.densities import log_density
from prism_kernel.graph.support import Floats, SupportGraph
from prism_kernel.graph.sweeps import Inside, Viterbi, viterbi
from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import Gaussian
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.unify import term_key
from prism_kernel.search.flags import ERROR_ON_CYCLE
from prism_kernel.search.recipes import Recipes
from prism_kernel.syntax.terms import Struct, Term, struct
from prism_kernel.syntax.walks import copy
from prism_kernel.syntax.writer import brief


class Trial:
    """A random variable: a named trial of a switch, or, with no name, any of its trials."""

    def __init__(self, switch: Switch, name: Term | None = None) -> None:
        self.switch, self.name = switch, name

    @property
    def values(self) -> list[Term]:
        return self.switch.values

    def outcome(self, index: int) -> Struct:
        name = () if self.name is None else (self.name,)
        return Struct("msw", (self.switch.name, *name, self.values[index]))

    def weights(self) -> Sequence[float] | Floats:
        """The probability of each outcome."""
        return self.switch.probs

    def log_weights(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.weights())


class Measured(Trial):
    """The trials of a Gaussian switch. Their outcomes are the numbers that a graph has for them."""

    switch: Gaussian

    def __init__(self, switch: Gaussian, values: list[Term]) -> None:
        super().__init__(switch)
        self._values = values

    @property
    def values(self) -> list[Term]:
        return self._values

    @cached_property
    def numbers(self) -> Floats:
        """The outcomes, with NaN for the one that stands for any number."""
        return np.array([np.nan if isinstance(v, Struct) else v for v in self.values], np.float64)

    @cached_property
    def observed(self) -> Floats:
        return self.numbers[~np.isnan(self.numbers)]

    def weights(self) -> Floats:
        """The density of each outcome, which may be too small for a float."""
        return np.exp(self.log_weights())

    def log_weights(self) -> Floats:
        return log_density(self.numbers, *self.switch.parameters)


class Leaves:
    """Numbers for the outcomes of each trial, in the order in which a search comes to them.

    They are given out in blocks: all the outcomes of a discrete trial, or one of a Gaussian switch.
    """

    def __init__(self) -> None:
        self.trials: list[Trial] = []
        self._places: dict[tuple[Switch, Hashable], int] = {}  # among the trials
        self._blocks: list[dict[Hashable, int]] = []  # for each trial, the first leaf of each block
        self._first_leaf = [0]  # of each block
        self._owners: list[int] = []  # the place of each block's trial
        self._measured: list[Term] = []  # each block's outcome, if its switch is Gaussian

    def first_outcome(self, switch: Switch, trial: Term | None) -> int:
        return self._block(switch, trial, "", len(switch.values))

    def measurement(self, switch: Gaussian, value: Term) -> int:
        return self._block(switch, None, value, 1)

    def _block(self, switch: Switch, trial: Term | None, value: Term, size: int) -> int:
        key = switch, None if trial is None else term_key(trial)
        if (place := self._places.setdefault(key, len(self.trials))) == len(self.trials):
            self.trials.append(Trial(switch, None if trial is None else copy(trial)))
            self._blocks.append({})
        if (first := self._blocks[place].get(block := term_key(value))) is None:
            first = self._blocks[place][block] = LEAF + self._first_leaf[-1]
            self._first_leaf.append(self._first_leaf[-1] + size)
            self._owners.append(place)
            self._measured.append(value)
        return first

    def outcome(self, leaf: int) -> Struct:
        block = bisect_right(self._first_leaf, leaf - LEAF) - 1
        if isinstance((trial := self.trials[self._owners[block]]).switch, Gaussian):
            return Struct("msw", (trial.switch.name, self._measured[block]))
        return trial.outcome(leaf - LEAF - self._first_leaf[block])

    def graph(self, pieces: list[Piece]) -> tuple[SupportGraph, list[Trial]]:
        """The pieces as one graph, and the trials that it uses."""
        graph, blocks = combine(pieces, self._first_leaf, self._owners)
        trials: list[Trial] = []
        for place, own in groupby(blocks, self._owners.__getitem__):
            if isinstance(switch := self.trials[place].switch, Gaussian):
                trials.append(Measured(switch, [self._measured[block] for block in own]))
            else:
                trials.append(self.trials[place])
        return graph, trials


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
    has_holes: bool = False  # whether some node is the sum of several instances
    draws: frozenset[int] = frozenset()  # the nodes that sum the outcomes that fit a hole
    recipes: Recipes | None = None  # if it has holes, and they were asked for

    @property
    def switches(self) -> list[Switch]:
        return [trial.switch for trial in self.trials]

    @cached_property
    def has_densities(self) -> bool:
        """Whether a number was observed. Then a sum is a density, and may be above 1."""
        return any(isinstance(t, Measured) and len(t.observed) for t in self.trials)

    def parameters(self) -> Floats:
        """The present probability or density of each outcome vertex."""
        return np.concatenate([[], *(trial.weights() for trial in self.trials)])

    def log_parameters(self) -> Floats:
        """Their logarithms, which hold densities that are too small for a float."""
        return np.concatenate([[], *(trial.log_weights() for trial in self.trials)])

    def viterbi(self) -> Viterbi:
        """The best explanations under the present parameters."""
        return viterbi(self.graph, self.log_parameters(), logs=True)

    def inside(self) -> Inside:
        """The inside probabilities under the present parameters."""
        if self.has_densities:  # without them, plain numbers keep more digits
            return Inside(self.graph).sweep(self.log_parameters(), logs=True)
        return Inside(self.graph).sweep(self.parameters())

    def outcome(self, vertex: int) -> tuple[Trial, int]:
        """The trial of an outcome vertex, and the outcome's place among the trial's values."""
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
