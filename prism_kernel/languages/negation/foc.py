"""The clause for one question (Sato, Kameya and Zhou 2005, section 5).

A goal fails if all its alternatives do. They run side by side, and when they come to a switch they
share one draw. That is the paper's rule, by which `all([Y], (msw(S, T) -> F))` becomes

    msw(S, W), ( W = T -> F ; true )

Where the paper passes a continuation to a probabilistic call, `P, Rest` here fails by

    ( 'not P' ; 'some P', not Rest )

so the tables of P are the same for all its callers, and hold only the outputs that Rest needs.
If Rest draws, each proof of P must leave it the same trials: see `Question.followed`.
What cannot be settled at compile time is left to the interpreter in `lockstep.pl`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from prism_kernel.languages.negation.alternatives import Stepper, Test, Thread
from prism_kernel.languages.negation.cuts import if_then_else
from prism_kernel.languages.negation.facts import Facts
from prism_kernel.languages.negation.formulas import Reading, equation, negated
from prism_kernel.languages.negation.predicates import Pattern, Question, generalise, is_known
from prism_kernel.prolog.unify import Trail, identical, undo, unify
from prism_kernel.syntax.terms import (
    NIL,
    Struct,
    Term,
    Var,
    arguments,
    copy,
    indicator,
    is_struct,
    join,
    make_list,
    resolved,
    split_list,
    struct,
    variables,
)

MAX_DEPTH = 60  # of nested tests and draws, which also bounds the recursion below
MAX_STEPS = 3000

# The question for a pattern, whether it holds, the places of the outputs among its unknowns, and
# whether draws follow it.
Ask = Callable[[Pattern, bool, tuple[int, ...], bool], Question | None]


class _TooLargeError(Exception):
    pass


@dataclass(eq=False)
class Fallback:
    """The threads as they were after the last draw, from where the interpreter can take over."""

    inputs: list[Var]
    original: Term  # `[Inputs, Threads]`, out of reach of what is bound later
    name: str = ""


@dataclass(frozen=True)
class Place:
    """What holds at one place in the clause."""

    known: frozenset[Var]
    fallback: Fallback
    facts: Facts = Facts()  # noqa: RUF009 - it is immutable
    depth: int = 0


class Body:
    def __init__(self, reading: Reading, question: Question, ask: Ask, lockstep: str) -> None:
        self.reading, self.question, self.ask, self.lockstep = reading, question, ask, lockstep
        self.results = tuple(Var() for _ in question.outputs)
        self.fallbacks: list[Struct] = []  # their clauses
        self.trail: Trail = []
        self.steps = 0

    def compile(self) -> Term:
        pattern = self.question.pattern
        known = frozenset(pattern.inputs)
        thread = Thread(make_list(self.question.outputs), (pattern.goal,)).apart(known)
        at = Place(known, _fallback([thread], known))
        goal = thread.goals[0]
        if isinstance(goal, Struct | str) and self.reading.is_defined(goal):
            if self.reading.database.predicate(indicator(goal)).dynamic:
                return self._interpret(at)
            thread = thread.after(self.reading.unfold(goal))
        if self.question.too_large:
            return self._interpret(at)
        try:
            return self._solve([thread], at)
        except _TooLargeError:  # each branch repeats the goals after it
            self.question.too_large = True
            return self._interpret(at)

    def _solve(self, threads: Sequence[Thread], at: Place) -> Term:
        mark = len(self.trail)
        try:
            return self._run(list(threads), replace(at, depth=at.depth + 1))
        finally:
            undo(self.trail, mark)

    def _run(self, threads: list[Thread], at: Place) -> Term:
        stepper, holds, i = Stepper(self.reading, at.known, self.trail), self.question.holds, 0
        while i < len(threads):
            if not (threads[i].front or self.results or self.question.followed):
                return "true" if holds else "fail"
            self.steps += 1
            if self.steps > MAX_STEPS:
                raise _TooLargeError
            if at.depth > MAX_DEPTH:
                return self._interpret(at)
            step = stepper.step(threads[i])
            if isinstance(step, Test):
                if at.facts.allow(step.goal, True) and at.facts.allow(step.goal, False):
                    return self._test(step, threads[:i], threads[i + 1 :], at)
                step = step.yes if at.facts.allow(step.goal, True) else step.no
            if step is None:
                i += 1
            else:
                threads[i : i + 1] = step
        if not threads:
            return "fail" if holds else "true"
        return self._together(threads, at) or self._interpret(at)

    def _test(self, test: Test, before: list[Thread], after: list[Thread], at: Place) -> Term:
        goal, outputs = resolved(test.goal), make_list(test.outputs)
        passed = replace(at, known=at.known.union(test.outputs))
        failed, mark = at, len(self.trail)
        if is_known(goal, at.known):
            passed = replace(passed, facts=at.facts.given(goal, True))
            failed = replace(at, facts=at.facts.given(goal, False))
        if is_struct(goal, "=", 2) and any(isinstance(side, Var) for side in goal.args):
            unify(goal.args[0], goal.args[1], self.trail)
        yes = self._solve([*before, *test.yes, *after], passed) if passed.facts.consistent else None
        undo(self.trail, mark)
        if yes is not None and test.kind == "assignment":
            return _both(goal, yes) if test.outputs[0] in variables(yes) else yes
        no = self._solve([*before, *test.no, *after], failed)
        if yes is None:
            return no
        if test.kind == "relation":
            otherwise = _branch(goal, self._unexpected(at), no)
            return _branch(Struct("$only", (outputs, goal)), yes, otherwise)
        if test.kind == "first" and test.outputs:
            yes = _branch(Struct("ground", (outputs,)), yes, self._unexpected(at))
        if test.kind == "function" and no == "fail":
            return _both(goal, yes)
        return _branch(goal, yes, no)

    def _together(self, threads: list[Thread], at: Place) -> Term | None:
        """The next step, if it is the same for all."""
        if not all(thread.goals for thread in threads):
            if len(threads) > 1 or not is_known(threads[0].answer, at.known):
                return None
            return join(list(map(equation, self.results, _items(threads[0].answer))))
        forms = [self.reading.form(thread.goals[0]) for thread in threads]
        if all(form.name == "msw" for form in forms):
            return self._draw(threads, forms, at)
        if all(form.name in ("call", "ask") for form in forms):
            return self._call(threads, [(*form.args, "true", "fail")[:3] for form in forms], at)
        return None

    def _draw(self, threads: list[Thread], trials: list[Struct], at: Place) -> Term | None:
        switch, outcome = resolved(trials[0].args[0]), Var()
        if not is_known(switch, at.known) or not all(identical(t.args[0], switch) for t in trials):
            return None
        pairs = zip(threads, trials, strict=True)
        threads = [thread.after(equation(trial.args[1], outcome)) for thread, trial in pairs]
        return _both(Struct("msw", (switch, outcome)), self._resume(threads, [outcome], at))

    def _call(self, threads: list[Thread], parts: list[tuple[Term, ...]], at: Place) -> Term | None:
        """Each thread has a condition, a then-part and an else-part."""
        calls = [generalise(self.reading, condition, at.known) for condition, _, _ in parts]
        call, inputs = calls[0], make_list(calls[0].inputs)
        for other in calls[1:]:
            if other.pattern.key != call.pattern.key or not identical(
                make_list(other.inputs), inputs
            ):
                return None
        yes, no, places = [], [], set[int]()
        for thread, own, (_, then, otherwise) in zip(threads, calls, parts, strict=True):
            thread = thread.trimmed(at.known)
            no += [thread.after(otherwise)] if otherwise != "fail" else []
            if then != "fail":
                yes.append((thread.after(then), own.unknowns))
                places.update(map(own.unknowns.index, yes[-1][0].wants(own.unknowns, at.known)))
        outputs = {place: Var() for place in sorted(places)}
        answered = [
            thread.after(*(equation(unknowns[p], v) for p, v in outputs.items()), done=0)
            for thread, unknowns in yes
        ]
        ways = []
        for holds, going, new in ((False, no, {}), (True, answered, outputs)):
            rest = self._resume(going, list(new.values()), at)
            if rest != "fail":
                later = (goal for thread in going for goal in thread.goals)
                draws = self.question.followed or not all(map(self.reading.is_plain, later))
                if (question := self.ask(call.pattern, holds, tuple(new), holds and draws)) is None:
                    return None
                ways.append(_both(question.goal(call.inputs, list(new.values())), rest))
        return join([way for way in ways if way != "fail"], ";", "fail")

    def _resume(self, threads: list[Thread], new: list[Var], at: Place) -> Term:
        known = at.known.union(new)
        return self._solve(threads, replace(at, known=known, fallback=_fallback(threads, known)))

    def _unexpected(self, at: Place) -> Term:
        """For a helper with no single ground answer, which is rare.

        The interpreter would keep every input alive, accumulators too, so wait until it happens.
        """
        if self.question.wary:
            return self._interpret(at)
        return Struct("$recompile", (self.question.name,))

    def _interpret(self, at: Place) -> Term:
        fallback, question = at.fallback, self.question
        if not fallback.name:
            fallback.name = f"{question.name}, case {len(self.fallbacks) + 1}"
            inputs, threads = _items(fallback.original)
            answer: Term = make_list(self.results)
            if question.followed:
                parts = map(arguments, _items(threads))
                threads = make_list(
                    struct("thread", struct("last", a), *rest) for a, *rest in parts
                )
                answer = struct("last", answer)
            checked = self.results or question.followed
            answers: Term = Var() if checked else make_list([NIL] if question.holds else [])
            goals: list[Term] = [Struct(self.lockstep, (threads, answers))]
            if checked:
                goals.append(Struct("$unique", (answers, question.name, answer)))
            head = struct(fallback.name, *_items(inputs), *self.results)
            self.fallbacks.append(Struct(":-", (head, join(goals))))
        return resolved(struct(fallback.name, *fallback.inputs, *self.results))


def _fallback(threads: list[Thread], known: frozenset[Var]) -> Fallback:
    own = (thread.apart(known) for thread in threads)
    listed = make_list(Struct("thread", (t.answer, NIL, make_list(t.goals))) for t in own)
    inputs = [variable for variable in variables(listed) if variable in known]
    return Fallback(inputs, copy(make_list([make_list(inputs), listed])))


def _items(items: Term) -> list[Term]:
    return split_list(resolved(items))[0]


def _both(first: Term, second: Term) -> Term:
    if "fail" in (first, second):
        return "fail"
    return join([goal for goal in (first, second) if goal != "true"])


def _branch(test: Term, yes: Term, no: Term) -> Term:
    if isinstance(yes, str) and yes == no:
        return yes
    if yes == "fail":
        return _both(negated(test), no)
    return if_then_else(test, yes, no)
