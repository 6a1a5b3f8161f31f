"""Listing a program, and tracing it in Byrd's box model: Call, Exit, Redo and Fail."""

from collections.abc import Callable

from prism_kernel.prolog.arguments import as_indicators, as_natural, bound
from prism_kernel.prolog.bodies import is_connective, map_goals
from prism_kernel.prolog.builtins.dynamic import program_predicates, try_clauses
from prism_kernel.prolog.callers import closures
from prism_kernel.prolog.database import Predicate
from prism_kernel.prolog.errors import domain_error, existence_error
from prism_kernel.prolog.expansion import Tracer
from prism_kernel.prolog.flags import Domain, Flag
from prism_kernel.prolog.machine import Frame, Layer, Machine, Rank, Step
from prism_kernel.prolog.metacall import call_frame, prove
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import identical
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator, operands
from prism_kernel.syntax.listing import clause_text
from prism_kernel.syntax.lists import make_list, split_list
from prism_kernel.syntax.terms import Term, Var, is_struct, struct
from prism_kernel.syntax.writer import brief, name_of, write_term

builtin = Topic("Debugging")

_PORTS = ("call", "exit", "redo", "fail")
_LINE_LENGTH = 300
_MAX_INDENT = 30

Report = Callable[[str], None]  # takes the name of a port

# The built-ins whose goals are traced too. Any other takes one line.
_OPEN = {(name, 1) for name in ("call", "once", "not", "ignore", "sample")}
_OPEN |= {("findall", 3), ("forall", 2), ("catch", 3)}


def _is_events(term: Term) -> bool:
    return term in ("all", "none") or all(part in _PORTS for part in operands(term, "+"))


WRITE_CALL_EVENTS: Flag[Term] = Flag(
    "write_call_events",
    "all",
    Domain(
        "all, none, off, or some of call, exit, redo and fail joined by +",
        lambda value: value == "off" or _is_events(value),
    ),
    "The ports at which write_call/1 prints. off silences write_call/2 as well.",
)


def box(m: Machine, k: Frame, report: Report, terse: bool = False) -> Frame:
    """Report the call of a goal, and return the continuation with which to prove it.

    If `terse`, a goal that leaves no choice is not mentioned again on backtracking.
    """

    def on_backtracking(port: str) -> None:
        m.choices.append(((lambda m, frame: report(port), k), len(m.trail)))

    def leave(m: Machine, frame: Frame) -> Frame:
        report("Exit")
        if terse and len(m.choices) == height:
            m.choices.pop()
        else:
            on_backtracking("Redo")
        return k

    report("Call")
    on_backtracking("Fail")
    height = len(m.choices)
    return (leave, k)


def traced(body: Term, depth: int, everything: bool) -> Term:
    """The body with each goal inside `'$traced'/3`. Cuts stay, and so keep their meaning."""

    def wrap(goal: Term) -> Term:
        return goal if goal in ("!", "true") else struct("$traced", goal, depth, int(everything))

    return map_goals(body, wrap)


def step_into(m: Machine, k: Frame, goal: Goal, depth: int, everything: bool) -> Frame | None:
    """Prove a goal, and trace what it calls. A predicate behind another layer is a closed box."""

    def traced_clauses(m: Machine, frame: Frame) -> Frame | None:
        cut = len(m.choices)
        return try_clauses(
            m, k, goal, lambda _, body: (prove, k, traced(body, depth, everything), cut)
        )

    def wrap(m: Machine, predicate: Predicate, inner: Step) -> Step:
        return traced_clauses if inner == predicate.resolve else inner

    predicate, args = m.database.predicate(indicator(goal)), list(arguments(goal))
    if predicate.defined:
        return (m.database.link(predicate, [Layer(Rank.TRACING, wrap)]), k, *args)
    for position in closures(goal) if predicate.indicator in _OPEN else ():
        args[position] = traced(args[position], depth, everything)
    return call_frame(struct(predicate.indicator[0], *args), k)


def _say(m: Machine, label: str, goal: Term, note: str = "") -> None:
    text = write_term(goal, m.operators, quoted=True, exact=False, max_length=_LINE_LENGTH)
    m.streams.output.write(f"{label} {text}{note}\n")


@builtin.control("write_call(:Goal)", "write_call(+Options, :Goal)")
def write_call(m: Machine, k: Frame, goal: Goal, options: list[Term] | None = None) -> Frame:
    """Prove Goal, and print it when it is called, exits, is redone and fails.

    Options: the ports to print, such as exit+fail or all; indent(N); marker(Term).
    """
    events, indent, marker = [], "", ""
    for option in map(bound, options or []):
        if is_struct(option, "indent", 1):
            indent = " " * min(as_natural(option.args[0]), _LINE_LENGTH)
        elif is_struct(option, "marker", 1):
            marker = f":{brief(option.args[0])}"
        elif _is_events(option):
            events += operands(option, "+")
        else:
            raise domain_error("write_call_option", option)
    events = events or operands(m.flags[WRITE_CALL_EVENTS], "+")
    if m.flags[WRITE_CALL_EVENTS] == "off":
        return call_frame(goal, k)

    def report(port: str) -> None:
        if "all" in events or port.lower() in events:
            _say(m, f"{indent}[{port}{marker}]", goal)

    return call_frame(goal, box(m, k, report))


