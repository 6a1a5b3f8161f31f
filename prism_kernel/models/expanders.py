"""The front ends, which lower their notations to plain clauses, in the order in which they run.

An expander changes no state. It may add `:- Directive` sentences, and it keeps each sentence's
place with `sentence._replace(term=...)`.
"""

from __future__ import annotations

from collections.abc import Callable

from prism_kernel.models import declarations, modes, problog, slp
from prism_kernel.models.engine import Engine
from prism_kernel.prolog import expansion
from prism_kernel.syntax.sentence import Sentence

EXPANDERS: list[Callable[[Engine, list[Sentence]], list[Sentence]]] = [
    slp.expand,
    expansion.expand,
    modes.expand,
    declarations.expand,
    problog.expand,
]


def expand(m: Engine, sentences: list[Sentence]) -> list[Sentence]:
    for expander in EXPANDERS:
        sentences = expander(m, sentences)
    return sentences
