"""The offer to run the cells above, when one of them defines what a cell lacks."""

from dataclasses import dataclass

from prism_kernel.views import View


@dataclass(frozen=True)
class RunAbove(View):
    def text(self) -> str:
        return "To run the cells above, choose Run All Above Selected Cell in the Run menu."
