"""Calling a built-in as its declaration says: check the inputs, run it, unify the outputs."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any

from prism_kernel.errors import PrismError
from prism_kernel.prolog.arguments import converter, to_term
from prism_kernel.prolog.frames import Frame, Stacks
from prism_kernel.prolog.registry import Builtin
from prism_kernel.prolog.unify import unify
from prism_kernel.syntax.terms import Term

_ENTRY = """
def entry(m, k, args):
    try:
        result = function({inputs})
        return {finish}
    except PrismError as error:
        if error.predicate is None:
            blame(builtin, error, args)
        raise
"""


@cache
def entry(builtin: Builtin) -> Callable[[Stacks, Frame, tuple[Term, ...]], Frame | None]:
    """A function that runs the built-in on its arguments and returns the next frame.

    It is generated because a loop over the converters would cost more than most built-ins do.
    """
    assert builtin.function is not None
    annotations = builtin.function.__annotations__
    scope = {**globals(), "function": builtin.function, "builtin": builtin}
    inputs, outputs = ["m", "k"] if builtin.control else ["m"], ""
    for i, name in enumerate(builtin.parameters):
        if name in annotations:
            scope[f"check{i}"] = converter(annotations[name])
            inputs.append(f"{name}=check{i}(args[{i}])")
        else:
            outputs += f"args[{i}], "
    if builtin.control:
        finish = "result"
    elif builtin.deterministic:
        finish = f"k if deliver(m, result, ({outputs})) else None"
    else:
        finish = f"next_solution(m, (next_solution, k, result, ({outputs})))"
    exec(_ENTRY.format(inputs=", ".join(inputs), finish=finish), scope)
    made: Callable[[Stacks, Frame, tuple[Term, ...]], Frame | None] = scope["entry"]
    return made


def blame(builtin: Builtin, error: PrismError, args: tuple[Term, ...]) -> None:
    """Note where an error arose, and which argument it is about if one has the wrong type."""
    assert builtin.function is not None
    error.predicate, annotations = builtin.indicator, builtin.function.__annotations__
    for name, mode, argument in zip(builtin.parameters, builtin.modes, args, strict=True):
        try:
            converter(annotations.get(name, "Term"))(argument)
        except PrismError as wrong:
            if type(wrong) is type(error) and builtin.name[0].isalpha():
                call = f"{builtin.name}({', '.join(m.lstrip('+-?:@') for m in builtin.modes)})"
                error.hints.append(f"Check {mode.lstrip('+-?:@')} in {call}.")
            return


def deliver(m: Stacks, result: Any, outputs: tuple[Term, ...]) -> bool:
    if not outputs:
        return result is not False
    if result is None:
        return False
    if len(outputs) == 1:
        return unify(outputs[0], to_term(result), m.trail)
    return all(unify(o, to_term(r), m.trail) for o, r in zip(outputs, result, strict=True))


def next_solution(m: Stacks, frame: Frame) -> Frame | None:
    """Take one solution from a generator, and leave a choice point for the rest."""
    k: Frame = frame[1]
    solutions: Iterator[Any] = frame[2]
    mark = len(m.trail)
    for result in solutions:
        m.choices.append((frame, mark))
        return k if deliver(m, result, frame[3]) else None
    return None


def offer(m: Stacks, k: Frame, outputs: tuple[Term, ...], results: Iterable[Any]) -> Frame | None:
    """For a control: unify the outputs with each result in turn.

    It looks one result ahead, so the last leaves no choice point. Making them must bind nothing.
    """
    rest = iter(results)
    return _offer_next(m, (_offer_next, k, outputs, next(rest, None), rest))


def _offer_next(m: Stacks, frame: Frame) -> Frame | None:
    k: Frame
    _, k, outputs, result, rest = frame
    if (following := next(rest, None)) is not None:
        m.choices.append(((_offer_next, k, outputs, following, rest), len(m.trail)))
    return k if deliver(m, result, outputs) else None
