"""What is kept of a search for the picture."""

from __future__ import annotations

from collections.abc import Callable

from prism_kernel.induction.progol.bottom import Bottom
from prism_kernel.induction.progol.lattice import Node, Search
from prism_kernel.induction.progol.theory import Example
from prism_kernel.program.engine import Engine
from prism_kernel.syntax.operators import ARGUMENT_PRIORITY
from prism_kernel.syntax.terms import Term, Var, make_list, variables
from prism_kernel.syntax.writer import variable_name, write_term
from prism_kernel.views.progol import Induction, Round, Tried

KEPT = 40  # clauses of each search, besides the leading ones and their ancestors
WIDTH = 300  # characters of an example or a literal


def label(m: Engine, term: Term, names: dict[Var, str] | None = None) -> str:
    names = names or dict.fromkeys(variables(term), "_")
    return write_term(
        term, m.operators, quoted=True, names=names, priority=ARGUMENT_PRIORITY, max_length=WIDTH
    )


def new_round(
    m: Engine, view: Induction, seed: Example, bottom: Bottom, remaining: list[Example]
) -> Round:
    atoms = [literal.atom for literal in (bottom.head, *bottom.body)]
    names = {v: variable_name(i) for i, v in enumerate(variables(make_list(atoms)))}
    head, *body = (label(m, atom, names) for atom in atoms)
    view.rounds.append(Round(seed.number, head, body, [e.number for e in remaining]))
    return view.rounds[-1]


def record(
    shown: Round, changed: Callable[[], None], search: Search, node: Node, pruned: str
) -> None:
    """Note a clause that has just been scored, or pruned."""
    shown.count = search.count
    if node.number not in shown.tried and (node.number < KEPT or node is search.best):
        ancestor: Node | None = node
        while ancestor is not None and ancestor.number not in shown.tried:
            shown.tried[ancestor.number] = _tried(ancestor)
            ancestor = ancestor.parent
    if node is search.best:
        shown.best, shown.tried[node.number].leads = node.number, True
    if pruned and (tried := shown.tried.get(node.number)):
        tried.pruned, tried.pruned_at = pruned, search.count - 1
    changed()


def _tried(node: Node) -> Tried:
    score = node.score
    return Tried(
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
