"""Joint and conditional probabilities as numbers, by a network if it fits and else by a diagram."""

from __future__ import annotations

import math
from collections.abc import Sequence

from prism_kernel.errors import PrismError
from prism_kernel.explain.exact.buckets import eliminate
from prism_kernel.explain.exact.ground import Ground
from prism_kernel.explain.exact.refusals import MAX_DIAGRAM_NODES, refuse_unnamed
from prism_kernel.models.engine import Engine
from prism_kernel.syntax.terms import Term, struct
from prism_kernel.syntax.writer import brief

TABLE_EFFORT = 4  # entries of the tables in bucket elimination, for each node of a diagram
FEW_ATOMS = 300  # whose network takes less time than it takes to set up a diagram
SHOWN_OUTCOMES = 12


def joint_logs(
    m: Engine, ground: Ground, given: int, vertices: Sequence[int]
) -> tuple[float, list[float]]:
    """The logarithms of P(given), and of P(vertex and given) for each of some vertices.

    Only numbers are wanted, and no graph, so a narrow acyclic program needs no diagram. Evidence
    makes a network narrower and each diagram larger, so with it the network has the first turn.
    """
    refuse_unnamed(ground)

    def by_network() -> list[float] | None:
        return eliminate(ground, given, vertices, TABLE_EFFORT * m.flags[MAX_DIAGRAM_NODES], m.tick)

    early = ground.is_uncertain(given) or len(ground.nodes) <= FEW_ATOMS
    if not early or (logs := by_network()) is None:
        from prism_kernel.explain.exact.summing import diagram_logs

        logs = diagram_logs(m, ground, given, vertices, None if early else by_network)
    return logs[0], logs[1:]


def log_ratio(joint: float, given: float, evidence: Sequence[Term]) -> float:
    """The logarithm of a conditional probability."""
    if given == -math.inf:
        raise PrismError(
            f"The evidence {listed(evidence)} has probability 0, so nothing can be conditioned on "
            "it.",
            struct("evaluation_error", "zero_probability_evidence"),
        )
    return min(joint - given, 0.0)


def listed(terms: Sequence[Term]) -> str:
    shown = ", ".join(brief(term, 120) for term in terms[:SHOWN_OUTCOMES])
    return shown + (f" and {len(terms) - SHOWN_OUTCOMES:,} more" * (len(terms) > SHOWN_OUTCOMES))
