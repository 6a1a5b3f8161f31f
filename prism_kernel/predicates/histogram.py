"""Samples beside the exact distribution."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from heapq import nlargest
from time import process_time

from prism_kernel.errors import PrismError
from prism_kernel.explain.dispatch import explain
from prism_kernel.explain.explanations import Explanations
from prism_kernel.graph import sweeps
from prism_kernel.graph.support import NO_ROOT
from prism_kernel.models.engine import Engine
from prism_kernel.models.sampling import draw
from prism_kernel.models.switches import term_key
from prism_kernel.predicates.pictures import NAME_WIDTH, shortened
from prism_kernel.prolog.errors import domain_error
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import sort_terms
from prism_kernel.syntax.terms import Goal, Term, is_ground
from prism_kernel.views.histogram import Bin, Histogram

builtin = Topic("Pictures")

MAX_BINS = 20
SEARCH_SECONDS = 1.0  # of processor time, or as long as the sampling took; a search may never end
ROUNDING = 1e-9

Answers = dict[Hashable, Term]
Distribution = dict[Hashable, float]


class _OutOfTime(Exception):
    """Not a PrismError, so that the program's own catch/3 cannot stop it."""


@builtin("histogram(+N, :Goal)")
def histogram(m: Engine, n: int, goal: Goal) -> None:
    """Sample Goal N times, and show how often each answer came beside its exact probability.

    Runs that fail are counted too. If Goal has too many answers to search them all, the exact
    probabilities are those of the commonest samples. Goal's variables stay unbound.
    """
    if n < 1:
        raise domain_error("number_of_samples", n, "Give an integer from 1 up.")
    started = process_time()
    answers, counts = _sample(m, n, goal)
    seconds = max(SEARCH_SECONDS, process_time() - started)
    failures = n - counts.total()
    notes = [f"{failures:,} of the {n:,} samples failed."] * (failures > 0)

    exact, total = {}, None
    try:
        exact = _distribution(_explain_within(m, [goal], seconds), goal, answers)
        total = sum(exact.values())
    except (_OutOfTime, PrismError) as error:
        cause = error.message if isinstance(error, PrismError) else "The search takes too long."
        notes.append(f"The whole exact distribution is out of reach. {cause}")
        if not is_ground(goal):
            common = {key: answers[key] for key, _ in counts.most_common(MAX_BINS)}
            exact = _probabilities(m, common, seconds)
    if total is not None and total > 1 + ROUNDING:
        notes.append(
            f"The exact numbers add up to {total:.4f}: several answers or explanations can hold at"
            " once, and a sample takes only the first."
        )

    bins = _bins(m, answers, counts, exact, n, complete=total is not None)
    lost = None if total is None or total > 1 + ROUNDING else 1 - total
    if failures or (lost or 0) > ROUNDING:
        bins.append(Bin(Histogram.FAILED, failures, lost and max(0, lost)))
    m.display.show(Histogram(shortened(goal, NAME_WIDTH, m.operators), n, bins, notes))


def _sample(m: Engine, n: int, goal: Goal) -> tuple[Answers, Counter[Hashable]]:
    answers: Answers = {}
    counts: Counter[Hashable] = Counter()
    with m.display.progress("Sampling", n) as report:
        for done in range(n):
            report(done)
            if (answer := draw(m, goal)) is not None:
                answers.setdefault(key := term_key(answer), answer)
                counts[key] += 1
    return answers, counts


def _explain_within(m: Engine, goals: Sequence[Term], seconds: float) -> Explanations:
    deadline = process_time() + seconds

    def watch(culprit: str) -> None:
        if process_time() > deadline:
            raise _OutOfTime

    try:
        m.watchers.append(watch)
        return explain(m, goals)
    finally:
        m.watchers[:] = [other for other in m.watchers if other is not watch]


def _distribution(found: Explanations, goal: Goal, answers: Answers) -> Distribution:
    """The probability of each instance of the goal. Those never sampled are added to `answers`."""
    graph, root = found.graph, int(found.graph.roots[0])
    inside = sweeps.inside(graph, found.parameters())
    if root in found.gathers:
        nodes = [graph.factors_of(explanation)[0] for explanation in graph.explanations(root)]
    else:
        nodes = [] if root == NO_ROOT else [root]
    exact: Distribution = {}
    for node in nodes:
        answer = goal if is_ground(goal) else found.label(node)
        answers.setdefault(key := term_key(answer), answer)
        exact[key] = exact.get(key, 0) + inside.probability(node)
    return exact


def _probabilities(m: Engine, answers: Answers, seconds: float) -> Distribution:
    """Those of the ground answers. Their search often ends where the goal's own does not."""
    ground = {key: answer for key, answer in answers.items() if is_ground(answer)}
    try:
        found = _explain_within(m, list(ground.values()), seconds)
        inside = sweeps.inside(found.graph, found.parameters())
    except (_OutOfTime, PrismError):
        return {}
    return dict(zip(ground, map(inside.probability, found.graph.roots.tolist()), strict=True))


def _bins(
    m: Engine,
    answers: Answers,
    counts: Counter[Hashable],
    exact: Distribution,
    n: int,
    complete: bool,
) -> list[Bin]:
    """The commonest answers in the standard order, and one bin for the rest."""
    unknown = 0.0 if complete else None
    shown = nlargest(MAX_BINS, answers, key=lambda key: max(counts[key] / n, exact.get(key, 0)))
    bins = [
        Bin(shortened(answers[key], NAME_WIDTH, m.operators), counts[key], exact.get(key, unknown))
        for key in map(term_key, sort_terms([answers[key] for key in shown]))
    ]
    if rest := answers.keys() - shown:
        mass = sum(exact.get(key, 0) for key in rest) if complete else None
        bins.append(Bin(Histogram.REST, sum(counts[key] for key in rest), mass))
    return bins
