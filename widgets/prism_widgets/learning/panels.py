"""What the EM player says about a run: panels of curves, each beside a table of its numbers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import accumulate, groupby

import numpy as np

from prism_kernel.graph.support import Floats
from prism_kernel.views.learning import Learning, Restart, Step

MAX_CURVES = 8  # in one panel
FIRST_SWITCHES = 7  # shown before anyone has picked
MAX_RANKED = 6  # restarts listed by name
MAX_FAINT = 60  # curves of other restarts: of their objectives, and as many of their parameters

Curve = tuple[list[int], Floats]  # iterations and values


@dataclass(frozen=True)
class Series:
    label: str
    cells: list[list[str]]  # for each column, its text at each step, or one text for all steps
    values: Floats | None = None  # at each step, if the row has a curve
    band: tuple[Floats, Floats] | None = None  # a posterior interval
    truth: float = np.nan
    other_restarts: list[Curve] = field(default_factory=list)  # drawn faintly


@dataclass(frozen=True)
class Panel:
    title: str
    header: list[str]
    rows: list[Series]
    unit: bool = True  # its values lie between 0 and 1
    colours: list[int] | None = None  # of the rows, if they are not simply taken in turn


class ParameterIndex:
    """Which switch and outcome each entry of a step's arrays belongs to."""

    def __init__(self, view: Learning) -> None:
        self.view = view
        sizes = [len(switch.outcomes) for switch in view.switches]
        self.first = [0, *accumulate(sizes)]
        self.switch = np.repeat(np.arange(len(sizes)), np.array(sizes, np.int64))
        # Nothing is learned of these, so their curves would be flat.
        self._constant = [switch.fixed or len(switch.outcomes) == 1 for switch in view.switches]

    def of(self, switch: int) -> range:
        return range(self.first[switch], self.first[switch + 1])

    def outcome(self, parameter: int) -> str:
        switch = int(self.switch[parameter])
        return self.view.switches[switch].outcomes[parameter - self.first[switch]]

    def most_moved(self, restart: Restart) -> list[int]:
        """The parameters to show at first."""
        chosen: list[int] = []
        for switch, parameters in self.ranked(restart):
            if len(set(self.switch[chosen])) == FIRST_SWITCHES:
                break
            if not (chosen and self._constant[switch]):
                chosen += parameters[:MAX_CURVES]
        return chosen

    def ranked(self, restart: Restart) -> Iterable[tuple[int, list[int]]]:
        """Each switch with its parameters, both in the order of how far they moved.

        The switches that choose among Gaussian ones come first.
        """
        if not self.view.switches:
            return
        moved = np.abs(restart.steps[-1].parameters - restart.steps[0].parameters)
        totals = np.add.reduceat(moved, self.first[:-1])
        mixing = self.view.measurements.mixing if self.view.measurements else ()
        others = [switch not in mixing for switch in range(len(totals))]
        for switch in np.lexsort(np.array([-totals, others, self._constant])).tolist():
            own = self.of(switch)
            order = np.argsort(-moved[own.start : own.stop], kind="stable")
            yield switch, (own.start + order).tolist()


def is_chain(view: Learning) -> bool:
    """Whether the run is a Markov chain, whose steps need not improve the objective."""
    return view.method == "MCMC"


