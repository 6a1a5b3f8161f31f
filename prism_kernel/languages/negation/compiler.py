"""Applies FOC's rules to a negated goal and to all that it leads to, and defines the clauses.

They are made at first need, and last until a rule of the program changes.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import Literal, NoReturn
from weakref import ref

from prism_kernel.errors import PrismError
from prism_kernel.languages.negation.foc import Declare, Rules
from prism_kernel.languages.negation.formulas import Formulas
from prism_kernel.languages.negation.predicates import (
    CompiledPredicate,
    Fallback,
    ModedGoal,
    generalise,
)
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.bodies import decode
from prism_kernel.prolog.changes import RULES, Watch
from prism_kernel.prolog.clauses import Clause
from prism_kernel.search.bytecode import SearchAgain
from prism_kernel.syntax.goals import Indicator, indicator
from prism_kernel.syntax.reader import parse
from prism_kernel.syntax.terms import Struct, Term, struct
from prism_kernel.syntax.walks import copy, variables
from prism_kernel.syntax.writer import quote_atom

MAX_MODES = 24  # of one predicate; a recursion may make its unknown arguments ever larger

_LOCKSTEP = """
    {0}(Threads, Answers) :-
        '$next'(Threads, Next),
        (   Next = draw(Switch, Waiting)
        ->  msw(Switch, Value), '$give'(Waiting, Switch-Value, Given), {0}(Given, Answers)
        ;   Next = answers(Answers)
        )"""


class FirstOrderCompiler:
    """The compiled predicates of one version of a program."""

    def __init__(self, m: Engine, formulas: Formulas) -> None:
        self.m, self.formulas = m, formulas
        self.watch = Watch(m.changes, RULES)
        self.predicates: dict[Hashable, CompiledPredicate] = {}
        self.may_recompile = True  # false for clauses that are written to a file
        self._refuted: set[tuple[Hashable, str]] = set()
        self._names = {p.indicator[0].partition(", case ")[0] for p in m.database.defined()}
        self.lockstep = self._new_name("in step")

    @property
    def lockstep_clause(self) -> Term:
        return parse(_LOCKSTEP.format(quote_atom(self.lockstep)))

    def complement(self, goal: Term) -> Term:
        call = generalise(self.formulas, goal)
        return self.define_failure(call.moded).goal(call.inputs)

    def define_failure(self, moded: ModedGoal) -> CompiledPredicate:
        """The predicate that holds if a goal fails, defined together with all that it calls."""
        if (key := CompiledPredicate(moded).key) not in self.predicates:
            new = self.compile_failure(moded)
            for clause in (clause for predicate in new for clause in predicate.clauses):
                _define(self.m, clause)
            self.predicates |= {predicate.key: predicate for predicate in new}
        return self.predicates[key]

    def compile_failure(self, moded: ModedGoal) -> list[CompiledPredicate]:
        """That predicate, and then the new ones that it leads to. Nothing is defined or kept.

        A predicate is compiled again whenever one that it calls becomes possible or needs more.
        """
        new: dict[Hashable, CompiledPredicate] = {}
        pending: dict[CompiledPredicate, None] = {}
        callers: dict[CompiledPredicate, dict[CompiledPredicate, None]] = defaultdict(dict)
        modes = Counter[str]()

        def declare(wanted: CompiledPredicate) -> CompiledPredicate | None:
            key, title = wanted.key, _title(wanted.moded.goal)
            if known := self.predicates.get(key) or new.get(key):
                return known
            if modes[title] >= MAX_MODES or (key, "answer") in self._refuted:
                return None
            modes[title] += 1
            wanted.name = self._new_name(f"{'some' if wanted.holds else 'not'} {title}")
            wanted.may_recompile = self.may_recompile and (key, "helpers") not in self._refuted
            new[key], pending[wanted] = wanted, None
            return wanted

        declare(CompiledPredicate(moded))
        while pending:
            predicate, _ = pending.popitem()
            before = predicate.possible, len(predicate.needed)
            self._compile(predicate, declare)
            for callee in predicate.callees:
                callers[callee][predicate] = None
            if (predicate.possible, len(predicate.needed)) != before:
                pending |= callers[predicate]
            self.m.tick()
        return list(new.values())

    def _compile(self, predicate: CompiledPredicate, declare: Declare) -> None:
        fallback, inputs = Fallback(predicate, self.lockstep), predicate.moded.inputs
        predicate.callees.clear()
        body = Rules(self.formulas, declare, fallback).unfold()
        used = set(variables(body))
        predicate.possible |= body != "fail"
        predicate.needed |= {i for i, variable in enumerate(inputs) if variable in used}
        if predicate.possible:
            clause = struct(":-", predicate.goal(inputs, fallback.results), body)
            called = {name for name, _ in self.formulas.callees(body)}
            others = [other for name, other in fallback.clauses.items() if name in called]
            predicate.clauses = [copy(term) for term in (clause, *others)]

    def recompile(self, name: str, culprit: Literal["helpers", "answer"]) -> NoReturn:
        """Search again, as a helper of this predicate, or its goal, had no single ground answer."""
        keys = [key for key, predicate in self.predicates.items() if predicate.name == name]
        if not keys:
            raise PrismError(
                f"The goal that {quote_atom(name)} was compiled from has several answers in one "
                "world, or an answer with variables. Load the source in place of foc/2's output."
            )
        self._refuted.add((keys[0], culprit))
        self.predicates = {}
        raise SearchAgain

    def _new_name(self, wanted: str) -> str:
        name, number = wanted, 1
        while name in self._names:
            name = f"{wanted} {(number := number + 1)}"
        self._names.add(name)
        return name


class _CompilerCache:
    def __init__(self) -> None:
        self.compiler: FirstOrderCompiler | None = None
        self.search: ref[object] | None = None  # the explanation search that used it last
        self.defined: list[Indicator] = []


def compiler_of(m: Engine) -> FirstOrderCompiler:
    """The compiler for the program as it is. A search keeps the one that it began with."""
    cache = m.state(_CompilerCache)
    searching = m.explainer is not None and cache.search and cache.search() is m.explainer
    if cache.compiler is None or (not searching and cache.compiler.watch.changed()):
        cache.compiler = None
        for name in cache.defined:
            if m.database.predicate(name).generated:  # or else the program has taken the name
                m.database.generate(name, [])
        cache.defined = []
        compiler = FirstOrderCompiler(m, Formulas(m.call_graph))
        _define(m, compiler.lockstep_clause)
        cache.compiler = compiler
    cache.search = None if m.explainer is None else ref(m.explainer)
    return cache.compiler


def _define(m: Engine, term: Term) -> None:
    clause = Clause(term)
    m.state(_CompilerCache).defined.append(clause.indicator)
    m.database.generate(clause.indicator, [clause])


def _title(goal: Term) -> str:
    """What a compiled predicate is named after: the first predicate in its goal."""
    suffix = ""
    while (construct := decode(goal)) is not None:
        goal, suffix = construct[0], " etc"
    return (indicator(goal)[0] if isinstance(goal, Struct | str) else "goal") + suffix
