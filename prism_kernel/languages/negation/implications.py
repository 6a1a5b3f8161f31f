"""all/2, and the steps of `implications.pl`: how to go through all solutions of an antecedent."""

from prism_kernel.languages.negation.formulas import equation, implication, renamed_apart
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.bodies import And, Not, Or, decode, has_cut
from prism_kernel.prolog.call_graph import CallGraph, call_graph
from prism_kernel.prolog.machine import Frame
from prism_kernel.prolog.metacall import call_frame
from prism_kernel.prolog.unify import undo, unify
from prism_kernel.search.deferred import Probe, first_draw
from prism_kernel.syntax.terms import (
    CONS,
    NIL,
    Goal,
    Struct,
    Term,
    Var,
    arguments,
    copy,
    deref,
    indicator,
    is_struct,
    join,
    make_list,
    split_list,
    struct,
    variables,
)


def for_all(m: Engine, k: Frame, goal: Struct) -> Frame | None:
    condition, consequent = implication(goal)
    counterexample = join([condition, Not(consequent).term])
    explainer = None if isinstance(m.explainer, Probe) else m.explainer  # a probe just runs it
    if explainer is not None and (reach := first_draw(m, counterexample)):
        return explainer.negate(k, Not(goal).term if reach.anonymous else counterexample)
    free = free_variables(call_graph(m), goal)
    every = Struct("$every", (make_list([condition]), consequent, make_list(free)))
    return call_frame(renamed_apart(every, set(free)), k)  # the quantified variables stay unbound


def free_variables(graph: CallGraph, formula: Term) -> list[Var]:
    """The variables of a formula that no quantifier in it binds."""
    quantifiers = [
        goal.args[0]
        for goal in graph.calls_in(formula)
        if is_struct(goal, "all", 2) or is_struct(goal, "exist", 2)
        if not graph.is_defined(indicator(goal))
    ]
    bound = set(variables(make_list(quantifiers)))
    return [variable for variable in variables(formula) if variable not in bound]


def antecedent(m: Engine, goal: Goal, free: list[Var]) -> Struct:
    """The case of `'$imply'` for a goal. Prolog solves it, unless it has free variables."""
    predicate = m.database.predicate(indicator(goal))
    if isinstance(construct := decode(goal), And):
        return Struct("both", tuple(construct))
    if set(free).isdisjoint(variables(goal)):
        return Struct("solve", (goal,))
    if is_struct(goal, "=", 2):
        return _equate(m, goal, free)
    if isinstance(construct, Or):
        return Struct("cases", (make_list(construct),))
    if (denied := _denied(m, goal, free)) is not None:
        return Struct("unless", (denied,))
    if is_struct(goal, "exist", 2) and not predicate.defined:
        return Struct("both", (goal.args[1], "true"))
    if predicate.defined and not any(has_cut(clause.body) for clause in predicate.clauses):
        clauses = (copy(Struct(":-", (c.head, c.body))) for c in m.database.matching(goal))
        cases = (join([equation(goal, head), body]) for head, body in map(arguments, clauses))
        return Struct("cases", (make_list(cases),))
    return Struct("solve", (goal,))


def _denied(m: Engine, goal: Goal, free: list[Var]) -> Term | None:
    """G, if the goal is not(G) or all(_, (G -> fail)), and no outer all/2 binds its variables."""
    graph = call_graph(m)
    if graph.is_defined(indicator(goal)) or not set(free_variables(graph, goal)) <= set(free):
        return None
    if is_struct(goal, "all", 2) and deref((parts := implication(goal))[1]) == "fail":
        return parts[0]
    return goal.args[0] if is_struct(goal, "not", 1) else None


def _equate(m: Engine, goal: Struct, free: list[Var]) -> Struct:
    """If an equation would bind a free variable, try each constructor of the value's sort."""
    trail: list[Var] = []
    unifies = unify(goal.args[0], goal.args[1], trail)
    values = {variable: copy(variable) for variable in free}
    undo(trail, 0)
    for variable, value in values.items():
        if unifies and not isinstance(value, Var):
            return Struct("split", (variable, make_list(_sort_of(m, value)), goal))
    return Struct("solve", (goal,))


def _sort_of(m: Engine, value: Term) -> list[Term]:
    """The constructors of a value's sort: those of lists, or as fo_sort/2 declares them."""
    sorts: list[list[Term]] = [[NIL, Struct(CONS, (Var(), Var()))]]
    for clause in m.database.predicate(("fo_sort", 2)).clauses:
        sorts.append(split_list(copy(arguments(clause.head)[1]))[0])
    for constructors in reversed(sorts):
        if _functor(value) in map(_functor, constructors):
            return constructors
    if isinstance(value, Struct):
        return [struct(value.name, *(Var() for _ in value.args))]
    return [value]


def _functor(term: Term) -> object:
    return indicator(term) if isinstance(term := deref(term), Struct | str) else term
