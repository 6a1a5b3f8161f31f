"""The source program as FOC reads it: formulas over switches, with conditions in place of cuts."""

from collections.abc import Iterable, Set
from itertools import takewhile

from prism_kernel.errors import PrismError
from prism_kernel.prolog.bodies import And, If, Not, Or, decode, has_cut
from prism_kernel.prolog.call_graph import SWITCHES, CallGraph
from prism_kernel.prolog.callers import Call, meaning, template_position
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.machine import Machine
from prism_kernel.search.rewriting import IF_CERTAIN, REFUSE
from prism_kernel.syntax.goals import Goal, Indicator, indicator, join, operands
from prism_kernel.syntax.lists import CONS, NIL, make_list
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct, struct
from prism_kernel.syntax.walks import copy, subterms, variables
from prism_kernel.syntax.writer import brief, name_of

MAX_CALLS = 3000  # one inside another, with no draw between them

_QUANTIFIERS = {("forall", 2), ("all", 2)}


def equation(left: Term, right: Term) -> Struct:
    return Struct("=", (left, right))


def both(first: Term, second: Term) -> Term:
    """The conjunction, simplified where a side is `true` or `fail`."""
    if "fail" in (first, second):
        return "fail"
    return join([goal for goal in (first, second) if goal != "true"])


def branch(test: Term, yes: Term, no: Term) -> Term:
    """The if-then-else, simplified likewise."""
    if isinstance(yes, str) and yes == no:
        return yes
    return both(Not(test).term, no) if yes == "fail" else If(test, yes, no).term


def is_known(term: Term, known: Set[Var]) -> bool:
    """Whether a term will be ground at run time, when the `known` variables have ground values."""
    return all(part in known for part in subterms(term, skip_ground=True) if isinstance(part, Var))


def renamed_apart(term: Term, kept: Set[Var]) -> Term:
    return copy(term, {variable: variable for variable in variables(term) if variable in kept})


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


