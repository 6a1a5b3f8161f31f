"""Statistical measures of a list."""

import math
import statistics
from collections.abc import Callable
from typing import NamedTuple

from prism_kernel.errors import PrismError
from prism_kernel.prolog.arguments import bound
from prism_kernel.prolog.arithmetic import divide, evaluate
from prism_kernel.prolog.builtins.lists import frequencies
from prism_kernel.prolog.errors import domain_error, evaluation_error
from prism_kernel.prolog.machine import Machine
from prism_kernel.prolog.registry import Topic
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.terms import Number, Term, is_struct, struct

library = Topic("Statistical measures", standing="library", pure=True)

Numbers = list[Number]


def _moment(xs: Numbers, order: int) -> float:
    mean = statistics.fmean(xs)
    return statistics.fmean([(x - mean) ** order for x in xs])


def _variance(xs: Numbers) -> float:
    return _moment(xs, 2) * len(xs) / (len(xs) - 1)


def _skewness(xs: Numbers) -> float:
    return divide(_moment(xs, 3), _moment(xs, 2) ** 1.5)


def _kurtosis(xs: Numbers) -> float:
    return divide(_moment(xs, 4), _moment(xs, 2) ** 2) - 3


def _sample_skewness(xs: Numbers) -> float:
    n = len(xs)
    return _skewness(xs) * math.sqrt(n * (n - 1)) / (n - 2)


def _sample_kurtosis(xs: Numbers) -> float:
    n = len(xs)
    return ((n + 1) * _kurtosis(xs) + 6) * (n - 1) / ((n - 2) * (n - 3))


def _geometric_mean(xs: Numbers) -> float:
    if min(xs) < 0:
        raise evaluation_error("undefined", "A geometric mean takes no negative numbers.")
    return statistics.geometric_mean(xs) if all(xs) else 0.0


def _modes(items: list[Term]) -> list[Term]:
    counted = frequencies(items)
    return [item for item, count in counted if count == counted[0][1]]


class _Measure(NamedTuple):
    words: str
    least: int  # the length of the shortest list that has it
    compute: Callable[[Machine, list[Term]], Term]
    pure: bool = True

    def of(self, m: Machine, items: list[Term]) -> Term:
        if len(items) < self.least:
            kind = struct("list_not_shorter_than", self.least)
            message = f"The {self.words} needs a list of length {self.least} or more."
            raise PrismError(message, struct("type_error", kind, make_list(items)))
        return self.compute(m, items)


def _numeric(words: str, least: int, function: Callable[[Numbers], Number]) -> _Measure:
    return _Measure(words, least, lambda m, items: function([evaluate(m, x) for x in items]))


_MEASURES = {
    "sum": _numeric("sum", 0, sum),
    "avg": _numeric("mean", 1, statistics.fmean),
    "mean": _numeric("mean", 1, statistics.fmean),
    "gmean": _numeric("geometric mean", 1, _geometric_mean),
    "hmean": _numeric(
        "harmonic mean", 1, lambda xs: divide(len(xs), sum(divide(1, x) for x in xs))
    ),
    "var": _numeric("sample variance", 2, _variance),
    "varp": _numeric("population variance", 1, lambda xs: _moment(xs, 2)),
    "std": _numeric("sample standard deviation", 2, lambda xs: math.sqrt(_variance(xs))),
    "stdp": _numeric("population standard deviation", 1, lambda xs: math.sqrt(_moment(xs, 2))),
    "sem": _numeric("sample standard error", 2, lambda xs: math.sqrt(_variance(xs) / len(xs))),
    "semp": _numeric(
        "population standard error", 1, lambda xs: math.sqrt(_moment(xs, 2) / len(xs))
    ),
    "skew": _numeric("sample skewness", 3, _sample_skewness),
    "skewp": _numeric("population skewness", 1, _skewness),
    "kurt": _numeric("sample excess kurtosis", 4, _sample_kurtosis),
    "kurtp": _numeric("population excess kurtosis", 1, _kurtosis),
    "median": _numeric("median", 1, statistics.median),
    "min": _numeric("minimum", 1, min),
    "max": _numeric("maximum", 1, max),
    "mode": _Measure("first of the most frequent items", 1, lambda m, xs: _modes(xs)[0]),
    "amode": _Measure("list of the most frequent items", 1, lambda m, xs: make_list(_modes(xs))),
    "rmode": _Measure(
        "item drawn at random from the most frequent ones",
        1,
        lambda m, xs: m.random.choice(_modes(xs)),
        pure=False,
    ),
    "pmode": _Measure(
        "item drawn at random from all those", 1, lambda m, xs: m.random.choice(xs), False
    ),
    "len": _Measure("length", 0, lambda m, xs: len(xs)),
}


def _declare(name: str, measure: _Measure) -> None:
    doc = f"Value is the {measure.words} of List."

    @library(f"{name}(+List, -Value)", pure=measure.pure, doc=doc)
    def compute(m: Machine, list: list[Term]) -> Term:
        return measure.of(m, list)


for _name, _measure in _MEASURES.items():
    if _name != "len":
        _declare(f"{_name[:-1]}listp" if _name.endswith("p") else f"{_name}list", _measure)
_declare("sum_list", _MEASURES["sum"])


@library("max_list(+Numbers, -Max)")
def max_list(m: Machine, numbers: list[Term]) -> Number | None:
    """Max is the greatest of the numbers. It fails if there are none."""
    return max((evaluate(m, x) for x in numbers), default=None)


@library("min_list(+Numbers, -Min)")
def min_list(m: Machine, numbers: list[Term]) -> Number | None:
    """Min is the least of the numbers. It fails if there are none."""
    return min((evaluate(m, x) for x in numbers), default=None)


@library("agglist(+List, +Queries)", pure=False)
def agglist(m: Machine, list: list[Term], queries: list[Term]) -> bool:
    """Several measures at once: agglist([1,2,6], [mean=M, std=S]).

    They are sum, avg, mean, gmean, hmean, var, std, sem, skew, kurt (these five with a final p
    for the population's), median, min, max, mode, amode, rmode, pmode and len.
    """
    for query in map(bound, queries):
        if not is_struct(query, "=", 2) or (name := bound(query.args[0])) not in _MEASURES:
            raise domain_error("measure", query, f"Write Name=Value with {', '.join(_MEASURES)}.")
        if not m.unify(query.args[1], _MEASURES[str(name)].of(m, list)):
            return False
    return True


@library("lngamma(+X, -Value)")
def lngamma(m: Machine, x: Term) -> Number:
    """Value is the logarithm of the gamma function at X."""
    return evaluate(m, struct("lgamma", x))
