"""The check that every inference and picture makes: do explanations overlap?"""

from __future__ import annotations

import random
from collections.abc import Sequence

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.exact.checks.shortest import shortened
from prism_kernel.exact.checks.witnesses import Overlap, Witnesses
from prism_kernel.exact.flags import CHECK_SECONDS
from prism_kernel.exact.ground import Ground, TopDown
from prism_kernel.exact.refusals import listed
from prism_kernel.exact.summability import Exclusiveness
from prism_kernel.graph.sweeps import Inside
from prism_kernel.program.engine import Engine
from prism_kernel.program.remarks import Remarks
from prism_kernel.search.explanations import Explanations
from prism_kernel.syntax.terms import Term
from prism_kernel.syntax.writer import brief
from prism_kernel.views import Notice
from prism_kernel.views.graph import counted
from prism_kernel.views.overlap import above_one

QUICK_NODES, QUICK_STEPS = 400, 20_000
SHOWN_WHOLE = 8  # outcomes; of longer proofs, only what differs is told


def warn(
    m: Engine, goals: Sequence[Term], found: Explanations, inside: Inside | None = None
) -> None:
    """Say, once in a query, if explanations overlap. Those of named trials never do.

    A sum above 1 shows it at no cost. A notebook first looks briefly for two proofs that can both
    hold, which also finds an overlap whose sum stays below 1.
    """
    if any(trial.name is not None for trial in found.trials):
        return
    message = ""
    if m.display.graphical and m.flags[CHECK_SECONDS] and (overlap := quick_overlap(found)):
        goal = brief(goals[overlap.goal])
        advice = f"Run check_model({goal}) to see them, or exact_prob/2 for the probability."
        message = f"{describe(found, overlap)} {advice}"
    elif inside is not None:
        message = above_one(_normalised(found, inside), lambda node: brief(found.label(node)))
    if message and m.state(Remarks).allow("overlap"):
        m.display.show(Notice(message, warning=True))


def _normalised(found: Explanations, inside: Inside) -> Inside:
    """Rounded probabilities, and weights, may add up to more than 1 with no overlap."""
    totals = [sum(switch.probs) for switch in found.switches]
    if max(totals, default=1) < 1 + 1e-9:
        return inside
    sizes = [len(switch.values) for switch in found.switches]
    return Inside(found.graph).sweep(found.parameters() / np.repeat(np.maximum(totals, 1), sizes))


def sums_of(found: Explanations) -> Inside | None:
    """For an inference that needs no sums itself, and so does without them if there are none."""
    try:
        return Inside(found.graph).sweep(found.parameters())
    except PrismError:
        return None


def quick_overlap(found: Explanations) -> Overlap | None:
    ground = Ground(found)
    nodes = random.Random(0).sample(ground.nodes, min(len(ground.nodes), QUICK_NODES))
    shapes = [Exclusiveness(reading, 0, lambda: None) for reading in (ground, TopDown(found))]
    steps, witnesses = QUICK_STEPS, Witnesses(ground, QUICK_STEPS)
    for node in (*ground.roots[:10], *nodes):
        if steps <= 0 or witnesses.steps <= 0:
            break
        if node < 0 or len(ground.explanations(node)) > QUICK_STEPS:
            continue
        for shape in shapes:
            shape.budget = allowed = max(QUICK_STEPS // 20, 2 * len(ground.explanations(node)))
            doubtful = not shape.holds_at(node) and shape.budget >= 0
            steps -= allowed - shape.budget
            if not doubtful:
                break
        else:
            if overlap := witnesses.at(node):
                return shortened(ground, overlap)
    return None


def describe(found: Explanations, overlap: Overlap) -> str:
    one, other = (proof.outcomes for proof in overlap.proofs)
    shared = one.items() & other.items() if len(one) + len(other) > SHOWN_WHOLE else set()
    first, second = (
        listed([found.label(v) for call, v in outcomes.items() if (call, v) not in shared])
        or ("no other switch" if shared else "no switch")
        for outcomes in (one, other)
    )
    rest = f", besides {counted(len(shared), 'outcome')} that both have" if shared else ""
    return (
        f"Two explanations of {brief(found.label(overlap.node))} can both hold, so their sum "
        f"counts some worlds twice: one by {first}, and one by {second}{rest}."
    )
