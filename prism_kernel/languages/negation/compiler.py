"""The compiled predicates of one version of a program."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import Literal

from prism_kernel.errors import PrismError
from prism_kernel.languages.negation.foc import Body
from prism_kernel.languages.negation.formulas import Reading
from prism_kernel.languages.negation.predicates import Pattern, Question
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.bodies import is_connective
from prism_kernel.syntax.reader import parse
from prism_kernel.syntax.terms import Struct, Term, Var, copy, indicator, struct, variables
from prism_kernel.syntax.writer import quote_atom

MAX_PATTERNS = 24  # of one predicate; a recursion may make its unknown arguments ever larger

_LOCKSTEP = """
    {0}(Threads, Answers) :-
        '$next'(Threads, Next),
        (   Next = draw(Switch, Waiting)
        ->  msw(Switch, Value), '$give'(Waiting, Switch-Value, Given), {0}(Given, Answers)
        ;   Next = answers(Answers)
        )"""


class Compiler:
    """Makes clauses, and defines none."""

    def __init__(self, m: Engine, reading: Reading) -> None:
        self.m, self.reading = m, reading
        self.questions: dict[Hashable, Question] = {}
        self.wary = False  # set for clauses that cannot be compiled again, as those in a file
        self._refuted: set[tuple[Hashable, str]] = set()
        self._names = {p.indicator[0].partition(", case ")[0] for p in m.database.defined()}
        self.lockstep = self._new_name("in step")

    @property
    def lockstep_clause(self) -> Term:
        return parse(_LOCKSTEP.format(quote_atom(self.lockstep)))

    def failure(self, pattern: Pattern) -> tuple[Question, dict[Hashable, Question]]:
        """The question whether a pattern fails, and all that are new. The caller keeps those."""
        if known := self.questions.get((pattern.key, False, (), False)):
            return known, {}
        batch = _Batch(self)
        question = batch.ask(pattern, False, (), False)
        assert question is not None
        batch.finish()
        return question, batch.new

    def give_up(self, name: str, assumption: Literal["helpers", "answer"]) -> None:
        """Start again: this question's helpers, or its own goal, had no single ground answer."""
        keys = [key for key, question in self.questions.items() if question.name == name]
        if not keys:
            raise PrismError(
                f"The goal that {quote_atom(name)} was compiled from has several answers in one "
                "world, or an answer with variables. Load the source in place of foc/2's output."
            )
        self._refuted.add((keys[0], assumption))
        self.questions = {}

    def new_question(
        self, pattern: Pattern, holds: bool, places: tuple[int, ...], followed: bool
    ) -> Question | None:
        key = pattern.key, holds, places, followed
        if (key, "answer") in self._refuted:
            return None
        name = self._new_name(f"{'some' if holds else 'not'} {_title(pattern.goal)}")
        outputs = tuple(pattern.unknowns[place] for place in places)
        return Question(
            name, pattern, holds, outputs, followed, self.wary or (key, "helpers") in self._refuted
        )

    def _new_name(self, wanted: str) -> str:
        name, number = wanted, 1
        while name in self._names:
            name = f"{wanted} {(number := number + 1)}"
        self._names.add(name)
        return name


class _Batch:
    """A question and those that it leads to, each compiled again when one that it asks grows."""

    def __init__(self, compiler: Compiler) -> None:
        self.compiler = compiler
        self.new: dict[Hashable, Question] = {}
        self._pending: dict[Question, None] = {}
        self._askers: dict[Question, dict[Question, None]] = defaultdict(dict)
        self._patterns: Counter[str] = Counter()

    def ask(
        self, pattern: Pattern, holds: bool, places: tuple[int, ...], followed: bool
    ) -> Question | None:
        key, title = (pattern.key, holds, places, followed), _title(pattern.goal)
        question = self.compiler.questions.get(key) or self.new.get(key)
        if question or self._patterns[title] >= MAX_PATTERNS:
            return question
        if question := self.compiler.new_question(pattern, holds, places, followed):
            self._patterns[title] += 1
            self.new[key], self._pending[question] = question, None
        return question

    def finish(self) -> None:
        while self._pending:
            question, _ = self._pending.popitem()
            before = question.possible, len(question.needed)
            self._compile(question)
            if (question.possible, len(question.needed)) != before:
                self._pending |= self._askers[question]
            self.compiler.m.tick()

    def _compile(self, question: Question) -> None:
        def ask(
            pattern: Pattern, holds: bool, places: tuple[int, ...], followed: bool
        ) -> Question | None:
            if asked := self.ask(pattern, holds, places, followed):
                self._askers[asked][question] = None
                question.asks.append(asked)
            return asked

        question.asks.clear()
        body = Body(self.compiler.reading, question, ask, self.compiler.lockstep)
        goals, inputs = body.compile(), question.pattern.inputs
        used: set[Var] = set(variables(goals))
        question.possible |= goals != "fail"
        question.needed |= {i for i, variable in enumerate(inputs) if variable in used}
        if question.possible:
            clause = struct(":-", question.goal(inputs, body.results), goals)
            called = self.compiler.reading.names(goals)
            fallbacks = [c for c in body.fallbacks if indicator(as_goal(c.args[0])) in called]
            question.clauses = [copy(term) for term in (clause, *fallbacks)]


def _title(goal: Term) -> str:
    """What a question is named after: the first predicate in its goal."""
    suffix = ""
    while is_connective(goal):
        goal, suffix = goal.args[0], " etc"
    return (
        goal.name if isinstance(goal, Struct) else goal if isinstance(goal, str) else "goal"
    ) + suffix
