"""Grounding for Fitting's semantics (Sato, Kameya and Zhou 2005, section 3).

The explanation search drops an atom that only loops, as it has no proof. Here such an atom is
undefined, so a recursive call to an unfinished subgoal is kept in the body.
"""

from collections.abc import Generator, Hashable, Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import TypeAlias

from prism_kernel.errors import PrismError
from prism_kernel.exact.ground import Body, Builder, Ground
from prism_kernel.program.distributions import expand_values
from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import REAL
from prism_kernel.program.switches import check_trial
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.bodies import And, If, Not, Or, has_cut
from prism_kernel.prolog.call_graph import SWITCHES, builds_terms
from prism_kernel.prolog.callers import Call, calls_in, meaning
from prism_kernel.prolog.errors import resource_error
from prism_kernel.prolog.unify import term_key
from prism_kernel.search.deferred import ever_draws
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator
from prism_kernel.syntax.lists import NIL, make_list
from prism_kernel.syntax.terms import Term, Var, struct
from prism_kernel.syntax.walks import copy, is_ground, subterms, variables
from prism_kernel.syntax.writer import brief, name_of

MOST_CALLS = 100_000

Branch: TypeAlias = tuple[Term, Body]  # `Head - Goals` still to prove, and the factors so far
Branching: TypeAlias = Generator[Goal, None, list[Branch]]  # yields each call whose table it needs


@dataclass
class _GroundCall:
    some: int  # the node that says that some instance of the call holds
    answers: dict[Hashable, tuple[Term, int]] = field(default_factory=dict)
    complete: bool = False


def ground_program(m: Engine, goal: Goal) -> Ground:
    """The ground clauses that a goal rests on, those without a proof included.

    The roots are the goal and its negation.
    """
    grounder, goal = _Grounder(m, goal), as_goal(copy(goal))
    stack = [grounder.fill(goal)]
    while stack:
        if (call := next(stack[-1], None)) is None:
            stack.pop()
        elif term_key(call) not in grounder.tables:
            m.tick("truth_probs/4")
            if len(grounder.tables) > MOST_CALLS:
                raise resource_error(
                    "ground_program",
                    f"The ground program has over {MOST_CALLS:,} atoms, such as {brief(call)}. "
                    "truth_probs/4 needs a finite one: bound the recursion.",
                )
            stack.append(grounder.fill(call))
    builder, root = grounder.builder, grounder.tables[term_key(goal)].some
    builder.negate(negation := builder.node(lambda: Not(goal).term), root)
    return builder.finish([root, negation])


