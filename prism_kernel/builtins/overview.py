"""What the loaded program has: its outcomes, and its probabilistic and tabled predicates."""

from __future__ import annotations

from prism_kernel.builtins.switches import get_reg_sw_list
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.calling import offer
from prism_kernel.prolog.errors import slash
from prism_kernel.prolog.machine import Frame
from prism_kernel.prolog.registry import BUILTINS, Topic
from prism_kernel.search.flags import ATOMS
from prism_kernel.syntax.terms import Indicator, Struct, Term, make_list

builtin = Topic("The loaded program")

PRISM_VERSION = "2.4"  # whose manual the built-ins follow
_FIRST_STEPS = [
    ("prism", 1), ("msw", 2), ("set_sw", 2), ("show_sw", 0), ("sample", 1), ("prob", 2),
    ("probf", 1), ("viterbif", 1), ("chindsight", 1), ("learn", 1), ("set_prism_flag", 2),
]  # fmt: skip


@builtin("show_values")
def show_values(m: Engine) -> None:
    """Print the outcomes of each registered switch."""
    m.say("Outcome spaces:")
    for name in get_reg_sw_list(m):
        outcomes = make_list(m.switches.get(name).values)
        m.say(f"  {m.text(name, quoted=True)}: {m.text(outcomes, quoted=True)}")


def _predicates(m: Engine, tabled: bool) -> list[Indicator]:
    from prism_kernel.search.engines import program_for

    plan = program_for(m, detail=ATOMS).plan
    names = sorted(p.indicator for p in m.database.defined() if not p.indicator[0].startswith("$"))
    return [n for n in names if (plan.is_tabled(n) if tabled else plan.graph.of(n).probabilistic)]


def _declare(word: str, title: str, meaning: str) -> None:
    def holds(m: Engine, k: Frame, name: Term, arity: Term | None = None) -> Frame | None:
        asked = name if arity is None else Struct("/", (name, arity))
        return offer(m, k, (asked,), map(slash, _predicates(m, word == "tabled")))

    def show(m: Engine) -> None:
        found = _predicates(m, word == "tabled")
        m.say(title, *(f"  {m.text(name, quoted=True)}/{arity}" for name, arity in found))

    holds.__doc__ = f"Name/Arity, which may be one argument, is a predicate that {meaning}."
    show.__doc__ = f"Print each predicate of the program that {meaning}."
    builtin.control(f"is_{word}_pred(?Name)", f"is_{word}_pred(?Name, ?Arity)")(holds)
    builtin(f"show_{word}_preds", f"show_{word}_pred")(show)


_declare("prob", "Probabilistic predicates:", "may reach a switch")
_declare("tabled", "Tabled probabilistic predicates:", "has nodes in explanation graphs")


@builtin("prism_help")
def prism_help(m: Engine) -> None:
    """Print the built-ins that most programs start with."""
    for name, arity in _FIRST_STEPS:
        entry = BUILTINS[name, arity]
        m.say(entry.signature, "    " + entry.doc.partition("\n")[0])
    m.say("", "In a notebook, %help lists every built-in, and Shift-Tab describes one.")


@builtin("get_version(-Version)", pure=True)
def get_version(m: Engine) -> str:
    """Version is that of the PRISM whose programs this system runs."""
    return PRISM_VERSION


@builtin("print_version")
def print_version(m: Engine) -> None:
    """Print the version of the PRISM whose programs this system runs."""
    m.say(PRISM_VERSION)
