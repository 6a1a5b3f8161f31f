"""Collecting all the solutions of a goal."""

from collections.abc import Callable

from prism_kernel.errors import PrismError
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.arithmetic import evaluate
from prism_kernel.prolog.calling import offer
from prism_kernel.prolog.errors import domain_error, resource_error
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.metacall import call_frame
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.runtime.limits import MAX_SOLUTIONS
from prism_kernel.prolog.unify import sort_terms, sorted_set, unify, variant_key
from prism_kernel.syntax.goals import Goal, arguments, indicator, operands
from prism_kernel.syntax.lists import NIL, make_list
from prism_kernel.syntax.terms import Struct, Term, deref, is_struct
from prism_kernel.syntax.walks import copy, variables
from prism_kernel.syntax.writer import name_of

core = Topic("All solutions", standing="core", pure=True)
builtin = Topic("All solutions", pure=True)
library = Topic("All solutions", standing="library", pure=True)

Finish = Callable[[list[Term]], Frame | None]


def collect(m: Machine, k: Frame, template: Term, goal: Goal, finish: Finish) -> Frame:
    """Copy the template at each solution, then go where `finish` says."""
    found: list[Term] = []
    closed = False  # once it is, a late answer from an open table is an error

    def keep(m: Machine, frame: Frame) -> None:
        if closed:
            raise PrismError(
                f"The solutions of {_generator(goal)} were collected inside a tabled recursion "
                "that goes on to find more of them. Collect them outside that recursion.",
                Struct("permission_error", ("collect", "incomplete_table", copy(goal))),
            )
        term = deref(template)
        found.append(term if type(term) in (int, str, float) else copy(term))
        if len(found) > m.flags[MAX_SOLUTIONS]:
            raise resource_error(
                "solutions",
                f"{_generator(goal)} has over {len(found) - 1:,} solutions to collect. "
                f"If they do end, raise the flag {MAX_SOLUTIONS.name}.",
            )

    def close(m: Machine, frame: Frame) -> Frame | None:
        nonlocal closed
        closed = True
        return finish(found)

    m.choices.append(((close, k), len(m.trail)))
    return call_frame(goal, (keep, k))


def _generator(goal: Goal) -> str:
    """The predicates of a goal, for a message about its solutions."""
    parts = [part for part in operands(goal) if isinstance(part, Struct | str)] or [goal]
    return " with ".join(name_of(indicator(part)) for part in parts[:3])


@core.control("findall(?Template, :Goal, -List)")
@builtin.control("findall(?Template, :Goal, ?Tail, -List)")
def findall(
    m: Machine, k: Frame, template: Term, goal: Goal, list: Term, tail: Term = NIL
) -> Frame:
    """List holds Template as it is at each solution of Goal, in order, and ends in Tail.

    findall/4 takes Tail before List, as PRISM 2.x does. SWI-Prolog has them the other way round.
    """
    return collect(
        m, k, template, goal, lambda found: k if m.unify(list, make_list(found, tail)) else None
    )


@core.control("bagof(?Template, :Goal, -Bag)")
def bagof(m: Machine, k: Frame, template: Term, goal: Goal, bag: Term) -> Frame:
    """Like findall/3, but with one Bag for each value of Goal's other variables, and never [].

    Write X^Goal not to group by X.
    """
    return _groups(m, k, template, goal, bag, lambda items: items)


@core.control("setof(?Template, :Goal, -Set)")
def setof(m: Machine, k: Frame, template: Term, goal: Goal, set: Term) -> Frame:
    """Like bagof/3, with each Set sorted and free of duplicates."""
    return _groups(m, k, template, goal, set, sorted_set)


def _groups(
    m: Machine,
    k: Frame,
    template: Term,
    goal: Goal,
    result: Term,
    arrange: Callable[[list[Term]], list[Term]],
) -> Frame:
    hidden, inside = set(variables(template)), variables(goal)
    while is_struct(goal, "^", 2):
        hidden.update(variables(goal.args[0]))
        goal = as_goal(goal.args[1])
    witness = make_list(variable for variable in inside if variable not in hidden)

    def finish(found: list[Term]) -> Frame | None:
        groups: dict[object, tuple[Term, list[Term]]] = {}
        for values, item in map(arguments, found):
            first, items = groups.setdefault(variant_key(values), (values, []))
            unify(values, first, [])  # these are our own copies, so nothing need undo it
            items.append(item)
        ordered = sort_terms(groups.values(), key=lambda group: group[0])
        return offer(m, k, (witness, result), ((w, arrange(items)) for w, items in ordered))

    return collect(m, k, Struct("-", (witness, template)), goal, finish)


@library.control("aggregate_all(+Measure, :Goal, -Result)")
def aggregate_all(m: Machine, k: Frame, measure: Goal, goal: Goal, result: Term) -> Frame:
    """Summarise the solutions of Goal.

    Measure is count, sum(X), max(X), min(X), max(X, Witness), min(X, Witness), bag(X) or set(X).
    """
    name, arity = indicator(measure)
    if (name, arity) not in _MEASURES:
        hint = "Use count, sum(X), max(X), min(X), bag(X) or set(X)."
        raise domain_error("aggregate", measure, hint)

    def finish(found: list[Term]) -> Frame | None:
        summary = _summarise(m, name, [arguments(item) for item in found])
        return k if summary is not None and m.unify(result, summary) else None

    return collect(m, k, measure, goal, finish)


_MEASURES = {("count", 0), ("max", 2), ("min", 2)} | {
    (name, 1) for name in ("count", "sum", "max", "min", "bag", "set")
}


def _summarise(m: Machine, name: str, rows: list[tuple[Term, ...]]) -> Term | None:
    if name == "count":
        return len(rows)
    items = [row[0] for row in rows]
    if name in ("bag", "set"):
        return make_list(items if name == "bag" else sorted_set(items))
    values = [evaluate(m, item) for item in items]
    if name == "sum":
        return sum(values)
    if not values:
        return None
    best = max(values) if name == "max" else min(values)
    witness = rows[values.index(best)][1:]
    return Struct(name, (best, *witness)) if witness else best


@library.control("limit(+Count, :Goal)")
def limit(m: Machine, k: Frame, count: int, goal: Goal) -> Frame | None:
    """Give at most Count solutions of Goal."""
    height = len(m.choices)

    def count_down(m: Machine, frame: Frame) -> Frame:
        nonlocal count
        count -= 1
        if not count:
            del m.choices[height:]
        return k

    return call_frame(goal, (count_down, k)) if count > 0 else None
