"""Saying what becomes of learned and restored numbers when their switch is declared again."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile

from prism_kernel.errors import PrismError
from prism_kernel.program.engine import Engine
from prism_kernel.program.switches import NUMBERS, Numbers, Switch
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.unify import term_key, unifiable
from prism_kernel.syntax.goals import arguments, functor_name
from prism_kernel.syntax.reader import Sentence
from prism_kernel.syntax.terms import is_struct
from prism_kernel.syntax.walks import is_ground

MOST_NAMED = 3
_SETTERS = ("set_sw", "fix_sw", "restore_sw")


def noting_kept(m: Engine, declarations: list[Clause], goals: list[Sentence]) -> Iterator[Sentence]:
    """A unit's goals. The notice comes once its settings are made, and before its first answer."""
    switches, started = _declared_again(m, declarations), m.changes.now
    before = {switch: list(filter(switch.is_precious, NUMBERS)) for switch in switches}
    for switch in switches:
        switch.take_back()  # what a refused directive has hidden
    settings = list(takewhile(_is_setting, goals))
    yield from settings
    _report(m, before, started)
    yield from goals[len(settings) :]


def _declared_again(m: Engine, declarations: list[Clause]) -> list[Switch]:
    if not declarations or not (switches := m.switches.with_precious()):
        return []
    names = [arguments(clause.head)[0] for clause in declarations]
    ground = {term_key(name) for name in names if is_ground(name)}
    families = [name for name in names if not is_ground(name)]
    return [
        switch
        for switch in switches
        if term_key(switch.name) in ground or any(unifiable(f, switch.name) for f in families)
    ]


def _is_setting(goal: Sentence) -> bool:
    name = str(functor_name(arguments(goal.term)[0]))
    return is_struct(goal.term, ":-", 1) or name.startswith(_SETTERS)


def _report(m: Engine, before: dict[Switch, list[Numbers]], started: int) -> None:
    kept: list[tuple[Switch, Numbers]] = []
    aside: list[Switch] = []
    for old, precious in before.items():
        with suppress(PrismError):  # a faulty declaration is reported when the switch is used
            if (new := m.switches.find(old.name)) is None:
                continue
            kept += [
                (new, n) for n in NUMBERS if new.is_precious(n) and new.origin(n).when < started
            ]
            if any(new is not old or new.origin(n).how == "declared" for n in precious):
                aside.append(old)
    if kept:
        how = " or ".join(sorted({switch.origin(numbers).how for switch, numbers in kept}))
        kinds = sorted({numbers for _, numbers in kept})
        setters = " and ".join("set_sw/2" if n == "probabilities" else "set_sw_d/2" for n in kinds)
        whose = f"{how} {' and '.join(kinds)} of {_named([switch for switch, _ in kept])}"
        in_notebook = ", or %reset and run the cells again" if m.display.graphical else ""
        m.notify(f"The {whose} are kept. To reset them, use {setters}{in_notebook}.")
    if aside:
        m.notify(
            f"The learned or restored numbers of {_named(aside)} are put aside, as the declaration "
            "now gives other outcomes or numbers. If an edit did that, undoing it brings them back."
        )


def _named(switches: list[Switch]) -> str:
    unique = list(dict.fromkeys(switches))
    more = f" and {len(unique) - MOST_NAMED:,} more" if len(unique) > MOST_NAMED else ""
    return ", ".join(map(str, unique[:MOST_NAMED])) + more