def panels(places: ParameterIndex, shown: int, chosen: list[int]) -> list[Panel]:
    """The panels of one restart and some of its parameters."""
    view = places.view
    steps = view.restarts[shown].steps
    others = [other for i, other in enumerate(view.restarts) if i != shown and other.steps]
    others.sort(key=lambda other: -other.steps[-1].objective)
    found = [_objective(view, shown, others), *_side_panels(steps)]
    if view.measurements:  # in ink, so that they are not taken for components
        found = [replace(panel, colours=[-1] * len(panel.rows)) for panel in found]
    faint = _spread(others, MAX_FAINT // max(1, len(chosen)))
    for switch, group in groupby(sorted(chosen), key=lambda p: int(places.switch[p])):
        members = list(group)
        for start in range(0, len(members), MAX_CURVES):
            part = members[start : start + MAX_CURVES]
            found.append(_switch(places, switch, part, steps, faint))
    return found


def _objective(view: Learning, shown: int, others: list[Restart]) -> Panel:
    iterations, values = _curve(view.restarts[shown], lambda step: step.objective)
    cells = [_texts(values, ".4f" if abs(values[-1]) < 1e5 else ".2f")]
    if not others:
        with np.errstate(invalid="ignore"):
            gains = np.diff(values) / np.maximum(1, np.diff(iterations))
        rows = [Series("value", cells, values), Series("gain", [["", *_texts(gains, ".3g")]])]
        return Panel(view.objective, [""], rows[:1] if is_chain(view) else rows, unit=False)

    def name(restart: Restart) -> str:
        place = view.restarts.index(restart)
        return f"restart {place + 1}{'*' if place == view.best else ''}"

    curves = [_curve(other, lambda step: step.objective) for other in _spread(others, MAX_FAINT)]
    rows = [Series(name(view.restarts[shown]), cells, values, other_restarts=curves)]
    others = _spread(others, MAX_RANKED)
    rows += [Series(name(other), [_texts([other.steps[-1].objective], ".4f")]) for other in others]
    return Panel(view.objective, [""], rows, unit=False)


def _spread(ranked: list[Restart], most: int) -> list[Restart]:
    """Some restarts from the worst to the best, so that local optima are among them."""
    places = np.linspace(len(ranked) - 1, 0, min(most, len(ranked)))
    return [ranked[round(place)] for place in reversed(places)]


def _side_panels(steps: list[Step]) -> Iterable[Panel]:
    if steps[-1].failure is not None:
        failure = np.array([step.failure for step in steps], dtype=float)
        tries = np.array([step.failed_tries for step in steps], dtype=float)
        rows = [Series("probability", [_texts(failure, ".4f")], failure)]
        rows += [Series("failed tries", [_counts(tries)])]
        yield Panel("failure", [""], rows)
    cooling = np.array([step.inverse_temperature for step in steps])
    if (cooling != 1).any():
        yield Panel("annealing", [""], [Series("1/temperature", [_texts(cooling, ".3f")], cooling)])


def _switch(
    places: ParameterIndex,
    switch: int,
    members: list[int],
    steps: list[Step],
    others: list[Restart],
) -> Panel:
    labels, own = places.view.switches[switch], places.of(switch)
    truths = places.view.true_parameters
    known = truths is not None and not labels.fixed and not np.isnan(truths[members]).all()
    bayesian = steps[-1].hyperparameters is not None and not labels.fixed

    def row(p: int) -> Series:
        values = np.array([step.parameters[p] for step in steps])
        cells = [_texts(values, ".4f"), _counts([step.counts[p] for step in steps])]
        band = _interval(steps, p, own) if bayesian else None
        if band is not None:
            cells.append([f"{low:.3f}-{high:.3f}" for low, high in zip(*band, strict=True)])
        truth = float(truths[p]) if known and truths is not None else np.nan
        if known:
            cells.append(_texts([truth], ".3f"))
        other_restarts = [_curve(other, lambda step: step.parameters[p]) for other in others]
        return Series(places.outcome(p), cells, values, band, truth, other_restarts)

    header = ["mean", "count", "95% interval"] if bayesian else ["prob.", "count"]
    title = labels.name + (" (fixed)" if labels.fixed else "")
    if len(members) < len(own):
        title += f" ({len(members)} of {len(own):,})"
    colours = None
    if (measured := places.view.measurements) and switch in measured.mixing:
        colours = [p - own.start for p in members]
    elif measured:  # as far as there are enough, keep clear of the components' colours
        taken = max(each.colour for family in measured.families for each in family.components)
        colours = [taken + 1 + i for i in range(len(members))]
    return Panel(title, header + ["true"] * known, list(map(row, members)), colours=colours)


def _interval(steps: list[Step], parameter: int, own: range) -> tuple[Floats, Floats]:
    """The central 95% of a Dirichlet's marginal, which is a beta distribution."""
    from scipy.special import betaincinv

    unknown = np.full(own.stop, np.nan)
    alphas = [unknown if step.hyperparameters is None else step.hyperparameters for step in steps]
    a = np.array([alpha[parameter] for alpha in alphas])
    b = np.array([alpha[own.start : own.stop].sum() for alpha in alphas]) - a
    low, high = (np.where(b == 0, 1.0, betaincinv(a, b, tail)) for tail in (0.025, 0.975))
    return low, high


def _curve(restart: Restart, value: Callable[[Step], float]) -> Curve:
    steps = restart.steps
    return [step.iteration for step in steps], np.array([value(step) for step in steps])


def _texts(values: Iterable[float], form: str) -> list[str]:
    return ["" if np.isnan(value) else format(value, form) for value in values]


def _counts(values: Iterable[float]) -> list[str]:
    counts = list(values)
    return _texts(counts, ".2f" if max(counts) < 1000 else ".1f" if max(counts) < 1e5 else ".3g")
