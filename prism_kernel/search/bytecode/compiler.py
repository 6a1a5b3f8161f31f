"""From clauses to bytecode: each call pattern is compiled at first need, and all are linked."""

from collections.abc import Sequence
from itertools import islice

from prism_kernel.errors import PrismError
from prism_kernel.prolog.bodies import And, Or, as_conditional, decode, has_cut
from prism_kernel.prolog.call_graph import NOTHING, SWITCHES, Reach
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.interning import count_keys, count_variables, instantiate
from prism_kernel.prolog.tables import Shape
from prism_kernel.reachable import reachable
from prism_kernel.search.bytecode import Unfit
from prism_kernel.search.bytecode.interpreter import ANSWER, CALL, COMMIT, FAIL
from prism_kernel.search.bytecode.pool import Pool, Site
from prism_kernel.search.bytecode.symbols import Symbols
from prism_kernel.search.holes import HOLED
from prism_kernel.search.rewriting import FIRST, NEGATE, SearchedClauses
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator, join, operands
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct
from prism_kernel.syntax.walks import copy, subterms, variables

MAX_SUBTERMS = 2000  # in a clause, ground terms aside
MAX_CODE = 10_000  # for a clause: each branch has its own copy of what follows it


class PatternCompiler:
    """`code` is the pattern's instructions, and `callees` are the patterns that they call."""

    def __init__(self, pool: Pool, shape: Shape) -> None:
        self.pool, self.searched, self.symbols = pool, pool.searched, Symbols(pool)
        self.code = self.symbols.code
        self.callees: set[int] = set()
        name, skeleton = shape
        inputs = {Var(): token == HOLED for token in skeleton if isinstance(token, str)}
        for variable, holed in inputs.items():
            self.symbols.receive(variable, holed)
        self.outputs = [Var() for _ in range(count_variables(skeleton))]
        self.args = instantiate(skeleton, list(inputs), self.outputs)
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

    def prove(self, goals: list[Term], factors: list[int]) -> None:
        """`factors` are the registers that hold the explanation so far."""
        while goals:
            goal, goals = deref(goals[0]), goals[1:]
            if not isinstance(goal, Struct | str) or len(self.code) - self.start > MAX_CODE:
                raise Unfit
            if (parts := self.inlined(goal)) is not None:
                goals = [*parts, *goals]
            elif (conditional := as_conditional(goal)) is not None:
                with self.symbols.alternative():
                    self.commit(conditional.test, [conditional.then, *goals], factors)
                goals = [conditional.otherwise, *goals]
            elif isinstance(either := decode(goal), Or):
                with self.symbols.alternative():
                    self.prove([either.first, *goals], factors)
                goals = [either.second, *goals]
            elif (holds := self.test(goal)) is None:
                factors = factors + self.literal(goal, goals)
            elif not holds:
                return
        self.answer(factors)

    def inlined(self, goal: Goal) -> Sequence[Term] | None:
        """The goals that can simply stand in the place of this one."""
        if isinstance(both := decode(goal), And):
            return both
        if is_struct(goal, "call", 1) and not has_cut(goal.args[0]):
            return goal.args
        if is_struct(goal, FIRST, 3) and self.symbols.is_whole(goal.args[1]):
            return goal.args[2:]
        return None

    def commit(self, condition: Term, rest: list[Term], factors: list[int]) -> None:
        self.check_certain(condition)
        tests = operands(condition)
        while tests and (holds := self.test(tests[0])) is not None:
            if not holds:
                return
            del tests[0]
        if tests:
            self.site(join(tests), rest, once=True)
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
        if name in (("var", 1), ("nonvar", 1)) and deref(goal.args[0]) not in symbols.holed:
            return symbols.is_free(deref(goal.args[0])) == (goal.name == "var")
        return None

    def literal(self, goal: Goal, rest: list[Term]) -> list[int]:
        """Loop over a goal's answers. Returns the register of its factor, if it has one."""
        if self.searched.is_tabled(indicator(goal)):
            skeleton, inputs, free = self.symbols.abstract(arguments(goal))
            self.callees.add(callee := self.pool.pattern((indicator(goal), skeleton)))
            return [self.symbols.call(callee, inputs, free)]
        if self.is_switch(goal) or (
            is_struct(goal, NEGATE, 1) and self.searched.graph.reach(goal) == Reach(named=True)
        ):
            return [self.site(goal, rest, once=False)]
        self.check_certain(goal)
        self.site(goal, rest, once=False)
        return []

    def is_switch(self, goal: Term) -> bool:
        if not isinstance(goal, Struct):
            return False
        return indicator(goal) in SWITCHES and not self.searched.graph.is_defined(indicator(goal))

    def site(self, goal: Term, rest: list[Term], once: bool) -> int:
        symbols, inside = self.symbols, variables(goal)
        later = set(variables(Struct("", (*rest, *self.outputs))))
        inputs = [variable for variable in inside if variable in symbols.registers]
        outputs = [v for v in inside if v in later and not symbols.is_whole(v)]
        holed = [variable for variable in inputs if variable in symbols.holed]
        renaming = {variable: Var() for variable in inside}
        groups = [tuple(renaming[v] for v in group) for group in (inputs, outputs, holed)]
        site = Site(copy(goal, dict(renaming)), groups[0], groups[1], groups[2], once)
        node = symbols.call(self.pool.site(site), list(map(symbols.operand, inputs)), outputs)
        if not self.is_switch(goal):  # which fills holes
            symbols.holed |= set(holed)
        return node

    def answer(self, factors: list[int]) -> None:
        if not all(map(self.symbols.is_whole, self.outputs)):
            raise Unfit
        outputs = list(map(self.symbols.operand, self.outputs))
        self.symbols.emit(ANSWER, self.origin, len(outputs), len(factors), *outputs, *factors)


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
