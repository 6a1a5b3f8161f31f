"""What a program means, found by listing everything that can happen.

`runs` lists the runs of a goal. That is the meaning of sampling, and with named trials of every
inference. `explanations` lists the explanations that an inference over msw/2 sums.
"""

from contextlib import suppress
from itertools import product
from math import prod
from typing import NamedTuple

from tests.agreement.interpreter import Interpreter, ThrownError, TooLargeError
from tests.agreement.terms import Var, copy, indicator, variant, walk

MAX_CASES = 200


class MustRefuseError(Exception):
    """The goal collects or prunes the outcomes of msw/2, so it has no explanations to sum."""


class Draw(NamedTuple):
    switch: object
    trial: object
    place: int  # of the outcome


class Case(NamedTuple):
    """A run or an explanation."""

    answer: object  # the instance of the goal, or None if it fails
    draws: tuple
    subgoals: tuple  # the atoms of the proof
    untested: tuple = ()  # those outside its conditions, which may run without their tables


def weight(draws, probabilities):
    return prod(probabilities(draw.switch)[draw.place] for draw in draws)


def union(explanations, probabilities):
    """The probability that some explanation holds, if the k-th draw of a switch is its trial k."""

    def numbered(draws):
        switches = [draw.switch for draw in draws]
        return {(d.switch, switches[:i].count(d.switch)): d.place for i, d in enumerate(draws)}

    def split(conjunctions):
        if not conjunctions or not all(conjunctions):
            return float(bool(conjunctions))
        trial, total = next(iter(conjunctions[0])), 0
        for place, p in enumerate(probabilities(trial[0])):
            rest = [c for c in conjunctions if c.get(trial, place) == place]
            total += p * split([{t: v for t, v in c.items() if t != trial} for c in rest])
        return total

    return split([numbered(case.draws) for case in explanations])


class Run(Interpreter):
    """Plain Prolog, in which a script dictates the first draws and the rest give outcome 0."""

    def __init__(self, model, script):
        super().__init__(model)
        self.script, self.drawn = script, {}
        self.measured = 0  # how many numbers it has drawn
        self.testing = 0  # how many conditions are being proved

    def msw(self, switch, *rest):
        switch = variant(switch)
        if switch in self.model.gaussians:  # which never draws a number that is known already
            self.measured += 1
            yield from [None] * self.unify(rest[-1], ("number", self.measured))
            return
        key = switch, (variant(rest[0]) if len(rest) == 2 else self.new_trial(switch))
        if key not in self.drawn:
            made = len(self.drawn)
            self.drawn[key] = self.script[made] if made < len(self.script) else 0
        if self.unify(rest[-1], self.model.switch(switch)[0][self.drawn[key]]):
            yield

    def new_trial(self, switch):
        return ("$call", len(self.drawn))

    def predicate(self, goal):
        for _ in self.clauses(goal) if self.draws_anew(goal) else super().predicate(goal):
            self.trail.append(("$proved", goal, self.testing > 0))
            yield

    def draws_anew(self, goal):
        """A table does not outlast a call that reaches msw/2."""
        model, name = self.model, indicator(goal)
        declared = name in model.tabled and name not in model.left_recursive
        return declared and model.anonymous and model.may_draw(name[0], unknown=False)

    def test(self, goal):
        solutions = iter(self.call(goal))
        while True:
            self.testing += 1
            try:
                if next(solutions, False) is False:
                    return
            finally:
                self.testing -= 1
            yield


