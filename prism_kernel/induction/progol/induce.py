"""A run of Progol: the checks before the covering loop, and the program and labels after it."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from prism_kernel.errors import PrismError
from prism_kernel.induction.progol.bottom import Saturation
from prism_kernel.induction.progol.covering import cover
from prism_kernel.induction.progol.monitor import Monitor, label
from prism_kernel.induction.progol.scores import Bayes, user_functions
from prism_kernel.induction.progol.settings import NOISE, Mode, declared, read_mode
from prism_kernel.induction.progol.theory import (
    Example,
    ProofAbandoned,
    Prover,
    Theory,
    read_examples,
    weight,
)
from prism_kernel.languages.slp.lowering import is_labelled, laplace
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.errors import slash
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.goals import Indicator, indicator
from prism_kernel.syntax.listing import clause_text
from prism_kernel.syntax.terms import Struct, Term, struct
from prism_kernel.syntax.walks import copy
from prism_kernel.syntax.writer import brief, name_of
from prism_kernel.views import counted
from prism_kernel.views.progol import ProgolRun


def bottom_clause(m: Engine, term: Term) -> Term:
    [example] = read_examples([term], ground=True)
    progol = _Progol(Theory(m, [example], []), stochastic=False)
    with progol.theory.prover.running():
        progol.theory.clauses = progol.own_clauses()
        bottoms = progol.saturation.bottoms(example, progol.warnings)
    if not bottoms:
        raise _no_mode_fits(example)
    for warning in [*progol.warnings, *progol.theory.deadline.warnings()]:
        m.warn(warning)
    return copy(bottoms[0].clause(range(len(bottoms[0].body))))


def induce_lp(m: Engine, positives: list[Term], negatives: list[Term]) -> list[Term]:
    good, bad = read_examples(positives, ground=True), read_examples(negatives, ground=False)
    _check_noise(m, good, bad)
    progol = _Progol(Theory(m, good, bad), stochastic=False)
    with progol.learned("compression") as (view, clauses):
        view.source = _source(m, clauses)
    return [copy(clause.term) for clause in clauses if clause not in progol.given]


def induce_slp(m: Engine, examples: list[Term]) -> list[Term]:
    """The two stages of section 4.2: find the clauses, and then estimate their labels."""
    progol = _Progol(Theory(m, read_examples(examples, ground=True), []), stochastic=True)
    with progol.learned("Bayes") as (view, clauses):
        labels = _laplace_labels(progol.theory, clauses)
        view.source = _labelled_source(m, labels)
    return [_labelled(labels[clause], clause) for clause in clauses]


class _Progol:
    def __init__(self, theory: Theory, stochastic: bool) -> None:
        self.theory, self.m, self.targets = theory, theory.m, theory.prover.targets
        head_modes = [read_mode(*mode) for mode in declared(self.m, "modeh")]
        body_modes = [read_mode(*mode) for mode in declared(self.m, "modeb")]
        heads = {indicator(mode.scheme) for mode in head_modes}
        for name in self.targets:
            self.m.database.check_definable(name)
            _check_head(name, heads)
        for example in theory.negatives:
            _check_head(indicator(example.atom), heads)
        body_modes = [mode for mode in body_modes if self._is_callable(mode, heads)]
        self.saturation = Saturation(theory, head_modes, body_modes, typed=stochastic)
        self.bayes = Bayes(theory) if stochastic and theory.positives else None
        self.given: list[Clause] = []  # the program's own clauses for the targets
        self.warnings: dict[str, None] = {}

    def _is_callable(self, mode: Mode, heads: set[Indicator]) -> bool:
        """False for a predicate that has a head mode, and is left for another run to learn."""
        predicate = self.m.database.predicate(name := indicator(mode.scheme))
        if name not in heads:
            predicate.check_exists()
        return bool(name in self.targets or predicate.defined or predicate.builtin)

    def own_clauses(self) -> list[Clause]:
        """The program's clauses for the targets, without the examples if it lists them all."""
        examples = {example.key for example in self.theory.positives}
        names = [name for name in self.targets if not is_labelled(self.m, name)]
        clauses = [clause for name in names for clause in self.m.database.predicate(name).clauses]
        keys = [variant_key(clause.term) for clause in clauses]
        listed = examples if examples <= set(keys) else set()
        return [clause for clause, key in zip(clauses, keys, strict=True) if key not in listed]

    @contextmanager
    def learned(self, scoring: str) -> Iterator[tuple[ProgolRun, list[Clause]]]:
        """Learn while the view is shown. The caller writes the view's source."""
        m, theory = self.m, self.theory
        good, bad = ([label(m, e.atom) for e in es] for es in (theory.positives, theory.negatives))
        view = ProgolRun("user-defined" if user_functions(m) else scoring, good, bad)
        with m.display.live(view) as changed:
            try:
                with theory.prover.running():
                    clauses = self._learn(Monitor(theory, view, changed, self.warnings))
                    yield view, clauses
                    view.summary = _summary(theory, clauses)
            except (KeyboardInterrupt, PrismError):
                view.source = _source(m, theory.in_order(theory.clauses))
                view.summary = f"Stopped early, with {counted(len(theory.clauses), 'clause')}."
                raise
            finally:
                view.warnings = list(self.warnings)

    def _learn(self, monitor: Monitor) -> list[Clause]:
        """The learned clauses, with the examples that no clause compresses as facts."""
        theory, saturation = self.theory, self.saturation
        # Build on the program's own clauses, unless they are the result of an earlier run.
        if not self.bayes and (own := self.own_clauses()) and not theory.suffice(own):
            self.given = own
            theory.add(own)
        again = True
        while again:  # with the new clauses, an example that was left may have a recursive proof
            before = len(theory.clauses)
            cover(theory, saturation, self.bayes, monitor)
            again = len(theory.clauses) > before and theory.prover.recursive
        if misfits := [e for e in theory.remaining if not saturation.has_mode(e)]:
            if len(misfits) == len(theory.positives):
                raise _no_mode_fits(misfits[0])
            self.warnings[_no_mode_fits(misfits[0]).message] = None
        clauses = [*theory.clauses, *(e.fact for e in theory.remaining)]
        for clause in theory.clauses[len(self.given) : -1]:  # later rules may have made it needless
            if theory.suffice(rest := [other for other in clauses if other is not clause]):
                clauses = rest
        self.warnings |= dict.fromkeys(theory.deadline.warnings())
        return theory.in_order(clauses)


