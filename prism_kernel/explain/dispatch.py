"""The one way from goals to the support graph that inference sweeps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from prism_kernel.syntax.terms import Term

if TYPE_CHECKING:
    from prism_kernel.explain.explanations import Explanations
    from prism_kernel.models.engine import Engine


def explain(m: Engine, goals: Sequence[Term], instances: bool = True) -> Explanations:
    """The explanations of goals. With named trials, they are exclusive and so can be summed."""
    from prism_kernel.explain.search import search

    return search(m, goals, instances)
