"""Clocks, memory, and values that outlive backtracking."""

import time
from collections import Counter
from dataclasses import dataclass, field
from functools import partial

from prism_kernel.prolog.errors import domain_error, existence_error
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.metacall import fail, if_else
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.runtime.memory import MEGABYTE, in_use
from prism_kernel.prolog.unify import Undo
from prism_kernel.syntax.goals import Goal, Indicator, indicator
from prism_kernel.syntax.terms import Term
from prism_kernel.syntax.walks import copy

builtin = Topic("Time and memory")
variables = Topic("Global variables")

_STARTED = time.monotonic()


@dataclass
class Globals:
    readings: dict[str, int] = field(default_factory=dict)  # each clock when it was last read
    values: dict[Indicator, Term | None] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)


@builtin("cputime(-Milliseconds)")
def cputime(m: Machine) -> int:
    """The processor time that this process has used."""
    return round(1000 * time.process_time())


@builtin("get_time(-Seconds)")
def get_time(m: Machine) -> float:
    """The seconds since the start of 1970."""
    return time.time()


@builtin("statistics(+Key, -Value)")
def statistics(m: Machine, key: str) -> float | list[int]:
    """For runtime and walltime, Value is [Total, SinceLastCall] in milliseconds.

    For cputime it is seconds. For memory, and B-Prolog's program, heap, control, trail and table,
    it is [Used, Free] in bytes for the whole process.
    """
    if key == "cputime":
        return time.process_time()
    if key in ("runtime", "walltime"):
        now = cputime(m) if key == "runtime" else round(1000 * (time.monotonic() - _STARTED))
        readings = m.state(Globals).readings
        last, readings[key] = readings.get(key, 0), now
        return [now, now - last]
    if key in ("memory", "program", "heap", "control", "trail", "table"):
        return [used := in_use(), m.limits.memory_limit() - used]
    raise domain_error("statistics_key", key, "Use runtime, walltime, cputime or memory.")


@builtin("statistics")
def show_statistics(m: Machine) -> None:
    """Print the processor time and the memory used so far."""
    m.streams.output.write(
        f"Processor time: {time.process_time():.3f} s\n"
        f"Memory: {in_use() // MEGABYTE:,} MB of {m.limits.memory_limit() // MEGABYTE:,} MB\n"
    )


@builtin.control("time(:Goal)")
def time_goal(m: Machine, k: Frame, goal: Goal) -> Frame:
    """Prove Goal once, and print how long that took."""
    cpu, wall = time.process_time(), time.perf_counter()

    def report(m: Machine, frame: Frame) -> Frame:
        spent, passed = time.process_time() - cpu, time.perf_counter() - wall
        m.streams.output.write(f"% {spent:.3f} s of processor time in {passed:.3f} s\n")
        following: Frame = frame[1]
        return following

    return if_else(m, goal, (report, k), (report, (fail, k)))


@builtin("sleep(+Seconds)")
def sleep(m: Machine, seconds: float) -> None:
    """Wait for a while."""
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        time.sleep(min(left, 0.1))  # on Windows an interrupt does not end a sleep


@builtin("garbage_collect", pure=True)
def garbage_collect(m: Machine) -> None:
    """Succeed. Memory is freed as soon as nothing refers to it."""


def _key(name: Goal, arity: int | None) -> Indicator:
    return indicator(name) if arity is None else (indicator(name)[0], arity)


def _get(m: Machine, key: Indicator) -> Term | None:
    m.changes.read(key)
    return m.state(Globals).values.get(key)


def _put(m: Machine, key: Indicator, value: Term | None) -> None:
    m.state(Globals).values[key] = value
    m.changes.note(key)


@variables(
    "global_set(+Name, +Value)", "global_set(+Name, +Arity, +Value)", "nb_setval(+Name, +Value)"
)
def global_set(m: Machine, name: Goal, value: Term, arity: int | None = None) -> None:
    """Keep a copy of Value under Name. Backtracking does not undo this."""
    _put(m, _key(name, arity), copy(value))


@variables("b_setval(+Name, +Value)", "global_heap_set(+Name, +Value)")
def b_setval(m: Machine, name: Goal, value: Term) -> None:
    """Keep Value under Name until backtracking."""
    m.trail.append(Undo(partial(_put, m, key := indicator(name), m.state(Globals).values.get(key))))
    _put(m, key, value)


@variables("global_get(+Name, -Value)", "global_get(+Name, +Arity, -Value)")
def global_get(m: Machine, name: Goal, arity: int | None = None) -> Term | None:
    """Value is a copy of what is kept under Name. It fails if there is nothing."""
    value = _get(m, _key(name, arity))
    return None if value is None else copy(value)


@variables("nb_getval(+Name, -Value)", "b_getval(+Name, -Value)", "global_heap_get(+Name, -Value)")
def nb_getval(m: Machine, name: Goal) -> Term:
    """Value is what is kept under Name. It is an error if there is nothing."""
    if (value := _get(m, indicator(name))) is None:
        raise existence_error("variable", name, "Give it a value with nb_setval/2 first.")
    return value


@variables("is_global(+Name)", "is_global(+Name, +Arity)")
def is_global(m: Machine, name: Goal, arity: int | None = None) -> bool:
    """Something is kept under Name."""
    return _get(m, _key(name, arity)) is not None


@variables("global_del(+Name)", "global_del(+Name, +Arity)")
def global_del(m: Machine, name: Goal, arity: int | None = None) -> None:
    """Forget what is kept under Name."""
    _put(m, _key(name, arity), None)


@variables("gensym(+Base, -Atom)")
def gensym(m: Machine, base: str) -> str:
    """Atom is Base followed by a number, which counts up from 1 with each call."""
    counts = m.state(Globals).counts
    counts[base] += 1
    return f"{base}{counts[base]}"
