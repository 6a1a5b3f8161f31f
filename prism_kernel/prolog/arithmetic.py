"""Evaluating arithmetic expressions. Integers are unbounded, up to a limit that a flag sets."""

import math
import operator
import sys
import time
from collections.abc import Callable
from random import Random
from typing import Any, Protocol

from prism_kernel.errors import PrismError
from prism_kernel.prolog import errors
from prism_kernel.prolog.flags import POSITIVE_INTEGER, RUNNING, Flag
from prism_kernel.prolog.subscripts import element, is_subscript
from prism_kernel.syntax.goals import Indicator
from prism_kernel.syntax.lists import CONS, NIL, split_list
from prism_kernel.syntax.terms import Number, Struct, Term, Var, deref
from prism_kernel.syntax.walks import LONG_WALK, check_acyclic

MAX_DIGITS = Flag(
    "max_integer_digits",
    1_000_000,
    POSITIVE_INTEGER,
    "Arithmetic stops with an error rather than make an integer of more digits than this.",
)
_FEW_BITS = 64


class Evaluator(Protocol):
    """The part of the machine that arithmetic needs."""

    @property
    def random(self) -> Random: ...
    def tick(self) -> None: ...


def _check_size(bits: Number) -> None:
    flags = RUNNING.get(None)
    limit = MAX_DIGITS.default if flags is None else flags[MAX_DIGITS]
    if bits > limit * math.log2(10):
        raise errors.resource_error(
            "integer_size",
            f"needs a number of over {limit:,} digits. Use floats or logarithms, "
            f"or raise the flag {MAX_DIGITS.name}.",
            subject=errors.THIS_QUERY,
        )


def _zero_divisor() -> PrismError:
    return errors.evaluation_error("zero_divisor", "Division by zero.")


def _undefined(name: str, *values: Number) -> PrismError:
    return errors.evaluation_error(
        "undefined", f"{name} is undefined for {', '.join(map(str, values))}."
    )


def _integers(function: Callable[..., Number]) -> Callable[..., Number]:
    def checked(*values: Number) -> Number:
        for value in values:
            if type(value) is not int:
                raise errors.type_error("integer", value)
        try:
            return function(*values)
        except ZeroDivisionError:
            raise _zero_divisor() from None

    return checked


def _partial(name: str, function: Callable[..., Number]) -> Callable[..., Number]:
    """A function of `math`, which is not defined everywhere."""

    def checked(*values: Number) -> Number:
        try:
            return function(*values)
        except (ValueError, ZeroDivisionError):
            raise _undefined(name, *values) from None

    return checked


def multiply(x: Number, y: Number) -> Number:
    if type(x) is int and type(y) is int and (bits := x.bit_length() + y.bit_length()) > _FEW_BITS:
        _check_size(bits - 1)
    return x * y


def divide(x: Number, y: Number) -> float:
    if not y:
        raise _zero_divisor()
    return x / y


def quotient(x: Number, y: Number) -> Number:
    """`//` rounds toward zero, where Python's rounds down."""
    if type(x) is not int or type(y) is not int:
        raise errors.type_error("integer", y if type(x) is int else x)
    if not y:
        raise _zero_divisor()
    return x // y if (x < 0) == (y < 0) else -(-x // y)


def modulo(x: Number, y: Number) -> Number:
    if type(x) is int and type(y) is int and y:
        return x % y
    return quotient(x, y)  # which raises the error


def power(x: Number, y: Number) -> Number:
    if type(x) is int and type(y) is int and y >= 0:
        if abs(x) > 1:
            _check_size(min(y, sys.maxsize) * math.log2(abs(x)))
        exact: int = x**y
        return exact
    if x == 0 and y < 0:
        raise _zero_divisor()
    try:
        return math.pow(x, y)
    except ValueError:
        raise _undefined("**", x, y) from None


def _shift(x: int, places: int) -> int:
    if places < 0 or not x:
        return x >> abs(places)
    _check_size(x.bit_length() + places)
    return x << places


def _round(x: Number) -> int:
    """Halves go away from zero."""
    whole = math.trunc(x)
    return whole if abs(x - whole) < 0.5 else whole + (1 if x > 0 else -1)


def _sign(x: Number) -> Number:
    return type(x)((x > 0) - (x < 0))


_FROM_MATH = "sqrt exp sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc lgamma"

_PARTIAL: dict[Indicator, Callable[..., Number]] = {
    **{(name, 1): getattr(math, name) for name in _FROM_MATH.split()},
    ("log", 1): math.log,
    ("log", 2): lambda base, x: math.log(x, base),
    ("log2", 1): math.log2,
    ("log10", 1): math.log10,
    ("atan", 2): math.atan2,
    ("atan2", 2): math.atan2,
    ("cot", 1): lambda x: 1 / math.tan(x),
    ("copysign", 2): math.copysign,
    ("floor", 1): math.floor,
    ("ceiling", 1): math.ceil,
    ("truncate", 1): math.trunc,
    ("round", 1): _round,
    ("integer", 1): math.trunc,  # as in B-Prolog
    ("float_integer_part", 1): lambda x: math.modf(x)[1],
    ("float_fractional_part", 1): lambda x: math.modf(x)[0],
    ("/>", 2): lambda x, y: math.ceil(divide(x, y)),
    ("/<", 2): lambda x, y: math.floor(divide(x, y)),
}

