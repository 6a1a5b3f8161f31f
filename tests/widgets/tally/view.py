from dataclasses import dataclass

from prism_kernel.views import View


@dataclass
class Tally(View):
    count: int

    def text(self) -> str:
        return "|" * self.count
