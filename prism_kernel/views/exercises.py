"""The verdict on an exercise."""

from dataclasses import dataclass
from typing import Literal

from prism_kernel.views import View

Status = Literal["passed", "wrong", "untouched", "error", "timeout"]

HEADLINES: dict[Status, str] = {
    "passed": "passed",
    "wrong": "not right yet",
    "untouched": "waiting for your answer",
    "error": "stopped by an error",
    "timeout": "ran out of time",
}


@dataclass(frozen=True)
class Verdict(View):
    exercise: str
    status: Status
    hint: str = ""

    @property
    def headline(self) -> str:
        return f"Exercise {self.exercise}: {HEADLINES[self.status]}."

    def text(self) -> str:
        return f"{self.headline}\n{self.hint}".rstrip()
