"""Naive EM: learn-naive in figure 1 of Kameya and Sato 2000. It takes exponential time.

It lists psi(G), all the whole explanations S of each goal G. `sigma[S, v]` is how often S uses the
outcome v. The loop is that of `graphical_em.py`: the two figures differ only in their E-steps.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.exact.ground import Body, Ground
from prism_kernel.graph.support import NO_ROOT, Floats
from prism_kernel.learning.flags import EM_ALGORITHM
from prism_kernel.learning.statistics import GraphSize
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.errors import resource_error

MOST_FACTORS = 10_000_000


class NaiveEStep:
    """`explain` lists the explanations of a goal. With `hard`, only the best of them counts."""

    def __init__(
        self, m: Engine, ground: Ground, explain: Callable[[int], Iterable[Body]], hard: bool
    ) -> None:
        from scipy.sparse import csr_array

        # The place among the distinct goals G of each observation t, and of each explanation S.
        goals, self.G_of_t = np.unique(ground.roots, return_inverse=True)
        G_of_S, first, outcomes = list[int](), [0], list[int]()
        for G, root in enumerate(goals.tolist()):
            for S in () if root == NO_ROOT else explain(root):
                G_of_S.append(G)
                outcomes += S
                first.append(len(outcomes))
                check_limits(m, len(G_of_S), len(outcomes))
        shape = len(G_of_S), ground.outcomes
        self.sigma = csr_array((np.ones(len(outcomes)), outcomes, first), shape)
        self.G_of_S, self.goals, self.hard = np.array(G_of_S, np.int64), len(goals), hard
        nodes = len(set(G_of_S))
        words = len(outcomes) + len(first) + ground.outcomes + nodes + 1
        self.size = GraphSize(nodes, 0, len(outcomes), 4 * words)  # as a graph with no subgoals

    def __call__(self, weights: Floats, log_theta: Floats) -> tuple[Floats, Floats]:
        """The log-probability of each observation t, and eta: lines 9 and 5 of the figure."""
        G, log_P_S = self.G_of_S, self.sigma @ log_theta
        top = np.full(self.goals, -np.inf)
        np.maximum.at(top, G, log_P_S)
        P_S = np.exp(log_P_S - np.nan_to_num(top)[G])  # in units of the best, against underflow
        if self.hard:  # a tie goes to the last, as in Viterbi's sweep
            best = np.flatnonzero(P_S == 1)
            P_S = np.bincount(best[np.diff(G[best], append=-1) != 0], minlength=len(G)) * 1.0
        P_G = np.bincount(G, P_S, self.goals).clip(1)  # it is 0 only for an impossible goal
        times = np.bincount(self.G_of_t, weights)
        eta = (P_S * (times / P_G)[G]) @ self.sigma
        return (top + np.log(P_G))[self.G_of_t], eta


def psi(ground: Ground, goal: int) -> Iterator[Body]:
    """Each way to replace subgoals by their explanations until only outcomes are left."""
    pending: list[tuple[Body, Body]] = [([], [goal])]  # outcomes so far, and the rest in reverse
    while pending:
        done, left = pending.pop()
        while left and left[-1] < ground.outcomes:
            done.append(left.pop())
        if left:
            bodies = ground.bodies(left.pop())
            pending += [(done.copy(), left + body[::-1]) for body in reversed(bodies)]
        else:
            yield done


def check_limits(m: Engine, bodies: int, factors: int) -> None:
    if bodies % 1000 == 0:
        m.tick()
    if factors > MOST_FACTORS:
        raise too_many(m, f"over {MOST_FACTORS:,} outcomes")


def too_many(m: Engine, what: str) -> PrismError:
    return resource_error(
        "explanations",
        f"With em_algorithm set to {m.flags[EM_ALGORITHM]}, learning would have to list {what}. "
        "Use smaller goals, or set_prism_flag(em_algorithm, graphical).",
    )
