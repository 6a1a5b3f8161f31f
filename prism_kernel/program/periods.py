"""A missing period that still parses: a fact and the directive below it read as one rule.

    obs(head)
    :- set_sw(coin, [0.7,0.3]).

Some people do start a line with a rule's `:-`, so the layout and the body decide what is said.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from prism_kernel.syntax.goals import arguments, functor_name, operands
from prism_kernel.syntax.mistakes import ReadError
from prism_kernel.syntax.reader import Sentence
from prism_kernel.syntax.terms import Struct, is_struct
from prism_kernel.syntax.walks import variables
from prism_kernel.views import Notice

_NECK = re.compile(r"\n([ \t]*):-")
_COMMENT = re.compile(r"%[^\n]*|/\*.*?\*/", re.DOTALL)
_DIRECTIVE = re.compile(
    r"(set|fix|unfix|restore|show)_sw\w*|set_\w+_flag|random_set_seed|op|dynamic|discontiguous"
    r"|multifile|(p_|p_not_)?table|initialization|include|consult|ensure_loaded|use_module"
)


class _Rule(NamedTuple):
    """What is known of a rule whose `:-` starts a line."""

    end: int  # of the head, where the period would stand
    is_flush: bool  # the `:-` is indented no further than the head
    is_apart: bool  # an empty line comes before it
    is_unrelated: bool  # the head and the body share no variable
    is_directive: bool  # the body starts as directives do


def _rule(sentence: Sentence) -> _Rule | None:
    span = sentence.span
    if not is_struct(sentence.term, ":-", 2) or not _NECK.search(span.text):
        return None
    text = _COMMENT.sub(lambda comment: re.sub(r".", " ", comment[0]), span.text)
    if not (neck := _NECK.search(text)) or re.search(":-|<-", text[: neck.start()]):
        return None
    head, body = sentence.term.args
    end = len(text[: neck.start()].rstrip())
    line = span.source.text[span.source.text.rfind("\n", 0, span.start) + 1 : span.start]
    return _Rule(
        end=span.start + end,
        is_flush=len(neck[1]) <= len(line) - len(line.lstrip()),
        is_apart=re.search(r"\n\s*\n", span.text[end : neck.end()]) is not None,
        is_unrelated=set(variables(head)).isdisjoint(variables(body)),
        is_directive=_DIRECTIVE.fullmatch(str(functor_name(operands(body)[0]))) is not None,
    )


def refuse_missing_period(sentence: Sentence) -> None:
    """After a declaration of outcomes it can only be a mistake."""
    if (rule := _rule(sentence)) and rule.is_directive and rule.is_unrelated:
        head = arguments(sentence.term)[0]
        if functor_name(head) in ("values", "values_x") and len(arguments(head)) in (2, 3):
            message = "A period is missing at the end of this line, before the directive below."
            raise ReadError(message, sentence.span.source, rule.end)


def missing_periods(written: list[Sentence], cell: bool) -> Iterator[Notice]:
    """Warnings for the other cases. A file may have a layout of its own, so it gets fewer."""
    for sentence in written:
        if (rule := _rule(sentence)) is None:
            continue
        is_fact = isinstance(arguments(sentence.term)[0], Struct) and rule.is_unrelated
        by_layout = rule.is_apart or (rule.is_flush and (rule.is_unrelated or rule.is_directive))
        if (is_fact and rule.is_directive) or (cell and by_layout):
            yield Notice(
                f"{sentence.span.place}: no period follows this fact, so the :- below makes it the "
                "head of a rule. Add the period, or for a rule, move the :- up to the head's line.",
                warning=True,
            )
