"""What stands beside the covering loop: the budget of each search, and the view of the run."""

from collections.abc import Callable
from dataclasses import dataclass

from prism_kernel.induction.deadline import budget_remark
from prism_kernel.induction.progol.bottom import BottomClause
from prism_kernel.induction.progol.scores import Hypothesis
from prism_kernel.induction.progol.settings import NODES
from prism_kernel.induction.progol.theory import Example, Theory
from prism_kernel.program.engine import Engine
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.terms import Term, Var
from prism_kernel.syntax.walks import variables
from prism_kernel.syntax.writer import variable_name, write_term
from prism_kernel.views.progol import CoveringStep, ProgolRun, ScoredClause

KEPT = 40  # clauses of each search, besides the leading ones and their ancestors
WIDTH = 300  # characters of an example or a literal


def label(m: Engine, term: Term, names: dict[Var, str] | None = None) -> str:
    names = names or dict.fromkeys(variables(term), "_")
    return write_term(term, m.operators, quoted=True, names=names, priority=999, max_length=WIDTH)


@dataclass
class Monitor:
    theory: Theory
    view: ProgolRun
    changed: Callable[[], None]
    warnings: dict[str, None]

    def begin_search(self, example: Example, bottom: BottomClause) -> None:
        atoms = [literal.atom for literal in (bottom.head, *bottom.body)]
        names = {v: variable_name(i) for i, v in enumerate(variables(make_list(atoms)))}
        head, *body = (label(self.theory.m, atom, names) for atom in atoms)
        remaining = [each.number for each in self.theory.remaining]
        self.view.rounds.append(CoveringStep(example.number, head, body, remaining))

    def check_budget(self) -> None:
        """Raises TimeoutError if the search may score no more clauses."""
        if self.theory.deadline.passed():
            raise TimeoutError
        if self.view.rounds[-1].count >= (most := self.theory.m.flags[NODES]):
            self.warnings[budget_remark(f"{most:,} clauses for one example", NODES.name)] = None
            raise TimeoutError

    def record(self, node: Hypothesis, is_best: bool, pruned: str) -> None:
        """Note a clause that has just been scored, or pruned."""
        shown = self.view.rounds[-1]
        shown.count = max(shown.count, node.number + 1)
        ancestor = node if node.number < KEPT or is_best else None
        while ancestor is not None and ancestor.number not in shown.tried:
            shown.tried[ancestor.number] = _tried(ancestor)
            ancestor = ancestor.parent
        if is_best:
            shown.best, shown.tried[node.number].leads = node.number, True
        if pruned and (tried := shown.tried.get(node.number)):
            tried.pruned, tried.pruned_at = pruned, shown.count - 1
        self.changed()

    def record_covered(self, examples: list[Example]) -> None:
        winner = next(shown for shown in reversed(self.view.rounds) if shown.best is not None)
        winner.covered = [example.number for example in examples]


def _tried(node: Hypothesis) -> ScoredClause:
    score = node.score
    return ScoredClause(
        node.number,
        node.parent.number if node.parent else None,
        node.literals,
        (score.p, score.n, score.c, score.h),
        score.m,
        score.f,
        [example.number for example in node.positives],
        [example.number for example in node.negatives],
        node.flaw,
    )
