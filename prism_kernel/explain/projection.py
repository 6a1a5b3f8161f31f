"""Projecting away the arguments that nothing constrains.

`nat(_)` has infinitely many answers, so a tabled search never ends. But nothing looks at the
answer, and without that argument the clauses are `nat.` and `nat :- nat.`: one answer, whose
graph has a cycle. The projected program has the same derivations, clause for clause.

An argument is dropped if it is a variable that occurs nowhere else. The callee may then make no
use of another argument, as a grammar makes none of the rest of a list once the list is dropped.
That one is dropped too, which may free a variable for the next goal.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from prism_kernel.explain.analysis import analysis
from prism_kernel.models import slp
from prism_kernel.models.engine import Engine
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.errors import slash
from prism_kernel.syntax.terms import (
    Indicator,
    Struct,
    Term,
    Var,
    arguments,
    deref,
    indicator,
    is_struct,
    join,
    operands,
    struct,
    subterms,
)

Positions = frozenset[int]
Mode = tuple[Indicator, Positions]  # a predicate, and the arguments that are dropped
Step = tuple[Term, Mode | None]  # a goal of a body, with its mode if it is projected


def reached(m: Engine, goal: Term) -> list[Indicator]:
    """The labelled predicates that a goal may call."""
    if not m.database.predicate(slp.LABELLED).defined:
        return []
    return sorted(name for name in analysis(m).called(goal) if slp.is_labelled(m, name))


def project(m: Engine, goal: Term) -> Term:
    """A goal with the same refutations, and as few distinct answers as can be had."""
    return _projection(m).goal(goal)


def calls(m: Engine, goal: Term, name: Indicator) -> Term:
    """A goal with one refutation for each derivation of `goal` that has just come to call `name`.

    Its probability is the expected number of such calls, whether or not the goal then succeeds.
    """
    projection = _projection(m)
    prefixes = projection.prefixes(projection.steps(goal), slash(name))
    return join(prefixes, ";", "fail")


@dataclass
class _Projection:
    """Holds until the program changes."""

    m: Engine
    version: int
    unused: dict[Mode, Positions] = field(default_factory=dict)  # the arguments that each ignores
    defined: set[Indicator] = field(default_factory=set)
    settled: bool = True  # false while assumptions stand, as they still do after an interrupt

    def goal(self, goal: Term) -> Term:
        return join([self._call(step) for step in self.steps(goal)])

    def steps(self, body: Term) -> list[Step]:
        """The goals of a query, after all the predicates that they need have been made."""
        known, self.settled = set(self.unused), False
        while True:  # assume that every argument is ignored, and take back what does not hold
            before = dict(self.unused)
            steps, _ = self._reduce([], body)
            pending = [mode for mode in self.unused if mode not in known]
            for mode in pending:
                size = len(self.unused)
                self.unused[mode] &= self._ignored(mode)
                pending += list(self.unused)[size:] if len(self.unused) > size else []
                self.m.tick()
            if self.unused == before:
                break
        for mode in pending:
            self._define(mode)
        self.settled = True
        return steps

    def _ignored(self, mode: Mode) -> Positions:
        name, dropped = mode
        ignored = frozenset(range(name[1])) - dropped
        for clause in self.m.database.predicate(name).clauses:
            _, uses = self._reduce(_kept(clause.head, dropped), clause.body)
            ignored &= _lone(clause.head, uses)
        return ignored

    def _reduce(self, head: list[Term], body: Term) -> tuple[list[Step], Counter[Term]]:
        """Drop what can be dropped from a body. Also counts the variables that are left."""
        goals = dict(enumerate(operands(body)))
        uses = _occurrences([*head, *goals.values()])
        dropped: dict[int, Positions] = {i: frozenset() for i in goals if self._is_open(goals[i])}
        size = -1
        while size != (size := uses.total()):
            for i, goal in list(goals.items()):
                if i in dropped:
                    assert isinstance(goal, Struct | str)
                    wider = dropped[i] | _lone(goal, uses)
                    wider |= self._unused((indicator(goal), wider))
                    uses -= _occurrences(arguments(goal)[j] for j in wider - dropped[i])
                    dropped[i] = wider
                elif self._always_holds(goal, uses):
                    uses -= _occurrences([goals.pop(i)])
        return [(goal, self._mode(goal, dropped.get(i))) for i, goal in goals.items()], uses

    def _is_open(self, goal: Term) -> bool:
        """Whether a goal runs the program's clauses, which neither change nor are tabled."""
        if not isinstance(goal, Struct | str):
            return False
        predicate = self.m.database.predicate(name := indicator(goal))
        plain = predicate.code == predicate.resolve or analysis(self.m).of(name).probabilistic
        return predicate.defined and not predicate.dynamic and plain

    def _always_holds(self, goal: Term, uses: Counter[Term]) -> bool:
        if is_struct(goal, "=", 2):
            return bool(_lone(goal, uses))
        return is_struct(goal, "is", 2) and 0 in _lone(goal, uses)

    def _mode(self, goal: Term, dropped: Positions | None) -> Mode | None:
        if dropped is None or not isinstance(goal, Struct | str):
            return None
        self._unused(mode := (indicator(goal), dropped))
        return mode if mode in self.unused else None

    def _unused(self, mode: Mode) -> Positions:
        name, dropped = mode
        if not dropped and not analysis(self.m).of(name).probabilistic:
            return dropped  # background knowledge that is called as it is
        return self.unused.setdefault(mode, frozenset(range(name[1])) - dropped)

    def _call(self, step: Step, *more: Term) -> Term:
        goal, mode = step
        if mode is None:
            return goal
        name, arity = mode[0]
        pattern = ",".join("_" if i in mode[1] else "*" for i in range(arity))
        return struct(f"{'calls in ' * len(more)}{name}({pattern})", *more, *_kept(goal, mode[1]))

    def prefixes(self, steps: list[Step], target: Term) -> list[Term]:
        """For each goal that may call a labelled predicate: those before it, and then its calls."""
        goals = [self._call(step) for step in steps]
        return [
            join([*goals[:i], self._call((goal, mode), target)])
            for i, (goal, mode) in enumerate(steps)
            if mode and analysis(self.m).of(mode[0]).probabilistic
        ]

    def _define(self, mode: Mode) -> None:
        """Make the projected predicate, and the one for the calls within it."""
        name, dropped = mode
        general, target = struct(name[0], *(Var() for _ in range(name[1]))), Var()
        proofs, partial = [], []
        if slp.is_labelled(self.m, name):
            partial.append(Clause(self._call((general, mode), slash(name))))
        for clause in self.m.database.predicate(name).clauses:
            steps, _ = self._reduce(_kept(clause.head, dropped), clause.body)
            head, body = (clause.head, mode), join([self._call(step) for step in steps])
            proofs.append(Clause(Struct(":-", (self._call(head), body)), clause.sentence))
            partial += [
                Clause(Struct(":-", (self._call(head, target), prefix)), clause.sentence)
                for prefix in self.prefixes(steps, target)
            ]
        nothing = Clause(Struct(":-", (self._call((general, mode), target), "fail")))
        for clauses in (proofs, partial or [nothing]):
            self.defined.add(clauses[0].indicator)
            self.m.database.generate(clauses[0].indicator, clauses)


def _kept(goal: Term, dropped: Positions) -> list[Term]:
    return [argument for i, argument in enumerate(arguments(goal)) if i not in dropped]


def _occurrences(terms: Iterable[Term]) -> Counter[Term]:
    parts = (part for term in terms for part in subterms(term, skip_ground=True))
    return Counter(part for part in parts if type(part) is Var)


def _lone(goal: Term, uses: Counter[Term]) -> Positions:
    """The arguments that are variables with no other occurrence."""
    args = map(deref, arguments(goal))
    return frozenset(i for i, arg in enumerate(args) if type(arg) is Var and uses[arg] == 1)


class _Latest:
    projection: _Projection | None = None


def _projection(m: Engine) -> _Projection:
    latest = m.state(_Latest)
    old = latest.projection
    if old is None or old.version != m.database.version or not old.settled:
        for name in old.defined if old else ():
            m.database.generate(name, [])
        latest.projection = old = _Projection(m, m.database.version)
    return old
