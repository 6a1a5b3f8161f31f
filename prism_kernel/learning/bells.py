"""What the picture of a run with Gaussian switches needs to know of the data.

It is made only for a display, once, and its size does not grow with the data.
"""

from collections.abc import Callable, Hashable

import numpy as np

from prism_kernel.exact.inference import explain_sums
from prism_kernel.graph.support import Floats, Indices, Longs
from prism_kernel.graph.sweeps import viterbi
from prism_kernel.learning.components import Cast, LastFamilies, casts
from prism_kernel.learning.data import Data
from prism_kernel.learning.families import Derivation, derivations, families
from prism_kernel.learning.gaussians import GaussianEstimate
from prism_kernel.learning.history import true_numbers
from prism_kernel.learning.likelihood import Likelihood
from prism_kernel.learning.responsibilities import Points
from prism_kernel.learning.statistics import GraphSize
from prism_kernel.program.engine import Engine
from prism_kernel.program.switches import Switch
from prism_kernel.search.explanations import Explanations, Measured
from prism_kernel.syntax.goals import indicator
from prism_kernel.syntax.terms import Struct
from prism_kernel.views.bells import Bells, Component, Family, Measurements, bin_edges

MOST_ROWS = 3000  # observations that are looked at one by one
# If this process has no graph of the data, it searches a sample with at most this size.
SAMPLED_ROWS, SAMPLED_FACTORS = 10_000, 500_000

Tally = tuple[Floats, Floats]  # numbers, and how often each was observed


def bells_of(estimator: GaussianEstimate, theta: Floats, eta: Floats) -> Bells:
    """`eta` has the counts that are expected under theta."""
    layout, collapsed = estimator.layout, set(estimator.collapsed(theta))
    means, variances = layout.gaussian_part(theta)[:, :2].T
    at_floor = np.array([switch in collapsed for switch in layout.gaussians])
    counts = layout.gaussian_part(eta)[:, 0]
    return Bells(means, variances, counts, at_floor, estimator.log_weights(theta))


def survey(
    m: Engine, likelihood: Likelihood, found: Explanations | None, size: GraphSize, hard: bool
) -> Measurements:
    """`found` has the explanations of all the data, unless they are elsewhere or too large."""
    data, layout, notes = likelihood.data, likelihood.layout, []
    order = np.random.default_rng(0).permutation(total := len(data.goals))
    if found is None:
        data = _sample(data, order, size)
        found, order = explain_sums(m, data.goals), np.arange(len(data.goals))
        if len(order) < total:
            notes.append(f"The histograms are of {len(order):,} of the {total:,} observations.")
    observations: dict[int, Hashable] = {}
    for goal in order.tolist():
        if len(observations) == MOST_ROWS:
            break
        term = data.goals[goal]
        predicate = indicator(term) if isinstance(term, Struct) else None
        observations.setdefault(int(found.graph.roots[goal]), predicate)

    seen = derivations(found, list(observations.items()))
    measured = dict(zip(layout.gaussians, layout.numbers, strict=True))
    cast = casts(families(measured, layout.switches, seen), layout.switches, seen)
    m.state(LastFamilies).of.update({switch: each for each in cast for switch in each.members})
    tallies, best = _tallies(found, data.counts)
    points = Points(found, layout, [each.members for each in cast], list(observations), best)
    if not any(map(len, points.numbers)):
        notes.append("No points are drawn, as the explanations are too large or have cycles.")
    elif not points.complete:
        notes.append("Only some of the points are drawn.")
    places = {switch: place for place, switch in enumerate(layout.gaussians)}

    def family(f: int, own: Cast) -> Family:
        parts = zip(own.members, own.labels, own.colours, strict=True)
        components = [Component(places[s], label, colour, s.fixed) for s, label, colour in parts]
        every = np.concatenate([measured[switch] for switch in own.members])
        counted = [tallies[switch] for switch in own.members if switch in tallies]
        numbers, times = np.hstack(counted or [(every, np.ones_like(every))])
        edges = bin_edges(every, times.sum())
        heights = np.histogram(numbers, edges, weights=times)[0]
        return Family(own.name, components, edges, heights, points.numbers[f], points.rows[f])

    mixing = [each.mixing.values for each in cast if each.mixing]
    return Measurements(
        [family(f, own) for f, own in enumerate(cast)],
        lambda bells: points.responsibilities(bells.log_theta, hard),
        _partners(cast, seen),
        frozenset(i for i, switch in enumerate(layout.switches) if switch.values in mixing),
        _truth(m, likelihood),
        notes,
    )


def _sample(data: Data, order: Longs, size: GraphSize) -> Data:
    share = SAMPLED_FACTORS / max(1, size.goal_nodes + size.switch_nodes)
    kept = order[: max(1, min(SAMPLED_ROWS, int(share * len(order))))]
    return Data([data.goals[i] for i in kept], [data.counts[i] for i in kept])


def _tallies(found: Explanations, counts: list[float]) -> tuple[dict[Switch, Tally], Indices]:
    """Count each number once, under whichever switch draws it in one explanation of its row.

    That explanation has the most draws, and is also returned, as the choice at each node.
    """
    graph, reward = found.graph, 0.0 if found.graph.cycles else 1.0
    rewards = [reward * isinstance(trial, Measured) for trial in found.trials]
    best = viterbi(graph, np.repeat(rewards, np.diff(graph.first_outcome)), logs=True)
    uses, tallies = best.flow(np.array(counts, np.float64)), dict[Switch, Tally]()
    for trial, first in zip(found.trials, graph.first_outcome.tolist(), strict=False):
        if isinstance(trial, Measured):
            times = uses[first : first + len(trial.numbers)][~np.isnan(trial.numbers)]
            if times.any():
                tallies[trial.switch] = trial.observed, times
    return tallies, best.best


def _partners(
    cast: list[Cast], seen: list[Derivation]
) -> Callable[[int, int], list[tuple[int, int]]]:
    places = {s: (f, i) for f, each in enumerate(cast) for i, s in enumerate(each.members)}
    drawn = [[places[switch] for switch, _ in each.draws if switch in places] for each in seen]

    def partners(one: int, other: int) -> list[tuple[int, int]]:
        pairs: set[tuple[int, int]] = set()
        for draws in drawn:
            members = ([i for f, i in draws if f == family] for family in (one, other))
            pairs.update(zip(*members, strict=False))
        return sorted(pairs)

    return partners


def _truth(m: Engine, likelihood: Likelihood) -> Bells | None:
    """The true curves, each with the share of the data that it would explain."""
    layout = likelihood.layout
    if (known := true_numbers(m, likelihood.data)) is None:
        return None
    means, variances = np.array([known(s) or [np.nan] * 2 for s in layout.gaussians]).T
    theta = np.zeros(layout.width)
    theta[: layout.size] = layout.gather(lambda s: known(s) or [1 / len(s.values)] * len(s.values))
    rows = layout.gaussian_part(theta)
    rows[:, 0], rows[:, 1] = np.nan_to_num(means), np.nan_to_num(variances, nan=1.0)
    estimator = GaussianEstimate(layout)
    bells = bells_of(estimator, theta, likelihood.seen_counts(estimator.log_weights(theta)))
    return bells._replace(means=means, variances=variances)
