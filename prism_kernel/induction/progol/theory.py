"""The examples, and which of them a clause covers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from prism_kernel.errors import PrismError
from prism_kernel.induction.deadline import Deadline
from prism_kernel.induction.progol.prover import Key, Prover
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.terms import Goal, Term, copy, is_ground, subterms
from prism_kernel.syntax.writer import brief


@dataclass(eq=False)
class Example:
    number: int
    atom: Goal
    key: Key
    fact: Clause
    count: int = 0  # how often it was given

    @property
    def size(self) -> int:
        return sum(1 for _ in subterms(self.atom))


def read_examples(terms: Iterable[Term], ground: bool) -> list[Example]:
    found: dict[Key, Example] = {}
    for term in terms:
        atom = as_goal(copy(term))
        if ground and not is_ground(atom):
            message = f"The example {brief(atom)} has a variable. Give each argument a value."
            raise PrismError(message, "instantiation_error")
        key = variant_key(atom)
        if key not in found:
            found[key] = Example(len(found), atom, key, Clause(atom))
        found[key].count += 1
    return list(found.values())


def weight(examples: Iterable[Example]) -> int:
    return sum(example.count for example in examples)


class Theory:
    """The clauses so far, and the examples that they leave to be covered, or to be kept out.

    As in Progol, the positive examples that remain are facts. So a recursive clause can be found
    before its base case, and the clauses and those facts always prove every positive example.
    """

    def __init__(
        self,
        prover: Prover,
        positives: list[Example],
        negatives: list[Example],
        deadline: Deadline,
    ) -> None:
        self.prover, self.deadline = prover, deadline
        self.positives, self.negatives = positives, negatives
        self.clauses: list[Clause] = []
        self.remaining, self.excluded = positives, negatives

    def assume(self, clauses: Sequence[Clause], facts: Iterable[Example]) -> None:
        self.prover.clauses = self.in_order(clauses)
        self.prover.facts, self.prover.hidden = {e.key: e.fact for e in facts}, None

    def in_order(self, clauses: Sequence[Clause]) -> list[Clause]:
        """Base cases first. The program's own clauses keep their places."""
        return sorted(clauses, key=lambda c: c.sentence is None and self.is_recursive(c))

    def is_recursive(self, clause: Clause) -> bool:
        names = {name for name, _ in self.prover.targets}
        return any(getattr(part, "name", None) in names for part in subterms(clause.body))

    def coverage(
        self, clause: Clause, positives: list[Example], negatives: list[Example]
    ) -> tuple[list[Example], list[Example]]:
        """Those of the examples that follow once the clause is added.

        A proof that is given up counts against the clause either way.
        """
        self.assume([*self.clauses, clause], self.remaining)
        first = self.prover.clauses if self.prover.recursive else [clause]

        def proves(example: Example) -> bool | None:
            proved = self.prover.proves(example.atom, first)
            if self.deadline.passed():
                raise TimeoutError
            return proved

        wrong = [example for example in negatives if proves(example) is not False]
        return self._redundant(positives, proves), wrong

    def add(self, clauses: Sequence[Clause]) -> list[Example]:
        """Accept clauses, and return the positive examples that are newly covered."""
        self.assume([*self.clauses, *clauses], self.remaining)
        self.clauses = [*self.clauses, *clauses]
        self.excluded = [e for e in self.excluded if self.proves(e) is False]
        covered = self._redundant(self.remaining, self.proves)
        self.remaining = [e for e in self.remaining if e.key in self.prover.facts]
        return covered

    def proves(self, example: Example) -> bool | None:
        """Whether an example follows from what is assumed. None if there is no telling."""
        return self.prover.proves(example.atom, self.prover.clauses)

    def suffice(self, clauses: Sequence[Clause]) -> bool:
        """Whether some clauses prove all positive examples, with no help from those."""
        self.assume(clauses, [])
        return all(self.proves(e) and not self.deadline.passed() for e in self.positives)

    def _redundant(
        self, examples: list[Example], proves: Callable[[Example], bool | None]
    ) -> list[Example]:
        """Take out each fact that follows from the rest, in turn, so that none supports itself."""
        found = []
        for example in examples:
            self.prover.hidden = example.key
            if proves(example):
                found.append(example)
                del self.prover.facts[example.key]
        self.prover.hidden = None
        return found
