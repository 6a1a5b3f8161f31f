"""Refusing a support graph with a cycle, which is a mistake more often than not."""

from __future__ import annotations

from prism_kernel.errors import PrismError
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.flags import ON_OFF, Flag
from prism_kernel.search.explanations import Explanations
from prism_kernel.syntax.terms import copy, struct
from prism_kernel.syntax.writer import brief

ERROR_ON_CYCLE = Flag(
    "error_on_cycle",
    "on",
    ON_OFF,
    "Whether a subgoal that helps to explain itself is an error. With off, inferences solve the "
    "equations of such cycles, as lin_prob/2 and nonlin_prob/2 always do.",
)


def refuse_cycles(m: Engine, found: Explanations) -> None:
    if found.graph.cycles and m.flags[ERROR_ON_CYCLE] == "on":
        subgoal = found.atom(found.graph.cycles[0].start)
        raise PrismError(
            f"The subgoal {brief(subgoal)} is part of its own explanation, so the graph has a "
            "cycle. If that is meant, allow it with set_prism_flag(error_on_cycle, off).",
            copy(struct("cycle_detected", subgoal)),
        )
