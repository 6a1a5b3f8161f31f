"""The lines that PRISM 2.x prints about a run of learning."""

from prism_kernel.learning import flags
from prism_kernel.learning.graphical_em import Iteration
from prism_kernel.learning.statistics import Figures
from prism_kernel.program.engine import Engine
from prism_kernel.syntax.goals import operands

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
        self.m, self.lines, self.target = m, lines, target
        self.routine = "VT" if hard else "EM"
        asked = operands(m.flags[flags.LEARN_MESSAGE], "+")
        self.parts = {part for part in flags.MESSAGES if part in asked or "all" in asked}
        self.marks: list[str] = []
        self.last: Iteration | None = None

    def searched(self, goals: int) -> None:
        if "search" in self.parts:
            every = self.m.flags[flags.SEARCH_PROGRESS]
            marks = (_mark(n, every) for n in (range(0, goals, every) if every else ()))
            self.lines.append(f"#goals: {''.join(marks)}({goals})")
        if "misc" in self.parts:
            self.lines += [f"Exporting switch information to the {self.routine} routine ... done"]

    def iterated(self, iteration: Iteration, beta: float) -> None:
        value, last = self.m.flags, self.last
        if last and iteration.number > last.number:
            if last.number % value[flags.EM_PROGRESS] == 0:
                self.marks.append(_mark(last.number, value[flags.EM_PROGRESS]))
        elif value[flags.DAEM] == "on" and self.routine == "EM":
            self.marks.append(f"<{beta:.3f}>" if value[flags.SHOW_ITEMP] == "on" else "*")
        self.last = iteration

    def ended(self, restart: int, interrupted: bool = False) -> None:
        if "em" in self.parts and (last := self.last):
            number = f"[{restart}] " if self.m.flags[flags.RESTART] > 1 else ""
            name = ("" if self.target == "ml" else "vb") + self.routine.lower()
            end = "Interrupted" if interrupted else "Converged" if last.converged else "Stopped"
            self.lines.append(
                f"{number}#{name}-iters: {''.join(self.marks)}({last.number}) "
                f"({end}: {last.lambda_:.9f})"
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
