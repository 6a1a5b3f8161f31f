"""From text to sentences: tokens and brackets first (grammar.py), then operators (parser.py)."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from prism_kernel.errors import Source, Span
from prism_kernel.syntax.goals import operands
from prism_kernel.syntax.grammar import nest, split_sentences
from prism_kernel.syntax.lists import split_list
from prism_kernel.syntax.mistakes import Mistakes
from prism_kernel.syntax.mistakes import ReadError as ReadError
from prism_kernel.syntax.operators import SPECIFIERS, STANDARD, Operators
from prism_kernel.syntax.parser import Parser
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct
from prism_kernel.syntax.tokens import VALUES, BadToken, Token
from prism_kernel.syntax.walks import variables


class Sentence(NamedTuple):
    """A clause, a directive or a query, with its variables' names and its place."""

    term: Term
    span: Span
    names: dict[str, Var]  # without the anonymous `_`
    starts: dict[Struct, int]  # offsets of compounds, lists aside
    lowered: bool = False  # a front end made the term, so a listing shows the text instead
    bare: bool = False  # a cell's query that was written without `?-`

    @property
    def is_goal(self) -> bool:
        """Whether it is a directive or a query."""
        return is_struct(self.term, ":-", 1) or is_struct(self.term, "?-", 1)

    @property
    def directive(self) -> Term:
        """The goal of a directive, and `true` for any other sentence."""
        return self.term.args[0] if is_struct(self.term, ":-", 1) else "true"

    @property
    def spelling(self) -> dict[Var, str]:
        """Each variable as it was written."""
        return dict.fromkeys(variables(self.term), "_") | {v: n for n, v in self.names.items()}

    def locate(self, part: Term) -> Span:
        """Where a subterm was written, or else the whole sentence."""
        source, start, end = self.span.source, self.span.start, self.span.end
        if isinstance(part, Struct):
            start = self.starts.get(part, start)
        elif isinstance(part, str):  # an atom has no identity, so look for its name
            name = re.compile(rf"(?<!\w){re.escape(part)}(?![\w(])")
            found = name.search(source.text, start, end)
            start = found.start() if found else start
        return Span(source, start, end)


def read_sentences(
    source: Source, operators: Operators = STANDARD, optional_period: bool = False, start: int = 0
) -> Iterator[Sentence]:
    """Each sentence is read when it is asked for, with the operators as they are then.

    With `optional_period`, the last one may do without its period.
    """
    for tokens in split_sentences(source.text, start):
        mistakes = Mistakes(source, tokens)
        _evaluate(tokens, mistakes)
        parser = Parser(operators, mistakes)
        term, period = parser.parse(nest(tokens)), tokens[-1].value[:1]
        end = tokens[-1].start_pos + len(period)
        if not (period or optional_period):
            raise ReadError("A period is missing at the end.", source, end, incomplete=True)
        yield Sentence(term, Span(source, tokens[0].start_pos, end), parser.names, parser.starts)


def _evaluate(tokens: list[Token], mistakes: Mistakes) -> None:
    """Give each token the value that its text stands for."""
    try:
        for token in tokens:
            if value := VALUES.get(token.type):
                token.value = value(token.value)
                if token.type == "NAME" and token.value[0].isupper():  # in another script
                    token.type = "VARIABLE"
    except BadToken as bad:
        raise mistakes.bad_token(token, bad) from None


def parse_sentence(text: str, operators: Operators = STANDARD) -> Sentence:
    """The one term in a text, whose period is optional."""
    source = Source(text)
    sentences = read_sentences(source, operators, optional_period=True)
    if (first := next(sentences, None)) is None:
        raise ReadError("The text is empty, but a term is needed.", source, 0, incomplete=True)
    if second := next(sentences, None):
        raise ReadError("Only one term is allowed here.", source, second.span.start)
    return first


def parse(text: str, operators: Operators = STANDARD) -> Term:
    return parse_sentence(text, operators).term


def completeness(
    text: str, operators: Operators = STANDARD
) -> Literal["complete", "incomplete", "invalid"]:
    """Whether a console should run a text, wait for another line, or report an error."""
    operators = operators.copy()
    try:
        for sentence in read_sentences(Source(text), operators, optional_period=True):
            for goal in operands(sentence.directive):
                _declare_operators(goal, operators)
    except ReadError as error:
        return "incomplete" if error.incomplete else "invalid"
    return "complete"


def _declare_operators(goal: Term, operators: Operators) -> None:
    """Add the operators that a call of `op/3` names, without running it."""
    match goal:
        case Struct(name="op", args=(int(priority), str(kind), names)) if kind in SPECIFIERS:
            for name in split_list(names)[0] or [names]:
                operators.add(priority, kind, str(name))


def sentence_end(text: str, start: int) -> int:
    """Where the sentence that starts here ends, whether or not it can be read."""
    tokens = next(split_sentences(text, start), None)
    return tokens[-1].start_pos + 1 if tokens and tokens[-1].value else len(text)
