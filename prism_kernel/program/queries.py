"""Running a query or a directive, and writing its answers."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TypeAlias

from prism_kernel.errors import Halt, PrismError
from prism_kernel.program.engine import Engine, Remarks
from prism_kernel.program.lint import warn_of_unknown_outcome
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.compiler import compile_clause
from prism_kernel.prolog.machine import STOP, Choice
from prism_kernel.prolog.runtime.process import EngineLock
from prism_kernel.syntax.goals import arguments
from prism_kernel.syntax.lists import NIL, make_list, split_list
from prism_kernel.syntax.reader import Sentence, parse_sentence
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct, struct
from prism_kernel.syntax.walks import copy, is_ground, subterms, variables
from prism_kernel.syntax.writer import variable_name, write_term
from prism_kernel.views.answers import Answers

Answer: TypeAlias = dict[str, Term]

LONG_LIST = 50  # items of a shortened value's list; half as many at each level further in
MAX_DEPTH = 4  # of the lists that are shortened
MAX_LENGTH = 3_000  # characters of a shortened value
OPERAND = 699  # the priority to the right of `=`


@contextmanager
def top_level(m: Engine, again: bool = False) -> Iterator[None]:
    """Enclose the search for one answer of a query, `again` if it is not the first answer.

    This does nothing for a query that a running goal starts, as consult/1 does.
    """
    if m.nesting:
        yield
        return
    m.state(EngineLock).catch_up()
    streams = m.streams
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


def read_query(m: Engine, text: str) -> Sentence:
    """One goal, with or without its `?-`, as a query."""
    sentence = parse_sentence(text, m.operators)
    return sentence if sentence.is_goal else sentence._replace(term=Struct("?-", (sentence.term,)))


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
        self._sample = m.sample  # its named trials, which other queries must not disturb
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
    """After an error, mark the switches that the directive was to set, reached or not."""
    m.switches.refuse(error.unset, directive.span.place)
    for goal in subterms(directive.term):
        match goal:
            case Struct(name="set_sw" | "fix_sw", args=(name, _)) if is_ground(name):
                with suppress(PrismError):  # a faulty declaration is reported at the switch's use
                    if (switch := m.switches.find(name)) and not switch.registered:
                        m.switches.refuse([(switch.name, "probabilities")], directive.span.place)


def run_directive(m: Engine, sentence: Sentence) -> None:
    """Run a directive once."""
    if next(Query(m, sentence), None) is None:
        place, text = sentence.span.place, sentence.span.text.partition("\n")[0]
        m.warn(f"{place}: this directive failed: {text}")


def run_or_warn(m: Engine, sentence: Sentence) -> bool:
    """Run a directive as PRISM 2.x does: an error does not end the loading. False after one."""
    try:
        run_directive(m, sentence)
    except PrismError as error:
        m.warn(f"{error}\nLoading goes on without this directive.")
        return False
    return True


def answer_values(m: Engine, answer: Answer, short: bool) -> list[str]:
    """The text of each variable's value, or "" for one that is still free."""
    names: dict[Var, str] = {}
    for name, value in answer.items():
        if isinstance(value, Var):
            names.setdefault(value, name)
    values = [_shortened(value, names) if short else value for value in answer.values()]
    unnamed = [variable for variable in variables(make_list(values)) if variable not in names]
    names |= {variable: f"_{variable_name(i)}" for i, variable in enumerate(unnamed)}
    write = partial(write_term, quoted=True, exact=False, names=names, priority=OPERAND)
    texts = [write(v, m.operators, max_length=MAX_LENGTH if short else None) for v in values]
    return ["" if text == name else text for name, text in zip(answer, texts, strict=True)]


def _shortened(term: Term, names: dict[Var, str], depth: int = 0) -> Term:
    """The term with each long list cut short, by a tail whose name says how much is missing."""
    if not isinstance(term, Struct) or depth == MAX_DEPTH:
        return term
    items, end = split_list(term)
    if not items:
        return Struct(term.name, tuple(_shortened(part, names, depth + 1) for part in term.args))
    if len(items) > (shown := max(LONG_LIST >> depth, 12)) and end == NIL:
        names[end := Var()] = f"... {len(items) - shown:,} more"
        del items[shown:]
    return make_list([_shortened(item, names, depth + 1) for item in items], end)


def print_answer(m: Engine, sentence: Sentence) -> None:
    """Run a query, and print its first answer in full."""
    query = Query(m, sentence)
    answer = next(query, None)
    rows = [] if answer is None else [answer_values(m, answer, short=False)]
    output = m.streams.screen
    output.write("\n" * bool(output.column) + Answers(query.names, rows).text() + "\n")
