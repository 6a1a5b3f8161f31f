"""A random switch: its outcomes, its parameters, and drawing from it."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import accumulate
from typing import Any, Literal, NamedTuple

from prism_kernel.errors import PrismError
from prism_kernel.program import distributions
from prism_kernel.prolog.changes import PARAMETERS
from prism_kernel.prolog.machine import Machine
from prism_kernel.prolog.unify import term_key, unifiable, variant_key
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.terms import Term, struct
from prism_kernel.syntax.walks import copy, is_ground
from prism_kernel.syntax.writer import brief

BINARY: list[Term] = [1, 0]  # the outcomes of bs/3
Numbers = Literal["probabilities", "pseudo counts"]
NUMBERS: tuple[Numbers, ...] = ("probabilities", "pseudo counts")
How = Literal["declared", "set", "learned", "restored"]

_ADVICE = {
    "probabilities": "Mend it, set them with set_sw/2, or learn them. To use weights that do not "
    "sum to 1, first set the flag error_on_invalid_distribution to off.",
    "pseudo counts": "Mend it, or set them with set_sw_d/2.",
}


class Origin(NamedTuple):
    """How a switch came by its numbers, and when by the clock of `m.changes`."""

    how: How = "set"
    when: int = 0


class Switch:
    """A distribution over outcomes, with its Dirichlet prior.

    Assign whole lists and never change one in place: then an interrupt cannot leave a switch half
    set. Parameters that were never set take the flags' defaults when they are first read.

    Learned and restored numbers are *precious*, since running the program's text cannot make them
    again. What replaces them by accident puts them aside, and `take_back` finds them there.
    """

    def __init__(self, m: Machine, name: Term, values: list[Term]) -> None:
        self._m, self.name, self._values = m, name, values
        self._unset = m.state(Unset)
        self.fixed = False  # learning leaves the probabilities alone
        self.fixed_prior = False  # variational Bayes leaves the hyperparameters alone
        self.counts: list[float] | None = None  # expected in the last ML or MAP learning
        self.vb_counts: list[float] | None = None  # likewise for variational Bayes
        self.declared: Hashable = None  # the values/3 settings that it was last given
        self.annotated: Hashable = None  # the annotations or labels that it was last given
        self.edition: int | None = None  # when the rules that declare it last changed
        self._origins: dict[Numbers, Origin] = {}
        # Precious numbers, by the settings and the annotations that were in force with them.
        self._aside: dict[tuple[Numbers, Hashable, Hashable], tuple[Any, Origin]] = {}
        self._probs: list[float] | None = None
        self._prior: tuple[list[float], list[float]] | None = None  # alphas and deltas
        self._cumulative: tuple[list[float] | None, list[float]] = ([], [])
        self._places: dict[Hashable, int] | None = None

    def __str__(self) -> str:
        return brief(self.name)

    @property
    def values(self) -> list[Term]:
        return self._values

    @property
    def is_binary(self) -> bool:
        """Whether it is a group of bs/3."""
        return self._values is BINARY

    @property
    def outcomes(self) -> Term:
        """Its outcomes as get_sw/2 gives them."""
        return make_list(self.values)

    @property
    def outcomes_key(self) -> Hashable:
        return tuple(map(term_key, self.values))

    @property
    def registered(self) -> bool:
        """Whether its numbers were ever set or read. A failed branch of a search does neither."""
        has_numbers = self._probs is not None or self._prior is not None
        return has_numbers or self.is_refused("probabilities")

    def is_refused(self, numbers: Numbers) -> bool:
        """Whether a directive failed to set these numbers, and nothing has set them since."""
        absent = self._held(numbers) is None
        return absent and self._unset.place(self._m, self.name, numbers) is not None

    def forget(self, numbers: Numbers) -> None:
        self.put_aside(numbers)
        self._hold(numbers, None)

    def _held(self, numbers: Numbers) -> Any:
        return self._probs if numbers == "probabilities" else self._prior

    def _hold(self, numbers: Numbers, new: Any) -> None:
        if self._held(numbers) is not None:  # or else nothing can have read them
            self._m.changes.note(PARAMETERS)
        if numbers in self._origins:
            self._origins = {n: origin for n, origin in self._origins.items() if n != numbers}
        setattr(self, "_probs" if numbers == "probabilities" else "_prior", new)
        if new is not None:
            self._unset.discard(self.name, numbers)

    def origin(self, numbers: Numbers) -> Origin:
        return self._origins.get(numbers) or Origin()

    def is_precious(self, numbers: Numbers) -> bool:
        return self.origin(numbers).how in ("learned", "restored")

    @property
    def has_precious(self) -> bool:
        """Whether it has any precious numbers, in use or put aside."""
        return bool(self._aside) or any(map(self.is_precious, self._origins))

    def mark(self, numbers: Numbers, how: How) -> None:
        """Record where the numbers that were just assigned have come from."""
        self._origins = self._origins | {numbers: Origin(how, self._m.changes.now)}
        if self._aside and how != "declared":  # they are replaced on purpose
            self._clear_shelf(numbers)

    def _shelf(self, numbers: Numbers) -> tuple[Numbers, Hashable, Hashable]:
        return numbers, self.declared, self.annotated

    def _clear_shelf(self, numbers: Numbers) -> None:
        self._aside = {k: v for k, v in self._aside.items() if k != self._shelf(numbers)}

    def put_aside(self, numbers: Numbers) -> None:
        if self.is_precious(numbers):
            kept = self._held(numbers), self.origin(numbers)
            self._aside = self._aside | {self._shelf(numbers): kept}

    def take_back(self) -> None:
        """Use what was put aside under the present declaration, unless that fixes the numbers."""
        for numbers, fixed in zip(NUMBERS, (self.fixed, self.fixed_prior), strict=True):
            if (kept := self._aside.get(self._shelf(numbers))) is None or self.is_precious(numbers):
                continue
            if not fixed or self._held(numbers) is None:
                self._hold(numbers, kept[0])
                self._origins = self._origins | {numbers: kept[1]}
                self._clear_shelf(numbers)

    @property
    def probs(self) -> list[float]:
        self._m.changes.read(PARAMETERS)
        if self._probs is None:
            self._unset.check(self._m, self.name, "probabilities")
            if (
                self._m.flags[distributions.DEFAULT_SW] == "none"
            ):  # learning may start anywhere: see `check_set`
                return distributions.expand_probs(self._m, "uniform", len(self.values))
            self._probs = distributions.expand_probs(self._m, "default", len(self.values))
        return self._probs

    @probs.setter
    def probs(self, probs: Iterable[float]) -> None:
        self._hold("probabilities", list(map(float, probs)))

    @property
    def parameters(self) -> list[float]:
        """What set_sw/2 sets and EM learns, whatever the kind of switch."""
        return self.probs

    @parameters.setter
    def parameters(self, parameters: Iterable[float]) -> None:
        self.probs = parameters

    @property
    def distribution(self) -> Term:
        """Its parameters as get_sw/2 gives them."""
        return make_list(self.probs)

    def read(self, spec: Term) -> list[float]:
        """The parameters that an argument of set_sw/2 stands for."""
        return distributions.expand_probs(self._m, spec, len(self.values), self)

    def check_set(self) -> None:
        """Refuse to use probabilities that were never set, if the flag default_sw is none."""
        if self._probs is None and self._m.flags[distributions.DEFAULT_SW] == "none":
            self._unset.check(self._m, self.name, "probabilities")
            raise PrismError(
                f"The switch {self} has no probabilities, and the flag default_sw is none. "
                "Set them with set_sw/2, or learn them.",
                struct("existence_error", "distribution", self.name),
            )

    @property
    def alphas(self) -> list[float]:
        """The hyperparameters."""
        return self._read_prior()[0]

    @alphas.setter
    def alphas(self, alphas: Iterable[float]) -> None:
        numbers = list(map(float, alphas))
        self._hold("pseudo counts", (numbers, [alpha - 1 for alpha in numbers]))

    @property
    def deltas(self) -> list[float]:
        """The pseudo counts: the hyperparameters less 1."""
        return self._read_prior()[1]

    @deltas.setter
    def deltas(self, deltas: Iterable[float]) -> None:
        numbers = list(map(float, deltas))
        self._hold("pseudo counts", ([delta + 1 for delta in numbers], numbers))

    def reset_prior(self) -> None:
        """Take the prior that the flags give."""
        numbers = distributions.expand_pseudo_counts(self._m, "default", len(self.values), self)
        if distributions.alphas_by_default(self._m):
            self.alphas = numbers
        else:
            self.deltas = numbers

    def _read_prior(self) -> tuple[list[float], list[float]]:
        self._m.changes.read(PARAMETERS)
        if self._prior is None:
            self._unset.check(self._m, self.name, "pseudo counts")
            self.reset_prior()
        assert self._prior is not None
        return self._prior

    def not_an_outcome(self, value: Term) -> str:
        """The message for a value that is not one of the outcomes."""
        close = get_close_matches(brief(value), list(map(brief, self.values[:1000])), 1)
        outcomes = brief(make_list(self.values[:100]))
        fact = f"{brief(value)} is not an outcome of the switch {self}, which has {outcomes}."
        return f"{fact} Did you mean {close[0]}?" if close else fact

    def place(self, value: Term) -> int | None:
        """The position of a ground term among the outcomes."""
        if self._places is None:
            self._places = {term_key(v): i for i, v in reversed(list(enumerate(self.values)))}
        return self._places.get(term_key(value))

    def allows(self, value: Term) -> bool:
        """Whether a ground term is one of its outcomes."""
        return self.place(value) is not None

    def outcome(self, drawn: Any) -> Term:
        """The outcome for a result of `draw`."""
        place: int = drawn
        return self._values[place]

    def draw(self) -> Any:
        """The position of a random outcome."""
        probs, sums = self._cumulative
        if probs is not self._probs:
            self.check_set()
            sums = list(accumulate(self.probs))
            self._cumulative = self._probs, sums
        return bisect_right(sums, self._m.random.random() * sums[-1], 0, len(sums) - 1)


def check_trial(switch: Switch, trial: Term) -> None:
    if is_ground(trial):
        return
    if switch.annotated is not None:
        raise PrismError(
            f"The clause {switch} makes a choice for each grounding, but a variable of it has no "
            f"value: they are {brief(trial)}. Bind it in the call, or by a goal in the body.",
            "instantiation_error",
        )
    raise PrismError(
        f"The trial {brief(trial)} of the switch {switch} holds a variable that has no value "
        "yet. Name the trial first, or use msw/2 for a new trial at each call.",
        "instantiation_error",
    )


def numbers_of(kind: str) -> Numbers:
    """A kind is "p" for the probabilities, or "d" or "a" for the prior."""
    return "probabilities" if kind == "p" else "pseudo counts"


@contextmanager
def setting(names: Iterable[Term], kinds: Iterable[str]) -> Iterator[None]:
    """Enclose the setting of some switches."""
    try:
        yield
    except PrismError as error:
        nouns = list(map(numbers_of, kinds))
        error.unset += [(copy(name), noun) for name in names for noun in nouns]
        raise


@dataclass
class Unset:
    """The switches whose numbers a directive failed to set, each with the directive's place.

    Using such a switch is an error, as the default must not stand in for the intended numbers.
    `setting` notes the switch on the error, and `SwitchTable.refuse` puts it in `m.state(Unset)`.
    """

    switches: dict[tuple[Hashable, Numbers], str] = field(default_factory=dict)
    families: list[tuple[Term, Numbers, str]] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.switches or self.families)

    def copy(self) -> Unset:
        return Unset(dict(self.switches), list(self.families))

    def restore(self, saved: Unset) -> None:
        self.switches, self.families = saved.switches, saved.families

    def add(self, name: Term, numbers: Numbers, place: str) -> None:
        if is_ground(name):
            self.switches[variant_key(name), numbers] = place
        else:
            self.families.append((name, numbers, place))

    def discard(self, name: Term, numbers: Numbers) -> None:
        if self.switches:
            self.switches.pop((variant_key(name), numbers), None)

    def place(self, m: Machine, name: Term, numbers: Numbers) -> str | None:
        if not self:
            return None
        shared = (p for family, n, p in self.families if n == numbers and unifiable(family, name))
        return self.switches.get((variant_key(name), numbers)) or next(shared, None)

    def check(self, m: Machine, name: Term, numbers: Numbers) -> None:
        if place := self.place(m, name, numbers):
            raise PrismError(
                f"The switch {brief(name)} has no {numbers}, because the directive that sets them "
                f"was refused ({place}). {_ADVICE[numbers]}",
                struct("existence_error", "distribution", name),
            )