_ON_INTEGERS: dict[Indicator, Callable[..., Number]] = {
    ("div", 2): operator.floordiv,
    ("rem", 2): lambda x, y: x - y * quotient(x, y),
    ("gcd", 2): math.gcd,
    ("msb", 1): lambda x: x.bit_length() - 1,
    ("succ", 1): lambda x: x + 1,
    ("/\\", 2): operator.and_,
    ("\\/", 2): operator.or_,
    ("xor", 2): operator.xor,
    ("\\", 1): operator.invert,
    ("<<", 2): _shift,
    (">>", 2): lambda x, places: _shift(x, -places),
}

# Pure functions of numbers. Each raises a PrismError, or an OverflowError.
FUNCTIONS: dict[Indicator, Callable[..., Number]] = {
    ("+", 2): operator.add,
    ("-", 2): operator.sub,
    ("*", 2): multiply,
    ("/", 2): divide,
    ("//", 2): quotient,
    ("mod", 2): modulo,
    ("**", 2): power,
    ("^", 2): power,
    ("+", 1): operator.pos,
    ("-", 1): operator.neg,
    ("abs", 1): abs,
    ("sign", 1): _sign,
    ("min", 2): min,
    ("max", 2): max,
    ("float", 1): float,
    ("pi", 0): lambda: math.pi,
    ("e", 0): lambda: math.e,
    ("inf", 0): lambda: math.inf,
    ("nan", 0): lambda: math.nan,
    ("epsilon", 0): lambda: sys.float_info.epsilon,
    ("max_tagged_integer", 0): lambda: 2**60 - 1,
    **{name: _partial(name[0], function) for name, function in _PARTIAL.items()},
    **{name: _integers(function) for name, function in _ON_INTEGERS.items()},
}


def _random_below(m: Evaluator, limit: Number) -> int:
    if type(limit) is not int or limit < 1:
        raise errors.type_error("positive_integer", limit)
    return m.random.randrange(limit)


# Functions of the machine and of numbers, whose value changes from call to call.
IMPURE_FUNCTIONS: dict[Indicator, Callable[..., Number]] = {
    ("random", 0): lambda m: m.random.randrange(2**31),
    ("random", 1): _random_below,
    ("random_float", 0): lambda m: m.random.random(),
    ("cputime", 0): lambda m: round(1000 * time.process_time()),
    ("realtime", 0): lambda m: int(time.time()),
}

# B-Prolog's functions of a list: how two items combine, and the value for none.
_FOLDS: dict[str, tuple[str, int | None]] = {
    "sum": ("+", 0),
    "prod": ("*", 1),
    "min": ("min", None),
    "max": ("max", None),
}


def evaluate(m: Evaluator, term: Term) -> Number:
    while type(term) is Var and term.ref is not None:
        term = term.ref
    if type(term) is int or type(term) is float:
        return term
    values: list[Number] = []
    pending: list[Any] = [term]  # terms, and (function, arity) to apply to the last values
    steps = 0
    while pending:
        part = pending.pop()
        if type(part) is tuple:
            function, arity = part
            start = len(values) - arity
            values[start:] = [function(*values[start:])]
        elif type(part := deref(part)) is int or type(part) is float:
            values.append(part)
        else:
            pending += _postfix(m, part)
            if (steps := steps + 1) % LONG_WALK == 0:
                if steps == LONG_WALK:
                    check_acyclic(term)
                m.tick()
    return values[0]


def _postfix(m: Evaluator, term: Term) -> list[Any]:
    """What `evaluate` stacks for an expression: its function, under its operands."""
    if isinstance(term, Var):
        raise errors.instantiation_error(
            "Arithmetic needs numbers on the right of is, and in comparisons."
        )
    name, args = (term.name, term.args) if isinstance(term, Struct) else (str(term), ())
    key = (name, len(args))
    if is_subscript(term):
        return [element(term, lambda index: evaluate(m, index))]
    if function := FUNCTIONS.get(key):
        return [(function, len(args)), *args[::-1]]
    if impure := IMPURE_FUNCTIONS.get(key):
        return [(lambda *values: impure(m, *values), len(args)), *args[::-1]]
    if key == (CONS, 2) and deref(args[1]) == NIL:  # "a" is the code of a
        return [args[0]]
    if name in _FOLDS and len(args) == 1:
        (combine, neutral), (items, end) = _FOLDS[name], split_list(args[0])
        if end == NIL and (items or neutral is not None):
            first, *rest = items or [neutral or 0]
            step = (FUNCTIONS[combine, 2], 2)
            return [*(part for item in rest[::-1] for part in (step, item)), first]
    hint = "A predicate gives its result in an argument." if args else "A variable takes a capital."
    raise errors.type_error("evaluable", errors.slash(key), hint)
