"""From clauses to bytecode: each call pattern is compiled at first need, and all are linked."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from prism_kernel.errors import PrismError
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.bodies import And, If, Or, as_conditional, decode, has_cut
from prism_kernel.prolog.call_graph import NOTHING, SWITCHES, Reach
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.interning import GROUND, count_keys, count_variables, instantiate
from prism_kernel.prolog.tables import Shape
from prism_kernel.reachable import reachable
from prism_kernel.search.bytecode import Unfit
from prism_kernel.search.bytecode.interpreter import (
    ANSWER,
    CALL,
    COMMIT,
    EMPTY,
    EQUAL,
    FAIL,
    NUMBER,
    PARTIAL,
    WHOLE,
)
from prism_kernel.search.bytecode.pool import Pool, Site, Template
from prism_kernel.search.bytecode.symbols import Symbols
from prism_kernel.search.holes import HIDDEN, HIDING, HOLED, postponed, unread
from prism_kernel.search.recipes import Head
from prism_kernel.search.rewriting import FIRST, NEGATE, SearchedClauses
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator, join, operands
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct
from prism_kernel.syntax.walks import copy, occurrences, subterms, variables

MAX_SUBTERMS = 2000  # in a clause, ground terms aside
MAX_CODE = 10_000  # for a clause: each branch has its own copy of what follows it
_OPPOSITES = {("\\==", 2): "==", ("nonvar", 1): "var"}


class Factor(NamedTuple):
    register: int
    holed: Head  # the arguments in which its call has holes


class PatternCompiler:
    """`code` is the pattern's instructions, and `callees` are the patterns that they call."""

    def __init__(self, pool: Pool, shape: Shape) -> None:
        self.pool, self.searched, self.symbols = pool, pool.searched, Symbols(pool)
        self.code = self.symbols.code
        self.callees: set[int] = set()
        name, skeleton = shape
        inputs = {Var(): token for token in skeleton if isinstance(token, str)}
        for variable, token in inputs.items():  # a hole is a free variable, whose key is not read
            self.symbols.receive(Var() if token == HIDDEN else variable, token == HOLED)
        self.symbols.given |= self.symbols.holed
        self.outputs = [Var() for _ in range(count_variables(skeleton))]
        self.args = instantiate(skeleton, list(inputs), self.outputs)
        holes = {variable for variable, token in inputs.items() if token != GROUND}
        self.head = {
            i: arg for i, arg in enumerate(self.args) if holes.intersection(variables(arg))
        }
        for clause in self.searched.graph.database.predicate(name).clauses:
            self.origin, self.start = self.searched.origin(clause), len(self.code)
            with self.symbols.alternative():
                self.clause(clause)
        self.symbols.emit(FAIL)

    def clause(self, clause: Clause) -> None:
        """A cut is taken only after plain Prolog, where it is the arrow of an if-then-else."""
        try:
            term = Struct(":-", (clause.head, self.searched.rewritten(clause).body))
        except PrismError:  # the machine raises it, if the search comes to this clause
            raise Unfit from None
        if any(True for _ in islice(subterms(term, skip_ground=True), MAX_SUBTERMS, None)):
            raise Unfit
        head, body = arguments(copy(term))
        if not all(map(self.symbols.unify, self.args, arguments(head))):
            return
        goals = operands(body)
        if "!" in goals:
            self.commit(join(goals[: goals.index("!")]), goals[goals.index("!") + 1 :], [])
        else:
            self.prove(goals, [])

    def prove(self, goals: list[Term], factors: list[Factor]) -> None:
        """`factors` are the explanation so far."""
        while goals:
            goal, goals = deref(goals[0]), goals[1:]
            if not isinstance(goal, Struct | str) or len(self.code) - self.start > MAX_CODE:
                raise Unfit
            if is_struct(goal, "=..", 2) and not self.symbols.is_whole(goal.args[1]):
                goal = postponed(goal, set(filter(self.symbols.is_free, self.unread(goal, goals))))
            if (parts := self.inlined(goal)) is not None:
                goals = [*parts, *goals]
            elif (conditional := self.conditional(goal)) is not None:
                with self.symbols.alternative():
                    self.commit(conditional.test, [conditional.then, *goals], factors)
                goals = [conditional.otherwise, *goals]
            elif isinstance(either := decode(goal), Or):
                with self.symbols.alternative():
                    self.prove([either.first, *goals], factors)
                goals = [either.second, *goals]
            elif (holds := self.test(goal)) is None:
                if (unsure := self.unsure(goal, goals)) is not None:
                    self.split(unsure, [goal, *goals], factors)
                    return
                factors = factors + self.literal(goal, goals)
            elif not holds:
                return
        self.answer(factors)

    def conditional(self, goal: Goal) -> If | None:
        """The if-then-else that a goal is. A negative test of a holed term becomes one too.

        A site would copy the whole term, which for the rest of a long list is quadratic.
        """
        found = as_conditional(goal) or If(goal, "true")
        test = deref(found.test)
        is_holed = self.symbols.holed.intersection(variables(test))
        if is_holed and isinstance(test, Struct) and indicator(test) in _OPPOSITES:
            return If(Struct(_OPPOSITES[indicator(test)], test.args), found.otherwise, found.then)
        return as_conditional(goal)

    def unread(self, goal: Goal, rest: list[Term]) -> set[Var]:
        """The variables of a goal that are not whole, and that nothing reads afterwards."""
        if not self.searched.detail.hides:
            return set()
        read = Struct("", (*self.outputs, self.searched.shown(goal)))
        found = unread(goal, [*operands(join(rest)), read], self.symbols.is_free)
        return {variable for variable in found if not self.symbols.is_whole(variable)}

    def hidden(self, goal: Goal, rest: list[Term]) -> set[Var]:
        return self.unread(goal, rest) if self.searched.may_have_holes(indicator(goal)) else set()

    def unsure(self, goal: Goal, rest: list[Term]) -> Var | None:
        """A holed variable whose value a tabled call must give back, if it is a hole."""
        if not (self.symbols.holed and self.searched.is_tabled(indicator(goal))):
            return None
        needed = self.symbols.holed - self.hidden(goal, rest)
        return next((variable for variable in variables(goal) if variable in needed), None)

    def split(self, holed: Var, goals: list[Term], factors: list[Factor]) -> None:
        """Prove the goals once for a variable that is known, and once for one that is free."""
        for holes in (WHOLE, EMPTY, PARTIAL):
            with self.symbols.alternative():
                self.symbols.assume(holed, holes)
                self.prove(goals, factors)

    def inlined(self, goal: Goal) -> Sequence[Term] | None:
        """The goals that can simply stand in the place of this one."""
        if isinstance(both := decode(goal), And):
            return both
        if is_struct(goal, "call", 1) and not has_cut(goal.args[0]):
            return goal.args
        if is_struct(goal, FIRST, 3) and self.symbols.is_whole(goal.args[1]):
            return goal.args[2:]
        return None

    def commit(self, condition: Term, rest: list[Term], factors: list[Factor]) -> None:
        self.check_certain(condition)
        tests = operands(condition)
        while tests and (holds := self.test(tests[0])) is not None:
            if not holds:
                return
            del tests[0]
        if tests:
            self.site(join(tests), self.needed(rest), once=True)
        self.symbols.emit(COMMIT)
        self.prove(rest, factors)

    def check_certain(self, goal: Term) -> None:
        """Only a goal that is proved to make no draw and to have no side effect is plain Prolog."""
        if has_cut(goal) or self.searched.graph.reach(goal) != NOTHING:
            raise Unfit

    def test(self, goal: Term) -> bool | None:
        """Whether a goal that needs no table may hold. None if it does need one."""
        if not isinstance(goal, Struct):
            return goal == "true" if goal in ("true", "fail", "false") else None
        symbols, name = self.symbols, indicator(goal)
        if name == ("=", 2) or (name == ("==", 2) and symbols.is_whole(goal)):
            return symbols.unify(*goal.args)
        first, last = deref(goal.args[0]), deref(goal.args[-1])
        if name == ("==", 2) and first in symbols.holed and not isinstance(last, Struct | Var):
            symbols.emit(EQUAL, symbols.operand(first), symbols.operand(last))  # false of a hole
            return True
        if name == ("var", 1) and isinstance(first, Var) and first in symbols.holed:
            symbols.assume(first, EMPTY)
            return True
        if name in (("var", 1), ("nonvar", 1)) and first not in symbols.holed:
            return symbols.is_free(first) == (goal.name == "var")
        return None

    def literal(self, goal: Goal, rest: list[Term]) -> list[Factor]:
        """Loop over a goal's answers. Returns its factor, if it has one."""
        hidden = self.hidden(goal, rest)
        holed = {
            i: arg for i, arg in enumerate(arguments(goal)) if hidden.intersection(variables(arg))
        }
        if self.searched.is_tabled(indicator(goal)):
            skeleton, inputs, free = self.symbols.abstract(arguments(goal), hidden)
            self.callees.add(callee := self.pool.pattern((indicator(goal), skeleton)))
            return [Factor(self.symbols.call(callee, inputs, free), holed)]
        if self.is_switch(goal) or (
            is_struct(goal, NEGATE, 1) and self.searched.graph.reach(goal) == Reach(named=True)
        ):
            shown = [variable for variable in variables(goal) if variable not in hidden]
            draw = Struct(HIDING, (goal, Struct("later", ("[]", *shown)))) if hidden else goal
            return [
                Factor(
                    self.site(draw, self.needed(rest) - hidden, fills=self.is_switch(goal)), holed
                )
            ]
        self.check_certain(goal)
        self.site(goal, self.needed(rest))
        return []

    def needed(self, rest: list[Term]) -> set[Var]:
        """The variables whose values a site must give. Two that fill a hole are two solutions."""
        return set(variables(Struct("", (*rest, *self.outputs, *self.head.values()))))

    def is_switch(self, goal: Term) -> bool:
        if not isinstance(goal, Struct):
            return False
        return indicator(goal) in SWITCHES and not self.searched.graph.is_defined(indicator(goal))

    def site(self, goal: Term, needed: set[Var], once: bool = False, fills: bool = False) -> int:
        """Returns the register of its factor. One that `fills` leaves no hole in its outputs."""
        symbols, inside = self.symbols, variables(goal)
        inputs = [variable for variable in inside if variable in symbols.registers]
        outputs = [v for v in inside if v in needed and not symbols.is_whole(v)]
        holed = [variable for variable in inputs if variable in symbols.holed]
        renaming = {variable: Var() for variable in inside}
        groups = [tuple(renaming[v] for v in group) for group in (inputs, outputs, holed)]
        site = Site(copy(goal, dict(renaming)), groups[0], groups[1], groups[2], once)
        if fills and not outputs and (switch := self.switch_asked(site)) is not None:
            site = site._replace(switch=switch)
        node = symbols.call(self.pool.site(site), list(map(symbols.operand, inputs)), outputs)
        if not fills:
            symbols.holed |= set(holed)
        return node

    def switch_asked(self, site: Site) -> Term | None:
        """S, if the goal of a site is `msw(S, V)` and V is its last input."""
        draw = as_goal(site.goal.args[0] if is_struct(site.goal, HIDING, 2) else site.goal)
        switch, value = arguments(draw)[0], arguments(draw)[-1]
        is_last = site.inputs[-1:] == (value,) and value not in variables(switch)
        return switch if is_last and self.searched.is_draw(indicator(draw)) else None

    def answer(self, factors: list[Factor]) -> None:
        symbols = self.symbols
        for variable in variables(Struct("", tuple(self.outputs))):
            if variable in symbols.holed:
                self.split(variable, [], factors)
                return
        if not all(map(symbols.is_whole, self.outputs)):
            raise Unfit
        outputs = list(map(symbols.operand, self.outputs))
        origin = ~self.recipe(factors) if self.searched.detail.recipes else self.origin
        registers = (factor.register for factor in factors)
        symbols.emit(ANSWER, origin, len(outputs), len(factors), *outputs, *registers)

    def recipe(self, factors: list[Factor]) -> int:
        """Number the recipe of the explanation at hand. Returns the register of that number."""
        symbols, renaming = self.symbols, dict[Var, Term]()
        uses = occurrences(Struct("", tuple(self.head.values())))
        known_above = {v for v in symbols.given & symbols.holed if uses[v] == 1}
        values = [v for v in uses if v in symbols.registers and v not in known_above]
        renamed = {variable: Var() for variable in values}
        renaming.update(renamed)
        head = {position: copy(arg, renaming) for position, arg in self.head.items()}
        links = {
            (place, position): copy(arg, renaming)
            for place, factor in enumerate(factors)
            for position, arg in factor.holed.items()
        }
        holed = {renamed[variable]: variable in symbols.holed for variable in values}
        template = self.pool.constant(len(self.pool.templates))
        self.pool.templates.append(Template(self.origin, head, links, holed))
        register = symbols.receive(Var())
        symbols.emit(NUMBER, template, len(values), register, *map(symbols.operand, values))
        return register


