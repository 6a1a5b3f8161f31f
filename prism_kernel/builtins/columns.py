"""Switches whose outcomes are the values in a column.

`values(S, col(File, Name))` reads the file when it is loaded, and `values(S, col(Name))` waits for
the table that Python's `learn` is given. Either way the outcomes become part of the program, so a
table that is only scored never changes them.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from prism_kernel.errors import ErrorsAt, PrismError
from prism_kernel.program.distributions import expand_values
from prism_kernel.program.engine import Engine
from prism_kernel.program.notations import Stage, notation
from prism_kernel.prolog.arguments import as_file_name, as_list, as_text
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.data_files import TableFile
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import sorted_set, term_key
from prism_kernel.syntax.columns import column_key, find_column, no_column
from prism_kernel.syntax.files import read_source
from prism_kernel.syntax.goals import arguments, join, operands
from prism_kernel.syntax.lists import CONS, NIL, flattened, make_list
from prism_kernel.syntax.reader import Sentence
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct, struct
from prism_kernel.syntax.walks import copy, is_ground
from prism_kernel.syntax.writer import brief

builtin = Topic("Switches", pure=True)

_VALUES = ("$values", 2)
LEARNED = ("$learned_column", 2)  # a fact for each column that `learn` was given, with its outcomes


def outcomes_in(cells: Iterable[Term]) -> Term:
    """The distinct values of a column in the standard order. A list stands for its items."""
    items = (
        item for cell in cells for item in (flattened(cell) if type(cell) is Struct else [cell])
    )
    distinct = {term_key(item): item for item in items if item != NIL and is_ground(item)}
    return copy(make_list(sorted_set(distinct.values())))


@notation(Stage.WRITTEN)
def lower(m: Engine, sentences: list[Sentence], whole: bool) -> list[Sentence]:
    return [_lowered(m, sentence) for sentence in sentences]


def _lowered(m: Engine, sentence: Sentence) -> Sentence:
    term = sentence.term
    head, *body = term.args if is_struct(term, ":-", 2) else (term,)
    if not (is_struct(head, "values", 2) or is_struct(head, "values", 3)):
        return sentence
    switch, column, *settings = head.args
    outcomes: Term = Var()
    if is_struct(column, "col", 1):
        body.append(struct("$column", column.args[0], outcomes))
    elif is_struct(column, "col", 2):
        file, name = column.args
        with ErrorsAt(sentence.span):
            source = read_source(m.streams.locate(as_file_name(file)), prolog=False)
            table = TableFile(m, source, {}, set())
            if is_ground(name):
                outcomes = _not_empty(outcomes_in(table.columns([as_text(name)])[0]), name)
            else:  # as in values(attribute(Name), col(File, Name))
                pairs = (struct("-", title, outcomes_in(c)) for title, c in table.all_columns())
                body.append(struct("$column", name, copy(make_list(pairs)), outcomes))
    else:
        return sentence
    head = struct("values", switch, outcomes, *settings)
    return sentence._replace(term=struct(":-", head, join(body, ",")) if body else head)


@builtin("$column(+Name, +Columns, -Outcomes)")
def column_among(m: Engine, name: Term, columns: list[Term]) -> Term:
    """Outcomes are those of a column, among pairs of a name and its outcomes."""
    header = [as_text(arguments(column)[0]) for column in columns]
    if (place := find_column(as_text(name), header)) is None:
        raise no_column(as_text(name), header)
    return _not_empty(arguments(columns[place])[1], name)


@builtin("$column(+Name, -Outcomes)", pure=False)
def learned_column(m: Engine, name: Term) -> Term:
    """Outcomes are those of a column that `learn` was given."""
    if not (columns := [clause.head for clause in m.database.predicate(LEARNED).clauses]):
        raise PrismError(
            f"The outcomes col({brief(name)}) come from the table that learn is given in Python, "
            "and it has had none. Call learn(goal, table=...) first, or name a file: "
            f"col('data.csv', {brief(name)}).",
            struct("existence_error", "column", name),
        )
    return column_among(m, name, list(columns))


def _not_empty(outcomes: Term, name: Term) -> Term:
    if not as_list(outcomes):
        raise PrismError(
            f"The column {brief(name)} has no values, so it gives a switch no outcomes.",
            struct("domain_error", "outcomes", NIL),
        )
    return outcomes


def declared_outcomes(m: Engine) -> Iterator[list[Term]]:
    """The lists of outcomes that the program has written out, or has taken from columns."""
    for clause in (*m.database.predicate(_VALUES).clauses, *m.database.predicate(LEARNED).clauses):
        if is_struct(outcomes := arguments(clause.head)[1], CONS, 2) and is_ground(outcomes):
            yield expand_values(m, outcomes)
        for goal in operands(clause.body):
            if is_struct(goal, "$column", 3):
                yield from (as_list(arguments(pair)[1]) for pair in as_list(goal.args[1]))


@contextmanager
def taken(m: Engine, columns: list[tuple[str, Sequence[Term]]]) -> Iterator[None]:
    """Let `col(Name)` stand for the values in these columns, unless an error follows."""
    bodies = (clause.body for clause in m.database.predicate(_VALUES).clauses)
    if not any(is_struct(goal, "$column", 2) for body in bodies for goal in operands(body)):
        yield
        return
    earlier = list(m.database.predicate(LEARNED).clauses)
    facts = {as_text(arguments(fact.head)[0]): fact for fact in earlier}
    keys = {column_key(name) for name, _ in columns}
    facts = {name: fact for name, fact in facts.items() if column_key(name) not in keys}
    facts |= {name: Clause(struct(LEARNED[0], name, outcomes_in(cells))) for name, cells in columns}
    m.database.define(LEARNED, list(facts.values()))
    try:
        yield
    except PrismError:  # with their outcomes, the switches get back what they had learned
        m.database.define(LEARNED, earlier)
        raise
