"""Likely mistakes in text that is valid Prolog.

The sure ones are errors, and a cell warns of the others. When a goal fails, `misspelling` looks
in it for a name that the model does not have.
"""

import re
from collections import Counter
from collections.abc import Iterator
from difflib import get_close_matches
from itertools import chain, islice

from prism_kernel.errors import PrismError
from prism_kernel.program.engine import Engine
from prism_kernel.program.periods import missing_periods, refuse_missing_period
from prism_kernel.prolog.callers import calls_in
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.loops import is_loop
from prism_kernel.prolog.registry import BUILTINS
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator, operands
from prism_kernel.syntax.lists import NIL, make_list, split_list
from prism_kernel.syntax.mistakes import ReadError
from prism_kernel.syntax.reader import Sentence
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct
from prism_kernel.syntax.walks import is_ground, occurrences, subterms, variables
from prism_kernel.syntax.writer import brief, name_of
from prism_kernel.views import Notice

UNEXPLAINED = "unexplained"  # the kind of remark
MOST_READ = 100_000  # subterms that are searched for a hint

_PERIODS = "A comma joins the goals of a query or a body. End each fact with a period."
_QUOTED = re.compile(r'"([a-z]\w*)"')


def refuse(sentence: Sentence) -> None:
    """Raise an error for a sentence that can only be a mistake."""
    term, span = sentence.term, sentence.span
    head = _head(term)
    for name, variable in sentence.names.items():
        if head is variable and name[0] != "_":
            fix = f"Write {name[0].lower()}{name[1:]}."
            message = f"{name} starts with a capital letter, so it is a variable. {fix}"
            raise PrismError(message, "instantiation_error", span)
    if is_struct(head, "#", 1) and span.text.startswith("#"):
        raise ReadError("A comment starts with %, not with #.", span.source, span.start)
    first = term.args[0] if is_struct(term, ",", 2) else term
    if is_struct(first, ":", 2) and (gap := re.search(r":\s+-\s*[a-zA-Z]", span.text)):
        raise ReadError("Remove the space inside :-.", span.source, span.start + gap.start())
    refuse_missing_period(sentence)


def refuse_commas(clause: Clause) -> None:
    if clause.indicator == (",", 2):
        raise PrismError(f"A clause has one head. {_PERIODS}")


def refuse_facts_with_commas(m: Engine, bare: Sentence, unit: list[Sentence]) -> None:
    """A bare conjunction is a query, unless it starts with a call that nothing defines."""
    if is_struct(bare.term, ",", 2) and isinstance(first := bare.term.args[0], Struct | str):
        name = indicator(first)
        known = name in BUILTINS or m.database.predicate(name).defined
        if not known and not any(s.is_goal or _defines(s.term) == name for s in unit):
            error = m.database.unknown(name)
            error.hints, error.span = [*error.hints, _PERIODS], bare.span
            raise error


def warnings(m: Engine, written: list[Sentence], sentences: list[Sentence]) -> Iterator[Notice]:
    """The warnings for a cell, given its sentences as `written` and after lowering."""
    yield from missing_periods(written, cell=True)
    clauses = [s for s in sentences if not s.is_goal]
    places = {s.span.start for s in clauses}
    counts = Counter(_defines(s.term) for s in clauses)
    for sentence in written:
        if not sentence.is_goal and sentence.span.start in places:
            said = [*_singletons(sentence, counts), *_in_clause(sentence)]
        else:
            said = list(_in_query(m, sentence))
        for words in dict.fromkeys(said):
            yield Notice(f"{sentence.span.place}: {words}", warning=True)


def _singletons(sentence: Sentence, counts: Counter[Indicator | None]) -> Iterator[str]:
    """Variables that occur once, and facts that were probably meant as questions."""
    if not sentence.names:
        return
    term, name = sentence.term, _defines(sentence.term)
    uses = occurrences(term)
    if not (lone := [n for n, v in sentence.names.items() if uses[v] == 1 and n[0] != "_"]):
        return
    is_fact = _head(term) is term
    if is_fact and name and name in BUILTINS and counts[name] == 1 and not is_ground(term):
        said = f"this fact replaces the library's {name_of(name)}."
    else:
        verb = "occurs" if len(lone) == 1 else "occur"
        said = f"{', '.join(lone)} {verb} only once. If that is meant, write _{lone[0]}."
        if is_fact and re.fullmatch(r"[A-Z][a-z]{2,}", lone[0]):
            said += f" A capital makes it a variable: the atom is {lone[0].lower()}."
    yield said + " To ask a question, start it with ?-" * (is_fact and counts[name] == 1)


