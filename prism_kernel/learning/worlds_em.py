"""EM over worlds: figure 4 of Sato 1995. It takes exponential time.

Sigma(G) is the set of trials that a goal G rests on, and a world gives each of them an outcome.
The figure's ON and OFF count a switch's outcomes over the worlds in which G holds, each weighted
by P(world) / P(G). That is the eta of `naive_em.py`, with these worlds in place of explanations.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product

from prism_kernel.exact.ground import Body, Ground
from prism_kernel.exact.inference import ground_of
from prism_kernel.learning.naive_em import check_limits, psi
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.unify import term_key
from prism_kernel.search.explanations import Trial
from prism_kernel.search.flags import SUMS
from prism_kernel.syntax.terms import Term


def worlds(m: Engine, ground: Ground, Sigma: dict[int, list[int]], G: int) -> Iterator[Body]:
    """The worlds in which G holds. Each extends exactly one explanation, as they are exclusive."""
    explanations: list[tuple[Body, Counter[int]]] = []
    trials, size = Counter(Sigma[G]), 0
    for S in psi(ground, G):
        used = Counter(ground.trial_of[outcome] for outcome in S)
        trials |= used  # a switch of msw/2 has as many trials as any one explanation makes
        explanations.append((S, used))
        check_limits(m, len(explanations), size := size + len(S))
    for S, used in explanations:
        for others in product(*map(ground.values, (trials - used).elements())):
            yield [*S, *others]


def trials_of(m: Engine, observed: Sequence[Term], ground: Ground) -> dict[int, list[int]]:
    """Sigma for each root. It is read off the program, as a decision diagram drops some trials."""

    def key(trial: Trial) -> object:
        return trial.switch, None if trial.name is None else term_key(trial.name)

    program = Ground(ground_of(m, observed, SUMS))
    places = {key(trial): place for place, trial in enumerate(ground.trials)}
    return {
        root: [
            places[name]
            for trial in sorted(program.trials_below(top))
            if (name := key(program.trials[trial])) in places
        ]
        for root, top in dict(zip(ground.roots, program.roots, strict=True)).items()
    }
