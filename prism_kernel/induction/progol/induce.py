"""Learning a logic program, or a stochastic one, and showing the result."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from prism_kernel.errors import PrismError
from prism_kernel.induction.progol.covering import Progol, unfit
from prism_kernel.induction.progol.flags import NOISE
from prism_kernel.induction.progol.monitor import label
from prism_kernel.induction.progol.prover import Prover, Stuck
from prism_kernel.induction.progol.scores import user_functions
from prism_kernel.induction.progol.theory import Example, Theory, read_examples, weight
from prism_kernel.languages.slp.laplace import laplace
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.clauses import Clause
from prism_kernel.syntax.layout import clause_text
from prism_kernel.syntax.terms import Struct, Term, copy, struct
from prism_kernel.syntax.writer import brief
from prism_kernel.views import Notice
from prism_kernel.views.graph import counted
from prism_kernel.views.progol import Induction


def bottom_clause(m: Engine, example: Term) -> Term:
    progol = Progol(m, read_examples([example], ground=True), [], stochastic=False)
    with progol.prover.running():
        progol.theory.clauses = progol.own_clauses()
        bottoms = progol.bottoms(seed := progol.theory.positives[0])
    if not bottoms:
        raise unfit(seed)
    for warning in [*progol.warnings, *[progol.deadline.remark()] * progol.deadline.reached]:
        m.display.show(Notice(warning, warning=True))
    return copy(bottoms[0].clause(range(len(bottoms[0].body))))


def induce_lp(m: Engine, positives: list[Term], negatives: list[Term]) -> list[Term]:
    good, bad = read_examples(positives, ground=True), read_examples(negatives, ground=False)
    _check_noise(m, good, bad)
    progol = Progol(m, good, bad, stochastic=False)
    with _shown(progol, "compression") as (view, changed):
        clauses = progol.cover(view, changed)
        view.source = _source(progol, [clause.term for clause in clauses])
        view.summary = _summary(progol.theory, clauses)
    return [copy(clause.term) for clause in clauses if clause not in progol.given]


def induce_slp(m: Engine, examples: list[Term]) -> list[Term]:
    """The paper's two stages: find the clauses, and then estimate their labels."""
    progol = Progol(m, read_examples(examples, ground=True), [], stochastic=True)
    with _shown(progol, "Bayes") as (view, changed):
        clauses = progol.cover(view, changed)
        labels = _laplace_labels(progol.theory, clauses)
        view.source = _labelled_source(m, labels)
        view.summary = _summary(progol.theory, clauses)
    return [_labelled(labels[clause], clause) for clause in clauses]


def _check_noise(m: Engine, positives: list[Example], negatives: list[Example]) -> None:
    keys = {example.key for example in positives}
    for example in negatives:
        if example.key in keys and not m.flags[NOISE]:
            raise PrismError(
                f"{brief(example.atom)} is both a positive and a negative example. "
                f"Remove one of them, or raise the flag {NOISE.name}.",
                struct("domain_error", "consistent_examples", example.atom),
            )


@contextmanager
def _shown(progol: Progol, scoring: str) -> Iterator[tuple[Induction, Callable[[], None]]]:
    m, theory = progol.m, progol.theory
    good, bad = ([label(m, e.atom) for e in side] for side in (theory.positives, theory.negatives))
    view = Induction("user-defined" if user_functions(m) else scoring, good, bad)
    with m.display.live(view) as changed:
        try:
            with progol.prover.running():
                yield view, changed
        except (KeyboardInterrupt, PrismError):
            view.source = _source(progol, [c.term for c in theory.in_order(theory.clauses)])
            view.summary = f"Stopped early, with {counted(len(theory.clauses), 'clause')}."
            raise
        finally:
            view.warnings = list(progol.warnings)


def _source(progol: Progol, clauses: list[Term]) -> str:
    return "".join(clause_text(clause, progol.m.operators) for clause in clauses)


def _labelled_source(m: Engine, labels: dict[Clause, float]) -> str:
    """Labels are rounded for the eye. Each definition's largest makes their sum 1 again."""
    rounded = {clause: float(f"{p:.6g}") for clause, p in labels.items()}
    for name in {clause.indicator for clause in labels}:
        definition = [clause for clause in labels if clause.indicator == name]
        largest = max(definition, key=labels.__getitem__)
        rounded[largest] = round(1 - sum(rounded[c] for c in definition if c is not largest), 14)
    lines = []
    for clause, p in rounded.items():
        number, _, rest = clause_text(_labelled(p, clause), m.operators).partition(":")
        lines.append(f"{number} : {rest.lstrip()}")
    return "".join(lines)


def _summary(theory: Theory, clauses: list[Clause]) -> str:
    text = f"{counted(len(clauses), 'clause')} for "
    text += counted(weight(theory.positives), "positive example")
    if theory.negatives:
        theory.assume(clauses, [])
        wrong = weight(e for e in theory.negatives if theory.proves(e) is not False)
        text += f", covering {wrong:,} of {counted(weight(theory.negatives), 'negative one')}"
    if left := len(theory.remaining):
        text += f". No rule was found for {counted(left, 'example')}, kept as "
        text += "a fact" if left == 1 else "facts"
    return text + "."


def _laplace_labels(theory: Theory, clauses: list[Clause]) -> dict[Clause, float]:
    """Count each clause's uses. An example's proofs share it as uniform labels would have it."""
    theory.assume(clauses, [])
    uses = dict.fromkeys(clauses, 0.0)
    sizes = Counter(clause.indicator for clause in clauses)
    for example in theory.positives:
        proofs = _proofs(theory.prover, example)
        weights = [math.prod(1 / sizes[c.indicator] for c in proof) for proof in proofs]
        total = math.fsum(weights)
        for proof, share in zip(proofs, weights, strict=True):
            for clause in proof:
                uses[clause] += example.count * share / total
    labels: dict[Clause, float] = {}
    for name in sizes:
        definition = [clause for clause in clauses if clause.indicator == name]
        labels |= zip(definition, laplace([uses[clause] for clause in definition]), strict=True)
    return labels


def _proofs(prover: Prover, example: Example) -> list[tuple[Clause, ...]]:
    """The learned clauses that each proof uses. As in `learn`, the background is not counted."""
    proofs: dict[tuple[Clause, ...], None] = {}
    with suppress(Stuck):
        start = prover.start(example.atom, prover.clauses)
        prover.gather(start, lambda: proofs.setdefault(tuple(prover.used)))
    return list(proofs)


def _labelled(probability: float, clause: Clause) -> Term:
    head = Struct(":", (probability, clause.head))
    return copy(head if clause.body == "true" else Struct(":-", (head, clause.body)))
