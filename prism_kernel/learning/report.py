"""The lines that PRISM 2.x prints about a run of learning."""

from __future__ import annotations

from prism_kernel.learning.em import Point
from prism_kernel.learning.flags import (
    DAEM,
    EM_PROGRESS,
    LEARN_MESSAGE,
    MESSAGES,
    RESTART,
    SEARCH_PROGRESS,
    SHOW_ITEMP,
)
from prism_kernel.learning.statistics import Figures
from prism_kernel.program.engine import Engine
from prism_kernel.syntax.terms import operands

_SUMMARY = {
    "num_nodes": "Graph size: {}",
    "num_switches": "Number of switches: {}",
    "num_switch_values": "Number of switch instances: {}",
    "num_iterations": "Number of iterations: {}",
    "num_iterations_vb": "Number of iterations: {}",
    "free_energy": "Final variational free energy: {:.9f}",
    "log_post": "Final log of a posteriori prob: {:.9f}",
    "log_likelihood": "Final log likelihood: {:.9f}",
    "learn_time": "Total learning time: {:.3f} seconds",
    "learn_search_time": "Explanation search time: {:.3f} seconds",
}
_SHOW = {"ml": "show_sw", "vb": "show_sw_a/show_sw_d", "both": "show_sw_pa/show_sw_pd"}


class Report:
    """Adds to `lines` what the flag `learn_message` asks for. `target` is ml, vb or both."""

    def __init__(self, m: Engine, lines: list[str], target: str, hard: bool) -> None:
        self.flags, self.lines, self.target = m.flags, lines, target
        self.routine = "VT" if hard else "EM"
        asked = operands(m.flags[LEARN_MESSAGE], "+")
        self.parts = {part for part in MESSAGES if part in asked or "all" in asked}
        self.marks: list[str] = []
        self.last: Point | None = None

    def searched(self, goals: int) -> None:
        if "search" in self.parts:
            every = self.flags[SEARCH_PROGRESS]
            marks = (_mark(n, every) for n in (range(0, goals, every) if every else ()))
            self.lines.append(f"#goals: {''.join(marks)}({goals})")
        if "misc" in self.parts:
            self.lines.append(
                f"Exporting switch information to the {self.routine} routine ... done"
            )

    def reached(self, point: Point) -> None:
        if self.last and point.updates > self.last.updates:
            if self.last.updates % self.flags[EM_PROGRESS] == 0:
                self.marks.append(_mark(self.last.updates, self.flags[EM_PROGRESS]))
        elif self.flags[DAEM] == "on" and self.routine == "EM":
            self.marks.append(f"<{point.beta:.3f}>" if self.flags[SHOW_ITEMP] == "on" else "*")
        self.last = point

    def climbed(self, restart: int, interrupted: bool = False) -> None:
        if "em" in self.parts and (point := self.last):
            number = f"[{restart}] " if self.flags[RESTART] > 1 else ""
            name = ("" if self.target == "ml" else "vb") + self.routine.lower()
            end = "Interrupted" if interrupted else "Converged" if point.converged else "Stopped"
            self.lines.append(
                f"{number}#{name}-iters: {''.join(self.marks)}({point.updates}) "
                f"({end}: {point.objective:.9f})"
            )
        self.marks, self.last = [], None

    def finished(self, figures: Figures, space: int) -> None:
        if "stats" in self.parts:
            names = [name for name in _SUMMARY if name in figures]
            if "log_post" in names:
                names.remove("log_likelihood")
            summary = [_SUMMARY[name].format(figures[name]) for name in names]
            summary.append(f"Total table space used: {space} bytes")
            self.lines += ["Statistics on learning:", *(" " * 8 + line for line in summary)]
        if "misc" in self.parts:
            self.lines.append(f"Type {_SHOW[self.target]} to show the probability distributions.")


def _mark(n: int, every: int) -> str:
    return "." if n % (10 * every) else str(n)
