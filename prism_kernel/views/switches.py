"""The parameters of switches, as `show_sw` shows them."""

from dataclasses import dataclass

from prism_kernel.views import View


@dataclass(frozen=True)
class SwitchRow:
    name: str
    outcomes: list[str]
    # One number for each outcome under "p" (probabilities), "d" (pseudo counts) or
    # "a" (hyperparameters). With two entries, "p" is the first.
    numbers: dict[str, list[float]]
    fixed: bool = False
    fixed_prior: bool = False
    mixing: bool = False  # its outcomes are the components of Gaussian switches

    def text(self) -> str:
        of_probs = "fixed_p" if self.fixed else "unfixed_p"
        of_prior = "fixed_h" if self.fixed_prior else "unfixed_h"
        status = ",".join(of_probs if kind == "p" else of_prior for kind in self.numbers)
        cells = (
            f"{outcome} ({', '.join(f'{kind}: {xs[i]:.9f}' for kind, xs in self.numbers.items())})"
            for i, outcome in enumerate(self.outcomes)
        )
        return f"Switch {self.name}: {status}: {' '.join(cells)}"


@dataclass(frozen=True)
class GaussianRow:
    name: str
    mean: float
    variance: float
    fixed: bool = False
    # For a picture: the switches of one family share an axis.
    family: str = ""
    label: str = ""  # what tells it from the others
    colour: int = 0

    def text(self) -> str:
        status = "fixed_p" if self.fixed else "unfixed_p"
        figures = f"mean: {self.mean:.15g}, variance: {self.variance:.15g}"
        return f"Switch {self.name}: {status}: real ({figures})"


@dataclass(frozen=True)
class SwitchesView(View):
    switches: list[SwitchRow | GaussianRow]

    def text(self) -> str:
        return "\n".join(row.text() for row in self.switches)
