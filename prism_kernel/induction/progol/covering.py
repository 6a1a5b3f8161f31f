"""Progol's covering loop: Muggleton (2000), section 5, with inequalities 6 and 7.

For an example e, build the bottom clause. Among the clauses that subsume it, find the hypothesis H
with the highest compression f (equation 5, in `scores.py`). Add H to the theory, remove the
examples that it covers, and go on with the next e.
"""

import heapq
from contextlib import suppress

from prism_kernel.induction.progol.bottom import Saturation
from prism_kernel.induction.progol.monitor import Monitor
from prism_kernel.induction.progol.scores import Bayes, Hypothesis, Lattice
from prism_kernel.induction.progol.settings import LENGTH
from prism_kernel.induction.progol.theory import Theory
from prism_kernel.syntax.walks import subterms

SLACK = 1e-9  # scores that differ by less are equal, and the first clause found wins

NO_COMPRESSION = "it covers too little for its size (inequality 6)"
BEATEN = "no refinement can beat the best so far (inequality 7)"
TOO_LONG = "a refinement would be too long"


def cover(theory: Theory, saturation: Saturation, bayes: Bayes | None, monitor: Monitor) -> None:
    """Small examples come first, since they show the base cases of a recursion."""
    for e in sorted(theory.remaining, key=lambda example: len(list(subterms(example.atom)))):
        if e not in theory.remaining:
            continue
        if theory.deadline.passed():
            return
        best = None
        for bottom in saturation.bottoms(e, monitor.warnings):
            monitor.begin_search(e, bottom)
            best = search(Lattice(theory, bottom, bayes), best, monitor)
        if best:
            covered = theory.add([best.clause])
            monitor.record_covered(covered)


def search(lattice: Lattice, best: Hypothesis | None, monitor: Monitor) -> Hypothesis | None:
    """Best-first search, from the bare head down, for a solution that beats the `best` so far."""
    agenda: list[tuple[float, int, Hypothesis]] = []

    def consider(h: Hypothesis) -> None:
        nonlocal best
        if not h.flaw and h.score.f > _to_beat(best):
            best = h
        monitor.record(h, h is best, why := pruned(lattice, h, best))
        if not why:
            heapq.heappush(agenda, (-h.score.f, h.number, h))

    with suppress(TimeoutError):
        consider(lattice.top())
        while agenda:
            _, _, h = heapq.heappop(agenda)
            for i, (literals, options) in enumerate(lattice.refinements(h)):
                if why := pruned(lattice, h, best):  # the best may have improved since H was scored
                    if i == 0:
                        monitor.record(h, h is best, why)
                    break
                monitor.check_budget()
                consider(lattice.scored(h, literals, options))
    return best


def pruned(lattice: Lattice, h: Hypothesis, best: Hypothesis | None) -> str:
    """Why a hypothesis is not worth refining; empty if it is."""
    if h.score.bound() <= SLACK:
        return NO_COMPRESSION
    growth = 0 if "c" in lattice.functions else 1  # user_hyp_size/1 need not count a new literal
    if h.score.bound(growth) <= _to_beat(best):
        return BEATEN if best else NO_COMPRESSION
    return TOO_LONG if 1 + len(h.literals) + max(1, h.missing) > lattice.m.flags[LENGTH] else ""


def _to_beat(best: Hypothesis | None) -> float:
    return (best.score.f if best else 0) + SLACK
