"""Setting and showing flags."""

from difflib import get_close_matches
from typing import Any

from prism_kernel.errors import PrismError
from prism_kernel.prolog.arguments import as_atom, bound
from prism_kernel.prolog.calling import offer
from prism_kernel.prolog.errors import domain_error, permission_error
from prism_kernel.prolog.flags import FLAGS, Flag
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.registry import Topic
from prism_kernel.syntax.terms import Term, Var, struct
from prism_kernel.syntax.walks import copy
from prism_kernel.syntax.writer import brief

builtin = Topic("Flags")

# Prolog's own flags. Those that would change what a program means have one value here.
_FIXED = {
    "bounded": "false",
    "double_quotes": "codes",
    "integer_rounding_function": "toward_zero",
    "unknown": "error",
}
_WITHOUT_EFFECT = (
    *("singleton", "warning", "contiguous_warning", "stratified_warning", "action_warning"),
    *("redefine_warning", "redefine_builtin", "redefined", "compiling", "debug", "gc"),
    "gc_threshold",
)


def _flag(name: str) -> Flag[Any]:
    if name in FLAGS:
        return FLAGS[name]
    close = get_close_matches(name, FLAGS, 1)
    hint = f"Did you mean {close[0]}?" if close else "show_prism_flags lists them."
    raise domain_error("prism_flag", name, hint)


@builtin("set_prism_flag(+Name, +Value)")
def set_prism_flag(m: Machine, name: str, value: Term) -> None:
    """Give a flag a value. show_prism_flags lists the flags."""
    flag, value = _flag(name), copy(bound(value))
    if not flag.domain.accepts(value):
        message = f"The flag {name} takes {flag.domain.description}, not {brief(value)}."
        raise PrismError(message, struct("domain_error", "flag_value", struct("+", name, value)))
    m.flags[flag] = value
    if flag.effects:
        m.flags.changed = {**m.flags.changed, **flag.effects(value)}


@builtin.control("get_prism_flag(?Name, ?Value)", "current_prism_flag(?Name, ?Value)")
def get_prism_flag(m: Machine, k: Frame, name: Term, value: Term) -> Frame | None:
    """The flag Name has this Value."""
    if isinstance(name, Var):
        return offer(m, k, (name, value), [(n, m.flags[FLAGS[n]]) for n in sorted(FLAGS)])
    return k if m.unify(value, m.flags[_flag(as_atom(name))]) else None


@builtin("set_prolog_flag(+Name, +Value)")
def set_prolog_flag(m: Machine, name: str, value: Term) -> None:
    """Accept B-Prolog's flags for warnings and memory, such as singleton, which have no effect.

    The flags of current_prolog_flag/2 cannot be changed.
    """
    if name in _FIXED and bound(value) != _FIXED[name]:
        raise permission_error("modify", "flag", name, f"It is always {_FIXED[name]} here.")
    if name not in _FIXED and name not in _WITHOUT_EFFECT:
        hint = f"Use set_prism_flag({name}, {brief(value)})." if name in FLAGS else ""
        raise domain_error("prolog_flag", name, hint)


@builtin.control("current_prolog_flag(?Name, ?Value)")
def current_prolog_flag(m: Machine, k: Frame, name: Term, value: Term) -> Frame | None:
    """Name is bounded, double_quotes, integer_rounding_function or unknown, with its Value."""
    return offer(m, k, (name, value), _FIXED.items())


@builtin("reset_prism_flags")
def reset_prism_flags(m: Machine) -> None:
    """Give every flag its default value."""
    m.flags.changed = {}


@builtin("show_prism_flags", "show_flags", "show_prism_flag", "show_flag")
def show_prism_flags(m: Machine) -> None:
    """Print every flag with its value."""
    for name in sorted(FLAGS):
        value = m.flags[FLAGS[name]]
        text = "(disabled)" if value == "$disabled" else brief(value)
        m.streams.output.write(f"{name:22}: {text}\n")