class Bytecode(Pool):
    def __init__(self, searched: SearchedClauses) -> None:
        super().__init__(searched)
        self.worthwhile: set[Indicator] = set()  # whose searches are compiled from the start
        self._compiled: dict[int, PatternCompiler] = {}
        self._unfit: set[int] = set()
        self._linked: tuple[list[int], dict[int, int]] | None = None

    def compiled(self, shape: Shape) -> int | None:
        """The number of a pattern, if it and all that it calls are compiled and never gave up."""
        try:
            first = self.pattern(shape)
        except Unfit:
            return None
        return first if self._unfit.isdisjoint(reachable([first], self._callees)) else None

    def _callees(self, number: int) -> set[int]:
        if number not in self._compiled:
            self._compiled[number], self._linked = PatternCompiler(self, self.shape(number)), None
        return self._compiled[number].callees

    def give_up(self, pattern: int) -> None:
        self._unfit.add(pattern)

    def link(self) -> tuple[list[int], dict[int, int]]:
        """All the code, and for each pattern the address of a lone call of it."""
        if self._linked is None:
            code, calls = [FAIL] + [0] * len(self.callables), {}
            for number, compiled in self._compiled.items():
                shape = self.shape(number)
                inputs, outputs = count_keys(shape[1]), count_variables(shape[1])
                self.width = max(self.width, inputs + outputs + 2)
                calls[number] = len(code)
                code += [CALL, number, inputs, outputs, 1 + inputs, *range(1, 1 + inputs), FAIL]
                code[number] = len(code)
                code += compiled.code
            self._linked = code, calls
        return self._linked
