"""The source program as FOC reads it: formulas over switches, with no cuts."""

from __future__ import annotations

from collections.abc import Iterable, Set

from prism_kernel.errors import PrismError
from prism_kernel.languages.negation.cuts import Cuts
from prism_kernel.prolog.bodies import And, If, Not, Or, has_cut
from prism_kernel.prolog.call_graph import SWITCHES, CallGraph
from prism_kernel.prolog.callers import Call, meaning, template_position
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.errors import slash
from prism_kernel.syntax.terms import (
    CONS,
    NIL,
    Goal,
    Indicator,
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
    operands,
    struct,
)
from prism_kernel.syntax.writer import brief

_QUANTIFIERS = {("forall", 2), ("all", 2)}


def negated(goal: Term) -> Struct:
    return Struct("\\+", (goal,))


def equation(left: Term, right: Term) -> Struct:
    return Struct("=", (left, right))


def implication(goal: Struct) -> tuple[Term, Term]:
    """The antecedent and the consequent of all/2 or forall/2."""
    if goal.name == "forall":
        return goal.args[0], goal.args[1]
    match meaning(formula := deref(goal.args[1])):
        case If(test, then) if is_struct(formula, "->", 2):
            return test, then
        case Not(inner):
            return inner, "fail"
    return "true", formula


def refusal(culprit: Term, message: str, clause: Clause | None = None) -> PrismError:
    span = clause.sentence.locate(culprit) if clause and clause.sentence else None
    formal = struct("domain_error", "negatable_goal", copy(culprit))
    return PrismError(f"A negation cannot be compiled. {message}", formal, span)


class Reading:
    """Holds until the program changes. Goals that reach a switch are compiled.

    So are those that reach one of the predicates in `also`.
    """

    def __init__(self, graph: CallGraph, also: Set[Indicator] = frozenset()) -> None:
        self.graph, self.database, self._also = graph, graph.database, also
        self._checked: set[Clause] = set()
        self._cuts = Cuts(self.is_plain, self._is_helper)

    def is_defined(self, goal: Goal) -> bool:
        return self.graph.is_defined(indicator(goal))

    def clauses(self, name: Indicator) -> Iterable[Clause]:
        return self.database.predicate(name).clauses

    def names(self, formula: Term) -> set[Indicator]:
        return set(map(indicator, self.graph.calls_in(formula)))

    def draws(self, goal: Term) -> bool:
        """Whether the program's text leads from a goal to a switch."""
        if self._also and not self._also.isdisjoint(self.graph.called(goal)):
            return True
        return self.graph.reach(goal).probabilistic

    def is_plain(self, goal: Term) -> bool:
        """Whether a goal is ordinary Prolog, whatever its variables come to stand for."""
        return not self.graph.reach(goal).may_draw and not (self._also and self.draws(goal))

    def _is_helper(self, goal: Term) -> bool:
        if not isinstance(goal, Struct | str) or not self.is_plain(goal):
            return False
        builtin = self.database.predicate(indicator(goal)).builtin
        return self.is_defined(goal) or not (builtin and builtin.deterministic)

    def form(self, goal: Term) -> Struct:
        """What kind of formula a goal is.

        One of `plain(G)`, `and(List)`, `or(List)`, `if(C, T, E)` for a plain condition,
        `ask(C, T, E)` for any other, `msw(S, V)`, `call(G)` for one of the program's predicates,
        and `later(G)` for what takes the values of its variables to tell.
        """
        goal = deref(goal)
        if self.is_plain(goal):
            return Struct("plain", (goal,))
        if not isinstance(goal, Struct | str):
            return Struct("later", (goal,))
        if self.is_defined(goal):
            return Struct("call", (goal,))
        assert isinstance(goal, Struct)
        self._check(goal)
        if has_cut(goal):
            return _all_of(self._cuts.without(goal))
        return Struct("msw", goal.args) if indicator(goal) in SWITCHES else self.control(goal)

    def control(self, goal: Struct) -> Struct:
        """The form of a control construct."""
        match meaning(goal):
            case And():
                return _all_of(*operands(goal))
            case Or(first, second):
                return _any_of(first, second)
            case Call(called):
                return _all_of(called)
            case If(test, then, "fail", soft=True):
                return _all_of(self._cuts.without(test), then)
            case If(test, then, otherwise, soft=True):
                return _any_of(
                    join([self._cuts.without(test), then]), join([negated(test), otherwise])
                )
            case If(test, then, otherwise):
                return self._conditional(test, then, otherwise)
            case Not(inner):
                return self._conditional(inner, "fail", "true")
        if indicator(goal) in _QUANTIFIERS and not self.is_plain((parts := implication(goal))[0]):
            return self._conditional(join([parts[0], negated(parts[1])]), "fail", "true")
        return Struct("later", (goal,))

    def _conditional(self, test: Term, then: Term, otherwise: Term) -> Struct:
        kind = "if" if self.is_plain(test) else "ask"
        return Struct(kind, (self._cuts.without(test), then, otherwise))

    def unfold(self, goal: Goal) -> Term:
        """A call as the disjunction of its clauses, in which a cut has become a condition."""
        formula: Term = "fail"
        for clause in reversed(list(self.database.matching(goal))):
            self._check_clause(clause)
            head, body = arguments(copy(Struct(":-", (clause.head, clause.body))))
            formula = self._cuts.without(join([equation(goal, head), *operands(body)]), formula)
        return formula

    def _check_clause(self, clause: Clause) -> None:
        if clause in self._checked:
            return
        for goal in self.graph.calls_in(clause.body):
            if isinstance(goal, Struct) and not self.is_defined(goal):
                self._check(goal, clause)
        self._checked.add(clause)

    def _check(self, goal: Struct, clause: Clause | None = None) -> None:
        name = indicator(goal)
        if name in SWITCHES and SWITCHES[name].named:
            message = "The negated goal has named trials beside msw/2. Use one kind throughout."
            raise refusal(goal, message, clause)
        known = name in SWITCHES or name in _QUANTIFIERS or meaning(goal) is not None
        if not (known or is_mapping(goal)) and self.draws(goal):
            raise refusal(
                goal,
                f"{brief(slash(name))} calls a probabilistic goal here. Call that goal directly, "
                "or recurse over a list.",
                clause,
            )


def is_mapping(goal: Struct) -> bool:
    """Whether a goal is maplist with a closure."""
    return goal.name == "maplist" and 2 <= len(goal.args) <= 5 and template_position(goal) is None


def unfold_mapping(goal: Struct) -> Term:
    closure, *lists = goal.args
    items, tails = [Var() for _ in lists], [Var() for _ in lists]
    cells = [Struct(CONS, pair) for pair in zip(items, tails, strict=True)]
    calls = Struct("call", (closure, *items)), Struct("maplist", (closure, *tails))
    ended = join([equation(each, NIL) for each in lists])
    return Struct(";", (ended, join([*map(equation, lists, cells), *calls])))


def _all_of(*goals: Term) -> Struct:
    return Struct("and", (make_list(goals),))


def _any_of(*goals: Term) -> Struct:
    return Struct("or", (make_list(goals),))