def _in_clause(sentence: Sentence) -> Iterator[str]:
    term = sentence.term
    if _defines(term) in (("msw", 2), ("msw", 3)):
        yield "this clause replaces the built-in msw. Declare a switch with values/2."
    if isinstance(term, Struct) and term.name == "values":
        if len(term.args) > 3:
            yield "this declares no switch. The outcomes go in a list: values(coin, [head,tail])."
        if found := _QUOTED.search(sentence.span.text):
            yield _not_an_atom(found[1])
        yield from _in_outcomes(split_list(term.args[1])[0] if len(term.args) > 1 else [])
    if is_struct(term, ":-", 2):
        yield from _cut_draws(*term.args)
        yield from _in_loops(sentence)
        for goal in calls_in(term.args[1]):
            yield from _in_goal(goal)
            if is_struct(goal, "=", 2) and isinstance(goal.args[0], Var) and _is_sum(goal.args[1]):
                yield "= does no arithmetic. To get a number, write is in its place."


def _in_outcomes(outcomes: list[Term]) -> Iterator[str]:
    if len(outcomes) == 1 and is_struct(only := outcomes[0], "..", 2):
        yield f"{brief(only)} is one outcome. A range is {brief(Struct('-', only.args))}."
    if len(outcomes) == 1 and is_struct(outcomes[0], ";", 2):
        yield "this switch has one outcome. Put commas between outcomes, not ;."
    pairs = [each for each in outcomes if is_struct(each, ":", 2) and type(each.args[1]) is float]
    if pairs and len(pairs) == len(outcomes):
        yield (
            f"{brief(pairs[0])} is one outcome. Probabilities go in a list of their own: "
            "values(coin, [head,tail], [0.6,0.4])."
        )


def _cut_draws(head: Term, body: Term) -> Iterator[str]:
    """Warn of a cut that follows a draw before any goal has tested the outcome."""
    seen, untested = set(variables(head)), dict[Var, Term]()
    for goal in operands(body):
        if goal == "!" and untested:
            yield (
                f"the cut after {brief(next(iter(untested.values())))} leaves prob and learn "
                "only the switch's first outcome. Remove the cut, or move it before the draw."
            )
        used = set(variables(goal))
        untested = {variable: draw for variable, draw in untested.items() if variable not in used}
        if is_struct(goal, "msw", 2) and isinstance(value := goal.args[1], Var):
            untested |= {} if value in seen else {value: goal}
        seen |= used


def _in_loops(sentence: Sentence) -> Iterator[str]:
    """Warn of a variable that each iteration of a loop computes, but that all of them share."""
    uses = occurrences(sentence.term)
    names = {variable: name for name, variable in sentence.names.items()}
    for loop in filter(is_loop, subterms(sentence.term)):
        *parts, body = arguments(loop)
        inside = occurrences(body)
        for goal in operands(body):
            if not (is_struct(goal, "is", 2) or is_struct(goal, "msw", 2)):
                continue
            result = goal.args[goal.name == "msw"]
            varies = goal.name == "msw" or set(variables(goal)) & set(variables(make_list(parts)))
            if varies and result in names and inside[result] == uses[result]:
                name = names[result]
                yield f"all iterations share {name}. For a new one, put [{name}] before the goal."


def _in_query(m: Engine, sentence: Sentence) -> Iterator[str]:
    term = sentence.term
    yield from _in_loops(sentence)
    for goal in calls_in(arguments(term)[0] if sentence.is_goal else term):
        yield from _in_goal(goal)
        if is_struct(goal, "values", 2) and is_ground(goal) and sentence.is_goal:
            yield "this asks about a switch. To declare one, write values(...) as a plain fact."
        if isinstance(goal, Struct) and goal.name in ("prob", "learn"):
            yield from misspelt_outcomes(m, goal.args[0], sentence)


