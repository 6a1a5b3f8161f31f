"""What exact inference will not do: too large a diagram, unnamed trials, impossible evidence."""

from __future__ import annotations

import math
from collections.abc import Sequence

from prism_kernel.errors import PrismError
from prism_kernel.exact.ground import Ground
from prism_kernel.syntax.terms import Term, struct
from prism_kernel.syntax.writer import brief

SHOWN_OUTCOMES = 12


class DiagramTooLargeError(PrismError):
    def __init__(self, limit: int) -> None:
        super().__init__(
            f"The exact answer needs a decision diagram of over {limit:,} nodes. Estimate it by "
            "sampling, as in get_samples_c(10000, Goal, true, _, [Yes,No]), or raise the flag "
            "max_diagram_nodes.",
            struct("resource_error", "diagram_nodes"),
        )


def refuse_unnamed(ground: Ground) -> None:
    if not all(ground.named):
        switch = ground.trials[ground.named.index(False)].switch
        raise PrismError(
            f"This goal uses msw({switch}, _), a new trial at each call, together with named "
            "trials or annotated disjunctions in a way that cannot be summed. Name that trial too, "
            f"as in msw({switch}, Trial, Value), or use exact_prob/2.",
            struct("domain_error", "named_trial", switch.name),
        )


def refuse_impossible(log: float, evidence: Sequence[Term]) -> None:
    if log == -math.inf:
        raise PrismError(
            f"The evidence {listed(evidence)} has probability 0, so nothing can be conditioned on "
            "it.",
            struct("evaluation_error", "zero_probability_evidence"),
        )


def listed(terms: Sequence[Term]) -> str:
    shown = ", ".join(brief(term, 120) for term in terms[:SHOWN_OUTCOMES])
    return shown + (f" and {len(terms) - SHOWN_OUTCOMES:,} more" * (len(terms) > SHOWN_OUTCOMES))