def _no_mode_fits(example: Example) -> PrismError:
    return PrismError(
        f"No modeh declaration fits {brief(example.atom)}. Check the form of the head, and that "
        "its types hold of the arguments.",
        struct("existence_error", "mode", example.atom),
    )


def _check_head(name: Indicator, heads: set[Indicator]) -> None:
    if name not in heads:
        head = brief(struct(name[0], *[struct("+", "type")] * name[1]))
        raise PrismError(
            f"No mode says what the head of {name_of(name)} looks like. "
            f"Declare one: :- modeh(1, {head}).",
            struct("existence_error", "mode", slash(name)),
        )


def _check_noise(m: Engine, positives: list[Example], negatives: list[Example]) -> None:
    keys = {example.key for example in positives}
    for example in negatives:
        if example.key in keys and not m.flags[NOISE]:
            raise PrismError(
                f"{brief(example.atom)} is both a positive and a negative example. "
                f"Remove one of them, or raise the flag {NOISE.name}.",
                struct("domain_error", "consistent_examples", example.atom),
            )


def _source(m: Engine, clauses: list[Clause]) -> str:
    return "".join(clause_text(clause.term, m.operators) for clause in clauses)


def _labelled_source(m: Engine, labels: dict[Clause, float]) -> str:
    """Labels have six digits. The largest of a definition is adjusted to keep the sum at 1."""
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
    """Count each clause's uses. An example's proofs are weighted as under uniform labels."""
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
    with suppress(ProofAbandoned):
        start = prover.start(example.atom, prover.clauses)
        for proof in prover.solutions(start, lambda: tuple(prover.used)):
            proofs[proof] = None
    return list(proofs)


def _labelled(probability: float, clause: Clause) -> Term:
    head = Struct(":", (probability, clause.head))
    return copy(head if clause.body == "true" else Struct(":-", (head, clause.body)))