class SharedRun(Run):
    """A run under a negation in an inference: the k-th call in a derivation is trial k."""

    def __init__(self, model, script):
        super().__init__(model, script)
        self.calls = []  # every trial that any derivation has come to
        self.tests = []  # for each condition or guard, where its part of `calls` starts and ends

    def new_trial(self, switch):
        self.trail.append(switch)
        self.calls.append((switch, count := self.trail.count(switch)))
        return ("$call", count)

    def predicate(self, goal):
        if indicator(goal) in self.model.left_recursive:
            return self.tabled(goal)
        return self.clauses(goal)

    def conditional(self, arrow, test, then, otherwise, cut):
        return super().conditional(arrow, test, then, (",", self.new_skip(), otherwise), cut)

    def new_skip(self):
        self.tests.append([len(self.calls)])
        return ("msw_skip", len(self.tests) - 1)

    def solve(self, goal, cut):
        if type(goal) is tuple and goal[0] == "msw_skip":
            return self.skip(goal[1])
        return super().solve(goal, cut)

    def resolve(self, goal, clauses):
        """A cut makes a condition of its guard, so the later clauses do not share its draws."""
        if len(clauses) > 1 and "!" in conjuncts(clauses[0][1]):
            skip = self.new_skip()
            clauses = [clauses[0], *((head, (",", skip, body)) for head, body in clauses[1:])]
        return super().resolve(goal, clauses)

    def test(self, goal):
        mark, start = len(self.trail), len(self.calls)
        for _ in super().test(goal):
            kept = [entry for entry in self.trail[mark:] if type(entry) is not Var]
            # An earlier alternative drew in vain. A compiled negation need not make those draws.
            self.model.has_idle_draws |= len(self.calls) - start > len(kept)
            yield

    def skip(self, number):
        """The goals after a negation make new draws. The first skip finds where the test ended."""
        self.tests[number].append(len(self.calls))
        start, end = self.tests[number][:2]
        for switch, count in self.calls[start:end]:
            self.trail += [switch] * (count - self.trail.count(switch))
        yield

    def forall(self, test, action):
        return each_on_its_own(self, test, action) or super().forall(test, action)


def conjuncts(body):
    return [*conjuncts(body[1]), *conjuncts(body[2])] if indicator(body) == (",", 2) else [body]


def each_on_its_own(m, test, action):
    """In forall/2, each solution of an ordinary test makes its own draws."""
    if m.model.may_draw(test, unknown=False):
        return None
    goal = "true"
    for instance in reversed(m.collect(action, ("certain", test))):
        goal = (",", ("\\+", ("\\+", instance)), goal)
    return m.call(goal)


def runs(model, goal, kind=Run):
    """Replay the goal with each sequence of outcomes."""
    cases, scripts = [], [()]
    while scripts:
        run, instance = kind(model, scripts.pop()), copy(goal, {})
        holds = any(True for _ in run.call(instance))
        draws = tuple(Draw(*key, place) for key, place in run.drawn.items())
        proved = [variant(e) for e in run.trail if type(e) is tuple and e[0] == "$proved"]
        atoms = [e[1] for e in proved], [e[1] for e in proved if not e[2]]
        cases.append(Case(variant(instance) if holds else None, draws, *atoms))
        places = [draw.place for draw in draws]
        for i in range(len(run.script), len(draws)):
            others = range(1, len(model.switch(draws[i].switch)[0]))
            scripts += [(*places[:i], other) for other in others]
        if len(cases) + len(scripts) > MAX_CASES:
            raise TooLargeError
    return cases


class Reading(NamedTuple):
    """An explanation that is found twice counts once. These say which two are the same.

    They matter only in a model whose explanations overlap. The defaults are PRISM 2.4's.
    """

    ignores_p_table: bool = False  # as prob and learn may
    variable_goals_draw: bool = False  # so that a predicate with one has nodes
    negations_by_content: bool = False  # two goals that fail in the same ways share a node


READINGS = [Reading(*choices) for choices in product([False, True], repeat=3)]


class Node:
    """A subgoal with its distinct explanations, each a tuple of draws and nodes."""

    def __init__(self, atom, bodies=()):
        self.atom, self.bodies = atom, {body: body for body in bodies}

    def cases(self):
        found = []
        for body in self.bodies.values():
            options = [f.cases() if type(f) is Node else [((f,), ())] for f in body]
            if len(found) + prod(map(len, options)) > 5 * MAX_CASES:
                raise TooLargeError
            for parts in product(*options):
                draws, atoms = (sum((part[i] for part in parts), ()) for i in (0, 1))
                found.append((draws, (self.atom, *atoms)))
        return found


