"""lark at work on prolog.lark: it finds the tokens of a text, and nests them by their brackets."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import lark

from prism_kernel.syntax.tokens import Token

_WINDOW = 20_000  # characters: most sentences are far shorter
_END_OF_INPUT = lark.Token("$END", "")


class _Nesting(lark.Transformer[Any, Any]):
    """What each rule builds. A bracket is its opening token, with the rest of it as the value."""

    def parts(self, children: list[Any]) -> Any:
        if len(children) == 1:
            return children
        children[0].append(children[1])
        return children[0]

    sentence = parts

    def bracket(self, children: list[Any]) -> Any:
        children[0].value = self.parts(children[1:])
        return children[0]


@cache
def _grammar() -> Any:
    # Not lark's default place for its tables, the temporary folder, where anyone may write.
    tables = Path(__file__).with_name("__pycache__") / "prolog.tables"
    with suppress(OSError):
        tables.parent.mkdir(exist_ok=True)
    return lark.Lark.open(
        "prolog.lark",
        rel_to=__file__,
        start="sentence",
        parser="lalr",
        lexer="basic",
        transformer=_Nesting(),
        cache=str(tables),
    )


def split_sentences(text: str, start: int) -> Iterator[list[Token]]:
    """The tokens of each sentence. If the last has no period, it gets an END of no width."""
    # lark counts the lines before `start`, which would make a loop of read/1 quadratic.
    # So the first sentence is sought in a copy of the text nearby.
    if start > _WINDOW:
        first = next(_split(text[start : start + _WINDOW], 0), [])
        if first and _is_whole(first):
            for token in first:
                token.start_pos += start
                token.end_pos += start
            yield first
            start = first[-1].end_pos
    yield from _split(text, start)


def _is_whole(tokens: list[Token]) -> bool:
    """Whether a sentence would be the same if the window were wider."""
    has_period = tokens[-1].start_pos < tokens[-1].end_pos < _WINDOW
    return has_period and all(token.type != "UNCLOSED" for token in tokens)


def _split(text: str, start: int) -> Iterator[list[Token]]:
    tokens: list[Any] = []
    # Unlike `Lark.lex`, this does not build a new lexer for each text.
    lexer = _grammar().parse_interactive(lark.TextSlice(text, start, len(text))).lexer_thread
    for token in lexer.lex(None):
        tokens.append(token)
        if token.type == "END":
            yield tokens
            tokens = []
    if tokens:
        end = tokens[-1].end_pos
        tokens.append(lark.Token("END", "", end, end_pos=end))
        yield tokens


def nest(tokens: list[Token]) -> list[Token]:
    """The parts of a sentence. If its brackets do not match, they stop at a MISMATCH."""
    parser = _grammar().parse_interactive()
    try:
        for token in tokens:
            parser.feed_token(token)
    except lark.UnexpectedToken:
        token.type = "MISMATCH"
        with suppress(lark.UnexpectedToken):
            while True:  # once for each open bracket, and once for the sentence
                parser.feed_token(token)
    parts: list[Token] = parser.feed_token(_END_OF_INPUT)
    return parts
