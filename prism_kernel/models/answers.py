"""Answers as text."""

from __future__ import annotations

from prism_kernel.models.engine import Engine
from prism_kernel.models.queries import Answer, Query
from prism_kernel.prolog.streams import Streams
from prism_kernel.syntax.sentence import Sentence
from prism_kernel.syntax.writer import write_term


def answer_text(m: Engine, answer: Answer) -> str:
    return "\n".join(f"{n} = {write_term(v, quoted=True)}" for n, v in answer.items()) or "yes"


def print_answer(m: Engine, sentence: Sentence) -> None:
    """Run a query, and print its first answer in full."""
    answer = next(Query(m, sentence), None)
    m.state(Streams).output.write(("no" if answer is None else answer_text(m, answer)) + "\n")
