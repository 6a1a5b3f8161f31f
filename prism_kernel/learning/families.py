"""Which Gaussian switches form a family, by being rivals for one column of the data.

Names cannot tell, as size(A,B) may have its column in either place. So this follows some random
explanations of the data. Two switches that draw the same number in different explanations of an
observation are rivals, and two that draw in one explanation usually belong to different columns.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from random import Random
from typing import NamedTuple

from prism_kernel.learning.gaussians import Measurements
from prism_kernel.program.gaussian import Gaussian
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.unify import term_key
from prism_kernel.search.explanations import Explanations, Measured
from prism_kernel.syntax.terms import Struct, Term

STEPS = 40_000  # vertices that are visited, over all the explanations that are followed
LONGEST = 2000  # draws of one explanation
FEWEST, MOST = 10, 3000  # explanations


@dataclass
class Derivation:
    """One whole explanation of an observation."""

    root: int
    predicate: Hashable
    draws: list[tuple[Gaussian, float | None]] = field(default_factory=list)  # None if unobserved
    outcomes: list[tuple[Switch, int]] = field(default_factory=list)  # of discrete switches


def derivations(found: Explanations, observations: list[tuple[int, Hashable]]) -> list[Derivation]:
    """Random explanations of some observations, each given as its root and its predicate."""
    graph, random, steps = found.graph, Random(0), 0  # the program's own generator is left alone
    done: list[Derivation] = []
    for root, predicate in cycle(observations):
        done.append(derivation := Derivation(root, predicate))
        pending, limit = [root], steps + STEPS
        while pending and len(derivation.draws) < LONGEST and (steps := steps + 1) < limit:
            if (vertex := pending.pop()) >= graph.outcomes:
                pending += reversed(graph.factors_of(random.choice(graph.explanations(vertex))))
                continue
            trial, index = found.outcome(vertex)
            if not isinstance(trial, Measured):
                derivation.outcomes.append((trial.switch, index))
            elif isinstance(trial.values[index], Struct):
                derivation.draws.append((trial.switch, None))
            else:
                derivation.draws.append((trial.switch, float(trial.numbers[index])))
        if len(done) == MOST or (steps > STEPS and len(done) >= FEWEST):
            break
    return done


def appearances(items: Iterable[Iterable[Hashable]]) -> dict[Hashable, int]:
    """For each item, the set of the lists that it is in, as the bits of an integer."""
    sets: dict[Hashable, int] = defaultdict(int)
    for i, some in enumerate(items):
        for item in dict.fromkeys(some):
            sets[item] |= 1 << i
    return sets


class _Group(NamedTuple):
    members: list[Gaussian]
    drawn_in: int  # a set of derivations


class _Groups:
    """A partition of the switches, whose parts are joined as the evidence comes in."""

    def __init__(self, switches: Iterable[Gaussian], seen: list[Derivation]) -> None:
        self.drawn_in = appearances((switch for switch, _ in each.draws) for each in seen)
        self.of = {switch: _Group([switch], self.drawn_in[switch]) for switch in switches}

    def join(self, keyed: Iterable[tuple[Hashable, Gaussian]], surely: bool = False) -> None:
        """Join switches that have the same key: unless `surely`, not if they draw together."""
        firsts: dict[Hashable, Gaussian] = {}
        for key, switch in keyed:
            if switch not in self.of:  # none of its numbers was observed
                continue
            one, other = self.of[firsts.setdefault(key, switch)], self.of[switch]
            if one is not other and (surely or not one.drawn_in & other.drawn_in):
                both = _Group(one.members + other.members, one.drawn_in | other.drawn_in)
                self.of.update(dict.fromkeys(both.members, both))


def families(
    measured: Measurements, discrete: Sequence[Switch], seen: list[Derivation]
) -> list[list[Gaussian]]:
    """The families, in the order in which an observation draws them. Stronger evidence is first."""
    groups = _Groups(measured, seen)
    draws = [(each, i, *draw) for each in seen for i, draw in enumerate(each.draws)]
    groups.join((pair for each in seen for pair in _lone_numbers(each)), surely=True)
    # Equal numbers are told apart by their places, if all explanations draw in the same order.
    places = [((each.root, i, x), switch) for each, i, switch, x in draws if x is not None]
    in_order = len({key for key, _ in places}) == len({key[:2] for key, _ in places})
    groups.join(places, surely=in_order)
    # Where the class is observed, each number has only one switch, so the names must help.
    times = (Counter(switch for switch, _ in each.draws) for each in seen)
    repeated = {switch for each in times for switch in each if each[switch] > 1}
    for kin in namesakes(measured):
        if any(len(groups.of[switch].members) > 1 for switch in kin):
            continue
        states = outcome_arguments(kin, discrete)[-1:] if repeated.intersection(kin) else []
        groups.join(without(kin, states), surely=True)
        apart = [i for i in range(len(arguments(kin[0]))) if _never_together(kin, i, groups)]
        groups.join(without(kin, outcome_arguments(kin, discrete, apart) or apart))
    groups.join(((each.predicate, i), switch) for each, i, switch, _ in draws)
    groups.join((numbers.tobytes(), switch) for switch, numbers in measured.items())

    rank = {switch: i for i, switch in enumerate(measured)}
    earliest = {switch: i for _, i, switch, _ in sorted(draws, key=lambda draw: -draw[1])}
    ordered = (groups.of[s] for s in sorted(measured, key=lambda s: earliest.get(s, LONGEST)))
    return [sorted(g.members, key=rank.__getitem__) for g in {id(g): g for g in ordered}.values()]


def _lone_numbers(derivation: Derivation) -> list[tuple[Hashable, Gaussian]]:
    """Each number that its observation has only once, with the switch that draws it here."""
    times, root = Counter(x for _, x in derivation.draws), derivation.root
    return [
        ((root, x), switch) for switch, x in derivation.draws if x is not None and times[x] == 1
    ]


def _never_together(kin: list[Gaussian], argument: int, groups: _Groups) -> bool:
    """Whether no derivation has two switches whose names differ only in this argument."""
    drawn_in: dict[Hashable, int] = defaultdict(int)
    for key, switch in without(kin, [argument]):
        if drawn_in[key] & groups.drawn_in[switch]:
            return False
        drawn_in[key] |= groups.drawn_in[switch]
    return True


def arguments(switch: Switch) -> tuple[Term, ...]:
    return switch.name.args if isinstance(switch.name, Struct) else ()


def namesakes(switches: Iterable[Gaussian]) -> list[list[Gaussian]]:
    """The switches that have arguments, grouped by functor."""
    kin: dict[Hashable, list[Gaussian]] = defaultdict(list)
    for switch in switches:
        if isinstance(name := switch.name, Struct):
            kin[name.name, len(name.args)].append(switch)
    return list(kin.values())


def without(kin: list[Gaussian], ignored: Sequence[int]) -> Iterator[tuple[Hashable, Gaussian]]:
    """Each switch after a key, which is its name without some arguments."""
    for switch in kin:
        kept = (term_key(part) for i, part in enumerate(arguments(switch)) if i not in ignored)
        yield tuple(kept), switch


def outcome_arguments(
    kin: list[Gaussian], discrete: Sequence[Switch], among: Iterable[int] | None = None
) -> list[int]:
    """The arguments that vary, and whose values are all outcomes of one discrete switch."""
    among = range(len(arguments(kin[0]))) if among is None else among
    return [i for i in among if chooser([arguments(switch)[i] for switch in kin], discrete)]


def chooser(values: list[Term], discrete: Sequence[Switch]) -> Switch | None:
    """The smallest switch that has all these values among its outcomes, if they differ."""
    if len(distinct := {term_key(value): value for value in values}) < 2:
        return None
    fit = (s for s in discrete if all(s.place(value) is not None for value in distinct.values()))
    return min(fit, key=lambda switch: len(switch.values), default=None)
