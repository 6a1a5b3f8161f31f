"""Numbers that a Gaussian switch draws in a search, but that nobody has observed.

The density of such a number integrates to 1, provided that nothing depends on its value. So the
draw gives the term `unobserved(Switch)`, which a clause may only hand back to its caller. In a
program with Gaussian switches, a guard before each goal sees to that:

    tall :- msw(height, X), X > 180.    becomes    tall :- msw(height, X), guard([X]), X > 180.
"""

from collections.abc import Iterator
from itertools import cycle
from string import ascii_uppercase

from prism_kernel.errors import PrismError
from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import UNOBSERVED, Gaussian, is_measurement
from prism_kernel.prolog import bodies
from prism_kernel.prolog.call_graph import CallGraph
from prism_kernel.prolog.database import Database
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import Trail, undo, unify
from prism_kernel.syntax.goals import join
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct, struct
from prism_kernel.syntax.walks import is_ground, replace_parts, subterms, variables
from prism_kernel.syntax.writer import BRIEF_LENGTH, write_term

GUARD = "$observed"
GUARD_EQUATION = "$observed_in_equation"


def _has_gaussians(database: Database) -> bool:
    """Each `values(Switch, real)` is lowered to a fact of this predicate too."""
    return database.predicate(("$real", 1)).defined


def with_guards(body: Term, graph: CallGraph) -> Term:
    """The body with a guard before each goal that may be given what an earlier goal has drawn."""
    if not _has_gaussians(graph.database):
        return body
    drawn: set[Var] = set()
    linked: list[set[Var]] = []  # the variables of each plain goal, which it may have made one

    def guarded(goal: Term) -> Term:
        own = variables(goal)
        suspects: list[Term] = [variable for variable in own if variable in drawn]
        if graph.reach(goal).may_draw:
            drawn.update(own)
        else:
            linked.append(set(own))
        while reached := [group for group in linked if group & drawn and group - drawn]:
            drawn.update(*reached)
        if not suspects:
            return goal
        names = dict(zip(own, cycle(ascii_uppercase)))
        text = write_term(goal, quoted=True, names=names, max_length=BRIEF_LENGTH)
        if is_struct(goal, "=", 2):
            return join([struct(GUARD_EQUATION, text, *goal.args), goal])
        return join([struct(GUARD, text, make_list(suspects)), goal])

    return bodies.map_goals(body, guarded)


def switch_of(m: Engine, term: Term) -> Gaussian | None:
    """The switch of which a term is the unobserved number."""
    is_marked = is_struct(term, UNOBSERVED, 1) and is_ground(term)
    switch = m.switches.find(term.args[0]) if is_marked and isinstance(term, Struct) else None
    return switch if isinstance(switch, Gaussian) else None


def with_means(m: Engine, term: Term) -> Term:
    """A term with its switch's mean, which is the most probable value, for each such number."""
    if not _has_gaussians(m.database):
        return term
    return replace_parts(term, lambda t: s.parameters[0] if (s := switch_of(m, t)) else None)


def refusal(switch: Gaussian, goal: str) -> PrismError:
    return PrismError(
        f"The number that the Gaussian switch {switch} draws was not observed, so the goal {goal} "
        "cannot use it. In an inference, such a number can only be handed back to the caller. "
        "Give the number in the call of msw, or estimate the answer by sampling, as with "
        "get_samples_c/4.",
        struct("domain_error", "observed_number", switch.name),
    )


def named_trial(switch: Gaussian) -> PrismError:
    return PrismError(
        f"A named trial of the Gaussian switch {switch} can be sampled, but no inference can use "
        f"it. Call msw({switch}, Value) once, and pass the value on.",
        struct("domain_error", "discrete_switch", switch.name),
    )


def _switches_in(m: Engine, term: Term) -> Iterator[Gaussian]:
    if m.explainer is not None and m.explainer.unobserved:  # or else spare the walk
        yield from filter(None, (switch_of(m, part) for part in subterms(term)))


builtin = Topic("Explanation search")


@builtin(f"{GUARD}(+Goal, ?Term)", pure=True)
def guard(m: Engine, goal: str, term: Term) -> None:
    """Refuse Goal, which is given as text, if Term holds an unobserved number."""
    if switch := next(_switches_in(m, term), None):
        raise refusal(switch, goal)


@builtin(f"{GUARD_EQUATION}(+Goal, ?Left, ?Right)", pure=True)
def guard_equation(m: Engine, goal: str, left: Term, right: Term) -> None:
    """An equation may store an unobserved number in a variable, but not compare it with another."""
    if not any(_switches_in(m, struct("=", left, right))):
        return
    stand_ins: dict[Var, Gaussian] = {}

    def stand_in(part: Term) -> Term | None:
        if (switch := switch_of(m, part)) is None:
            return None
        stand_ins[variable := Var()] = switch
        return variable

    trail: Trail = []
    holds = unify(replace_parts(left, stand_in), replace_parts(right, stand_in), trail)
    values = list(map(deref, stand_ins))
    undo(trail, 0)
    for switch, value in zip(stand_ins.values(), values, strict=True):
        if holds and (is_measurement(value) or values.count(value) > 1):
            raise refusal(switch, goal)
