"""The covering loop: generalise an example, take out what that covers, and go on."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from prism_kernel.errors import PrismError
from prism_kernel.induction.deadline import Deadline, budget_remark
from prism_kernel.induction.progol.bayes import Bayes
from prism_kernel.induction.progol.bottom import Bottom, Saturation
from prism_kernel.induction.progol.flags import NODES
from prism_kernel.induction.progol.lattice import Node, Search
from prism_kernel.induction.progol.monitor import new_round, record
from prism_kernel.induction.progol.prover import Prover
from prism_kernel.induction.progol.settings import Mode, declared, read_mode
from prism_kernel.induction.progol.theory import Example, Theory
from prism_kernel.languages.slp.lowering import is_labelled
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.errors import slash
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.terms import Indicator, indicator, struct
from prism_kernel.syntax.writer import brief
from prism_kernel.views.progol import Induction, Round


class Progol:
    """One run. Its methods are called inside `prover.running()`."""

    def __init__(
        self, m: Engine, positives: list[Example], negatives: list[Example], stochastic: bool
    ) -> None:
        self.m, self.deadline = m, Deadline(m)
        self.head_modes = [read_mode(*mode) for mode in declared(m, "modeh")]
        body_modes = [read_mode(*mode) for mode in declared(m, "modeb")]
        self.prover = Prover(m, (indicator(e.atom) for e in positives))
        self._check(body_modes, negatives)
        self.theory = Theory(self.prover, positives, negatives, self.deadline)
        self.saturation = Saturation(
            self.prover, self._usable(body_modes), self.deadline, stochastic
        )
        self.bayes = Bayes(self.theory) if stochastic and positives else None
        self.given: list[Clause] = []  # the program's own clauses for the targets
        self.warnings: dict[str, None] = {}

    def _check(self, body_modes: list[Mode], negatives: list[Example]) -> None:
        heads = {indicator(mode.scheme) for mode in self.head_modes}
        for name in self.prover.targets:
            self.m.database.check_definable(name)
            if name not in heads:
                raise _no_mode(name)
        for example in negatives:
            if indicator(example.atom) not in heads:
                raise _no_mode(indicator(example.atom))
        for mode in body_modes:
            if (name := indicator(mode.scheme)) not in heads:
                self.m.database.predicate(name).check_exists()

    def _usable(self, body_modes: list[Mode]) -> list[Mode]:
        """All but those of predicates that are left to be learned by another run."""
        usable = []
        for mode in body_modes:
            predicate = self.m.database.predicate(name := indicator(mode.scheme))
            if name in self.prover.targets or predicate.defined or predicate.builtin:
                usable.append(mode)
        return usable

    def own_clauses(self) -> list[Clause]:
        """What the program says of the targets. If it lists all the examples, they don't count."""
        examples = {example.key for example in self.theory.positives}
        names = [name for name in self.prover.targets if not is_labelled(self.m, name)]
        clauses = [clause for name in names for clause in self.m.database.predicate(name).clauses]
        keys = [variant_key(clause.term) for clause in clauses]
        listed = examples if examples <= set(keys) else set()
        return [clause for clause, key in zip(clauses, keys, strict=True) if key not in listed]

    def adopt(self) -> None:
        """Build on the program's own clauses, unless they are the result of an earlier run."""
        theory, own = self.theory, self.own_clauses()
        if own and not theory.suffice(own):
            self.given = own
            theory.add(own)

    def bottoms(self, seed: Example) -> list[Bottom]:
        """A bottom clause for each head mode that fits, and another if it can split variables."""
        found = []
        for mode in self.head_modes:
            self.theory.assume(self.theory.clauses, self.theory.positives)
            self.prover.hidden = seed.key
            if (values := self.saturation.match(mode, seed.atom)) is not None:
                found.append(self.saturation.bottom(mode, values))
                self.warnings |= dict.fromkeys(found[-1].warnings if len(self.warnings) < 3 else ())
                if self.saturation.repeats:
                    found.append(self.saturation.bottom(mode, values, split=True))
        return found

    def cover(self, view: Induction, changed: Callable[[], None]) -> list[Clause]:
        """The learned clauses, with the examples that no clause compresses as facts."""
        if not self.bayes:
            self.adopt()
        while self._pass(view, changed) and self.prover.recursive:
            pass  # with the new clauses, an example that was left may have a recursive proof
        theory = self.theory
        if misfits := [e for e in theory.remaining if not self._has_mode(e)]:
            if len(misfits) == len(theory.positives):
                raise unfit(misfits[0])
            self.warnings[unfit(misfits[0]).message] = None
        clauses = self._reduced([*theory.clauses, *(e.fact for e in theory.remaining)])
        if self.deadline.reached:
            self.warnings[self.deadline.remark()] = None
        return theory.in_order(clauses)

    def _has_mode(self, example: Example) -> bool:
        return any(self.saturation.match(m, example.atom) is not None for m in self.head_modes)

    def _pass(self, view: Induction, changed: Callable[[], None]) -> bool:
        """Try each example that remains, small ones first since they show the base cases."""
        theory, before = self.theory, len(self.theory.clauses)
        for seed in sorted(theory.remaining, key=lambda example: example.size):
            if seed not in theory.remaining:
                continue
            if self.deadline.passed():
                return False
            found: list[tuple[Node, Round]] = []
            for bottom in self.bottoms(seed):
                shown = new_round(self.m, view, seed, bottom, theory.remaining)
                search = Search(theory, bottom, self.bayes, partial(record, shown, changed))
                with suppress(TimeoutError):
                    search.run(found[-1][0].score.f if found else 0)
                if search.cut_short:
                    amount = f"{self.m.flags[NODES]:,} clauses for one example"
                    self.warnings[budget_remark(amount, NODES.name)] = None
                if search.best:
                    found.append((search.best, shown))
            if found:
                best, shown = found[-1]
                shown.covered = [example.number for example in theory.add([best.clause])]
        return len(theory.clauses) > before

    def _reduced(self, clauses: list[Clause]) -> list[Clause]:
        """Drop each rule that later ones have made needless."""
        for clause in self.theory.clauses[len(self.given) : -1]:
            if self.theory.suffice(rest := [other for other in clauses if other is not clause]):
                clauses = rest
        return clauses


def unfit(example: Example) -> PrismError:
    return PrismError(
        f"No modeh declaration fits {brief(example.atom)}. Check the form of the head, and that "
        "its types hold of the arguments.",
        struct("existence_error", "mode", example.atom),
    )


def _no_mode(name: Indicator) -> PrismError:
    head = brief(struct(name[0], *[struct("+", "type")] * name[1]))
    return PrismError(
        f"No mode says what the head of {brief(slash(name))} looks like. "
        f"Declare one: :- modeh(1, {head}).",
        struct("existence_error", "mode", slash(name)),
    )
