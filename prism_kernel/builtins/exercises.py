"""Exercises that check themselves."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import thread_time

from prism_kernel.errors import Halt, PrismError
from prism_kernel.learning.flags import LOG_SCALE
from prism_kernel.learning.statistics import Statistics
from prism_kernel.program.engine import Engine, NoDisplay, Remarks
from prism_kernel.program.units import find_file
from prism_kernel.prolog.arguments import as_file_name, as_goal, as_list, as_text
from prism_kernel.prolog.errors import domain_error, existence_error
from prism_kernel.prolog.expansion import Tracer
from prism_kernel.prolog.flags import POSITIVE_INTEGER, Flag
from prism_kernel.prolog.formatting import formatted
from prism_kernel.prolog.registry import Topic
from prism_kernel.reachable import reachable
from prism_kernel.syntax.files import read_source
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator
from prism_kernel.syntax.lists import NIL, is_nil_or_cons
from prism_kernel.syntax.reader import read_sentences
from prism_kernel.syntax.terms import Struct, Term, deref, is_struct
from prism_kernel.syntax.walks import copy, subterms
from prism_kernel.syntax.writer import brief, name_of
from prism_kernel.views.exercises import Verdict

builtin = Topic("Exercises")

EXERCISE_SECONDS = Flag(
    "exercise_seconds",
    5,
    POSITIVE_INTEGER,
    "The seconds of processor time after which check_exercise gives up on an answer.",
)

BLANK = "fill_in"  # what a teacher writes where the answer goes


@dataclass(frozen=True)
class _Check:
    goal: Goal
    should_hold: bool
    hint: Term


class _AnswerTooSlow(BaseException):
    """Not an error, so that the student's catch/3 cannot stop it."""


@builtin("check_exercise(+Name, +Checks)")
def show_verdict(m: Engine, name: str, checks: Term) -> None:
    """Try the program on the Checks of an exercise, and show the verdict with a hint.

    Checks is a list, or the name of a file of terms exercise(Name, List). In the list,
    expect(Goal,Hint) needs Goal to succeed and reject(Goal,Hint) needs it to fail. They run in
    order and share variables. The first that is not met gives its Hint: a text, or Text-Arguments
    as for format/2. An answer that still holds fill_in counts as untouched.

    The checks print nothing, and start from the seed 0 with log_scale off. Afterwards the
    parameters, flags, dynamic clauses and random numbers are as they were.
    """
    m.display.show(judge(m, name, checks))


@builtin("check_exercise(+Name, +Checks, -Status, -Hint)")
def get_verdict(m: Engine, name: str, checks: Term) -> tuple[str, str]:
    """Like check_exercise/2, but shows nothing.

    Status is passed, wrong, untouched, error or timeout. Hint is an atom, empty if it passed.
    """
    verdict = judge(m, name, checks)
    return verdict.status, verdict.hint


def read_exercises(m: Engine, file: str) -> dict[str, Term]:
    """The list of checks of each exercise in a file. Nothing in it joins the program."""
    source = read_source(find_file(file, m.streams.folders[::-1]))
    found: dict[str, Term] = {}
    for sentence in read_sentences(source, m.operators):
        term = sentence.term
        if not is_struct(term, "exercise", 2) or not isinstance(name := term.args[0], str):
            message = "A file of checks holds only terms exercise(Name, [Check, ...])."
            raise PrismError(message, span=sentence.span)
        if name in found:
            raise PrismError(f"There is already an exercise {name}.", span=sentence.span)
        found[name] = term.args[1]
    return found


def judge(m: Engine, name: str, given: Term) -> Verdict:
    """An error in the checks is raised. An error in the student's program becomes the verdict."""
    checks = _checks(m, name, given)
    try:
        # In processor time, so that a busy computer does not fail a right answer.
        limit = m.time_limit(m.flags[EXERCISE_SECONDS], _AnswerTooSlow(), thread_time)
        with _preserved(m), _quiet(m), limit:
            m.random.seed(0)
            m.flags[LOG_SCALE] = "off"
            unmet = next((c for c in checks if m.once(c.goal) != c.should_hold), None)
    except _AnswerTooSlow:
        hint = (
            "Look for a recursion that has no base case, that does not get closer to it, "
            "or that calls itself before it takes a step."
        )
        verdict = Verdict(name, "timeout", hint)
    except Halt:
        verdict = Verdict(name, "error", "Your program calls halt. Take that out.")
    except PrismError as error:
        if m.blame_cell(error):
            return Verdict(name, "untouched", error.message)
        verdict = _error_verdict(name, error, checks)
    else:
        if unmet is None:
            return Verdict(name, "passed")
        verdict = Verdict(name, "wrong", _hint(m, unmet.hint))
    if place := _blank(m, checks):
        hint = f"Write your answer in place of {BLANK} in {place}, and run the cell again."
        return Verdict(name, "untouched", hint)
    return verdict


