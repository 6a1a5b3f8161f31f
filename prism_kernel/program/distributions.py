"""The ways of writing outcomes, probabilities and pseudo counts, and the flags for defaults."""

import math
from decimal import Decimal

from prism_kernel.errors import PrismError
from prism_kernel.prolog.arguments import as_list, bound
from prism_kernel.prolog.errors import domain_error
from prism_kernel.prolog.flags import ON_OFF, Domain, Flag, one_of
from prism_kernel.prolog.machine import Machine
from prism_kernel.syntax.goals import arguments, operands
from prism_kernel.syntax.lists import CONS, is_nil_or_cons
from prism_kernel.syntax.terms import Struct, Term, deref, is_struct, struct
from prism_kernel.syntax.walks import copy
from prism_kernel.syntax.writer import brief

SUM_TOLERANCE = 1e-5  # a sum as near to 1 as this is scaled to 1
MOST_ROUNDING = 0.02  # up to here, a sum that rounding explains is kept as it is
DISABLED = "$disabled"  # the value of default_sw_a while default_sw_d rules, and conversely

_GEOMETRIC: list[Term] = [1, 2, "desc"]  # the defaults of f_geometric(First, Base, Order)
_PROBS_HINT = "Write a list such as [0.6,0.4], a ratio such as 3:2, uniform or random."
_COUNTS_HINT = "Write a number, a list of numbers, or uniform(Total)."


def _named(term: Term, name: str, most: int) -> tuple[Term, ...] | None:
    """The arguments of `name` or `name(...)`, if the term is that."""
    if term == name or (isinstance(term, Struct) and term.name == name and len(term.args) <= most):
        return tuple(map(deref, arguments(term)))
    return None


def _is_default_distribution(term: Term) -> bool:
    if (args := _named(term, "f_geometric", 2)) is not None:
        return _is_geometric(*args)
    return term in ("none", "uniform", "random", "noisy_u")


def _is_geometric(base: Term = 2, order: Term = "desc") -> bool:
    return isinstance(base, int | float) and base > 1 and order in ("asc", "desc")


def _default_counts(description: str, zero: bool) -> Domain:
    def accepts(term: Term) -> bool:
        size = deref(term.args[0]) if is_struct(term, "uniform", 1) else term
        return isinstance(size, int | float) and (size > 0 or (zero and size == 0))

    return Domain(f"{description}, or uniform(Total)", accepts) | one_of("uniform", "none")


DEFAULT_SW: Flag[Term] = Flag(
    "default_sw",
    "uniform",
    Domain("uniform, random, noisy_u, f_geometric(Base,Order) or none", _is_default_distribution),
    "The distribution of a switch that was never set. With none, using such a switch is an error.",
)
DEFAULT_SW_D: Flag[Term] = Flag(
    "default_sw_d",
    0,
    _default_counts("a number from 0 up", zero=True),
    "The pseudo counts of a switch that has none yet. Setting it disables default_sw_a.",
    lambda _: {"default_sw_a": DISABLED},
)
DEFAULT_SW_A: Flag[Term] = Flag(
    "default_sw_a",
    DISABLED,
    _default_counts("a positive number", zero=False),
    "The hyperparameters of a switch that has none yet. Setting it disables default_sw_d.",
    lambda _: {"default_sw_d": DISABLED},
)
STD_RATIO = Flag(
    "std_ratio",
    0.2,
    Domain("a positive number", lambda x: isinstance(x, int | float) and x > 0),
    "The noise of noisy_u: its standard deviation as a share of the uniform probability.",
)
ERROR_ON_INVALID_DISTRIBUTION = Flag(
    "error_on_invalid_distribution",
    "on",
    ON_OFF,
    "With off, set_sw/2 takes numbers that do not sum to 1, and keeps them as weights.",
)


