"""From text to sentences."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

from prism_kernel.errors import Source, Span
from prism_kernel.syntax.mistakes import ReadError, unclosed_text
from prism_kernel.syntax.operators import SPECIFIERS, STANDARD, Operators
from prism_kernel.syntax.parser import Lexeme, Parser, lexeme
from prism_kernel.syntax.sentence import Sentence
from prism_kernel.syntax.terms import Term, is_struct, operands, split_list
from prism_kernel.syntax.tokens import tokens

__all__ = ["ReadError", "completeness", "parse", "parse_sentence", "read_sentences", "sentence_end"]


def read_sentences(
    source: Source, operators: Operators = STANDARD, optional_period: bool = False, start: int = 0
) -> Iterator[Sentence]:
    """Each sentence is read when it is asked for, with the operators as they are then.

    With `optional_period`, the last one may do without its period.
    """
    lexemes: list[Lexeme] = []
    for token in tokens(source.text, start):
        try:
            lexemes.append(lexeme(token, source))
        except ReadError as error:
            cause = _foreign_comment(lexemes, source) or _runaway_quote(lexemes, source)
            raise cause or error from None
        if not lexemes[-1].kind:
            yield _sentence(lexemes, source, operators)
            lexemes = []
    if lexemes:
        end = lexemes[-1].end
        last = _sentence([*lexemes, Lexeme("", "", end, end)], source, operators)
        if not optional_period:
            raise ReadError("A period is missing at the end.", source, end, incomplete=True)
        yield last


def _sentence(lexemes: list[Lexeme], source: Source, operators: Operators) -> Sentence:
    parser = Parser(lexemes, source, operators)
    try:
        term = parser.parse()
    except ReadError as error:
        cause = _foreign_comment(lexemes, source) or _runaway_quote(lexemes[: parser.at], source)
        raise cause or error from None
    span = Span(source, lexemes[0].start, lexemes[-1].end)
    return Sentence(term, span, parser.names, parser.starts)


def _runaway_quote(lexemes: list[Lexeme], source: Source) -> ReadError | None:
    """A quote that runs over a line's end is the likely cause of an error soon after it."""
    for _, _, start, end in lexemes[-4:]:
        text = source.text[start:end]
        if text[:1] in ("'", '"') and "\n" in text.replace("\\\n", ""):
            return ReadError(unclosed_text(text[0]), source, start)
    return None


def _foreign_comment(lexemes: list[Lexeme], source: Source) -> ReadError | None:
    if not lexemes:
        return None
    kind, value, start, _ = lexemes[0]
    if kind == "name" and str(value).startswith(("#", "//")):
        return ReadError(f"A comment starts with %, not with {str(value)[:2]}.", source, start)
    return None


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
            _try_operators(sentence.term, operators)
    except ReadError as error:
        return "incomplete" if error.incomplete else "invalid"
    return "complete"


def _try_operators(term: Term, operators: Operators) -> None:
    """Take a directive's `op/3` calls at their word, without running anything."""
    if is_struct(term, ":-", 1):
        for goal in operands(term.args[0]):
            if is_struct(goal, "op", 3):
                priority, specifier, names = goal.args
                if isinstance(priority, int) and specifier in SPECIFIERS:
                    for name in split_list(names)[0] or [names]:
                        operators.add(priority, str(specifier), str(name))


def sentence_end(text: str, start: int) -> int:
    """Where the sentence that starts here ends, whether or not it can be read."""
    periods = (token.end() for token in tokens(text, start) if token.lastgroup == "END")
    return next(periods, None) or len(text)