def _checks(m: Engine, name: str, given: Term) -> list[_Check]:
    if not is_nil_or_cons(given):
        exercises = read_exercises(m, file := as_file_name(given))
        if name not in exercises:
            raise existence_error("exercise", name, f"{file} has: {', '.join(exercises)}.")
        given = exercises[name]
    checks = []
    for item in as_list(copy(given)):
        if not (is_struct(item, "expect", 2) or is_struct(item, "reject", 2)):
            raise domain_error("check", item, "Use expect(Goal, Hint) or reject(Goal, Hint).")
        goal, hint = item.args
        as_text(hint.args[0] if is_struct(hint, "-", 2) else hint)
        checks.append(_Check(as_goal(goal), item.name == "expect", hint))
    if not checks:
        raise domain_error("non_empty_list", NIL, "With no checks, every answer would pass.")
    return checks


def _hint(m: Engine, hint: Term) -> str:
    if not is_struct(hint := deref(hint), "-", 2):
        return as_text(hint)
    template = as_text(hint.args[0])
    try:
        return formatted(m, template, hint.args[1])
    except PrismError:  # the answer is not even of the kind that the hint is about
        return f"Your program gives {brief(hint.args[1])}, which is not the kind of answer needed."


def _error_verdict(name: str, error: PrismError, checks: list[_Check]) -> Verdict:
    asked = {name_of(each) for check in checks for each in _names(check.goal)}
    match error.formal:
        case Struct(name="existence_error", args=("procedure", missing)) if brief(missing) in asked:
            hint = f"Define {brief(missing)}, and run the cell again. {error.message}"
            return Verdict(name, "untouched", hint)
        case Struct(name="resource_error"):
            return Verdict(name, "error", error.message)
    return Verdict(name, "error", str(error))


def _names(term: Term) -> list[Indicator]:
    return [indicator(part) for part in subterms(term) if isinstance(part, Struct | str)]


def _blank(m: Engine, checks: list[_Check]) -> str:
    """Where the part of the program that the checks may call still has a blank, if anywhere."""

    def mentioned(name: Indicator) -> list[Indicator]:
        predicate = m.database.predicates.get(name)
        return [n for c in predicate.clauses for n in _names(c.term)] if predicate else []

    asked = {name for check in checks for name in _names(check.goal)}
    for name in (seen := list(reachable(sorted(asked), mentioned))):
        if any(word == BLANK for word, _ in mentioned(name)):
            return str(m.database.predicate(name))
    for clause in m.database.predicate(("$values", 2)).clauses:
        switch, outcomes = arguments(clause.head)
        names = _names(switch)  # of a family of switches, another exercise may have some members
        if (BLANK, 0) in _names(outcomes) and {*names[:1]} & {*seen} and asked >= {*names[1:]}:
            return f"the outcomes of {brief(switch)}"
    return ""


@contextmanager
def _preserved(m: Engine) -> Iterator[None]:
    flags, random, seed = dict(m.flags.changed), m.random.getstate(), m.random.last_seed
    statistics = m.state(Statistics)
    groups, data = {k: dict(v) for k, v in statistics.groups.items()}, statistics.data
    clauses = {p: list(p.clauses) for p in m.database.defined() if p.dynamic}
    try:
        with m.switches.preserved():
            yield
    finally:
        m.flags.changed, m.random.last_seed = flags, seed
        m.random.setstate(random)
        statistics.groups, statistics.data = groups, data
        for predicate in {*clauses, *(p for p in m.database.defined() if p.dynamic)}:
            if list(predicate.clauses) != (saved := clauses.get(predicate)):
                m.database.define(predicate.indicator, saved or [], dynamic=saved is not None)


@contextmanager
def _quiet(m: Engine) -> Iterator[None]:
    display, tracer = m.display, m.state(Tracer)
    tracing = tracer.on, tracer.spied
    try:
        m.display, tracer.on, tracer.spied = NoDisplay(m), False, set()
        with m.streams.capturing():
            yield
    finally:
        m.display, (tracer.on, tracer.spied) = display, tracing
        m.state(Remarks).clear()  # nobody saw them
