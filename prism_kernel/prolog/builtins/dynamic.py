"""Changing and inspecting the program while it runs."""

from collections.abc import Callable

from prism_kernel.prolog.arguments import as_goal, as_indicators
from prism_kernel.prolog.bodies import goals_in
from prism_kernel.prolog.calling import offer
from prism_kernel.prolog.clauses import Clause, is_rule
from prism_kernel.prolog.errors import permission_error, resource_error, slash, type_error
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.registry import BUILTINS, Topic
from prism_kernel.prolog.runtime.limits import MAX_CLAUSES
from prism_kernel.prolog.unify import unifiable, unify
from prism_kernel.syntax.goals import Goal, Indicator, indicator
from prism_kernel.syntax.terms import Term, Var, deref, is_struct, struct
from prism_kernel.syntax.walks import copy

core = Topic("The database", standing="core")
builtin = Topic("The database")


def _new_clause(m: Machine, term: Term) -> Clause:
    clause = Clause(copy(term))
    predicate = m.limits.suspect = m.database.predicate(clause.indicator)
    if len(predicate.clauses) >= m.flags[MAX_CLAUSES]:
        raise resource_error(
            "clauses",
            f"{predicate} has reached the limit of {m.flags[MAX_CLAUSES]:,} clauses. Look for a "
            f"loop that asserts without end, or raise the flag {MAX_CLAUSES.name}.",
        )
    if clause.body != "true" and any(isinstance(g, int | float) for g in goals_in(clause.body)):
        raise type_error("callable", clause.body)
    return clause


@core("assertz(+Clause)", "assert(+Clause)")
def assertz(m: Machine, clause: Goal) -> None:
    """Add Clause after the others of its predicate, which must be dynamic or new."""
    m.database.add(_new_clause(m, clause))


@core("asserta(+Clause)")
def asserta(m: Machine, clause: Goal) -> None:
    """Add Clause before the others of its predicate, which must be dynamic or new."""
    m.database.add(_new_clause(m, clause), at_end=False)


def try_clauses(
    m: Machine, k: Frame, goal: Goal, go_on: Callable[[Clause, Term], Frame | None]
) -> Frame | None:
    """Resolve a goal with each clause in turn. `go_on` gets the clause and its renamed body.

    The last clause leaves no choice point.
    """
    clauses = m.database.matching(goal)

    def attempt(m: Machine, frame: Frame) -> Frame | None:
        step, _, clause = frame
        if (following := next(clauses, None)) is not None:
            m.choices.append(((step, k, following), len(m.trail)))
        head, body = clause.renamed()
        return go_on(clause, body) if unify(head, goal, m.trail) else None

    return None if (first := next(clauses, None)) is None else (attempt, k, first)


@core.control("clause(+Head, ?Body)")
def clause(m: Machine, k: Frame, head: Goal, body: Term) -> Frame | None:
    """The program has the clause Head :- Body. The Body of a fact is true."""
    name = indicator(head)
    if name in BUILTINS and BUILTINS[name].standing == "core":
        raise permission_error("access", "private_procedure", slash(name), "It is built in.")
    return try_clauses(m, k, head, lambda _, found: k if unify(found, body, m.trail) else None)


@core.control("retract(+Clause)")
def retract(m: Machine, k: Frame, clause: Goal) -> Frame | None:
    """Remove the first clause that unifies with Clause, and on backtracking the next."""
    head, body = clause.args if is_rule(clause) else (clause, "true")
    name = indicator(head := as_goal(head))
    m.database.check_definable(name)
    if m.database.predicate(name).defined:
        m.database.dynamic(name)

    def remove(found: Clause, its_body: Term) -> Frame | None:
        if not unify(its_body, body, m.trail):
            return None
        m.database.remove(found)
        return k

    return try_clauses(m, k, head, remove)


@core("retractall(+Head)")
def retractall(m: Machine, head: Goal) -> None:
    """Remove every clause whose head unifies with Head. A new predicate becomes dynamic."""
    m.database.dynamic(indicator(head))
    for found in m.database.matching(head):
        if unifiable(copy(found.head), head):
            m.database.remove(found)


@builtin("abolish(+Predicate)", "abolish(+Predicate, +Arity)")
def abolish(m: Machine, predicate: Term, arity: int | None = None) -> None:
    """Forget the predicate Name/Arity with all its clauses."""
    for name in as_indicators(predicate if arity is None else struct("/", predicate, arity)):
        m.database.define(name, [])


@core("dynamic(+Predicates)")
def dynamic(m: Machine, predicates: Term) -> None:
    """Let assert and retract change each Name/Arity, and let it fail while it has no clause."""
    for name in as_indicators(predicates):
        if not (predicate := m.database.predicate(name)).dynamic:
            m.database.define(name, list(predicate.clauses), dynamic=True)


def program_predicates(m: Machine) -> list[Indicator]:
    return [p.indicator for p in m.database.defined() if not p.indicator[0].startswith("$")]


@builtin.control("current_predicate(?Predicate)")
def current_predicate(m: Machine, k: Frame, predicate: Term) -> Frame | None:
    """The program defines the predicate Name/Arity."""
    if is_struct(predicate, "/", 2):
        name, arity = map(deref, predicate.args)
        if isinstance(name, str) and isinstance(arity, int):
            return k if m.database.predicate((name, arity)).defined else None
    elif not isinstance(predicate, Var):
        raise type_error("predicate_indicator", predicate)
    return offer(m, k, (predicate,), map(slash, program_predicates(m)))


@builtin.control("predicate_property(+Head, ?Property)")
def predicate_property(m: Machine, k: Frame, head: Goal, property: Term) -> Frame | None:
    """Head's predicate is defined, built_in, dynamic or static, or has number_of_clauses(N)."""
    predicate = m.database.predicate(indicator(head))
    found: list[Term] = []
    if predicate.defined:
        size = struct("number_of_clauses", len(predicate.clauses))
        found = ["defined", "dynamic" if predicate.dynamic else "static", size]
    elif predicate.builtin:
        found = ["defined", "built_in", "static"]
    return offer(m, k, (property,), found)