class _Grounder:
    def __init__(self, m: Engine, goal: Goal) -> None:
        self.m, self.goal, self.builder = m, goal, Builder()
        self.tables: dict[Hashable, _GroundCall] = {}
        self.certain: set[int] = set()  # the nodes that are facts
        self.cuts: dict[Indicator, bool] = {}

    def fill(self, call: Goal) -> Generator[Goal, None, None]:
        """Find a call's ground clauses. It yields each call whose table it needs first."""
        table = self.tables[term_key(call)] = _GroundCall(self._node(call))
        branches: list[Branch] = [(struct("-", call, make_list([call])), [])]
        if self._is_logical(call):
            branches = []
            for clause in self.m.database.matching(call):
                head, body = clause.renamed()
                start = struct("-", call, make_list([body]))
                branches += [(s, []) for s in self.m.find_all(start, struct("=", call, head))]
        branches.reverse()
        while branches:
            state, factors = branches.pop()
            answer, goals = arguments(state)
            if goals == NIL:
                self._answer(table, call, answer, [f for f in factors if f not in self.certain])
            else:
                goal, rest = arguments(goals)
                steps = yield from self._step(as_goal(goal), answer, rest)
                branches += [(s, factors + more) for s, more in reversed(steps)]
        table.complete = True

    def _node(self, label: Term) -> int:
        return self.builder.node(lambda: label)

    def _answer(self, table: _GroundCall, call: Goal, head: Term, body: Body) -> None:
        if (key := term_key(head)) not in table.answers:
            table.answers[key] = head, table.some if is_ground(call) else self._node(head)
            if not is_ground(call):
                self.builder.add(table.some, [table.answers[key][1]])
        self.builder.add(node := table.answers[key][1], body)
        if not body:
            self.certain |= {node, table.some}

    def _is_logical(self, goal: Goal) -> bool:
        """Whether a predicate's clauses can be read as logic, which those with a cut cannot."""
        predicate = self.m.database.predicate(name := indicator(goal))
        if name not in self.cuts:
            self.cuts[name] = any("!" in calls_in(clause.body) for clause in predicate.clauses)
        return predicate.defined and not self.cuts[name]

    def _step(self, goal: Goal, head: Term, rest: Term) -> Branching:
        """The branches that are left after one goal, each with the factors that it adds."""
        state, name = struct("-", head, rest), indicator(goal)
        defined = self.m.database.predicate(name).defined

        def then(*goals: Term) -> Branch:
            return struct("-", head, make_list(goals, rest)), []

        # A cut has no logical reading, so a goal that holds one runs as plain Prolog.
        match None if defined or has_cut(goal) else meaning(goal):
            case And(first, second):
                return [then(first, second)]
            case Or(first, second):
                return [then(first), then(second)]
            case If(test, consequence, otherwise, soft):
                holds = self._run(struct("call" if soft else "once", test), then(consequence)[0])
                return holds or [then(otherwise)]
            case Not():
                return (yield from self._negation(goal, state))
            case Call(called):
                return [then(called)]
        if self._is_logical(goal):
            return (yield from self._call(goal, state))
        if name in SWITCHES and not defined:
            return list(self._outcomes(goal, state))
        return self._run(goal, state)

    def _run(self, goal: Goal, state: Term) -> list[Branch]:
        if ever_draws(self.m, goal):
            raise PrismError(
                f"truth_probs/4 cannot read {brief(goal)} as logic: it tries a switch in a "
                "condition, in a predicate with a cut, or inside a built-in. Use \\+ instead."
            )
        return [(found, []) for found in self.m.find_all(state, goal)]

    def _bind(self, state: Term, a: Term, b: Term, factor: int) -> list[Branch]:
        return [(found, [factor]) for found in self.m.find_all(state, struct("=", a, b))]

    def _outcomes(self, goal: Goal, state: Term) -> Iterator[Branch]:
        name, *named, value = arguments(goal)
        switch = self.m.switches.get(name, binary=indicator(goal)[0] == "bs")
        trial = named[0] if named else None
        if trial is not None:
            check_trial(switch, trial)
        for i, outcome in enumerate(switch.values):
            yield from self._bind(state, value, outcome, self.builder.outcome(switch, trial, i))

    def _negation(self, goal: Goal, state: Term) -> Branching:
        yield (negated := as_goal(copy(arguments(goal)[0])))
        table = self.tables[term_key(negated)]
        if table.some in self.certain:
            return []
        if table.complete and not table.answers:
            return [(state, [])]
        self.builder.negate(node := self._node(goal), table.some)
        return [(state, [node])]

    def _call(self, goal: Goal, state: Term) -> Branching:
        yield as_goal(copy(goal))
        table, free = self.tables[term_key(goal)], variables(goal)
        if table.complete:
            answers = table.answers.values()
            return [b for term, node in answers for b in self._bind(state, goal, copy(term), node)]
        if set(free).isdisjoint(variables(state)):
            return [(state, [table.some])]
        head, rest = arguments(state)  # the answers are not known yet, so try every instance
        again = struct("-", head, make_list([goal], rest))
        choices = product(self._universe(goal), repeat=len(free))
        return [(copy(again, dict(zip(free, terms, strict=True))), []) for terms in choices]

    def _universe(self, culprit: Goal) -> list[Term]:
        """The Herbrand universe. A program that builds new terms is refused."""
        database = self.m.database
        names = sorted(self.m.call_graph.called(self.goal))
        clauses = [clause for name in names for clause in database.predicate(name).clauses]
        if any(map(builds_terms, clauses)):
            raise PrismError(
                f"{name_of(indicator(culprit))} calls itself as {brief(culprit)}, and the "
                "program builds new terms, so its grounding may be infinite. Bind the arguments "
                "before the recursive call."
            )
        goals = [self.goal, *(g for c in clauses for g in (c.head, *calls_in(c.body)))]
        terms = [part for goal in goals if meaning(goal) is None for part in arguments(goal)]
        for declaration in database.matching(struct("$values", Var(), Var())):
            if is_ground(outcomes := arguments(declaration.head)[1]) and outcomes != REAL:
                terms += expand_values(self.m, outcomes)
        parts = (part for term in (*terms, 1, 0) for part in subterms(term) if is_ground(part))
        return list({term_key(part): part for part in parts}.values())