def _short_form(name: str, *events: str) -> None:
    @builtin.control(f"{name}(:Goal)", doc=f"Short for write_call([{', '.join(events)}], Goal).")
    def short_form(m: Machine, k: Frame, goal: Goal) -> Frame:
        return write_call(m, k, goal, list(events))


_short_form("??")
_short_form("??*", "all")
_short_form("??>", "call")
_short_form("??<", "exit", "fail")
_short_form("??+", "exit")
_short_form("??-", "fail")


@builtin("disable_write_call")
def disable_write_call(m: Machine) -> None:
    """Make write_call and its short forms print nothing."""
    m.flags[WRITE_CALL_EVENTS] = "off"


@builtin.control("trace(:Goal)")
def trace_goal(m: Machine, k: Frame, goal: Goal) -> Frame:
    """Prove Goal, and print each call within it as it is called, exits, is redone and fails.

    A switch is sampled, and its outcome is printed with its probability.
    """
    return call_frame(traced(goal, 1, everything=True), k)


@builtin("trace")
def trace(m: Machine) -> None:
    """Trace the rest of this query and the queries after it, as trace/1 does, until notrace."""
    m.state(Tracer).on = True


@builtin("notrace")
def notrace(m: Machine) -> None:
    """Stop tracing queries."""
    m.state(Tracer).on = False


def _named(m: Machine, predicates: Term) -> list[Indicator]:
    """The predicates meant by Name/Arity, or by a name alone."""
    if isinstance(predicates, str):
        return [name for name in program_predicates(m) if name[0] == predicates]
    return as_indicators(predicates)


@builtin("spy(+Predicates)")
def spy(m: Machine, predicates: Term) -> None:
    """In the queries from here on, trace the calls of Name/Arity."""
    m.state(Tracer).spied.update(_named(m, predicates))


@builtin("nospy", "nospy(+Predicates)")
def nospy(m: Machine, predicates: Term | None = None) -> None:
    """Stop spying on these predicates, or on all."""
    spied = m.state(Tracer).spied
    spied -= set(spied if predicates is None else _named(m, predicates))


@builtin.control("$debug(:Goal)")
def debug(m: Machine, k: Frame, goal: Goal) -> Frame:
    return call_frame(traced(goal, 1, everything=False) if m.state(Tracer).active else goal, k)


@builtin.control("$traced(:Goal, +Depth, +Everything)")
def traced_goal(m: Machine, k: Frame, goal: Goal, depth: int, everything: int) -> Frame | None:
    if is_connective(goal):  # it was a variable when its clause was entered
        return call_frame(traced(goal, depth, bool(everything)), k)

    def report(port: str) -> None:
        note = _probability(m, goal) if port == "Exit" else ""
        _say(m, f"{'  ' * min(depth - 1, _MAX_INDENT)}{port}: ({depth})", goal, note)

    tracer, name = m.state(Tracer), indicator(goal)
    if (everything or tracer.on or name in tracer.spied) and name[0] not in ("trace", "notrace"):
        k = box(m, k, report, terse=True)
    return step_into(m, k, goal, depth + 1, bool(everything))


def _probability(m: Machine, goal: Goal) -> str:
    """The note for a switch's outcome."""
    if indicator(goal) in (("msw", 2), ("msw", 3)):
        switch, *_, outcome = arguments(goal)
        values, probabilities = Var(), Var()
        for _ in m.solutions(struct("get_sw", switch, make_list([Var(), values, probabilities]))):
            for value, p in zip(split_list(values)[0], split_list(probabilities)[0], strict=True):
                if identical(value, outcome):
                    return f":{brief(p)}"
    return ""


@builtin("listing", "listing(+Predicates)")
def listing(m: Machine, predicates: Term | None = None) -> None:
    """Print the clauses of Name or Name/Arity, or of the whole program."""
    output = m.streams.output
    names = program_predicates(m) if predicates is None else _named(m, predicates)
    if predicates is not None and not any(m.database.predicate(n).defined for n in names):
        raise existence_error("procedure", predicates, "Only the program's own can be listed.")
    for predicate in map(m.database.predicate, names):
        if predicate.dynamic:
            output.write(f":- dynamic {name_of(predicate.indicator)}.\n\n")
        shown = None
        for clause in list(predicate.clauses):
            if not (clause.sentence and clause.sentence.lowered):
                output.write(clause_text(clause.term, m.operators))
            elif clause.sentence.span != shown:
                shown = clause.sentence.span
                output.write(shown.text.rstrip().removesuffix(".") + ".\n")
        output.write("\n")
