"""Running a query or a directive as it was written."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TypeAlias

from prism_kernel.errors import Halt, PrismError
from prism_kernel.program.engine import Engine
from prism_kernel.program.remarks import Remarks
from prism_kernel.program.unknown_names import warn_of_unknown_outcome
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.compiler import compile_clause
from prism_kernel.prolog.machine import STOP, Choice
from prism_kernel.prolog.runtime.locking import Turns
from prism_kernel.prolog.streams import streams_of
from prism_kernel.syntax.sentence import Sentence
from prism_kernel.syntax.terms import (
    Struct,
    Term,
    Var,
    arguments,
    copy,
    is_ground,
    is_struct,
    struct,
    subterms,
)
from prism_kernel.views import Notice

Answer: TypeAlias = dict[str, Term]


@contextmanager
def top_level(m: Engine, again: bool = False) -> Iterator[None]:
    """Enclose the search for an answer, `again` if it is not the first, unless a goal began it."""
    if m.nesting:
        yield
        return
    m.state(Turns).catch_up()
    streams = streams_of(m)
    streams.reset()
    if not again:
        m.switches.new_sample()
        m.switches.unknown_outcomes.clear()
        m.state(Remarks).clear()
    try:
        yield
        streams.settle()
    except BaseException as problem:
        if isinstance(problem, Halt):
            streams.settle()
        streams.recover()
        raise


class Query(Iterator[Answer]):
    """The answers to the sentence `?- Goal` or `:- Goal`, each found when it is asked for.

    The goal is compiled as the body of a clause, so that an error can point at the part at fault.
    `given` has values for some of its variables.
    """

    def __init__(self, m: Engine, sentence: Sentence, given: Answer | None = None) -> None:
        self.sentence, given = sentence, given or {}
        # The closing `true` keeps the query in the continuation of its last goal.
        body = Struct(",", (arguments(sentence.term)[0], "true"))
        clause = Clause(Struct(":-", (struct("$query", *sentence.names.values()), body)), sentence)
        code = compile_clause(clause, m.database.predicate)
        values = {name: given.get(name, Var()) for name in sentence.names}
        self._shown = {n: v for n, v in values.items() if n[0] != "_" and n not in given}
        self.names = list(self._shown)
        self._choices: list[Choice] = []
        start = (lambda m, frame: code(m, frame, 0), STOP, *values.values())
        self._m, self._started = m, False
        self._sample = m.sample  # its sample, which other queries must not disturb
        self._solutions = m.solve(start, self._choices)

    def __next__(self) -> Answer:
        try:
            with top_level(self._m, again := self._started):
                self._started = True
                if again and not self._m.nesting:
                    self._m.sample = self._sample
                found = next(self._solutions, False) is None
                self._sample = self._m.sample
                if not (found or again):
                    warn_of_unknown_outcome(self._m, self.sentence.term)
            if not found:
                raise StopIteration
            renaming: dict[Var, Term] = {}
            return {name: copy(value, renaming) for name, value in self._shown.items()}
        except BaseException as problem:
            self.close()
            if isinstance(problem, PrismError):
                problem.span = problem.span or self.sentence.span
                if self.sentence.bare or is_struct(self.sentence.term, ":-", 1):
                    _leave_unset(self._m, self.sentence, problem)
            raise

    @property
    def may_have_more(self) -> bool:
        return bool(self._choices)

    def close(self) -> None:
        """Give up the other answers, and the memory that they hold."""
        self._choices.clear()
        self._solutions = iter(())


def _leave_unset(m: Engine, directive: Sentence, error: PrismError) -> None:
    """Refuse the numbers that an error was about, and those that the directive did not reach."""
    m.switches.refuse(error.unset, directive.span.place)
    for goal in subterms(directive.term):
        if (is_struct(goal, "set_sw", 2) or is_struct(goal, "fix_sw", 2)) and is_ground(
            goal.args[0]
        ):
            with suppress(PrismError):  # a faulty declaration is reported when the switch is used
                if (switch := m.switches.find(goal.args[0])) and not switch.registered:
                    m.switches.refuse([(switch.name, "probabilities")], directive.span.place)


def direct(m: Engine, sentence: Sentence) -> None:
    """Run a directive once."""
    if next(Query(m, sentence), None) is None:
        place, text = sentence.span.place, sentence.span.text.partition("\n")[0]
        m.display.show(Notice(f"{place}: this directive failed: {text}", warning=True))


def direct_or_warn(m: Engine, sentence: Sentence) -> bool:
    """Run a directive as PRISM 2.x does: an error does not end the loading. False after one."""
    try:
        direct(m, sentence)
    except PrismError as error:
        m.display.show(Notice(f"{error}\nLoading goes on without this directive.", warning=True))
        return False
    return True
