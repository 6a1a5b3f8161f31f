"""A run of Progol: for each example that it generalised, the bottom clause and the search."""

from dataclasses import dataclass, field

from prism_kernel.views import View


@dataclass(eq=False)
class ScoredClause:
    """A clause of the lattice. `number` counts the clauses of a search as they were scored."""

    number: int
    parent: int | None
    literals: tuple[int, ...]  # places in the bottom clause's body
    terms: tuple[float, float, float, float]  # p, n, c and h, as the score has them
    total: float  # m
    score: float
    positives: list[int]
    negatives: list[int]
    flaw: str  # why it is no solution; empty if it is one
    leads: bool = False  # it was the best so far
    pruned: str = ""  # why it was not refined
    pruned_at: int = 0  # the number of the last clause scored when it was pruned


@dataclass(eq=False)
class CoveringStep:
    """One turn of the covering loop."""

    seed: int  # the positive example that is generalised
    head: str
    body: list[str]  # of the bottom clause
    remaining: list[int]  # the positive examples that were still to be covered
    tried: dict[int, ScoredClause] = field(default_factory=dict)  # the first, and each best so far
    count: int = 0  # how many clauses were scored
    best: int | None = None
    covered: list[int] = field(default_factory=list)

    def clause(self, tried: ScoredClause) -> str:
        body = ", ".join(self.body[i] for i in tried.literals)
        return f"{self.head} :- {body}." if body else f"{self.head}."


@dataclass(eq=False)
class ProgolRun(View):
    """A run of Progol, which grows while it is shown."""

    scoring: str  # such as "compression"
    positives: list[str]
    negatives: list[str]
    rounds: list[CoveringStep] = field(default_factory=list)
    source: str = ""  # the learned program
    summary: str = ""  # empty until the run ends
    warnings: list[str] = field(default_factory=list)

    def text(self) -> str:
        remarks = [self.summary, *(f"Warning: {warning}" for warning in self.warnings)]
        comments = [f"% {line}" for remark in remarks for line in remark.splitlines()]
        return "\n".join([*comments, self.source]).rstrip()
