"""Conditional loading: `:- if(Goal)`, `:- elif(Goal)`, `:- else` and `:- endif`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from prism_kernel.errors import PrismError, Source, Span
from prism_kernel.syntax.operators import Operators
from prism_kernel.syntax.reader import ReadError, read_sentences, sentence_end
from prism_kernel.syntax.sentence import Sentence
from prism_kernel.syntax.terms import Struct, Term, arguments, indicator, is_struct, struct

_ARITIES = {"if": 1, "elif": 1, "else": 0, "endif": 0}
_MISSPELT = ("elseif", "elsif", "else_if", "end_if", "fi")
_WRITTEN = re.compile(r"^[ \t]*:-\s*(if|elif|else|endif)\b", re.MULTILINE)


@dataclass
class _If:
    """An `:- if` whose `:- endif` is still to come."""

    span: Span
    loads: bool  # whether the present branch is loaded
    settled: bool  # whether all later branches must be skipped
    in_else: bool = False


def chosen_sentences(
    source: Source, operators: Operators, holds: Callable[[Sentence], bool]
) -> Iterator[Sentence]:
    """The sentences of a text, less the branches that are skipped. `holds` tests a condition."""
    opened: list[_If] = []

    def skipping() -> bool:
        return bool(opened) and not opened[-1].loads

    for sentence in _readable(source, operators, skipping):
        word, goal = _keyword(sentence, inside=bool(opened))
        if word == "if":
            opened.append(_If(sentence.span, loads=False, settled=skipping()))
        elif not word:
            if skipping():
                continue
            if sentence.term == "end_of_file":
                break
            yield sentence
            continue
        elif not opened:
            raise _unbalanced(f"This {word} has no :- if(Goal) before it.", sentence.span)
        elif word == "endif":
            opened.pop()
            continue
        if (block := opened[-1]).in_else:
            message = f"This {word} follows the else of the if in line {block.span.line}."
            raise _unbalanced(f"{message} Is an :- endif missing?", sentence.span)
        block.in_else = word == "else"
        condition = sentence._replace(term=struct("?-", goal))
        block.loads = not block.settled and (block.in_else or holds(condition))
        block.settled |= block.loads
    if opened:
        raise _unbalanced("This if has no :- endif in the same file or cell.", opened[-1].span)


def _readable(
    source: Source, operators: Operators, skipping: Callable[[], bool]
) -> Iterator[Sentence]:
    """The sentences, less any unreadable one in a skipped branch: it may be for another Prolog."""
    start = 0
    while True:
        try:
            for sentence in read_sentences(source, operators, source.path is None, start):
                start = sentence.span.end
                yield sentence
            return
        except ReadError:
            end = sentence_end(source.text, start)
            if not skipping() or _WRITTEN.search(source.text[start:end]):
                raise
            start = end


def _keyword(sentence: Sentence, inside: bool) -> tuple[str, Term]:
    """Which of the four directives a sentence is, or "", and its condition."""
    term = sentence.term
    if not (is_struct(term, ":-", 1) or (inside and is_struct(term, ":-", 2))):
        return "", "true"
    if not isinstance(goal := term.args[-1], Struct | str):
        return "", "true"
    word, arity = indicator(goal)
    if _ARITIES.get(word) == arity:
        if len(term.args) == 2:
            raise _unbalanced(f"A period is missing before :- {word}.", sentence.span)
        return word, (*arguments(goal), "true")[0]
    if inside and len(term.args) == 1 and (word in _ARITIES or word in _MISSPELT):
        hint = "Write :- if(Goal), :- elif(Goal), :- else or :- endif."
        raise _unbalanced(f"{hint} Several goals need their own brackets.", sentence.span)
    return "", "true"


def _unbalanced(message: str, span: Span) -> PrismError:
    return PrismError(message, struct("syntax_error", "conditional_loading"), span)
