"""The names and colours of the members of each family of Gaussian switches."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from prism_kernel.learning.families import (
    Derivation,
    appearances,
    arguments,
    chooser,
    namesakes,
    outcome_arguments,
    without,
)
from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import Gaussian
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.unify import sort_terms, term_key
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct
from prism_kernel.syntax.writer import brief, listed
from prism_kernel.views.switches import GaussianRow, SwitchRow

Row = SwitchRow | GaussianRow

WIDEST = 60  # in spreads of the narrowest curve, the range that a common axis can show
DEEPEST = 4  # levels of a name in which its differences from others are looked for


class Cast(NamedTuple):
    """A family with what its picture calls it and each of its members."""

    name: str
    members: list[Gaussian]
    labels: list[str]
    colours: list[int]
    mixing: Switch | None  # whose outcomes, by their places, are the colours


class LastFamilies:
    """What the last picture of learning has found, for `show_sw`. It is `m.state(LastFamilies)`."""

    def __init__(self) -> None:
        self.of: dict[Switch, Cast] = {}


def casts(
    families: list[list[Gaussian]], discrete: Sequence[Switch], seen: list[Derivation]
) -> list[Cast]:
    """Switches of different families that stand for one component get one colour."""
    drawn_in = appearances([*(s for s, _ in each.draws), *each.outcomes] for each in seen)
    drawn = list(dict.fromkeys(switch for each in seen for switch, _ in each.outcomes))
    spare: dict[Hashable, int] = {}  # the colours of components that no switch chooses
    found: list[Cast] = []
    for members in families:
        pattern, parts = _generalised([switch.name for switch in members], DEEPEST)
        labels = [",".join(map(brief, own)) for own in zip(*parts, strict=True)]
        labels = labels or [str(members[0])]
        name = listed([s.name for s in members], 4) if type(pattern) is Var else brief(pattern)
        if len(parts) == 1 and (mixing := chooser(parts[0], [*drawn, *discrete])):
            colours = [mixing.place(part) or 0 for part in parts[0]]
        elif tied := _tied(members, drawn, drawn_in):
            mixing, colours = tied
        else:
            keys: Sequence[Hashable] = labels
            if type(pattern) is Var:
                keys = [drawn_in[switch] or switch for switch in members]
            keys = keys if len(set(keys)) == len(keys) else members
            mixing, colours = None, [spare.setdefault(key, len(spare)) for key in keys]
        if any(name == other.name for other in found):  # as with g(1), g(2) beside g(3), g(4)
            name = listed([switch.name for switch in members], 4)
        order = sorted(range(len(members)), key=colours.__getitem__)
        members, labels = [members[i] for i in order], [labels[i] for i in order]
        found.append(Cast(name, members, labels, sorted(colours), mixing))
    taken = max((max(cast.colours) + 1 for cast in found if cast.mixing), default=0)
    return [
        cast if cast.mixing else cast._replace(colours=[taken + i for i in cast.colours])
        for cast in found
    ]


def _generalised(terms: list[Term], depth: int) -> tuple[Term, list[list[Term]]]:
    """A pattern that fits all the terms, and for each of its variables what each term has there."""
    first = terms[0]
    if len(set(map(term_key, terms))) == 1:
        return first, []
    if not (depth and isinstance(first, Struct)):
        return Var(), [terms]
    alike = [term.args for term in terms if is_struct(term, first.name, len(first.args))]
    if len(alike) < len(terms):
        return Var(), [terms]
    inner = [_generalised(list(column), depth - 1) for column in zip(*alike, strict=True)]
    pattern = Struct(first.name, tuple(part for part, _ in inner))
    return pattern, [values for _, parts in inner for values in parts]


def _tied(
    members: list[Gaussian], drawn: list[Switch], drawn_in: dict[Hashable, int]
) -> tuple[Switch, list[int]] | None:
    """A discrete switch that has, for each member, an outcome that is drawn whenever it is."""
    for switch in drawn if len(members) > 1 else ():
        sets = [drawn_in.get((switch, place), 0) for place in range(len(switch.values))]
        fits = [[i for i, s in enumerate(sets) if not drawn_in[each] & ~s] for each in members]
        places = [own[0] for own in fits if len(own) == 1]
        if len(set(places)) == len(members):
            return switch, places
    return None


def in_families(m: Engine, rows: dict[Switch, Row]) -> list[Row]:
    """The rows of `show_sw`, with what its picture needs to know of their families."""
    known = _known_casts(m, [switch for switch in rows if isinstance(switch, Gaussian)])
    mixing = [cast.mixing.values for s in rows if (cast := known.get(s)) and cast.mixing]

    def placed(switch: Switch, row: Row) -> Row:
        if isinstance(row, SwitchRow):
            return replace(row, mixing=switch.values in mixing)
        assert isinstance(switch, Gaussian)
        cast = known[switch]
        place = cast.members.index(switch)
        return replace(row, family=cast.name, label=cast.labels[place], colour=cast.colours[place])

    return [placed(*pair) for pair in rows.items()]


def _known_casts(m: Engine, switches: list[Gaussian]) -> dict[Switch, Cast]:
    """The family of each switch with no data at hand: as learning found it, or else by names."""
    known = m.state(LastFamilies).of
    discrete = [s for s in m.switches if not isinstance(s, Gaussian)]
    every = [s for s in m.switches.registered() if isinstance(s, Gaussian)]
    rest = sort_terms({s for s in (*every, *switches) if s not in known}, lambda s: s.name)
    guessed = [[switch] for switch in rest if not arguments(switch)]
    guessed += [family for kin in namesakes(rest) for family in _by_name(kin, discrete)]
    return known | {s: cast for cast in casts(guessed, discrete, []) for s in cast.members}


def _by_name(kin: list[Gaussian], discrete: list[Switch]) -> list[list[Gaussian]]:
    """Members differ in an outcome of a switch, or else in what leaves their curves closest."""

    def split(argument: int) -> list[list[Gaussian]]:
        groups: dict[Hashable, list[Gaussian]] = defaultdict(list)
        for key, switch in without(kin, [argument]):
            groups[key].append(switch)
        return list(groups.values())

    chosen = outcome_arguments(kin, discrete)
    splits = [split(i) for i in chosen or range(len(arguments(kin[0])))]
    real = [groups for groups in splits if len(groups) < len(kin)]
    best = min(real, key=lambda groups: max(map(_width, groups)), default=None)
    if best and (chosen or max(map(_width, best)) < WIDEST):
        return best
    return [[switch] for switch in kin]


def _width(members: list[Gaussian]) -> float:
    bells = [(mean, math.sqrt(variance)) for mean, variance in (s.parameters for s in members)]
    span = max(mean + sd for mean, sd in bells) - min(mean - sd for mean, sd in bells)
    return span / min(sd for _, sd in bells)