class Search(Interpreter):
    """Each call of msw/2 gives every outcome in turn, and the trail holds the explanation."""

    def __init__(self, model, reading):
        super().__init__(model)
        self.reading, self.unknown = reading, reading.variable_goals_draw
        self.negations, self.is_node = {}, {}

    def msw(self, switch, value):
        switch, mark = variant(switch), len(self.trail)
        for place, outcome in enumerate(self.model.switch(switch)[0]):
            is_given = switch in self.model.gaussians and type(outcome) is float
            if not (is_given and type(walk(value)) is Var) and self.unify(value, outcome):
                self.trail.append(Draw(switch, None, place))
                yield
            self.undo(mark)

    def predicate(self, goal):
        if (name := indicator(goal)) not in self.is_node:
            listed = self.reading.ignores_p_table or self.model.is_listed(name)
            unknown = self.unknown or name in self.model.left_recursive
            self.is_node[name] = listed and self.model.may_draw(name[0], unknown)
        if self.is_node[name] or name in self.model.left_recursive:
            return self.tabled(goal)
        return self.clauses(goal)

    def resolve(self, goal, clauses):
        is_loop = indicator(goal)[0] in ("foreach", "comprehension")
        if is_loop and self.model.may_draw(goal, self.unknown):
            return self.loop(goal, clauses)
        return super().resolve(goal, clauses)

    def loop(self, goal, clauses):
        """A loop is a recursive predicate, so what is left of it is a subgoal."""
        mark, answers = len(self.trail), {}
        for _ in super().resolve(goal, clauses):
            key = variant(goal)
            self.explain(answers.setdefault(key, (copy(goal, {}), Node(key)))[1], mark)
        self.undo(mark)
        for instance, node in answers.values():
            if self.unify(goal, copy(instance, {})):
                self.trail.append(node)
                yield
            self.undo(mark)

    def record(self, table, goal, mark):
        if not self.is_node[indicator(goal)]:
            return super().record(table, goal, mark)
        key = variant(goal)
        [node] = table.setdefault(key, (copy(goal, {}), [Node(key)]))[1]
        self.explain(node, mark)
        return None

    def size(self, table):
        return sum(len(proof[0].bodies) if proof else 1 for _, proof in table.values())

    def explain(self, node, mark):
        """Give a node the explanation that is on the trail, unless it has that one."""
        body = tuple(entry for entry in self.trail[mark:] if type(entry) is not Var)
        key = tuple(getattr(factor, "atom", None) or factor for factor in body)
        node.bodies.setdefault(key, body)

    def comes_to_a_draw(self, goal):
        """Whether plain Prolog draws before it has the goal's first solution."""
        run = Run(self.model, ())
        with suppress(ThrownError):
            next(iter(run.call(copy(goal, {}))), None)
        return bool(run.drawn or run.measured)

    def conditional(self, arrow, test, then, otherwise, cut):
        """With a probabilistic test it is `( Test, Then ; not(Test), Otherwise )`."""
        if not (self.model.may_draw(test, self.unknown) or self.comes_to_a_draw(test)):
            return super().conditional(arrow, test, then, otherwise, cut)
        holds = (",", ("call", test), then)
        if walk(otherwise) == "fail":
            return self.solve(holds, cut)
        return self.disjunction(holds, (",", ("\\+", test), otherwise), cut)

    def negation(self, goal):
        if (key := variant(goal)) not in self.negations:
            cases = runs(self.model, goal, SharedRun)
            ways = [case.draws for case in cases if case.answer is None]
            atom = ("not", frozenset(ways)) if self.reading.negations_by_content else None
            self.negations[key] = Node(atom, ways)
        if (node := self.negations[key]).bodies:
            if self.model.may_draw(goal, self.unknown) or () not in node.bodies:
                self.trail.append(node)
            yield

    def forall(self, test, action):
        if not self.model.may_draw(test, unknown=False) and not self.comes_to_a_draw(
            (",", test, "fail")
        ):
            return each_on_its_own(self, test, action)
        return super().forall(test, action)

    def certain(self, goal):
        if self.comes_to_a_draw(goal):
            raise MustRefuseError
        plain = Interpreter(self.model)
        plain.trail = self.trail
        return plain.call(goal)

    def catch(self, goal, catcher, recovery):
        if indicator(catcher) == ("ball", 1) and self.comes_to_a_draw(goal):
            raise MustRefuseError  # the ball would carry off the search for the other outcomes
        return super().catch(goal, catcher, recovery)


def explanations(model, goal, reading=READINGS[0]):
    search, instance, answers = Search(model, reading), copy(goal, {}), {}
    if not model.may_draw(goal, search.unknown) and not search.comes_to_a_draw((",", goal, "fail")):
        return [case for case in runs(model, goal) if case.answer is not None]  # it is just run
    for _ in search.call(instance):
        search.explain(answers.setdefault(variant(instance), Node(None)), 0)
    return [Case(answer, *case) for answer, node in answers.items() for case in node.cases()]
