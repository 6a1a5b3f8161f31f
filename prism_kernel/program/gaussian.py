"""Gaussian switches, declared by `values(Switch, real)`.

Such a switch gives a number from a normal distribution. In a search, each number that is asked of
it becomes an outcome, weighted by its density. So does `unobserved(Switch)`, which stands for any
number and weighs 1.
"""

import math
import sys
from collections.abc import Hashable, Iterable
from typing import Any, NoReturn

from prism_kernel.errors import PrismError
from prism_kernel.program.distributions import DEFAULT_SW
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.changes import PARAMETERS
from prism_kernel.prolog.errors import THIS_BUILTIN, domain_error
from prism_kernel.prolog.machine import Machine
from prism_kernel.syntax.terms import Struct, Term, deref, is_struct, struct
from prism_kernel.syntax.walks import copy
from prism_kernel.syntax.writer import brief

REAL = "real"
UNOBSERVED = "unobserved"
STANDARD = (0.0, 1.0)  # the mean and the variance of a switch that was never set


class Gaussian(Switch):
    """Its `parameters` are its mean and its variance.

    It has no list of outcomes or of probabilities. Asking for one is an error, so that a method
    which knows only of discrete switches refuses it, and gives no wrong number.
    """

    def __init__(self, m: Machine, name: Term) -> None:
        super().__init__(m, name, [])
        self.unobserved = Struct(UNOBSERVED, (name,), ground=True)
        self._is_used = False

    @property
    def values(self) -> list[Term]:
        self.refuse()

    @property
    def probs(self) -> list[float]:
        self.refuse()

    @probs.setter
    def probs(self, probs: Iterable[float]) -> None:
        self.refuse()

    def _read_prior(self) -> tuple[list[float], list[float]]:
        self.refuse()

    def refuse(self, method: str = THIS_BUILTIN) -> NoReturn:
        raise PrismError(
            f"works only with discrete switches. The switch {self} is Gaussian, so it has no list "
            "of outcomes, of probabilities or of pseudo counts.",
            struct("domain_error", "discrete_switch", self.name),
            subject=method,
        )

    @property
    def outcomes(self) -> Term:
        return REAL

    @property
    def outcomes_key(self) -> Hashable:
        return REAL

    @property
    def registered(self) -> bool:
        return self._is_used or super().registered

    @property
    def is_set(self) -> bool:
        return self._probs is not None

    @property
    def parameters(self) -> list[float]:
        self._m.changes.read(PARAMETERS)
        if self._probs is None:
            self._unset.check(self._m, self.name, "probabilities")
            self._is_used = self._m.flags[DEFAULT_SW] != "none"
        return self._probs or list(STANDARD)

    @parameters.setter
    def parameters(self, parameters: Iterable[float]) -> None:
        self._m.changes.note(PARAMETERS)  # even the first, as `STANDARD` may have been read
        self._hold("probabilities", list(map(float, parameters)))

    @property
    def distribution(self) -> Term:
        return struct("norm", *self.parameters)

    def read(self, spec: Term) -> list[float]:
        """The parameters in `norm(Mean, Variance)`."""
        if (spec := deref(spec)) == "default":
            return list(STANDARD)
        numbers: list[Any] = list(map(deref, spec.args)) if is_struct(spec, "norm", 2) else [None]
        if not all(map(is_measurement, numbers)) or numbers[1] <= 0:
            hint = f"The switch {self} is Gaussian. Write norm(Mean, Variance), with Variance > 0."
            raise domain_error("normal_distribution", copy(spec), hint)
        return list(map(float, numbers))

    def allows(self, value: Term) -> bool:
        return is_measurement(deref(value))

    def not_an_outcome(self, value: Term) -> str:
        return f"{brief(value)} is not an outcome of the switch {self}, which gives real numbers."

    def draw(self) -> float:
        self.check_set()
        mean, variance = self.parameters
        return self._m.random.normalvariate(mean, math.sqrt(variance))

    def outcome(self, drawn: float) -> Term:
        return drawn


def refuse_gaussians(switches: Iterable[Switch], method: str) -> None:
    for switch in switches:
        if isinstance(switch, Gaussian):
            switch.refuse(method)


def is_measurement(term: object) -> bool:
    """Whether a term is a finite number."""
    return isinstance(term, int | float) and abs(term) <= sys.float_info.max
