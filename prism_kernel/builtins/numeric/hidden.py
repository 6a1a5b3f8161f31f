"""What is hidden in many goals at once: summed out, maximised, or given its distribution.

Each function makes one search for all its goals. A goal with no explanation stops no other.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prism_kernel.builtins.numeric.inference import Inference
from prism_kernel.exact.ground import Ground
from prism_kernel.graph.support import NO_ROOT, Floats, Longs
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.unify import sort_terms, term_key, undo, unify
from prism_kernel.search.flags import SUMS
from prism_kernel.syntax.lists import CONS, NIL
from prism_kernel.syntax.terms import Term, deref, is_struct
from prism_kernel.syntax.walks import copy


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
    return np.array([Inference(m, goal, SUMS).probability.log for goal in goals], np.float64)


def best_instances(m: Engine, goals: Sequence[Term]) -> list[Term | None]:
    """A copy of each goal as its best explanation instantiates it, or None if it is impossible."""
    return [_best_instance(Inference(m, goal, best=True)) for goal in goals]


def _best_instance(inference: Inference) -> Term | None:
    if inference.root == NO_ROOT:
        return None
    [best] = inference.best_derivations(1)
    if best.log == -math.inf:
        return None
    [node] = [p.node for p in best.parts] + best.outcomes if inference.gathers else [best.node]
    return copy(inference.label(node))


def marginals(m: Engine, goals: Sequence[Term], targets: Sequence[Sequence[Term]]) -> Marginals:
    """The distribution of each of `targets[i]`, which are variables of `goals[i]`, given that goal.

    A target may also be a term, such as a list with some items known.
    """
    rows: list[dict[Hashable, float] | None] = []
    values: dict[Hashable, Term] = {}
    first_row, is_list, logs = [0], [], []
    for goal, wanted in zip(goals, targets, strict=True):
        inference = Inference(m, goal)
        logs.append(total := inference.probability.log)
        for target in wanted:
            cases = _cases(inference, target) if total > -math.inf else []
            lists = [_items(value) for value, _ in cases]
            is_list.append(bool(cases) and None not in lists)
            own: dict[int, dict[Hashable, float]] = defaultdict(lambda: defaultdict(float))
            for (value, log), items in zip(cases, lists, strict=True):
                for row, item in enumerate(items or [] if is_list[-1] else [value]):
                    values[key := term_key(item)] = item
                    own[row][key] += math.exp(log - total)
            rows += own.values() if cases else [None]
            first_row.append(len(rows))
    ordered = sort_terms(values.values())
    keys = list(map(term_key, ordered))
    table = [[math.nan if row is None else row.get(key, 0.0) for key in keys] for row in rows]
    matrix = np.array(table, np.float64).reshape(len(rows), len(keys))
    return Marginals(ordered, matrix, np.array(first_row), np.array(is_list, bool), np.array(logs))


def _cases(inference: Inference, target: Term) -> list[tuple[Term, float]]:
    cases, trail = [], list[object]()
    for node in Ground(inference.found).instances(inference.root):
        unify(inference.goal, copy(inference.label(node)), trail)
        cases.append((copy(target), inference.inside.log(node)))
        undo(trail, 0)
    return cases


def _items(term: Term) -> list[Term] | None:
    items = []
    while is_struct(term := deref(term), CONS, 2):
        items.append(term.args[0])
        term = term.args[1]
    return items if term == NIL else None
