"""The first solution of a condition, in each world of named trials.

In `( member(N, [1,2]), msw(coin, N, head) -> ... )` the solution N = 2 counts only where N = 1
does not hold. So Prolog's alternatives are taken in order, each with the earlier ones negated.
A predicate keeps its table while its answers exclude each other, which is checked after the search.
"""

from collections.abc import Hashable

from prism_kernel.errors import PrismError
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.bodies import If, Not, Or, has_cut, is_connective
from prism_kernel.prolog.call_graph import SWITCHES
from prism_kernel.prolog.callers import Call, Solutions, meaning, solutions_of
from prism_kernel.prolog.machine import Frame
from prism_kernel.prolog.metacall import call_frame
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import term_key
from prism_kernel.search.deferred import ever_draws, first_draw
from prism_kernel.search.rewriting import FIRST, NEGATE, rewrite_for_search
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator, join, operands
from prism_kernel.syntax.lists import NIL, make_list
from prism_kernel.syntax.terms import Term, deref, struct
from prism_kernel.syntax.walks import copy, is_ground
from prism_kernel.syntax.writer import brief

_FIRST_OF = "$first_of"

builtin = Topic("Explanation search")


class Conditions:
    """What a search has assumed of the predicates in conditions. It is checked afterwards."""

    def __init__(self) -> None:
        self.trusted: dict[Hashable, Goal] = {}  # the calls assumed to have one answer in a world
        self.unfolded: set[Indicator] = set()  # the predicates that turned out to have more


@builtin.control(f"{FIRST}(:Goal, +Results, :Solutions)")
def first_solution(m: Engine, k: Frame, goal: Term, results: Term, solutions: Term) -> Frame:
    """Results take their values from Goal's first solution. Solutions gives them all."""
    if is_ground(results):
        return call_frame(solutions, k)
    if (kind := first_draw(m, goal)) is None:
        return call_frame(struct("once", goal), k)
    if kind.anonymous:  # a generative model has one solution in a run
        return call_frame(solutions, k)
    goals = [struct("call", goal)] if has_cut(goal) else operands(goal)
    leftmost, *rest = (each for each in goals if each != "true")
    if (ways := _ways(m, step := as_goal(leftmost))) is None:
        later = _first(m, join(rest), results)
        return call_frame(join([rewrite_for_search(step, m.call_graph), later]), k)
    alternatives = [
        found
        for choice, then in ways
        for found in m.find_all(struct("-", goal, join([then, *rest])), choice)
    ]
    return first_of(m, k, goal, results, make_list(alternatives))


@builtin.control(f"{_FIRST_OF}(:Goal, +Results, +Alternatives)")
def first_of(m: Engine, k: Frame, goal: Term, results: Term, alternatives: Term) -> Frame:
    """An alternative is `Instance-Rest`: an instance of Goal, and what is left to prove of it."""
    if (alternatives := deref(alternatives)) == NIL:
        return call_frame("fail", k)
    pair, later = arguments(alternatives)
    instance, rest = arguments(pair)
    body = join([struct("=", goal, instance), _first(m, rest, results)])
    if deref(later) != NIL:
        otherwise = join([struct(NEGATE, rest), struct(_FIRST_OF, goal, results, later)])
        body = struct(";", body, otherwise)
    return call_frame(body, k)


def _first(m: Engine, goal: Term, results: Term) -> Term:
    return struct(FIRST, goal, results, rewrite_for_search(goal, m.call_graph, results))


def _ways(m: Engine, goal: Goal) -> list[tuple[Term, Term]] | None:
    """Prolog's alternatives for a goal: each a certain goal, and what is left to prove after it.

    None if the goal has one solution at most in any world.
    """
    if not ever_draws(m, goal):
        return [(goal, "true")]
    if is_ground(goal):
        return None
    if m.database.predicate(indicator(goal)).defined:
        return _clauses(m, goal)
    match meaning(goal):
        case If(test, then, otherwise, soft) if is_connective(goal):
            holds = join([test if soft else struct("once", test), then])
            return [("true", holds), *_otherwise(test, otherwise)]
        case If() | Not():
            return None
        case Or(first, second):
            return [("true", first), ("true", second)]
        case Call(called) if not has_cut(called):
            return [("true", called)]
    alone = indicator(goal) in SWITCHES or solutions_of(goal) is Solutions.NEGATED
    return None if alone else _clauses(m, goal)


def _otherwise(test: Term, other: Term) -> list[tuple[Term, Term]]:
    return [] if deref(other) == "fail" else [("true", join([struct("\\+", test), other]))]


def _clauses(m: Engine, goal: Goal) -> list[tuple[Term, Term]] | None:
    conditions = m.state(Conditions)
    if indicator(goal) not in conditions.unfolded:
        conditions.trusted[term_key(goal)] = as_goal(copy(goal))
        return None
    clauses = [c.renamed() for c in m.database.matching(goal)]
    if not clauses and m.database.predicate(indicator(goal)).defined:
        return []
    if not clauses or any(has_cut(body) for _, body in clauses):
        raise PrismError(
            f"The condition {brief(goal)} has several solutions in one world, and a cut or a "
            "built-in in it hides which comes first. Say which is meant with a negation.",
            struct("domain_error", "deterministic_goal", copy(goal)),
        )
    # Calling the instance that was proved changes no world, and keeps its node in the graph.
    node = If(struct("ground", goal), goal, "true").term
    return [(struct("=", goal, head), join([body, node])) for head, body in clauses]
