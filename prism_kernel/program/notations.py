"""The front ends, which lower their notations to plain clauses, in the order in which they run.

An expander changes no state. It may add `:- Directive` sentences, and it keeps each sentence's
place with `sentence._replace(term=...)`.
"""

from __future__ import annotations

from collections.abc import Callable

from prism_kernel.induction.progol import modes
from prism_kernel.languages.lpad import lowering as lpad
from prism_kernel.languages.lpad import problog
from prism_kernel.languages.slp import lowering as slp
from prism_kernel.program import declarations
from prism_kernel.program.engine import Engine
from prism_kernel.prolog import expansion
from prism_kernel.syntax.sentence import Sentence

EXPANDERS: list[Callable[[Engine, list[Sentence]], list[Sentence]]] = [
    slp.expand,
    expansion.expand,
    modes.expand,
    declarations.expand,
]


def expand(m: Engine, sentences: list[Sentence], whole: bool = True) -> list[Sentence]:
    """What ProbLog's queries and tabling need can be told only from a `whole` text."""
    for expander in EXPANDERS:
        sentences = expander(m, sentences)
    return (problog.expand if whole else lpad.expand)(m, sentences)
