"""Single steps of SLD resolution, for drawing: from a list of goals to the lists that follow it.

Every outcome of a switch is a branch. A built-in is one step, with a branch for each solution.
"""

from collections import deque
from collections.abc import Generator, Hashable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.exact.inference import ground_of, probabilities
from prism_kernel.graph.densities import log_density
from prism_kernel.languages.lpad import lowering as lpad
from prism_kernel.languages.slp import lowering as slp
from prism_kernel.program.engine import Engine, Explainer
from prism_kernel.program.gaussian import Gaussian
from prism_kernel.program.switches import Switch
from prism_kernel.prolog import callers
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.bodies import And, If, Not, Or, is_connective
from prism_kernel.prolog.changes import FACTS
from prism_kernel.prolog.database import Predicate
from prism_kernel.prolog.machine import STOP, Choice, Frame, Machine, Step
from prism_kernel.prolog.metacall import call_frame
from prism_kernel.prolog.unify import Undo, term_key, unifiable, unify
from prism_kernel.search.deferred import first_draw
from prism_kernel.search.flags import SUMS
from prism_kernel.search.rewriting import rewrite_for_search
from prism_kernel.search.unobserved import refusal
from prism_kernel.syntax.goals import Goal, indicator, join, operands
from prism_kernel.syntax.listing import clause_text
from prism_kernel.syntax.lists import NIL
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct, struct
from prism_kernel.syntax.walks import copy, is_ground, variables
from prism_kernel.syntax.writer import brief

Draw = tuple[Switch, Term | None, int]  # a switch, the name of its trial, and the outcome's place
Drawn = dict[tuple[Switch, Hashable], int]  # the outcome's place for each named trial


@dataclass(frozen=True)
class Subgoal:
    """A goal of a resolvent. A cut in it prunes the open branches from the depth `cut` on."""

    goal: Term
    cut: int
    shown: Term | None = None  # what stands for a goal that a front end made


@dataclass(frozen=True)
class CutPoint:
    """The place after a cut or a condition. Reaching it prunes the branches from `depth` on."""

    depth: int
    kind: str  # !, ->, *-> or \+


@dataclass(frozen=True)
class Resolvent:
    goals: tuple[Subgoal | CutPoint, ...]
    probability: float = 1.0
    trials: Drawn = field(default_factory=dict)  # the named ones that have been drawn
    facts: tuple[Term, ...] = ()  # what the branch has assumed of named trials
    facts_probability: float = 1.0
    densities: float | None = None  # the logarithm of those of the numbers that were observed


@dataclass(frozen=True)
class Branch:
    """One step of resolution. Taking it unifies the two terms of `equation`."""

    rule: str
    state: Resolvent
    equation: tuple[Term, Term] = (NIL, NIL)
    factor: float | None = None
    source: str = ""
    names: dict[Var, str] = field(default_factory=dict)  # of the clause's variables
    density: float | None = None  # its logarithm, if the step observes a number


class Branches:
    """The branches of a node. A built-in's are found one by one, as it may have side effects."""

    def __init__(self, known: Sequence[Branch] = (), why_none: str = "") -> None:
        self.known, self.why_none = deque(known), why_none
        self.lazy: Generator[Branch] | None = None
        self.choices: list[Choice] = []

    def take(self) -> Branch | None:
        if self.known:
            return self.known.popleft()
        return next(self.lazy, None) if self.lazy else None

    def drop(self) -> str:
        """Give up the branches that are left, and say which they were."""
        rules = [branch.rule for branch in self.known] + ["any other"] * bool(self.choices)
        self.known.clear()
        if self.lazy:
            self.lazy.close()
        return f"{rules[0]} and later" if len(rules) > 2 else ", ".join(rules)


def subgoals(body: Term, cut: int) -> tuple[Subgoal, ...]:
    return tuple(Subgoal(goal, cut) for goal in operands(body) if goal != "true")


