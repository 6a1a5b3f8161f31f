"""Samples beside the exact distribution."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable
from contextlib import suppress
from heapq import nlargest
from time import process_time
from typing import TYPE_CHECKING

from prism_kernel.builtins.pictures import NAME_WIDTH, shortened
from prism_kernel.errors import PrismError
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.errors import domain_error
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import Trail, sort_terms, term_key, undo, unify
from prism_kernel.sampling.forward import draw
from prism_kernel.syntax.goals import Goal
from prism_kernel.syntax.terms import Term, Var
from prism_kernel.syntax.walks import copy, is_ground, replace_parts, resolved, subterms, variables
from prism_kernel.syntax.writer import variable_name
from prism_kernel.views import counted
from prism_widgets.histogram.view import Bin, Histogram, Spread

if TYPE_CHECKING:
    from prism_kernel.search.explanations import Explanations

builtin = Topic("Pictures")

MAX_BINS = 20
MAX_SPREADS = 6
ANY = "real"  # stands in an answer for a number that is counted in bins
SEARCH_SECONDS = 1.0  # of processor time, or as long as the sampling took; a search may never end
ROUNDING = 1e-9

Answers = dict[Hashable, Term]


class _OutOfTime(Exception):
    """Not a PrismError, so that the program's own catch/3 cannot stop it."""


@builtin("histogram(+N, :Goal)")
def histogram(m: Engine, n: int, goal: Goal) -> None:
    """Sample Goal N times, and show how often each answer came beside its exact probability.

    Runs that fail are counted too. If Goal has too many answers to search them all, the exact
    probabilities are those of the commonest samples. Real numbers, as from a Gaussian switch, are
    counted in bins. Goal's variables stay unbound.
    """
    if n < 1:
        raise domain_error("number_of_samples", n, "Give an integer from 1 up.")
    started = process_time()
    answers, counts = _sample(m, n, goal)
    seconds = max(SEARCH_SECONDS, process_time() - started)
    failures = n - counts.total()
    exact = _Exact(m, answers, seconds)
    exact.compute(goal)
    spreads = _set_numbers_apart(m, goal, counts, exact)
    exact.complete(goal, [key for key, _ in counts.most_common(MAX_BINS)])

    bins = _bins(m, answers, counts, exact, n)
    lost = None if exact.total is None else _left(1 - exact.total)
    if failures or lost:
        bins.append(Bin(Histogram.FAILED, failures, lost))
    notes = [f"{failures:,} of the {n:,} samples failed."] * (failures > 0) + exact.notes
    m.display.show(Histogram(shortened(goal, NAME_WIDTH, m.operators), n, bins, notes, spreads))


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


class _Exact:
    """As much of a goal's distribution as is within reach. Answers never sampled join `answers`."""

    def __init__(self, m: Engine, answers: Answers, seconds: float) -> None:
        self.m, self.answers, self.seconds = m, answers, seconds
        self.of: dict[Hashable, float] = {}
        self.total: float | None = None  # the probability that the goal succeeds
        self.notes: list[str] = []
        self.searchable = True

    def compute(self, goal: Goal) -> None:
        reach = self.m.call_graph.reach(goal)
        if reach.impure and not reach.probabilistic:
            self.notes.append("The goal uses no switch, so its exact distribution is unknown.")
            self.searchable = False
            return
        if reach.impure:
            self.notes.append("The exact numbers ignore side effects and other random choices.")
        try:
            self._whole(goal)
        except (_OutOfTime, PrismError) as error:
            cause = error.message if isinstance(error, PrismError) else "The search takes too long."
            self.notes.append(f"The whole exact distribution is out of reach. {cause}")

    def complete(self, goal: Goal, commonest: list[Hashable]) -> None:
        if self.searchable and not is_ground(goal):
            with suppress(_OutOfTime, PrismError):
                self._each([key for key in commonest if key not in self.of])
        if (added := sum(self.of.values())) > min(1, self.total or 1) + ROUNDING:
            self.notes.append(
                f"The exact numbers add up to {added:.4f}: several answers or explanations can "
                "hold at once, and a sample takes only the first."
            )

    def _whole(self, goal: Goal) -> None:
        from prism_kernel.exact.inference import ground_of, instance_vertices, probabilities
        from prism_kernel.graph.support import NO_ROOT

        with self.m.time_limit(self.seconds, _OutOfTime()):
            _refuse_densities(found := ground_of(self.m, [goal]))
            root, vertices = int(found.graph.roots[0]), instance_vertices(found, goal).tolist()
            instances = list(map(found.label, vertices))
            if is_ground(goal) and root != NO_ROOT:
                instances, vertices = [goal], [root]
            self.total, *each = probabilities(self.m, [goal], found, [root, *vertices])
        self._add(instances, each)

    def _each(self, keys: list[Hashable]) -> None:
        """Search for sampled answers one by one, which may end though the goal's search did not."""
        from prism_kernel.exact.inference import ground_of, probabilities

        if ground := [self.answers[key] for key in keys if is_ground(self.answers[key])]:
            with self.m.time_limit(self.seconds, _OutOfTime()):
                _refuse_densities(found := ground_of(self.m, ground))
                each = probabilities(self.m, ground, found, found.graph.roots.tolist())
            self._add(ground, each)

    def _add(self, answers: list[Term], probabilities: list[float]) -> None:
        for answer, probability in zip(answers, probabilities, strict=True):
            self.answers.setdefault(key := term_key(answer), answer)
            self.of[key] = self.of.get(key, 0) + probability


