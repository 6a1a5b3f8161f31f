"""What is hidden in many goals at once: summed out, maximised, or given its distribution.

Each function makes one search for all its goals. A goal with no explanation stops no other.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prism_kernel.builtins.numeric.distributions import Distributions
from prism_kernel.builtins.numeric.inference import Inference, inferences
from prism_kernel.graph.support import Floats, Longs
from prism_kernel.graph.sweeps import Viterbi
from prism_kernel.learning.flags import in_log_scale
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.errors import domain_error
from prism_kernel.prolog.runtime.process import NO_COLLECTIONS
from prism_kernel.prolog.unify import sort_terms
from prism_kernel.search.explanations import Explanations
from prism_kernel.search.flags import SUMS, VALUES
from prism_kernel.search.recovery import best_instance
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.terms import Term, struct
from prism_kernel.syntax.walks import copy, variables
from prism_kernel.syntax.writer import brief


class Marginals(NamedTuple):
    """The distributions of some targets, which are counted through all the goals in order.

    Target t has the rows from `first_row[t]` to `first_row[t + 1]`. That is one row, unless it
    `is_list`: then row i is for item i, and adds up to the probability that there is such an item.
    A target of an impossible goal has one row of NaN.
    """

    values: list[Term]  # all that any target takes, in the standard order
    probabilities: Floats  # a column for each value
    first_row: Longs
    is_list: NDArray[np.bool_]  # for each target
    logs: Floats  # the log-probability of each goal


def log_probs(m: Engine, goals: Sequence[Term]) -> Floats:
    """The log-probability of each goal, with its variables summed out: -inf if it is impossible."""
    logs = [search.logs() for _, search in inferences(m, goals, SUMS)]
    return np.concatenate([np.zeros(0), *logs])


def best_instances(m: Engine, goals: Sequence[Term]) -> list[Term | None]:
    """A copy of each goal as its best explanation instantiates it, or None if it is impossible."""
    instances: list[Term | None] = []
    with NO_COLLECTIONS.held():
        for _, search in inferences(m, goals, VALUES, best=True):
            best = search.weighted.viterbi()
            roots, logs = search.graph.roots.tolist(), best.root_logs().tolist()
            for goal, root, log in zip(search.goals, roots, logs, strict=True):
                m.tick("viterbig/2")
                instances.append(_best(search.found, best, root, goal) if log > -math.inf else None)
    return instances


def _best(found: Explanations, best: Viterbi, root: int, goal: Term) -> Term:
    if root not in found.gathers:
        return copy(goal)
    if found.has_holes:
        return best_instance(found, best.best, root, goal)
    return copy(found.label(found.graph.factors_of(int(best.best[root]))[0]))


def marginals(m: Engine, goals: Sequence[Term], targets: Sequence[Sequence[Term]]) -> Marginals:
    """The distribution of each of `targets[i]`, which are variables of `goals[i]`, given that goal.

    A target may also be a term, such as a list with some items known.
    """
    with NO_COLLECTIONS.held():
        found = Distributions(m, goals, targets, by_item=True)
    entries, sizes = found.entries(), np.ones(sum(map(len, targets)), np.int64)
    is_list = np.isin(np.arange(len(sizes)), list(found.lists))
    impossible = np.repeat(found.logs == -np.inf, list(map(len, targets)))
    sizes[is_list & ~impossible] = 0
    np.maximum.at(sizes, entries.targets, entries.items + 1)
    first_row, (values, columns) = np.append(0, np.cumsum(sizes)), _sorted(found, entries.values)
    cells = (first_row[entries.targets] + entries.items) * len(values) + columns
    sums = np.bincount(cells, entries.probabilities, first_row[-1] * len(values))
    table = sums.astype(np.float64).reshape(first_row[-1], len(values))
    table[first_row[:-1][impossible]] = np.nan
    return Marginals(values, table, first_row, is_list, found.logs)


def _sorted(found: Distributions, numbers: Longs) -> tuple[list[Term], Longs]:
    """The values that have these numbers in the standard order, and the place of each number."""
    terms = found.values.terms
    order = sort_terms(np.flatnonzero(np.bincount(numbers)).tolist(), terms.__getitem__)
    places = np.zeros(len(terms), np.int64)
    places[order] = np.arange(len(order))
    return [terms[number] for number in order], places[numbers]


def marginal_pairs(m: Engine, goal: Term, targets: list[Term]) -> list[list[Term]] | None:
    """What marginals/3 gives. Like chindsight/3, it fails if the goal has no explanation."""
    if not set(variables(make_list(targets))) <= set(variables(goal)):
        advice = f"Each must be a variable of {brief(goal)}. See that none is misspelt."
        raise domain_error("variables_of_the_goal", make_list(targets), advice)
    with NO_COLLECTIONS.held():
        found = Distributions(m, [goal], [targets], by_item=False)
    if found.logs[0] == -math.inf:
        if not (inference := Inference(m, goal, SUMS)).has_probability():
            return None
        inference.check_possible(-math.inf)
    entries, pairs = found.entries(), [list[Term]() for _ in targets]
    values, columns = _sorted(found, entries.values)
    cells, places = np.unique(entries.targets * len(values) + columns, return_inverse=True)
    shares = np.bincount(places, entries.probabilities, len(cells))
    with np.errstate(divide="ignore"):
        reported = np.log(shares) if in_log_scale(m) else shares
    for cell, p in zip(cells.tolist(), reported.tolist(), strict=True):
        pairs[cell // len(values)].append(struct("-", copy(values[cell % len(values)]), p))
    return pairs
