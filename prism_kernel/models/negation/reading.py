"""The source program as FOC reads it: formulas over switches, with no cuts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from prism_kernel.errors import PrismError
from prism_kernel.models.negation.cuts import Cuts
from prism_kernel.models.recursion import TRIALS
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.compiler import branches, has_cut
from prism_kernel.prolog.database import Database
from prism_kernel.prolog.errors import slash
from prism_kernel.prolog.goals import called_goals, is_template_body
from prism_kernel.prolog.grammar import translate_body
from prism_kernel.prolog.metacall import extended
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

NEGATIONS = {("\\+", 1), ("not", 1)}
UNKNOWN = ("", -1)  # stands for a goal that is only known at run time

NAMED = {("msw", 3), ("bs", 3)}
_WRAPPERS = {("call", 1), ("exist", 2), ("^", 2)}
_FIRST = {("once", 1): "fail", ("ignore", 1): "true"}  # with what they do if their goal fails
_FORMULAS = {(name, 2) for name in (",", ";", "->", "*->", "forall", "all")} | set(_FIRST)


def negated(goal: Term) -> Struct:
    return Struct("\\+", (goal,))


def equation(left: Term, right: Term) -> Struct:
    return Struct("=", (left, right))


def implication(goal: Struct) -> tuple[Term, Term]:
    """The antecedent and the consequent of all/2 or forall/2."""
    if goal.name == "forall":
        return goal.args[0], goal.args[1]
    formula = deref(goal.args[1])
    if is_struct(formula, "->", 2):
        return formula.args[0], formula.args[1]
    if isinstance(formula, Struct) and indicator(formula) in NEGATIONS:
        return formula.args[0], "fail"
    return "true", formula


def refusal(culprit: Term, message: str, clause: Clause | None = None) -> PrismError:
    span = clause.sentence.locate(culprit) if clause and clause.sentence else None
    formal = struct("domain_error", "negatable_goal", copy(culprit))
    return PrismError(f"A negation cannot be compiled. {message}", formal, span)


class Reading:
    """Holds until the program changes. Goals that reach one of the `targets` are compiled."""

    def __init__(self, database: Database, targets: set[Indicator] = TRIALS) -> None:
        self.database, self.targets = database, targets
        self._callees: dict[Indicator, set[Indicator]] = {}
        self._reached: dict[Indicator, set[Indicator]] = {}
        self._checked: set[Clause] = set()
        self._cuts = Cuts(self.is_plain, self._is_helper)

    def is_defined(self, goal: Goal) -> bool:
        return self.database.predicate(indicator(goal)).defined

    def clauses(self, name: Indicator) -> Iterable[Clause]:
        return () if name == UNKNOWN else self.database.predicate(name).clauses

    def calls(self, formula: Term) -> Iterator[Term]:
        """The goals of a formula from left to right, each control construct before its parts."""
        pending = [formula]
        while pending:
            yield (goal := deref(pending.pop()))
            if isinstance(goal, Struct) and not self.is_defined(goal):
                pending += called_goals(goal)[::-1]

    def names(self, formula: Term) -> set[Indicator]:
        goals = self.calls(formula)
        return {indicator(goal) if isinstance(goal, Struct | str) else UNKNOWN for goal in goals}

    def reached(self, name: Indicator) -> set[Indicator]:
        """A predicate, and all that it calls, directly or not."""
        if name not in self._reached:
            found, pending = {name}, [name]
            while pending:
                fresh = self._called_by(pending.pop()) - found
                found |= fresh
                pending += fresh
            self._reached[name] = found
        return self._reached[name]

    def _called_by(self, name: Indicator) -> set[Indicator]:
        if name not in self._callees:
            bodies = (clause.body for clause in self.clauses(name) if clause.body != "true")
            self._callees[name] = {callee for body in bodies for callee in self.names(body)}
        return self._callees[name]

    def draws(self, goal: Term) -> bool:
        """Whether the program's text leads from a goal to a switch."""
        return any(not self.targets.isdisjoint(self.reached(name)) for name in self.names(goal))

    def is_plain(self, goal: Term) -> bool:
        """Whether a goal is ordinary Prolog, whatever its variables come to stand for."""
        reached = [self.reached(name) for name in self.names(goal)]
        return all(UNKNOWN not in names and self.targets.isdisjoint(names) for names in reached)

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
        return Struct("msw", goal.args) if indicator(goal) in TRIALS else self.control(goal)

    def control(self, goal: Struct) -> Struct:
        """The form of a control construct."""
        name, first = indicator(goal), deref(goal.args[0])
        if name == (",", 2):
            return _all_of(*operands(goal))
        if name in _WRAPPERS:
            return _all_of(goal.args[-1])
        if name == ("*->", 2):
            return _all_of(*goal.args)
        if name == (";", 2) and is_struct(first, "*->", 2):
            otherwise = join([negated(first.args[0]), goal.args[1]])
            return Struct("or", (make_list([join(first.args), otherwise]),))
        if parts := self._condition(goal):
            return Struct("if" if self.is_plain(parts[0]) else "ask", parts)
        if name == (";", 2):
            return Struct("or", (make_list(goal.args),))
        if goal.name == "call" and isinstance(first, Struct | str):
            return _all_of(extended(first, *goal.args[1:]))
        if goal.name == "phrase" and isinstance(first, Struct | str):
            start, end = (*goal.args[1:], NIL)[:2]
            return _all_of(translate_body(first, start, end))
        return Struct("later", (goal,))

    def _condition(self, goal: Struct) -> tuple[Term, Term, Term] | None:
        name = indicator(goal)
        if name in NEGATIONS:
            return goal.args[0], "fail", "true"
        if name in _FIRST:
            return goal.args[0], "true", _FIRST[name]
        if name in (("all", 2), ("forall", 2)) and self.draws((parts := implication(goal))[0]):
            return join([parts[0], negated(parts[1])]), "fail", "true"
        return branches(goal)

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
        for goal in self.calls(clause.body):
            if isinstance(goal, Struct) and not self.is_defined(goal):
                self._check(goal, clause)
        self._checked.add(clause)

    def _check(self, goal: Struct, clause: Clause | None = None) -> None:
        name = indicator(goal)
        if name in NAMED:
            message = "The negated goal has named trials beside msw/2. Use one kind throughout."
            raise refusal(goal, message, clause)
        known = name in TRIALS or name in _FORMULAS or name in _WRAPPERS or name in NEGATIONS
        if not (known or goal.name in ("call", "phrase") or is_mapping(goal)) and self.draws(goal):
            raise refusal(
                goal,
                f"{brief(slash(name))} calls a probabilistic goal here. Call that goal directly, "
                "or recurse over a list.",
                clause,
            )


def is_mapping(goal: Struct) -> bool:
    """Whether a goal is maplist with a closure."""
    arity = len(goal.args)
    is_template = arity in (3, 5) and is_template_body(goal.args[arity // 2])
    return goal.name == "maplist" and 2 <= arity <= 5 and not is_template


def unfold_mapping(goal: Struct) -> Term:
    closure, *lists = goal.args
    items, tails = [Var() for _ in lists], [Var() for _ in lists]
    cells = [Struct(CONS, pair) for pair in zip(items, tails, strict=True)]
    calls = Struct("call", (closure, *items)), Struct("maplist", (closure, *tails))
    ended = join([equation(each, NIL) for each in lists])
    return Struct(";", (ended, join([*map(equation, lists, cells), *calls])))


def _all_of(*goals: Term) -> Struct:
    return Struct("and", (make_list(goals),))
