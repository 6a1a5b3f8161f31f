"""Loading programs from files, and listing what the loaded program has."""

from collections.abc import Callable, Hashable
from contextlib import ExitStack

from prism_kernel.builtins.switches import get_reg_sw_list
from prism_kernel.errors import PrismError
from prism_kernel.program.engine import Engine
from prism_kernel.program.loader import Program, load_file, start_afresh
from prism_kernel.program.notations import is_library
from prism_kernel.program.queries import print_answer, run_or_warn
from prism_kernel.prolog.arguments import as_atom, as_list
from prism_kernel.prolog.builtins.control import NotMeaning, negation
from prism_kernel.prolog.calling import offer
from prism_kernel.prolog.errors import domain_error, slash, type_error
from prism_kernel.prolog.machine import Frame
from prism_kernel.prolog.registry import BUILTINS, Topic
from prism_kernel.search.flags import ATOMS
from prism_kernel.syntax.goals import Indicator
from prism_kernel.syntax.lists import CONS, is_nil_or_cons
from prism_kernel.syntax.terms import Struct, Term, deref, is_struct

builtin = Topic("Loading programs")
overview = Topic("The loaded program")

_MODES = ("compile", "consult", "load", "dump")  # each loads the source here
_VERBOSITY = {"v": "full", "nv": "none"}
PRISM_VERSION = "2.4"  # the PRISM whose manual the built-ins follow
_FIRST_STEPS = [
    ("prism", 1), ("msw", 2), ("set_sw", 2), ("show_sw", 0), ("sample", 1), ("prob", 2),
    ("probf", 1), ("viterbif", 1), ("chindsight", 1), ("learn", 1), ("set_prism_flag", 2),
]  # fmt: skip


@builtin(
    "consult(+Files)", "ensure_loaded(+Files)", "load(+Files)", "compile(+Files)", "cl(+Files)"
)
def consult(m: Engine, files: Term) -> None:
    """Load a file, or a list of files, in place of what each defined before.

    The suffix .psm, .pl or .slp may be left out. `[File]` means the same.
    """
    for name in as_list(files) if is_nil_or_cons(files) else [files]:
        if not is_struct(name, "library", 1):  # all libraries are there already
            load_file(m, as_atom(name), print_answer)


@builtin(".(+File, +Files)")
def consult_list(m: Engine, file: Term, files: Term) -> None:
    """The goal `[File1, File2, ...]` loads these files, as consult/1 does."""
    names = Struct(CONS, (file, files))
    if m.explainer is not None:
        raise type_error("callable", names, "A list is no goal: call the model, as in hmm([a]).")
    consult(m, names)


@builtin("exists_source(+Source)")
def exists_source(m: Engine, source: Term) -> bool:
    """Source is a file that consult/1 would find, or library(Name) for one that is built in.

    It is meant for the conditions of `:- if(Goal)`, `:- elif(Goal)`, `:- else` and `:- endif`.
    """
    try:
        if is_struct(source, "library", 1):
            return is_library(deref(source.args[0])) or m.once(Struct("use_module", (source,)))
        m.state(Program).find(as_atom(source), m.streams.folders)
    except PrismError as error:
        if error.formal == "instantiation_error":
            raise
        return False
    return True


@builtin("prism(+File)", "prism(+Options, +File)")
def prism(m: Engine, file: str, options: list[Term] | None = None) -> None:
    """Load a program with fresh flags and parameters.

    An option `Flag=Value` sets a flag, whatever the program says. The options `compile`,
    `consult`, `load`, `v` and `nv` are accepted, and the source is loaded all the same.
    An error in a directive is a warning, and loading goes on. A file with a syntax error
    changes nothing.
    """
    load_afresh(m, file, options or [], negation)


def load_afresh(m: Engine, file: str, options: list[Term], negate: Callable[..., Frame]) -> None:
    settings = [_setting(option) for option in options if option not in _MODES]
    name = file.removesuffix(".out")

    def set_flags() -> None:
        for setting in settings:
            m.once(Struct("set_prism_flag", setting))

    def start(key: Hashable) -> None:
        undo.pop_all()
        start_afresh(m, key)
        m.state(NotMeaning).negate = negate

    with ExitStack() as undo:  # a file that cannot be read changes nothing
        undo.callback(setattr, m.flags, "changed", m.flags.changed)
        m.flags.changed = {}
        set_flags()  # for the conditions and the directives to see
        load_file(m, name, print_answer, run_or_warn, start)
    set_flags()  # whatever the directives have set


def _setting(option: Term) -> tuple[Term, ...]:
    if is_struct(option, "=", 2):
        return option.args
    if isinstance(option, str) and option in _VERBOSITY:
        return "verb", _VERBOSITY[option]
    raise domain_error("loading_option", option, "Use Flag=Value, v, nv, compile, consult or load.")


@overview("show_values")
def show_values(m: Engine) -> None:
    """Print the outcomes of each registered switch."""
    m.say("Outcome spaces:")
    for name in get_reg_sw_list(m):
        outcomes = m.switches.get(name).outcomes
        m.say(f"  {m.text(name, quoted=True)}: {m.text(outcomes, quoted=True)}")


def _predicates(m: Engine, tabled: bool) -> list[Indicator]:
    from prism_kernel.search.engines import bytecode_for

    searched = bytecode_for(m, detail=ATOMS).searched
    names = sorted(p.indicator for p in m.database.defined() if not p.indicator[0].startswith("$"))
    if tabled:
        return [name for name in names if searched.is_tabled(name)]
    return [name for name in names if searched.graph.of(name).probabilistic]


def _declare(word: str, title: str, meaning: str) -> None:
    def holds(m: Engine, k: Frame, name: Term, arity: Term | None = None) -> Frame | None:
        asked = name if arity is None else Struct("/", (name, arity))
        return offer(m, k, (asked,), map(slash, _predicates(m, word == "tabled")))

    def show(m: Engine) -> None:
        found = _predicates(m, word == "tabled")
        m.say(title, *(f"  {m.text(name, quoted=True)}/{arity}" for name, arity in found))

    holds.__doc__ = f"Name/Arity, which may be one argument, is a predicate that {meaning}."
    show.__doc__ = f"Print each predicate of the program that {meaning}."
    overview.control(f"is_{word}_pred(?Name)", f"is_{word}_pred(?Name, ?Arity)")(holds)
    overview(f"show_{word}_preds", f"show_{word}_pred")(show)


_declare("prob", "Probabilistic predicates:", "may reach a switch")
_declare("tabled", "Tabled probabilistic predicates:", "has nodes in explanation graphs")


@overview("prism_help")
def prism_help(m: Engine) -> None:
    """Print the built-ins that most programs start with."""
    for name, arity in _FIRST_STEPS:
        entry = BUILTINS[name, arity]
        m.say(entry.signature, "    " + entry.doc.partition("\n")[0])
    m.say("", "In a notebook, %help lists every built-in, and Shift-Tab describes one.")


@overview("get_version(-Version)", pure=True)
def get_version(m: Engine) -> str:
    """Version is that of the PRISM whose programs this system runs."""
    return PRISM_VERSION


@overview("print_version")
def print_version(m: Engine) -> None:
    """Print the version of the PRISM whose programs this system runs."""
    m.say(PRISM_VERSION)
