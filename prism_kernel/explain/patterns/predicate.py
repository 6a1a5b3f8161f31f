"""The function that fills a pattern's tables: the compiled form of `Tables.fill`."""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeAlias

from prism_kernel.explain.holes import HOLE, HOLED
from prism_kernel.explain.patterns import Unfit
from prism_kernel.explain.patterns.blocks import Blocks
from prism_kernel.explain.patterns.bodies import Body
from prism_kernel.explain.patterns.symbols import Symbols, packed
from prism_kernel.prolog.arithmetic import evaluate
from prism_kernel.prolog.clauses import Chain, Clause, Index
from prism_kernel.prolog.compiler import has_cut
from prism_kernel.prolog.interning import count_variables, instantiate, term_of
from prism_kernel.prolog.tables import Pattern, Shape
from prism_kernel.syntax.terms import Struct, Term, Var, arguments, copy, subterms

if TYPE_CHECKING:
    from prism_kernel.explain.oldt import Search
    from prism_kernel.explain.plan import Plan

MAX_INLINE = 8  # clauses; with more, each is a function that an index finds
MAX_CLAUSE = 2000  # subterms

Loader: TypeAlias = Callable[["Search", dict[str, Any]], dict[str, Any]]


def compile_pattern(plan: Plan, shape: Shape) -> Loader:
    return _Compiler(plan, shape).compile()


def load(loader: Loader, search: Search, pattern: Pattern) -> dict[str, Any]:
    """The module of a compiled pattern, for one search. Its `fill` takes the key of a call."""
    scheduler = search.scheduler
    names = {
        "Struct": Struct,
        "evaluate": evaluate,
        "term_of": term_of,
        "m": search.m,
        "pattern": pattern,
        "table": pattern.table,
        "give_up": search.plan.giving_up(pattern.shape),
        "hole": search.interner.key(HOLE),
        "make": search.interner.make,
        "numbers": search.numbers,
        "steps": search.steps,
        "record": search.records.extend,
        "waits": scheduler.waits,
        "wait": scheduler.wait,
        "add": scheduler.add,
        "finish": scheduler.finish,
    }
    return loader(search, names)


class _Compiler:
    def __init__(self, plan: Plan, shape: Shape) -> None:
        self.plan, self.shape, self.code = plan, shape, Blocks()
        self.symbols = Symbols(self.code)
        self.clauses = list(plan.analysis.database.predicate(shape[0]).clauses)
        skeleton = shape[1]
        inputs = [(Var(), token == HOLED) for token in skeleton if isinstance(token, str)]
        self.key = packed([self.symbols.receive(local, holed) for local, holed in inputs])
        self.outputs = [Var() for _ in range(count_variables(skeleton))]
        self.args = instantiate(skeleton, [local for local, _ in inputs], self.outputs)
        self.cut = self.code.fresh("t")

    def compile(self) -> Loader:
        code = self.code
        choose = self._clause_functions() if len(self.clauses) > MAX_INLINE else None
        code.open("def fill(key):")
        code.emit("answers = {}")
        code.emit("entry = table[key] = [answers, next(numbers)]")
        code.emit("mark = len(waits)")
        self._enter()
        if choose:
            code.emit(f"for clause in {choose}:")
            code.emit("    if clause(key, answers, entry): break")
        else:
            self._inline(self.clauses)
        code.emit("if len(waits) > mark: return finish(table, key, entry, mark)")
        code.emit("done = table[key] = tuple(answers.items()) if answers else ()")
        code.emit("return done")
        return code.compile()

    def _enter(self) -> None:
        self.code.emit(f"{self.key} = key")
        self.code.emit(f"{self.cut} = False")

    def _inline(self, clauses: list[Clause]) -> None:
        may_be_cut = False
        for clause in clauses:
            term = Struct(":-", (clause.head, self.plan.searched(clause).body))
            if any(True for _ in islice(subterms(term, skip_ground=True), MAX_CLAUSE, None)):
                raise Unfit
            head, body = arguments(copy(term))
            with self.symbols.branch():
                if may_be_cut:
                    self.code.open(f"if not {self.cut}:")
                if all(map(self.symbols.unify, self.args, arguments(head))):
                    origin = self.plan.origin(clause)
                    Body(self.plan, self.shape, self.symbols, origin, self.outputs).clause(
                        body, self.cut
                    )
            may_be_cut |= has_cut(body)

    def _clause_functions(self) -> str:
        """Write a function for each clause. Returns an expression for those that may match."""
        code, names = self.code, {}
        for clause in self.clauses:
            names[clause] = code.fresh("clause")
            code.open(f"def {names[clause]}(key, answers, entry):")
            self._enter()
            self._inline([clause])
            code.emit(f"return {self.cut}")
            code.indent = 0

        def listed(chain: Chain) -> str:
            return f"[{', '.join(names[clause] for clause in chain)}]"

        everything = Chain(self.clauses)
        indexes = [Index(i, everything) for i, arg in enumerate(self.args) if self._is_whole(arg)]
        if not indexes:
            code.emit(f"clauses = {listed(everything)}")
            return "clauses"
        index = max(indexes, key=lambda index: len(index.chains))
        entries = (f"{code.constant(key)}: {listed(chain)}" for key, chain in index.chains.items())
        code.emit(f"index, others = {{{', '.join(entries)}}}, {listed(index.others)}")
        value = self.symbols.key(self.args[index.position])
        return f"index.get({value}.name if type({value}) is Struct else term_of({value}), others)"

    def _is_whole(self, argument: Term) -> bool:
        return isinstance(argument, Var) and self.symbols.is_whole(argument)
