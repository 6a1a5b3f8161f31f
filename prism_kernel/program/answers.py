"""Answers as text."""

from __future__ import annotations

from prism_kernel.program.engine import Engine
from prism_kernel.program.queries import Answer, Query
from prism_kernel.prolog.streams import streams_of
from prism_kernel.syntax.sentence import Sentence
from prism_kernel.syntax.terms import NIL, Struct, Term, Var, make_list, split_list, variables
from prism_kernel.syntax.writer import variable_name, write_term
from prism_kernel.views.answers import Answers

LONG_LIST = 50  # items of a shortened value's list; half as many at each level further in
MAX_DEPTH = 4  # of the lists that are shortened
MAX_LENGTH = 3_000  # characters of a shortened value
OPERAND = 699  # the priority to the right of `=`


def answer_values(m: Engine, answer: Answer, short: bool) -> list[str]:
    """The text of each variable's value, or "" for one that is still free."""
    names: dict[Var, str] = {}
    for name, value in answer.items():
        if isinstance(value, Var):
            names.setdefault(value, name)
    values = [_shortened(value, names) if short else value for value in answer.values()]
    unnamed = [variable for variable in variables(make_list(values)) if variable not in names]
    names |= {variable: f"_{variable_name(i)}" for i, variable in enumerate(unnamed)}
    limit = MAX_LENGTH if short else None
    texts = [
        write_term(
            value,
            m.operators,
            quoted=True,
            exact=False,
            names=names,
            priority=OPERAND,
            max_length=limit,
        )
        for value in values
    ]
    return ["" if text == name else text for name, text in zip(answer, texts, strict=True)]


def _shortened(term: Term, names: dict[Var, str], depth: int = 0) -> Term:
    """A long list ends in a variable whose name says how much is left out."""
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
    output = streams_of(m).screen
    output.write("\n" * bool(output.column) + Answers(query.names, rows).text() + "\n")