def _refuse_densities(found: Explanations) -> None:
    if found.has_densities:
        raise PrismError(
            "The goal gives a Gaussian switch a number, which has a density but is never drawn."
        )


def _set_numbers_apart(
    m: Engine, goal: Goal, counts: Counter[Hashable], exact: _Exact
) -> list[Spread]:
    """Bin the real numbers of each variable. The answers are then counted without them."""
    from prism_kernel.search.unobserved import switch_of
    from prism_widgets.histogram.numbers import spread

    answers, spreads, real = exact.answers, list[Spread](), set[Var]()
    if not any(_floats(answers[key]) for key in counts):
        return []
    values = {key: _values(goal, answer) for key, answer in answers.items()}
    listed = {x for key in exact.of for value in values[key].values() for x in _floats(value)}
    for place, variable in enumerate(variables(goal)):
        numbers = [x for key in counts.elements() for x in _floats(values[key].get(variable, ""))]
        # The floats that are outcomes of a discrete switch recur, or the search has listed them.
        if 2 * len(set(numbers) - listed) > len(numbers):
            real.add(variable)
            exact.searchable = False  # an answer without its numbers is no goal
            normals = [
                ((switch.parameters[0], switch.parameters[1]), p)
                for key, p in exact.of.items()
                for part in subterms(values[key].get(variable, ""))
                if (switch := switch_of(m, part))
            ]
            name = f"{variable_name(place)} in {shortened(goal, NAME_WIDTH, m.operators)}"
            spreads.append(spread(name, numbers, () if listed.intersection(numbers) else normals))

    def without(value: Term, floats: bool) -> Term:
        return replace_parts(
            value, lambda t: ANY if (floats and type(t) is float) or switch_of(m, t) else None
        )

    for key, own in values.items():
        rest = {variable: without(value, variable in real) for variable, value in own.items()}
        if any(rest[variable] is not value for variable, value in own.items()):
            del answers[key]
            answers.setdefault(new := term_key(answer := copy(goal, rest)), answer)
            counts[new] += counts.pop(key, 0)
            if key in exact.of:
                exact.of[new] = exact.of.get(new, 0) + exact.of.pop(key)
    if left := len(spreads[MAX_SPREADS:]):
        exact.notes.append(f"The numbers of {counted(left, 'more variable')} are not shown.")
    return spreads[:MAX_SPREADS]


def _values(goal: Goal, answer: Term) -> dict[Var, Term]:
    """What each variable of the goal is in an answer."""
    own, trail = variables(goal), Trail()
    values = {v: resolved(v) for v in own} if unify(goal, answer, trail) else {}
    undo(trail, 0)
    return values


def _floats(term: Term) -> list[float]:
    return [part for part in subterms(term) if type(part) is float and math.isfinite(part)]


def _bins(
    m: Engine, answers: Answers, counts: Counter[Hashable], exact: _Exact, n: int
) -> list[Bin]:
    """The commonest answers in the standard order, and one bin for the rest."""
    shown = nlargest(MAX_BINS, answers, key=lambda key: max(counts[key] / n, exact.of.get(key, 0)))
    bins = [
        Bin(shortened(answers[key], NAME_WIDTH, m.operators), counts[key], exact.of.get(key))
        for key in map(term_key, sort_terms([answers[key] for key in shown]))
    ]
    mass = None
    if exact.total is not None and all(key in exact.of for key in shown):
        mass = _left(exact.total - sum(exact.of[key] for key in shown))
    if mass or len(shown) < len(answers):
        bins.append(Bin(Histogram.REST, counts.total() - sum(each.count for each in bins), mass))
    return bins


def _left(mass: float) -> float | None:
    """A difference of probabilities without its rounding error, or None if it is negative."""
    return mass if mass > ROUNDING else 0.0 if mass > -ROUNDING else None
