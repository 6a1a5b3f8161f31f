"""Projecting away the arguments that nothing constrains.

`nat(_)` has infinitely many answers, so a tabled search never ends. But nothing looks at the
answer, and without that argument the clauses are `nat.` and `nat :- nat.`: one answer, whose
graph has a cycle. The projected program has the same derivations, clause for clause.

An argument is dropped if it is a variable that occurs nowhere else. The callee may then make no
use of another argument, as a grammar makes none of the rest of a list once the list is dropped.
That one is dropped too, which may free a variable for the next goal.

The search counts equal explanations once. So where background knowledge may give several values to
what is dropped, the clause ends in a witness: a subgoal of probability 1 that holds those values.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

from prism_kernel.errors import PrismError
from prism_kernel.exact.inference import explain
from prism_kernel.languages.slp import lowering as slp
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.bodies import If, alternatives, decode
from prism_kernel.prolog.callers import Call, meaning
from prism_kernel.prolog.changes import RULES, Watch
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.errors import slash
from prism_kernel.prolog.tabling import declared_tables
from prism_kernel.prolog.unify import unifiable, unify
from prism_kernel.search.explanations import Explanations
from prism_kernel.search.flags import SUMS, early_limits
from prism_kernel.syntax.goals import Indicator, arguments, indicator, join, most_general, operands
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct, struct
from prism_kernel.syntax.walks import occurrences
from prism_kernel.syntax.writer import brief

Positions = frozenset[int]
Mode = tuple[Indicator, Positions]  # a predicate, and the arguments that are dropped
ModedGoal = tuple[Term, Mode | None]  # a goal of a body, with its mode if it is projected

WITNESS = "instance of"


def explain_projected(m: Engine, goals: Sequence[Term]) -> Explanations:
    """Explain the goals, after projecting those that reach a labelled clause."""
    projection = _projection(m)
    return projection.explain([projection.goal(g) if slp.reached(m, g) else g for g in goals])


def refutations(m: Engine, goal: Term) -> Explanations:
    """A graph whose root sums over all the refutations of a goal. It may have cycles."""
    try:
        with early_limits(m):
            return explain_projected(m, [goal])
    except PrismError as error:
        cause = f"but that goal cannot be run: {error.message}"
        if isinstance(error.formal, Struct) and error.formal.name == "resource_error":
            cause = (
                "but their search does not end: the clauses test or compare answers, and there are "
                "too many to list. If they are finitely many, raise the flags max_subgoals and "
                "max_search_steps."
            )
        raise PrismError(
            f"This needs the sum over all the refutations of {brief(goal)}, {cause} prob/2 on a "
            "ground atom needs no such sum, nor does learn with slp_estimator set to laplace.",
            error.formal,
            error.span,
        ) from None


def explain_calls(m: Engine, goal: Term, names: Sequence[Indicator]) -> Explanations:
    """For each labelled predicate, the derivations of `goal` that have just come to call it.

    Their sum is the expected number of such calls, whether or not the goal then succeeds.
    """
    projection = _projection(m)
    steps = projection.steps(goal)
    prefixes = [projection.prefixes(steps, slash(name)) for name in names]
    return projection.explain([join(goals, ";", "fail") for goals in prefixes])


@dataclass
class _Projection:
    """The projected predicates that have been made so far. They last until a rule changes."""

    m: Engine
    watch: Watch
    unused: dict[Mode, Positions] = field(default_factory=dict)  # the arguments that each ignores
    defined: dict[Indicator, Mode] = field(default_factory=dict)  # the generated predicates
    repeating: dict[Indicator, bool] = field(default_factory=dict)
    settled: bool = True  # false while assumptions stand, as they still do after an interrupt

    def explain(self, goals: list[Term]) -> Explanations:
        """Search, and put the program's own names back into the labels."""
        found = explain(self.m, goals, detail=SUMS)
        return replace(found, atom=lambda vertex: self._restored(found.atom(vertex)))

    def _restored(self, goal: Term) -> Term:
        parts = []
        for part in operands(goal):
            if isinstance(part, Struct | str) and (mode := self.defined.get(indicator(part))):
                (name, arity), kept = mode[0], iter(arguments(part))
                part = struct(name, *(Var() if i in mode[1] else next(kept) for i in range(arity)))
            parts.append(part)
        return join(parts)

    def goal(self, goal: Term) -> Term:
        return self._body(self.steps(goal), [], certain=True)

    def _body(self, steps: list[ModedGoal], dropped: list[Term], certain: bool) -> Term:
        """The projected body. `certain` says that no other clause gives the same explanation."""
        goals = [self._call(step) for step in steps]
        dropped = dropped + [arguments(g)[i] for g, mode in steps if mode for i in sorted(mode[1])]
        if dropped and not (certain and all(self._has_distinct_proofs(goal) for goal, _ in steps)):
            goals.append(struct(WITNESS, make_list(dropped)))
            self._define_witness()
        return join(goals)

    def _define_witness(self) -> None:
        """A witness must be a node. A clause that names a switch, and fails, gets it tabled."""
        if not self.m.database.predicate(name := (WITNESS, 1)).defined:
            never = struct(",", "fail", struct("msw", WITNESS, Var()))
            terms = [struct(WITNESS, Var()), struct(":-", struct(WITNESS, Var()), never)]
            self.m.database.generate(name, list(map(Clause, terms)))

    def _has_distinct_proofs(self, goal: Term) -> bool:
        """Whether each solution of a goal has an explanation of its own."""
        if any(is_struct(goal, name, 2) for name in ("=", "is", "msw")):
            return True
        return self._is_projectable(goal) and self.m.call_graph.reach(goal).probabilistic

    def steps(self, body: Term) -> list[ModedGoal]:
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
        for mode in filter(self._is_stochastic, pending):
            self._define(mode)
        self.settled = True
        return steps

    def _ignored(self, mode: Mode) -> Positions:
        name, dropped = mode
        ignored = frozenset(range(name[1])) - dropped
        stochastic = self._is_stochastic(mode)
        for clause in self._clauses(name):
            _, uses = self._reduce(_kept(clause.head, dropped), clause.body, stochastic)
            ignored &= _lone(clause.head, uses)
        return ignored

    def _reduce(
        self, head: list[Term], body: Term, stochastic: bool = True
    ) -> tuple[list[ModedGoal], Counter[Var]]:
        """Drop what can be dropped from a body. Also counts the variables that are left."""
        goals = dict(enumerate(map(self._unwrapped, operands(body))))
        uses = occurrences(make_list([*head, *goals.values()]))
        # An unused `is` can be dropped only if its result is not needed to tell proofs apart.
        idle = {"=", *["is"] * (stochastic and all(map(self._has_distinct_proofs, goals.values())))}
        bindings = {i for i, g in goals.items() if any(is_struct(g, name, 2) for name in idle)}
        dropped = {i: Positions() for i in goals if self._is_projectable(goals[i])}
        size = -1
        while size != (size := uses.total()):
            for i, goal in list(goals.items()):
                if i in dropped:
                    assert isinstance(goal, Struct | str)
                    wider = dropped[i] | _lone(goal, uses)
                    wider |= self._unused((indicator(goal), wider))
                    uses -= occurrences(make_list(arguments(goal)[j] for j in wider - dropped[i]))
                    dropped[i] = wider
                elif i in bindings and _always_holds(goal, uses):
                    bindings.remove(i)
                    uses -= occurrences(goal)
                    goals[i] = Struct("=", arguments(goal))
        return [(goal, self._mode(goal, dropped.get(i))) for i, goal in goals.items()], uses

    def _clauses(self, name: Indicator) -> Iterator[Clause]:
        """A body that is all one disjunction, as in `noun --> [cat] ; [dog]`, is several."""
        for clause in self.m.database.predicate(name).clauses:
            goals = operands(clause.body)
            choice = goals[: slp.unlabelled_body(clause) is not None]
            ways = alternatives(join(goals[len(choice) :]))
            if len(ways) == 1 or any(isinstance(decode(way), If) for way in ways):
                yield clause
            else:
                terms = (Struct(":-", (clause.head, join([*choice, way]))) for way in ways)
                yield from (Clause(term, clause.sentence) for term in terms)

    def _unwrapped(self, goal: Term) -> Term:
        """The call of a predicate that a built-in such as phrase/2 stands for."""
        if self._is_projectable(goal) or not isinstance(call := meaning(goal), Call):
            return goal
        return called if self._is_projectable(called := deref(call.goal)) else goal

    def _is_projectable(self, goal: Term) -> bool:
        """Whether a goal runs the program's clauses, which neither change nor are tabled."""
        if not isinstance(goal, Struct | str):
            return False
        predicate = self.m.database.predicate(name := indicator(goal))
        plain = name not in declared_tables(self.m) or self.m.call_graph.of(name).probabilistic
        return predicate.defined and not predicate.dynamic and plain and not self._may_repeat(name)

    def _may_repeat(self, name: Indicator) -> bool:
        """Whether two clauses may give one explanation. Their projections would count it twice."""
        if name not in self.repeating:
            stochastic = self.m.call_graph.of(name).probabilistic
            unlabelled = stochastic and not slp.is_labelled(self.m, name)
            outlines = list(map(self._outline, self._clauses(name))) if unlabelled else []
            self.repeating[name] = any(unifiable(*two) for two in combinations(outlines, 2))
        return self.repeating[name]

    def _outline(self, clause: Clause) -> Term:
        """A clause's head and the factors of its explanations, as far as its text shows them."""
        head, body = clause.renamed()
        graph, factors = self.m.call_graph, list[Term]()
        for goal in operands(body):
            if is_struct(goal, "=", 2):
                unify(goal.args[0], goal.args[1], [])
            elif graph.reach(goal).may_draw:
                is_own = isinstance(goal, Struct | str) and graph.is_defined(indicator(goal))
                if not (is_own or is_struct(goal, "msw", 2)):
                    return struct("-", head, make_list(factors, Var()))
                factors.append(goal)
        return struct("-", head, make_list(factors))

    def _mode(self, goal: Term, dropped: Positions | None) -> Mode | None:
        """Background knowledge runs with all its arguments, as their values tell answers apart."""
        if dropped is None or not isinstance(goal, Struct | str):
            return None
        self._unused(mode := (indicator(goal), dropped))
        return mode if self._is_stochastic(mode) else None

    def _is_stochastic(self, mode: Mode) -> bool:
        return self.m.call_graph.of(mode[0]).probabilistic

    def _unused(self, mode: Mode) -> Positions:
        name, dropped = mode
        if not dropped and not self._is_stochastic(mode):
            return dropped  # there may be many facts, and little to gain
        return self.unused.setdefault(mode, frozenset(range(name[1])) - dropped)

    def _call(self, step: ModedGoal, *more: Term) -> Term:
        goal, mode = step
        if mode is None:
            return goal
        name, arity = mode[0]
        pattern = ",".join("_" if i in mode[1] else "*" for i in range(arity))
        return struct(f"{'calls in ' * len(more)}{name}({pattern})", *more, *_kept(goal, mode[1]))

    def prefixes(self, steps: list[ModedGoal], target: Term) -> list[Term]:
        """For each projected goal, a body: the goals before it, then its way to `target`."""
        goals = [self._call(step) for step in steps]
        return [
            join([*goals[:i], self._call((goal, mode), target)])
            for i, (goal, mode) in enumerate(steps)
            if mode
        ]

    def _define(self, mode: Mode) -> None:
        """Make the projected predicate, and its `calls in` version for `explain_calls`."""
        name, dropped = mode
        general, target = most_general(name), Var()
        proofs, partial = [], []
        own = set(self.m.database.predicate(name).clauses)
        if labelled := slp.is_labelled(self.m, name):
            partial.append(Clause(self._call((general, mode), slash(name))))
        for clause in self._clauses(name):
            steps, _ = self._reduce(_kept(clause.head, dropped), clause.body)
            lost = [arguments(clause.head)[i] for i in sorted(dropped)]
            head, body = (clause.head, mode), self._body(steps, lost, labelled and clause in own)
            proofs.append(Clause(Struct(":-", (self._call(head), body)), clause.sentence))
            partial += [
                Clause(Struct(":-", (self._call(head, target), prefix)), clause.sentence)
                for prefix in self.prefixes(steps, target)
            ]
        nothing = Clause(Struct(":-", (self._call((general, mode), target), "fail")))
        for clauses in (proofs, partial or [nothing]):
            self.defined[clauses[0].indicator] = mode
            self.m.database.generate(clauses[0].indicator, clauses, stands_for=name)


def _kept(goal: Term, dropped: Positions) -> list[Term]:
    return [argument for i, argument in enumerate(arguments(goal)) if i not in dropped]


def _always_holds(binding: Term, uses: Counter[Var]) -> bool:
    lone = _lone(binding, uses)
    return 0 in lone or (1 in lone and is_struct(binding, "=", 2))


def _lone(goal: Term, uses: Counter[Var]) -> Positions:
    """The arguments that are variables with no other occurrence."""
    args = map(deref, arguments(goal))
    return frozenset(i for i, arg in enumerate(args) if type(arg) is Var and uses[arg] == 1)


class _LastProjection:
    projection: _Projection | None = None


def _projection(m: Engine) -> _Projection:
    latest = m.state(_LastProjection)
    old = latest.projection
    if old is None or old.watch.changed() or not old.settled:
        for name in old.defined if old else ():
            m.database.generate(name, [])
        latest.projection = old = _Projection(m, Watch(m.changes, RULES))
    return old
