"""A run of LLPAD: the candidate clauses, the constraints on them, and the programs that fit."""

from dataclasses import dataclass, field

from prism_kernel.views import View

LISTED = 12  # clauses of each kind, and programs, in the text form


@dataclass(frozen=True)
class Interpretation:
    atoms: list[str]
    probability: float


@dataclass(frozen=True)
class FoundClause:
    text: str
    factors: dict[int, float]  # by interpretation in which its body is true: the head's probability


@dataclass(frozen=True)
class FoundProgram:
    definite: list[int]
    disjunctive: list[int]
    probabilities: list[float]  # of the interpretations
    error: float  # the largest difference from their probabilities in the data
    source: str


@dataclass(eq=False)
class LlpadRun(View):
    """A run of LLPAD, which grows while it is shown."""

    interpretations: list[Interpretation]
    definite: list[FoundClause] = field(default_factory=list)
    disjunctive: list[FoundClause] = field(default_factory=list)
    conflicts: list[tuple[int, ...]] | None = None  # a program has at most one clause of each group
    tolerance: float = 0
    programs: list[FoundProgram] = field(default_factory=list)
    limit: int | None = None  # set if the search stopped at this many programs
    summary: str = ""  # empty until the run ends
    warnings: list[str] = field(default_factory=list)

    def text(self) -> str:
        lines = [f"% {self.summary}", *(f"% Warning: {warning}" for warning in self.warnings)]
        for letter, clauses in (("d", self.definite), ("c", self.disjunctive)):
            lines += [f"% {letter}{i} = {c.text}" for i, c in enumerate(clauses[:LISTED], 1)]
            if len(clauses) > LISTED:
                lines.append(f"% ... up to {letter}{len(clauses)}")
        for i, program in enumerate(self.programs[:LISTED], 1):
            lines.append(f"% Program {i}: {', '.join(self.names(program))}")
        if self.programs:
            lines += ["% The first program:", self.programs[0].source.rstrip()]
        return "\n".join(lines)

    def names(self, program: FoundProgram) -> list[str]:
        return [f"d{i + 1}" for i in program.definite] + [f"c{i + 1}" for i in program.disjunctive]