class Formulas:
    """Reads one version of a program.

    A goal is compiled if it reaches a switch, or one of the predicates in `also`. Any other goal
    is *plain*, and runs as it is written. A *helper* is a plain goal that may have several answers.
    """

    def __init__(self, graph: CallGraph, also: Set[Indicator] = frozenset()) -> None:
        self.graph, self.database, self._also = graph, graph.database, also
        self._checked: set[Clause] = set()

    def is_defined(self, goal: Goal) -> bool:
        return self.graph.is_defined(indicator(goal))

    def clauses(self, name: Indicator) -> Iterable[Clause]:
        return self.database.predicate(name).clauses

    def callees(self, formula: Term) -> set[Indicator]:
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
        and `later(G)` for a goal that can only be read at run time, when its variables have values.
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
            return _all_of(self._uncut(goal))
        return Struct("msw", goal.args) if indicator(goal) in SWITCHES else self.control(goal)

    def form_at_run_time(self, m: Machine, goal: Goal) -> Struct:
        """The form for the interpreter, which has the values that a `later` goal waits for."""
        if (form := self.form(goal)).name != "later":
            return form
        assert isinstance(goal, Struct)
        if goal.name in ("all", "forall"):
            condition, action = implication(goal)
            return _all_of(*m.find_all(Not(Not(action).term).term, condition))
        if _is_mapping(goal):
            return _all_of(_unfold_mapping(goal))
        refuse = struct(REFUSE, Not(goal).term)
        return Struct("plain", (struct(IF_CERTAIN, goal, refuse, refuse),))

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
                return _all_of(self._uncut(test), then)
            case If(test, then, otherwise, soft=True):
                return _any_of(join([self._uncut(test), then]), join([Not(test).term, otherwise]))
            case If(test, then, otherwise):
                return self._conditional(test, then, otherwise)
            case Not(inner):
                return self._conditional(inner, "fail", "true")
        if indicator(goal) in _QUANTIFIERS and not self.is_plain((parts := implication(goal))[0]):
            return self._conditional(join([parts[0], Not(parts[1]).term]), "fail", "true")
        return Struct("later", (goal,))

    def _conditional(self, test: Term, then: Term, otherwise: Term) -> Struct:
        kind = "if" if self.is_plain(test) else "ask"
        return Struct(kind, (self._uncut(test), then, otherwise))

    def unfold(self, goal: Goal, depth: int = 0) -> Term:
        """A call as the disjunction of its clauses, in which a cut has become a condition."""
        if depth > MAX_CALLS:
            raise self._endless_recursion(goal)
        formula: Term = "fail"
        for clause in reversed(list(self.database.matching(goal))):
            if clause not in self._checked:
                for part in self.graph.calls_in(clause.body):
                    if isinstance(part, Struct) and not self.is_defined(part):
                        self._check(part, clause)
                self._checked.add(clause)
            head, body = clause.renamed()
            formula = self._uncut(join([equation(goal, head), *operands(body)]), formula)
        return formula

    def _endless_recursion(self, goal: Goal) -> PrismError:
        recursive_calls = (
            (call, clause)
            for clause in self.database.matching(goal)
            for call in self.graph.calls_in(clause.body)
            if self.draws(call) and self.is_defined(call)
            if indicator(goal) in self.graph.called(call)
        )
        culprit, clause = next(recursive_calls, (goal, None))
        message = (
            f"The recursion through {brief(culprit)} goes on and on with no draw, so its failure "
            "is never settled. Let it draw first, or give it a bound."
        )
        return refusal(culprit, message, clause)

    def _check(self, goal: Struct, clause: Clause | None = None) -> None:
        """Refuse a call of a built-in that FOC has no rule for."""
        name = indicator(goal)
        if name in SWITCHES and SWITCHES[name].named:
            message = "The negated goal has named trials beside msw/2. Use one kind throughout."
            raise refusal(goal, message, clause)
        known = name in SWITCHES or name in _QUANTIFIERS or meaning(goal) is not None
        if not (known or _is_mapping(goal)) and self.draws(goal):
            raise refusal(
                goal,
                f"{name_of(name)} calls a probabilistic goal here. Call that goal directly, "
                "or recurse over a list.",
                clause,
            )

    def _uncut(self, body: Term, other: Term = "fail") -> Term:
        """`Body ; Other` with no cut, where `Other` has none.

        A cut means what it does in sampling, where no draw is retried: `( Guard, !, Rest ; Other )`
        is `( Guard -> Rest ; Other )`. With a cut deeper inside, Other runs if that is not reached.
        """
        goals = operands(body)
        place = next((i for i, goal in enumerate(goals) if has_cut(goal)), None)
        if place is None:
            return body if other == "fail" else join([body, other], ";")
        before, (first, *after) = goals[:place], goals[place:]
        if first == "!":
            return If(self._guard(before), self._uncut(join(after)), other).term
        if other != "fail":
            unless_cut = join([Not(self._reaches_cut(body)).term, other])
            return join([self._uncut(body), unless_cut], ";")
        # This cut would drop a helper's later answers on some paths only. No condition says that.
        before = [Struct("$sole", (goal,)) if self._is_helper(goal) else goal for goal in before]
        match decode(first):
            case If(test, then, otherwise, soft):
                first = If(self._uncut(test), self._uncut(then), self._uncut(otherwise), soft).term
            case Or(left, right):
                first = self._uncut(left, self._uncut(right))
        return self._uncut(join([*before, first, *after]))

    def _guard(self, goals: list[Term]) -> Term:
        """A probabilistic condition keeps all its answers, so commit to the helpers at its end."""
        plain = list(takewhile(self.is_plain, reversed(goals)))[::-1]
        if len(plain) == len(goals) or not any(map(self._is_helper, plain)):
            return join(goals)
        return join([*goals[: -len(plain)], If(join(plain), "true").term])

    def _reaches_cut(self, body: Term) -> Term:
        """A goal with no cut, which holds if a run of the body comes to one."""
        if not has_cut(body):
            return "fail"
        first, *rest = operands(body)
        match decode(first) if has_cut(first) else None:
            case If(test, then, otherwise, soft):
                left, right = (self._reaches_cut(join([way, *rest])) for way in (then, otherwise))
                return If(self._uncut(test), left, right, soft).term
            case Or() as ways:
                return join([self._reaches_cut(join([way, *rest])) for way in ways], ";")
        return "true" if first == "!" else join([first, self._reaches_cut(join(rest))])


def _is_mapping(goal: Struct) -> bool:
    """Whether a goal is maplist with a closure."""
    return goal.name == "maplist" and 2 <= len(goal.args) <= 5 and template_position(goal) is None


def _unfold_mapping(goal: Struct) -> Term:
    """One step of maplist: all its lists are empty, or the closure takes their first items."""
    closure, *lists = goal.args
    items, tails = [Var() for _ in lists], [Var() for _ in lists]
    cells = [Struct(CONS, pair) for pair in zip(items, tails, strict=True)]
    calls = Struct("call", (closure, *items)), Struct("maplist", (closure, *tails))
    ended = join([equation(each, NIL) for each in lists])
    return join([ended, join([*map(equation, lists, cells), *calls])], ";")


def _all_of(*goals: Term) -> Struct:
    return Struct("and", (make_list(goals),))


def _any_of(*goals: Term) -> Struct:
    return Struct("or", (make_list(goals),))