class Resolver(Explainer):
    """Finds the branches of a node. As the `Explainer`, it also sees draws inside a built-in."""

    def __init__(self, m: Engine, most: int) -> None:
        self.m, self.most = m, most  # no node needs more branches than `most`
        self._trials: Drawn = {}
        self._draws: list[Draw] = []

    def branches(self, state: Resolvent, depth: int) -> Branches:
        first, after = state.goals[0], replace(state, goals=state.goals[1:])
        assert isinstance(first, Subgoal)
        name = indicator(goal := as_goal(first.goal))
        predicate = self.m.database.predicate(name)
        if predicate.defined and not name[0].startswith("$"):
            return Branches(self._clauses(goal, after, depth), "no clause matches")
        if is_struct(goal, "msw", 2) and (switch := self._gaussian(goal.args[0])):
            return Branches(_measurement(switch, deref(goal.args[1]), after), "not a number")
        known = self._control(goal, first.cut, after, depth) if first.shown is None else None
        if known is not None:  # only a negation may have no branch
            return Branches(known, "it holds in every world")
        predicate.check_exists()
        branches = Branches()
        branches.lazy = self._solutions(goal, after, branches.choices)
        return branches

    def _gaussian(self, name: Term) -> Gaussian | None:
        switch = self.m.switches.get(name) if is_ground(name) else None
        return switch if isinstance(switch, Gaussian) else None

    def _clauses(self, goal: Goal, after: Resolvent, depth: int) -> list[Branch]:
        database, name = self.m.database, indicator(goal)
        numbers = self.m.changes.cached(
            (Resolver, name),
            lambda: {c: i for i, c in enumerate(database.predicate(name).clauses)},
            FACTS,
        )
        labels = slp.labels(self.m, name) if slp.is_labelled(self.m, name) else None
        matching = (c for c in database.matching(goal) if unifiable(goal, copy(c.head)))
        branches = []
        for clause in islice(matching, self.most):
            renaming: dict[Var, Term] = {}
            number, sentence = numbers[clause], clause.sentence
            head, body = copy(clause.head, renaming), slp.unlabelled_body(clause)
            goals = subgoals(copy(clause.body if body is None else join(body), renaming), depth)
            state = _before(after, *self._with_choice(goals, head))
            if (label := labels[number] if labels else None) is not None:
                state = replace(state, probability=state.probability * label)
            written = sentence.names.items() if sentence else ()
            names = {v: n for n, old in written if isinstance(v := renaming.get(old), Var)}
            source = sentence.span.text if sentence else clause_text(clause.term).strip()
            step = f"clause {number + 1}"
            branches.append(Branch(step, state, (goal, head), label, source, names))
        return branches

    def _with_choice(self, goals: tuple[Subgoal, ...], head: Term) -> tuple[Subgoal, ...]:
        """Show the end of an annotated disjunction's body as the choice of its head."""
        last = goals[-1].goal if goals else NIL
        if not is_struct(last, "msw", 3) or not isinstance(switch := last.args[0], Struct | str):
            return goals
        if not lpad.is_annotated(self.m, switch):
            return goals
        own = 1 + (len(goals) > 1 and is_struct(goals[-2].goal, "$grounding", 3))
        choice = join([call.goal for call in goals[-own:]])
        return (*goals[:-own], Subgoal(choice, 0, struct("choose", head)))

    def _control(self, goal: Goal, cut: int, after: Resolvent, depth: int) -> list[Branch] | None:
        name = indicator(goal)[0]

        def branch(rule: str, body: Term, barrier: int = depth) -> Branch:
            return Branch(rule, _before(after, *subgoals(body, barrier)))

        if goal == "!":
            return [Branch("cut", _before(after, CutPoint(cut, "!")))]
        match callers.meaning(goal):
            case And():  # the value of a variable
                return [branch("call", goal)]
            case Or(first, second):
                return [branch("either", first, cut), branch("or", second, cut)]
            case If(test) if name == "once":
                return [branch(name, test if first_draw(self.m, test) else join([test, "!"]))]
            case If() as conditional if is_connective(goal) or first_draw(self.m, conditional.test):
                return self._conditional(conditional, cut, after, depth)
            case Not(inner) if first_draw(self.m, inner):
                return self._negation(deref(inner), after)
            case Not(inner):
                search = replace(after, goals=(*subgoals(inner, depth + 1), CutPoint(depth, "\\+")))
                return [Branch("try to prove it", search), Branch("it has no proof", after)]
            case callers.Call(called):
                return [branch(name, called)]
        return None

    def _conditional(self, conditional: If, cut: int, after: Resolvent, depth: int) -> list[Branch]:
        """A random condition holds in some worlds and fails in others, so it prunes nothing."""
        test, then, otherwise, _ = conditional
        random = first_draw(self.m, test) is not None
        commit = [] if random else [CutPoint(depth, conditional.arrow)]
        committed = _before(after, *commit, *subgoals(then, cut))
        branches = [Branch("if", _before(committed, *subgoals(test, depth + 1)))]
        if deref(otherwise) != "fail":
            denied = [Subgoal(Not(test).term, cut)] * random
            branches.append(Branch("else", _before(after, *denied, *subgoals(otherwise, cut))))
        return branches

    def layer(self, m: Machine, predicate: Predicate, inner: Step) -> Step:
        """Go round the tables, which inside a built-in would hide the draws of each proof."""
        name, graph = predicate.indicator, m.call_graph
        if not (predicate.defined and graph.of(name).may_draw):
            return inner
        return lambda m, frame: (predicate.resolve if self.m.explainer is self else inner)(m, frame)

    def _negation(self, goal: Term, state: Resolvent) -> list[Branch]:
        """The negation of a random goal is one step, which has the probability that it holds."""
        negation = copy(struct("\\+", goal))
        if (kind := first_draw(self.m, goal)) and kind.named:
            factor, state = self._assume(state, negation, None)
        else:
            factor = self._probability(negation)
        state = replace(state, probability=state.probability * factor)
        return [Branch("it is false", state, factor=factor)] if factor else []

    def _assume(self, state: Resolvent, fact: Term, alone: float | None) -> tuple[float, Resolvent]:
        """The probability of a fact about named trials, given the branch's earlier ones."""
        facts, earlier = (*state.facts, fact), state.facts_probability
        if alone is None or any(is_struct(other, "\\+", 1) for other in facts):
            alone = self._probability(join(facts)) / earlier if earlier else 0.0
        return alone, replace(state, facts=facts, facts_probability=earlier * alone)

    def _probability(self, goal: Term) -> float:
        found = ground_of(self.m, [goal], detail=SUMS)
        return probabilities(self.m, [goal], found, found.graph.roots.tolist())[0]

    def _solutions(self, goal: Goal, after: Resolvent, choices: list[Choice]) -> Generator[Branch]:
        """The built-in runs on a copy, so that its bindings stay apart from the tree's."""
        instance, draws = copy(goal), list[Draw]()
        known = self.m.call_graph
        run = rewrite_for_search(instance, known) if known.reach(goal).probabilistic else instance
        solutions = self.m.solve(call_frame(run, STOP), choices)
        assert isinstance(solutions, Generator)
        with closing(solutions):
            self._trials, self._draws = after.trials, draws
            for _ in solutions:
                yield replace(self._drawn(draws, after), equation=(goal, copy(instance)))
                self._trials, self._draws = after.trials, draws

    def _drawn(self, draws: list[Draw], state: Resolvent) -> Branch:
        product, words = 1.0, []
        for switch, trial, place in draws:
            factor, outcome = switch.probs[place], switch.values[place]
            word = f"{switch} → {brief(outcome)}"
            if trial is not None:
                word = "chosen" if lpad.is_annotated(self.m, switch.name) else word
                if (key := (switch, term_key(trial))) in state.trials:
                    factor, word = 1.0, f"{word}, as before"
                else:
                    fact = struct("msw", switch.name, trial, outcome)
                    factor, state = self._assume(state, fact, factor)
                    state = replace(state, trials=state.trials | {key: place})
            product *= factor
            words.append(word)
        state = replace(state, probability=state.probability * product)
        return Branch(", ".join(words) or "built-in", state, factor=product if draws else None)

    def choose(self, k: Frame, switch: Switch, trial: Term | None, value: Term) -> Frame | None:
        switch.check_set()
        places: Sequence[int] = range(len(switch.values))
        if trial is not None:
            own = {(s, term_key(t)): place for s, t, place in self._draws if t is not None}
            drawn = (self._trials | own).get((switch, term_key(trial := copy(trial))))
            places = places if drawn is None else [drawn]
        draws = [(switch, trial, i) for i in places if unifiable(value, switch.values[i])]
        return (self._outcome, k, value, draws, 0) if draws else None

    def _outcome(self, m: Machine, frame: Frame) -> Frame:
        k: Frame = frame[1]
        step, _, value, draws, i = frame
        if i + 1 < len(draws):
            m.choices.append(((step, k, value, draws, i + 1), len(m.trail)))
        switch, _, place = draws[i]
        self._draws.append(draws[i])
        m.trail.append(Undo(self._draws.pop))
        unify(value, switch.values[place], m.trail)
        return k

    def negate(self, k: Frame, goal: Term) -> Frame | None:
        raise PrismError(
            f"The tree cannot show the negation of {brief(goal)} inside a built-in. Give that "
            "negation a predicate of its own, or use show_graph/1."
        )


def _measurement(switch: Gaussian, value: Term, after: Resolvent) -> list[Branch]:
    """A Gaussian switch has one branch: for the number that was observed, or else for any."""
    switch.check_set()
    if isinstance(value, Var):
        for later in after.goals:
            if isinstance(later, Subgoal) and value in variables(later.goal):
                raise refusal(switch, brief(later.goal))
        return [Branch(f"{switch} → any number", after, factor=1.0)]
    if not (isinstance(value, int | float) and switch.allows(value)):
        return []
    log = float(log_density(np.array(float(value)), *switch.parameters))
    state = replace(after, densities=(after.densities or 0) + log)
    return [Branch(f"{switch} → {brief(value)}", state, factor=1.0, density=log)]


def _before(state: Resolvent, *goals: Subgoal | CutPoint) -> Resolvent:
    return replace(state, goals=(*goals, *state.goals))
