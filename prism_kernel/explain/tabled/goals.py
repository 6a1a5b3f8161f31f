"""The search from the top: a root for each goal, and a node for each negation."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import prism_kernel.explain.late  # noqa: F401 - declares what rewritten clauses call
from prism_kernel.explain.analysis import SWITCHES, Reach
from prism_kernel.explain.probing import Drawn, Probe, verdict
from prism_kernel.explain.rewriting import rewrite
from prism_kernel.explain.tabled.compiled.program import Program
from prism_kernel.explain.tabled.holes import HOLED, punch
from prism_kernel.explain.tabled.oldt import Leaves, Search
from prism_kernel.graph.support import NO_ROOT
from prism_kernel.models.engine import Engine
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.database import Predicate
from prism_kernel.prolog.interning import instantiate, pack
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.metacall import call_frame
from prism_kernel.syntax.terms import (
    Goal,
    Indicator,
    Struct,
    Term,
    Var,
    arguments,
    copy,
    deref,
    indicator,
    is_ground,
)

Step = Callable[[Machine, Frame], Frame | None]

_EXTRA_FRAMES = 100_000  # for compiling a long clause, and for negations within negations
_NO_CLAUSE = -1  # the first number of a record with origin 0


class Goals(Search):
    """The engine's `Explainer` while it is `running`."""

    def __init__(self, m: Engine, program: Program, leaves: Leaves, compiled: bool) -> None:
        super().__init__(m, program, leaves, compiled)
        self.labels: dict[int, Term] = {}  # of the nodes that no table holds
        self.gathers: list[int] = []
        self.negations: dict[int, int] = {}
        self._roots: dict[object, int] = {}
        self._instances: dict[object, int] = {}
        self._negated: dict[object, int] = {}
        self._unsearched: list[tuple[int, Term]] = []
        self._replaced: dict[Predicate, Step] = {}
        self._prepared: set[Indicator] = set()

    def afresh(self) -> Goals:
        """The same search with empty tables."""
        return Goals(self.m, self.program, self.leaves, self.compiled)

    @contextmanager
    def running(self) -> Iterator[None]:
        outer, limit = self.m.explainer, sys.getrecursionlimit()
        try:
            self.m.explainer = self
            sys.setrecursionlimit(limit + _EXTRA_FRAMES)
            yield
        finally:
            sys.setrecursionlimit(limit)
            self.m.explainer = outer
            for predicate, code in self._replaced.items():
                predicate.code = code

    def explain(self, goal: Term) -> int:
        """The root of a goal, after the search for it and for all that it negates."""
        self.budget.next_goal()
        root = self._root(goal)
        while self._unsearched:
            node, negated = self._unsearched.pop()
            self.negations[node] = target = self._root(negated)
            self.records += [_NO_CLAUSE, node] + [target] * (target != NO_ROOT)
        return root

    def _root(self, term: Term) -> int:
        skeleton, keys, free = self.interner.abstract([as_goal(term)])
        if (variant := (skeleton, *keys)) not in self._roots:
            goal = as_goal(instantiate(skeleton, keys, [Var() for _ in free])[0])
            self._prepare(goal)
            self._roots[variant] = self._gather(goal, ground=not free)
        return self._roots[variant]

    def _gather(self, goal: Goal, ground: bool) -> int:
        """A ground tabled goal is its own root. Any other gets a node above its explanations."""
        tabled, node = self.plan.is_tabled(indicator(goal)), next(self.numbers)
        own_nodes = not (tabled or ground or indicator(goal) in SWITCHES) and self.plan.instances
        root = NO_ROOT

        def collect(m: Machine, frame: Frame) -> None:
            nonlocal root
            factors = [self._instance(goal)] if own_nodes else self.factors()
            root = factors[0] if ground and tabled else node
            if root == node:
                self.records += (_NO_CLAUSE, node, *factors)

        k = (collect, None)
        holed = self._with_holes(goal, k) if tabled and not ground else None
        head = goal if self.plan.instances else "true"
        body = goal if tabled else rewrite(goal, self.plan.analysis, head)
        self.run(holed or call_frame(body, k), [])
        if root == node:
            self.labels[node] = goal
            self.gathers += [] if ground else [node]
        return root

    def _instance(self, goal: Goal) -> int:
        """Record the explanation at hand under a node for the goal as it is bound now."""
        skeleton, keys, _ = self.interner.abstract([goal])
        if (variant := (skeleton, *keys)) not in self._instances:
            self._instances[variant] = next(self.numbers)
            self.labels[self._instances[variant]] = copy(goal)
        self.records += (_NO_CLAUSE, self._instances[variant], *self.factors())
        return self._instances[variant]

    def _with_holes(self, goal: Goal, k: Frame) -> Frame | None:
        """The call with holes for its missing values, if compiled code can take it."""
        name, args = indicator(goal), [deref(argument) for argument in arguments(goal)]
        if self.driver is None or self.plan.instances or self.plan.analysis.of(name).named:
            return None
        holed = {
            i: self.interner.key(punched)
            for i, punched in enumerate(punch(args))
            if punched is not None and isinstance(args[i], Struct) and not is_ground(args[i])
        }
        skeleton, keys, free = self.interner.abstract(holed.get(i, a) for i, a in enumerate(args))
        kinds = (HOLED if key in holed.values() else None for key in keys)
        shape = name, tuple((isinstance(token, str) and next(kinds)) or token for token in skeleton)
        if shape not in self.patterns and self.program.fitting(shape) is None:
            return None
        return (lambda m, frame: self.call(self.pattern(shape), pack(keys), free, k), None)

    def _prepare(self, goal: Goal) -> None:
        """Put the search in front of each predicate that may lead from this goal to a switch."""
        if indicator(goal) in self._prepared:
            return
        analysis, database = self.plan.analysis, self.m.database
        names = analysis.called(goal)
        if analysis.reach(goal).opaque:
            names |= {predicate.indicator for predicate in database.defined()}
        for predicate in map(database.predicate, names):
            reach, plain = analysis.of(predicate.indicator), predicate.code == predicate.resolve
            if predicate not in self._replaced and (
                reach.probabilistic or (reach.opaque and plain)
            ):
                self._replace(predicate, reach)
        self._prepared |= {name for name in names if database.predicate(name).defined}

    def _replace(self, predicate: Predicate, reach: Reach) -> None:
        usual, searching = predicate.code, self.code(predicate.indicator)
        self._replaced[predicate] = usual

        def code(m: Machine, frame: Frame) -> Frame | None:
            if self.m.explainer is self:
                return searching(m, frame)
            if reach.probabilistic and isinstance(self.m.explainer, Probe):
                raise Drawn(reach)  # without its table, it might loop before it draws
            return usual(m, frame)  # a model may itself sample, or start a search of its own

        predicate.code = code

    def negate(self, k: Frame, goal: Term) -> Frame | None:
        if isinstance(found := verdict(self.m, goal), bool):
            return None if found else k
        if found.anonymous:
            from prism_kernel.models.negation import positive  # few programs need the compiler

            self._prepare(complement := as_goal(positive(self.m, goal)))
            return call_frame(rewrite(complement, self.plan.analysis), k)
        self.use(self._negation(goal))
        return k

    def _negation(self, goal: Term) -> int:
        """The goal is searched later, so recursion through negation meets no open table."""
        skeleton, keys, free = self.interner.abstract([goal])
        if (variant := (skeleton, *keys)) not in self._negated:
            self._negated[variant] = node = next(self.numbers)
            goal = copy(instantiate(skeleton, keys, free)[0])
            self.labels[node] = Struct("\\+", (goal,))
            self._unsearched.append((node, goal))
        return self._negated[variant]
