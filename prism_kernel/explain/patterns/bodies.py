"""The loops for one clause."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from prism_kernel.explain.analysis import SWITCHES
from prism_kernel.explain.patterns import Unfit
from prism_kernel.explain.patterns.sites import Site, Solutions
from prism_kernel.explain.patterns.symbols import Symbols, packed
from prism_kernel.explain.rewriting import NEGATE
from prism_kernel.prolog.codegen import COMPARISONS, tuple_of
from prism_kernel.prolog.compiler import branches, has_cut
from prism_kernel.prolog.tables import Shape
from prism_kernel.syntax.terms import (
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
    operands,
    variables,
)

if TYPE_CHECKING:
    from prism_kernel.explain.plan import Plan

MAX_SKELETON = 100
_EQUALITIES = {"==": "==", "\\==": "!=", "\\=": "!="}


@dataclass(frozen=True)
class Commit:
    """A condition, solved once. `flag` is the local that says that it held."""

    condition: Term
    flag: str


class Body:
    """Writes the code for goals, each inside the blocks of those before it."""

    def __init__(self, plan: Plan, shape: Shape, symbols: Symbols, origin: int, outputs: list[Var]):
        self.plan, self.shape, self.origin, self.outputs = plan, shape, origin, outputs
        self.symbols, self.code = symbols, symbols.code

    def clause(self, body: Term, cut: str) -> None:
        """A cut is taken only after plain Prolog, where it is the arrow of an if-then-else."""
        goals = operands(body)
        if "!" not in goals:
            return self.prove(goals, (), 0)
        guard, rest = join(goals[: goals.index("!")]), goals[goals.index("!") + 1 :]
        if has_cut(guard) or self.plan.analysis.reach(guard).probabilistic:
            raise Unfit
        return self.commit(Commit(guard, cut), rest, (), 0)

    def prove(self, goals: list[Term], factors: tuple[str, ...], choices: int) -> None:
        """`factors` are the locals of the explanation so far, and `choices` counts its loops."""
        if self.code.crowded:
            with self.code.apart():
                return self.prove(goals, factors, choices)
        if not goals:
            return self.answer(factors)
        goal, rest = deref(goals[0]), goals[1:]
        if not isinstance(goal, Struct | str) or goal == "!":
            raise Unfit
        if is_struct(goal, ",", 2) or (is_struct(goal, "call", 1) and not has_cut(goal.args[0])):
            return self.prove([*goal.args, *rest], factors, choices)
        if parts := branches(goal):
            return self.if_then_else(*parts, rest, factors, choices)
        if is_struct(goal, ";", 2) and self.plan.analysis.reach(goal).probabilistic:
            return self.either(goal.args, rest, factors, choices)
        return self.literal(goal, rest, factors, choices)

    def literal(self, goal: Goal, rest: list[Term], factors: tuple[str, ...], choices: int) -> None:
        if self.is_test(goal):
            return self.prove(rest, factors, choices) if self.test(goal) else None
        if has_cut(goal):
            raise Unfit
        if choices >= 2:
            self.code.emit("next(steps)")  # an exponential clause must meet the limits too
        if self.plan.is_tabled(indicator(goal)):
            return self.call(goal, rest, factors, choices)
        reach = self.plan.analysis.reach(goal)
        negation = is_struct(goal, NEGATE, 1) and not reach.anonymous
        if reach.probabilistic and indicator(goal) not in SWITCHES and not negation:
            raise Unfit
        factor = (self.code.fresh("t"),) if reach.probabilistic else ()
        many = self.site(goal, rest, factor, once=False)
        return self.prove(rest, factors + factor, choices + many)

    def either(
        self, parts: tuple[Term, ...], rest: list[Term], factors: tuple[str, ...], choices: int
    ) -> None:
        for part in parts:
            with self.symbols.branch():
                self.prove([part, *rest], factors, choices)

    def if_then_else(
        self,
        condition: Term,
        then: Term,
        otherwise: Term,
        rest: list[Term],
        factors: tuple[str, ...],
        choices: int,
    ) -> None:
        held = self.code.assign("False")
        with self.symbols.branch():
            self.commit(Commit(condition, held), [then, *rest], factors, choices)
        self.code.open(f"if not {held}:")
        self.prove([otherwise, *rest], factors, choices)

    def commit(self, at: Commit, rest: list[Term], factors: tuple[str, ...], choices: int) -> None:
        tests = operands(at.condition)
        while tests and self.is_test(tests[0]):
            if not self.test(tests.pop(0)):
                return
        if tests:
            self.site(join(tests), rest, (), once=True)
        self.code.emit(f"{at.flag} = True")
        self.prove(rest, factors, choices)

    def is_test(self, goal: Term) -> bool:
        """Whether a goal needs no more than an `if`."""
        if not isinstance(goal, Struct):
            return goal in ("true", "fail", "false")
        if indicator(goal) in (("=", 2), ("var", 1), ("nonvar", 1)):
            return True
        if is_struct(goal, "is", 2):
            return self.symbols.is_whole(goal.args[1])
        simple = len(goal.args) == 2 and (goal.name in COMPARISONS or goal.name in _EQUALITIES)
        return simple and self.symbols.is_whole(goal)

    def test(self, goal: Term) -> bool:
        """Open the block in which a test holds. False if it never does."""
        if not isinstance(goal, Struct):
            return goal == "true"
        code, symbols, first = self.code, self.symbols, deref(goal.args[0])
        if goal.name == "=":
            return symbols.unify(*goal.args)
        if goal.name == "is":
            value, result = self.number(goal.args[1]), Var()
            name = symbols.receive(result)
            code.emit(f"if type({name} := {value}) is float: {name} = ({name},)")
            return symbols.unify(first, result)
        if goal.name in COMPARISONS:
            code.open(f"if {f' {COMPARISONS[goal.name]} '.join(map(self.number, goal.args))}:")
        elif goal.name in _EQUALITIES:
            code.open(f"if {f' {_EQUALITIES[goal.name]} '.join(map(symbols.key, goal.args))}:")
        elif first in symbols.holed:
            code.open(f"if ({symbols.key(first)} is hole) is {goal.name == 'var'}:")
        else:
            return symbols.is_free(first) == (goal.name == "var")
        return True

    def number(self, expression: Term) -> str:
        def operand(term: Term) -> str:
            key = self.symbols.key(term)
            return f"({key} if type({key}) is int else evaluate(m, term_of({key})))"

        return self.code.arithmetic(expression, operand)

    def site(self, goal: Term, rest: list[Term], factor: tuple[str, ...], once: bool) -> bool:
        """Open the loop over the solutions of a goal. Returns whether there may be several."""
        symbols, inside = self.symbols, variables(goal)
        later = set(variables(Struct("", (*rest, *self.outputs))))
        inputs = [variable for variable in inside if variable in symbols.locals]
        unknown = [variable for variable in inside if not symbols.is_whole(variable)]
        outputs = [variable for variable in unknown if variable in later]
        renaming: dict[Var, Term] = {}
        template = copy(goal, renaming)

        def renamed(chosen: list[Var]) -> list[Var]:
            return variables(Struct("", tuple(renaming[variable] for variable in chosen)))

        holed = [variable for variable in inputs if variable in symbols.holed]
        site = Site(template, renamed(inputs), renamed(outputs), set(renamed(holed)), once)
        give_up = self.plan.giving_up(self.shape)
        name = self.code.per_search(lambda search: Solutions(site, search, give_up))
        rows = f"{name}[{packed([symbols.key(variable) for variable in inputs])}]"
        # A switch fills the holes that it is given.
        filled = bool(factor) and not is_struct(goal, NEGATE, 1)
        targets = [symbols.receive(v, v in holed and not filled) for v in outputs] + list(factor)
        self.code.open(f"for {tuple_of(targets)} in {rows}:" if targets else f"if {rows}:")
        self.code.loops += bool(targets)
        return bool(unknown) and not once

    def call(self, goal: Goal, rest: list[Term], factors: tuple[str, ...], choices: int) -> None:
        code = self.code
        skeleton, keys, free = self.symbols.abstract(arguments(goal))
        callee = (indicator(goal), skeleton)
        if len(skeleton) > MAX_SKELETON + len(arguments(goal)):
            raise Unfit
        self.plan.rely_on(callee, self.shape)
        get = code.per_search(lambda search: search.pattern(callee).table.get)
        pattern = code.per_search(lambda search: search.pattern(callee))
        answers = code.assign(f"{get}({packed(keys)})")
        code.emit(f"if type({answers}) is not tuple:")
        code.emit(f"    if {answers} is None: {answers} = {pattern}.fill({packed(keys)})")
        with code.resumable(answers):
            values, node = [self.symbols.receive(variable) for variable in free], code.fresh("t")
            code.open(f"for {packed(values) if free else '_'}, {node} in {answers}:")
            code.loops += 1
            self.prove(rest, (*factors, node), choices + bool(free))

    def answer(self, factors: tuple[str, ...]) -> None:
        if not all(map(self.symbols.is_whole, self.outputs)):
            raise Unfit
        answer = packed([self.symbols.key(variable) for variable in self.outputs])
        node = self.code.assign(f"answers.get({answer})")
        self.code.emit(f"if {node} is None: add(entry, {answer}, {node} := next(numbers))")
        self.code.emit(f"record({tuple_of([str(-1 - self.origin), node, *factors])})")
