"""A random switch: its outcomes, its parameters, and drawing from it."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import accumulate
from typing import Literal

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

_ADVICE = {
    "probabilities": "Mend it, set them with set_sw/2, or learn them. To use weights that do not "
    "sum to 1, first set the flag error_on_invalid_distribution to off.",
    "pseudo counts": "Mend it, or set them with set_sw_d/2.",
}


class Switch:
    """A distribution over outcomes, with its Dirichlet prior.

    Assign whole lists and never change one in place: then an interrupt cannot leave a switch half
    set. Parameters that were never set take the flags' defaults when they are first read.
    """

    def __init__(self, m: Machine, name: Term, values: list[Term]) -> None:
        self._m, self.name, self.values = m, name, values
        self._unset = m.state(Unset)
        self.fixed = False  # learning leaves the probabilities alone
        self.fixed_prior = False  # variational Bayes leaves the hyperparameters alone
        self.counts: list[float] | None = None  # expected in the last ML or MAP learning
        self.vb_counts: list[float] | None = None  # likewise for variational Bayes
        self.declared: Hashable = None  # the values/3 settings that it was last given
        self.annotated: Hashable = None  # the annotations or labels that it was last given
        self._probs: list[float] | None = None
        self._prior: tuple[list[float], list[float]] | None = None  # alphas and deltas
        self._cumulative: tuple[list[float] | None, list[float]] = ([], [])
        self._places: dict[Hashable, int] | None = None

    def __str__(self) -> str:
        return brief(self.name)

    @property
    def registered(self) -> bool:
        """Whether its numbers were ever set or read. A failed branch of a search does neither."""
        has_numbers = self._probs is not None or self._prior is not None
        return has_numbers or self.is_refused("probabilities")

    def is_refused(self, numbers: Numbers) -> bool:
        """Whether a directive failed to set these numbers, and nothing has set them since."""
        present = self._probs if numbers == "probabilities" else self._prior
        return present is None and self._unset.place(self._m, self.name, numbers) is not None

    def forget(self, numbers: Numbers) -> None:
        self._m.changes.note(PARAMETERS)
        if numbers == "probabilities":
            self._probs = None
        else:
            self._prior = None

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
        if self._probs is not None:  # or else nothing can have read them
            self._m.changes.note(PARAMETERS)
        self._probs = list(map(float, probs))
        self._unset.discard(self.name, "probabilities")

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
        self._set_prior(numbers, [alpha - 1 for alpha in numbers])

    @property
    def deltas(self) -> list[float]:
        """The pseudo counts: the hyperparameters less 1."""
        return self._read_prior()[1]

    @deltas.setter
    def deltas(self, deltas: Iterable[float]) -> None:
        numbers = list(map(float, deltas))
        self._set_prior([delta + 1 for delta in numbers], numbers)

    def _set_prior(self, alphas: list[float], deltas: list[float]) -> None:
        if self._prior is not None:
            self._m.changes.note(PARAMETERS)
        self._prior = alphas, deltas
        self._unset.discard(self.name, "pseudo counts")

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

    def draw(self) -> int:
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


@contextmanager
def setting(names: Iterable[Term], kinds: Iterable[str]) -> Iterator[None]:
    """Enclose the setting of some switches. A kind is "p" for probabilities, or "d" or "a"."""
    try:
        yield
    except PrismError as error:
        nouns = ["probabilities" if kind == "p" else "pseudo counts" for kind in kinds]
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