def _in_goal(goal: Goal) -> Iterator[str]:
    if not isinstance(goal, Struct):
        return
    first, last = goal.args[0], goal.args[-1]
    if is_struct(goal, "is", 2) and isinstance(last, Struct) and first in variables(last):
        yield "a variable has one value, so it cannot stand on both sides of is. Use a new one."
    if is_struct(goal, "prob", 2) and isinstance(last, str):
        yield f"{brief(last)} is an atom, and the result needs a variable: prob(Goal, P)."
    if goal.name in ("prob", "hindsight", "chindsight") and is_struct(first, "|", 2):
        yield "| means or. For a conditional probability, write prob(Goal, Evidence, P)."


def misspelt_outcomes(m: Engine, goal: Term, sentence: Sentence) -> Iterator[str]:
    """Outcomes in a sentence's goal that are written with a capital, or in double quotes."""
    for name, variable in sentence.names.items():
        is_word = len(name) > 2 or (len(name) == 2 and name.isalpha())
        is_outcome = is_word and m.switches.declared_with(name.lower()) is not None
        if is_outcome and occurrences(sentence.term)[variable] == 1 and variable in variables(goal):
            yield f"{name} is a variable, so any value fits. The outcome is {name.lower()}."
    words = _QUOTED.findall(sentence.span.text)
    yield from (_not_an_atom(w) for w in words if m.switches.declared_with(w) is not None)


def _not_an_atom(word: str) -> str:
    return f'"{word}" is a list of character codes. For the atom, write {word}.'


def _is_sum(term: Term) -> bool:
    """Whether it looks like N+1, N-1 or 2*N. `Key-1` may be a pair, but seldom is."""
    match term:
        case Struct(name="+" | "-" | "*", args=(Var(), int() | float())):
            return True
        case Struct(name="*", args=(int() | float(), Var())):
            return True
    return False


def _head(term: Term) -> Term:
    return term.args[0] if is_struct(term, ":-", 2) else term


def _defines(term: Term) -> Indicator | None:
    return indicator(head) if isinstance(head := _head(term), Struct | str) else None


def taken_for_query(sentence: Sentence) -> str:
    """What to add to the error of a bare query that looks like a fact, such as `time(noon).`"""
    goal = arguments(sentence.term)[0]
    if not sentence.bare or not isinstance(goal, Struct):
        return ""
    builtin = BUILTINS.get(indicator(goal))
    if builtin is None or any(isinstance(part, Struct | Var) for part in goal.args):
        return ""
    fix = "choose another name" if builtin.standing == "core" else f"write {brief(goal)} :- true"
    name = name_of(builtin.indicator)
    return f"{name} is built in, so this ran as a query. If you meant a fact, {fix}."


def _unknown_outcome(m: Engine, goal: Term) -> str:
    """A message, if this query has asked a switch for a part of the goal that is no outcome."""
    if unknown_outcomes := m.switches.unknown_outcomes:
        for part in islice(subterms(goal), MOST_READ):
            if part in unknown_outcomes and not m.switches.is_outcome(part):
                return unknown_outcomes[part].not_an_outcome(part)
    return ""


def warn_of_unknown_outcome(m: Engine, goal: Term) -> None:
    """Warn of an unknown outcome in a goal that has failed, once in a query."""
    if said := _unknown_outcome(m, goal):
        m.remark(UNEXPLAINED, said)


def misspelling(m: Engine, goal: Term) -> str:
    """A hint that names an unknown outcome in a goal, or else an atom that may be misspelt."""
    if is_struct(goal, "msw", 2) and is_ground(goal):
        return m.switches.get(goal.args[0]).not_an_outcome(goal.args[1])
    if said := _unknown_outcome(m, goal):
        return said
    clauses = (clause.term for predicate in m.database.defined() for clause in predicate.clauses)
    parts = list(islice(chain.from_iterable(map(subterms, clauses)), MOST_READ))
    known = {part for part in parts if type(part) is str} | {NIL}
    for part in islice(subterms(goal), 1, MOST_READ if len(parts) < MOST_READ else 0):
        if type(part) is str and part not in known and (part, 0) not in BUILTINS:
            close = "".join(f" Did you mean {brief(c)}?" for c in get_close_matches(part, known, 1))
            return f"{brief(part)} occurs nowhere in the program.{close}"
    return ""
