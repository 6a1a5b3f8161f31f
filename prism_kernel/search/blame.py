"""Why a search has met a limit: which variable could not be hidden, and where it is read."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias

from prism_kernel.errors import PrismError
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.bodies import is_connective
from prism_kernel.prolog.call_graph import CallGraph
from prism_kernel.prolog.callers import meaning
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.unify import variant_key
from prism_kernel.search.holes import is_equation
from prism_kernel.search.roots import Search
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator, join
from prism_kernel.syntax.terms import Term, Var, is_struct, struct
from prism_kernel.syntax.walks import occurrences, variables
from prism_kernel.syntax.writer import BRIEF_LENGTH, name_of, write_term

MANY = 500  # answers of one call
SAMPLE = 30  # of them, which show in what argument they differ

Argument: TypeAlias = tuple[Indicator, int]


class Use(NamedTuple):
    """A call gives a value to a variable, which a later goal of its clause reads."""

    clause: Clause
    variable: Var
    call: Goal
    reader: Goal


def blame(error: PrismError, search: Search, goals: Sequence[Term]) -> None:
    """If some call has very many answers, tell the error why they are kept apart."""
    size, atoms = _largest_table(search)
    if size < MANY:
        error.afterword = _carried(search) or error.afterword
        return
    columns = list(zip(*map(arguments, atoms), strict=True))
    position = max(range(len(columns)), key=lambda i: len(set(map(variant_key, columns[i]))))
    name, graph = indicator(atoms[0]), search.searched.graph
    said = f"One call of {name_of(name)} has {size:,} answers, "
    said += f"which differ in argument {position + 1}."
    # Callers come first, since a value that one of them reads is kept apart in all that it calls.
    called = sorted(graph.called(join(goals)), key=lambda n: (-len(graph.below(n) | {n}), n))
    clauses = [clause for each in called for clause in graph.database.predicate(each).clauses]
    clauses += (Clause(struct(":-", "?-", goal)) for goal in goals)
    uses = sorted(_uses(graph, clauses, (name, position)), key=lambda use: is_equation(use.reader))
    if uses and (search.searched.detail.hides or not is_equation(uses[0].reader)):
        error.afterword = f"{said} {_described(uses[0])}"
        if sentence := uses[0].clause.sentence:
            error.span = sentence.locate(uses[0].reader)
    else:
        error.afterword = f"{said} {_otherwise(search, goals)}"


def _largest_table(search: Search) -> tuple[int, list[Goal]]:
    """The most answers that one call has, and some of them."""
    size, atoms = search.driver.memory.largest_table(SAMPLE) if search.driver else (0, [])
    for pattern in search.patterns.values():
        for key, table in pattern.table.items():
            if len(answers := list(table)) > size:
                some = islice(answers, 0, None, 1 + len(answers) // SAMPLE)
                size, atoms = len(answers), [pattern.goal(key, pattern.values(a)) for a, _ in some]
    return size, atoms


def _goals(graph: CallGraph, clause: Clause) -> list[Goal]:
    return [g for g in graph.calls_in(clause.body) if not (is_connective(g) or meaning(g))]


def _carried(search: Search) -> str:
    """The reason, if calls differ in an argument that their recursion only hands on.

    Then each step must be filling in some of its variables, so the calls carry a history.
    """
    atoms = search.driver.memory.latest_calls(MANY) if search.driver else []
    for name in dict.fromkeys(map(indicator, atoms)):
        calls = [arguments(atom) for atom in atoms if indicator(atom) == name]
        for clause in search.m.database.predicate(name).clauses:
            goals = _goals(search.searched.graph, clause)
            for position, variable in enumerate(arguments(clause.head)):
                users = [goal for goal in goals if variable in variables(goal)]
                if len(users) < 2 or indicator(again := users[-1]) != name:
                    continue
                is_handed_on = arguments(again)[position] is variable
                if is_handed_on and len({variant_key(c[position]) for c in calls}) > SAMPLE:
                    kept, reader = _texts(clause, variable, users[0])
                    return (
                        f"In {_where(clause)}, {reader} fills in missing values of the variable "
                        f"{kept}, which each step then hands on whole, so they cannot be summed. "
                        "Recurse down the list, and hand on only its tail."
                    )
    return ""


def _uses(graph: CallGraph, clauses: list[Clause], first: Argument) -> Iterator[Use]:
    """Follow the values of an argument up through the heads that hand them on."""
    arguments_seen = [first]
    for name, position in arguments_seen:  # which grows
        for clause in clauses:
            goals = _goals(graph, clause)
            for place in (place for place, goal in enumerate(goals) if indicator(goal) == name):
                given = variables(arguments(goals[place])[position])
                earlier = set(variables(join([g for g in goals[:place] if not is_equation(g)])))
                held = {variable for variable in given if variable not in earlier} or set(given)
                yield from _readers(clause, goals, place, held)
                for index, argument in enumerate(arguments(clause.head)):
                    if held.intersection(variables(argument)):
                        above = clause.indicator, index
                        arguments_seen += [above] * (above not in arguments_seen)


def _readers(clause: Clause, goals: list[Goal], place: int, held: set[Var]) -> Iterator[Use]:
    """The goals after a call that read what it gives. `held` grows by where equations put it."""
    for index, goal in enumerate(goals):
        shared = [v for v in variables(goals[place] if goal == "!" else goal) if v in held]
        if shared and index > place:
            yield Use(clause, shared[0], goals[place], goal)
        if shared and is_equation(goal):
            held.update(variables(arguments(goal)[0]))


def _texts(clause: Clause, *terms: Term) -> list[str]:
    names = defaultdict(lambda: "_", clause.sentence.spelling if clause.sentence else {})
    return [write_term(term, quoted=True, names=names, max_length=BRIEF_LENGTH) for term in terms]


def _where(clause: Clause) -> str:
    where = "the goal" if clause.head == "?-" else name_of(clause.indicator)
    where = "a loop" if clause.indicator[0].startswith("$foreach") else where
    return f"{where} ({clause.sentence.span.place})" if clause.sentence else where


def _described(use: Use) -> str:
    variable, call, reader = _texts(*use)
    where = _where(use.clause)
    advice = (
        "Use each part of it where that part is drawn. To give a list back, build it in the "
        "heads of the clauses, and not in an accumulator."
    )
    if use.reader == "!":
        reader, advice = "the cut, which keeps its first value", "Remove the cut."
    elif is_struct(use.reader, "=", 2):
        advice = "Put that equation before the call."
    return (
        f"They cannot be summed, because in {where} the variable {variable} of {call} is then "
        f"used by {reader}. {advice}"
    )


def _otherwise(search: Search, goals: Sequence[Term]) -> str:
    """The reason, if no clause reads the values."""
    detail, reach = search.searched.detail, search.searched.graph.reach(join(goals))
    if reach.named:
        return "With named trials or annotated disjunctions, each answer is kept apart."
    if reach.impure:
        return (
            "They are kept apart because the model has a side effect, or a goal that is only known "
            "at run time. Without those, values that nothing reads are summed."
        )
    if detail.shown:
        return (
            "Each of them was asked for. Ask about the items of a list, or about fewer arguments."
        )
    if not detail.hides:
        return (
            "They are kept apart where a graph is shown, and where two explanations may be the "
            "same, as those of a clause that is given twice are."
        )
    if any(max(occurrences(as_goal(goal)).values(), default=0) > 1 for goal in goals):
        return "A variable that occurs twice in the goal is not summed."
    return "They can only be summed in a call from a tabled predicate, outside any condition."
