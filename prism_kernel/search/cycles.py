"""Refusing a support graph with a cycle, which is a mistake more often than not."""

from __future__ import annotations

from prism_kernel.errors import PrismError
from prism_kernel.program.engine import Engine
from prism_kernel.search.explanations import Explanations
from prism_kernel.search.flags import ERROR_ON_CYCLE
from prism_kernel.syntax.terms import copy, struct
from prism_kernel.syntax.writer import brief


def refuse_cycles(m: Engine, found: Explanations) -> None:
    if found.graph.cycles and m.flags[ERROR_ON_CYCLE] == "on":
        subgoal = found.atom(found.graph.cycles[0].start)
        raise PrismError(
            f"The subgoal {brief(subgoal)} is part of its own explanation, so the graph has a "
            "cycle. If that is meant, allow it with set_prism_flag(error_on_cycle, off).",
            copy(struct("cycle_detected", subgoal)),
        )