def expand_values(m: Machine, term: Term) -> list[Term]:
    """The items of a list, with each range `Min-Max` or `Min-Max@Step` written out."""
    values: list[Term] = []
    for item in as_list(term):
        numbers = _range(item) or range(0)
        m.limits.reserve(numbers.stop // numbers.step - numbers.start // numbers.step)
        values += numbers or [item]
    return values


def _range(item: Term) -> range | None:
    step: Term = 1
    if is_struct(item, "@", 2):  # op/3 may have made @ bind less tightly than -
        item, step = map(deref, item.args)
    if not is_struct(item, "-", 2):
        return None
    low, high = map(deref, item.args)
    if is_struct(high, "@", 2):
        high, step = map(deref, high.args)
    if type(low) is int and type(high) is int and type(step) is int and step > 0:
        return range(low, high + 1, step)
    return None


def expand_probs(m: Machine, spec: Term, size: int | None, owner: object = "") -> list[float]:
    """The probabilities that `spec` stands for. `owner` names the switch in messages."""
    if (spec := bound(spec)) == "default":
        spec = m.flags[DEFAULT_SW]
        if spec == "none":
            hint = "Give a distribution, or set the flag to uniform."
            raise _refuse("distribution", spec, f"The flag default_sw is none. {hint}")
    if is_struct(spec, ":", 2):
        weights = _numbers(operands(spec, ":"), spec, size, owner, "distribution")
    elif is_struct(spec, "+", 2) or is_struct(spec, CONS, 2):
        items = operands(spec, "+") if spec.name == "+" else as_list(spec)
        weights = _numbers(items, spec, size, owner, "distribution")
        total = math.fsum(weights)
        if m.flags[ERROR_ON_INVALID_DISTRIBUTION] == "off" or abs(total - 1) < 1e-12:
            return weights
        if abs(total - 1) > SUM_TOLERANCE:
            if abs(total - 1) > min(_rounding(items), MOST_ROUNDING) + 1e-12:
                raise _wrong_sum(spec, items, total, owner)
            return weights
    else:
        weights = _family(m, spec, size)
    if (total := math.fsum(weights)) == 0:
        raise domain_error("distribution", spec, "At least one number must be above 0.")
    return [weight / total for weight in weights]


def _rounding(items: list[Term]) -> float:
    """How far rounding can have moved a sum. Integers and fractions such as 1/6 are exact.

    A float does not remember its closing zeros, so 0.5 beside 0.48 is read as 0.50: each has as
    many decimal places, or else as many significant digits, as the longest.
    """
    written = [Decimal(repr(item)) for item in items if type(item) is float]
    places = max((-int(number.as_tuple().exponent) for number in written), default=0)
    digits = max((len(number.normalize().as_tuple().digits) for number in written), default=0)
    return sum(
        10.0 ** -min(places, digits - 1 - n.adjusted() if n else places) / 2 for n in written
    )


def _wrong_sum(spec: Term, items: list[Term], total: float, owner: object) -> PrismError:
    message = f"The probabilities {brief(spec)}{_of(owner)} sum to {total:.10g}, not to 1."
    ratio = ":".join(map(brief, items[:6])) + ":..." * (len(items) > 6)
    hint = (
        f" Mend them, or have them scaled by writing a ratio: {ratio}. For weights, set the flag "
        "error_on_invalid_distribution to off."
    )
    if math.isclose(total, 100):
        hint = f" Divide percentages by 100, or write a ratio: {ratio}."
    return _refuse("distribution", spec, message + hint * (total > 0 and len(items) > 1))


def _family(m: Machine, spec: Term, size: int | None) -> list[float]:
    geometric = _named(spec, "f_geometric", 2)
    if spec == "none" or not _is_default_distribution(spec):
        hint = _PROBS_HINT if geometric is None else "The base is above 1, the order asc or desc."
        raise domain_error("distribution", spec, hint)
    size = _known(m, size, spec)
    if spec == "random":
        return [1 - m.random.random() for _ in range(size)]
    if spec == "noisy_u":
        return [max(m.random.gauss(1, m.flags[STD_RATIO]), 1e-9) for _ in range(size)]
    if geometric is None:
        return [1.0] * size
    base, order = [*geometric, *_GEOMETRIC[1 + len(geometric) :]]
    assert isinstance(base, int | float)
    return [float(base) ** -i for i in range(size)][:: -1 if order == "asc" else 1]


def expand_pseudo_counts(
    m: Machine, spec: Term, size: int | None, owner: object = ""
) -> list[float]:
    """The pseudo counts that `spec` stands for."""
    if (spec := bound(spec)) == "default":
        spec = m.flags[DEFAULT_SW_A if alphas_by_default(m) else DEFAULT_SW_D]
        if spec == "none":
            hint = "Give them with set_sw_d/2 or set_sw_a/2."
            message = f"The flags give no default pseudo counts{_of(owner)}. {hint}"
            raise _refuse("pseudo_counts", spec, message)
    if is_nil_or_cons(spec):
        return _numbers(as_list(spec), spec, size, owner, "pseudo_counts")
    size = _known(m, size, spec)
    if (args := _named(spec, "uniform", 1)) is not None:
        return [_numbers([*args, 1][:1], spec, 1, owner, "pseudo_counts")[0] / size] * size
    if (args := _named(spec, "f_geometric", 3)) is not None:
        args = (1, *args) if len(args) == 1 else args  # one argument alone is the base
        first, base, order = [*args, *_GEOMETRIC[len(args) :]]
        if _is_geometric(base, order):
            start, ratio = _numbers([first, base], spec, 2, owner, "pseudo_counts")
            return [start * ratio**i for i in range(size)][:: 1 if order == "asc" else -1]
    return _numbers([spec], spec, 1, owner, "pseudo_counts") * size


def alphas_by_default(m: Machine) -> bool:
    return m.flags[DEFAULT_SW_A] != DISABLED


def _numbers(
    items: list[Term], spec: Term, size: int | None, owner: object, kind: str
) -> list[float]:
    numbers = []
    for item in items:
        if not isinstance(item := _fraction(bound(item)), int | float):
            hint = _PROBS_HINT if kind == "distribution" else _COUNTS_HINT
            raise _refuse(kind, spec, f"Expected a number, but found {brief(item)}. {hint}")
        if not 0 <= item < math.inf:
            raise _refuse(kind, spec, f"Expected a number from 0 up, but found {brief(item)}.")
        numbers.append(float(item))
    if size is not None and len(numbers) != size:
        message = f"{brief(spec)} does not have one number for each of the {size} outcomes"
        commas = len(numbers) == 2 * size and all(number.is_integer() for number in numbers)
        hint = " Decimals take a point: 0.5, not 0,5." * commas
        raise _refuse(kind, spec, f"{message}{_of(owner)}.{hint}")
    return numbers


def _fraction(term: Term) -> Term:
    """The value of a fraction such as 1/6. Any other term stays as it is."""
    if is_struct(term, "/", 2):
        above, below = map(deref, term.args)
        if isinstance(above, int | float) and isinstance(below, int | float) and below:
            return above / below
    return term


def _known(m: Machine, size: int | None, spec: Term) -> int:
    if size is None or size < 1:
        raise _refuse("distribution", spec, f"{brief(spec)} needs the number of outcomes too.")
    m.limits.reserve(size)
    return size


def _of(owner: object) -> str:
    return f" of the switch {owner}" if owner else ""


def _refuse(kind: str, spec: Term, message: str) -> PrismError:
    return PrismError(message, copy(struct("domain_error", kind, spec)))
