"""The examples, the clauses learned so far, and bounded proofs from those and the background.

No learned clause enters the database. For the time of a run, the prover is a layer in front of the
*targets*, which are the predicates being learned.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from prism_kernel.errors import PrismError
from prism_kernel.induction.deadline import Deadline
from prism_kernel.induction.progol.settings import RECURSION, STEPS
from prism_kernel.program.engine import Engine, Explainer
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.calling import offer
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.database import Predicate
from prism_kernel.prolog.machine import STOP, Frame, Layer, Machine, Rank, Step
from prism_kernel.prolog.metacall import fail, if_else, prove
from prism_kernel.prolog.runtime.limits import STEPS_PER_TICK
from prism_kernel.prolog.tabling import declared_tables, forget_tables
from prism_kernel.prolog.unify import Undo, unify, variant_key
from prism_kernel.syntax.goals import Goal, Indicator, indicator
from prism_kernel.syntax.terms import Struct, Term, struct
from prism_kernel.syntax.walks import copy, is_ground, subterms
from prism_kernel.syntax.writer import brief

T = TypeVar("T")
Key: TypeAlias = tuple[object, ...]


class ProofAbandoned(BaseException):
    """A proof loops, is too long, or ends in an error. No `catch/3` stops this."""

    def __init__(self, error: PrismError | None = None) -> None:
        self.error = error


class _AnyOutcome(Explainer):
    """A switch of the background may take each of its outcomes, so no test is left to chance."""

    def __init__(self, m: Engine) -> None:
        self.m = m

    def choose(self, k: Frame, switch: Switch, trial: Term | None, value: Term) -> Frame | None:
        return offer(self.m, k, (value,), switch.values)

    def negate(self, k: Frame, goal: Term) -> Frame | None:
        return if_else(self.m, goal, (fail, k), k)


class Prover:
    """A call of a target is answered by `facts`, and then by `clauses` in order."""

    def __init__(self, m: Engine, targets: Iterable[Indicator]) -> None:
        self.m, self.targets = m, list(dict.fromkeys(targets))
        self.facts: dict[Key, Clause] = {}  # the examples that stand in for what is not learned yet
        self.hidden: Key | None = None  # the example being proved, which may not answer for itself
        self.clauses: Sequence[Clause] = ()
        self.used: list[Clause] = []  # in the present derivation
        self.recursive = False  # whether a target has ever been called by something else
        self.generating = False  # if so, calls may repeat, and `Bayes` bounds the depth
        self._ticks: int | None = None  # of the running proof

    @contextmanager
    def running(self) -> Iterator[None]:
        m, layer = self.m, Layer(Rank.HYPOTHESIS, self._layer)
        try:
            with (
                m.explaining(_AnyOutcome(m)),
                m.watching(self._limit_steps),
                m.database.layer(layer),
            ):
                yield
        finally:
            forget_tables(m)

    def solutions(self, frame: Frame, note: Callable[[], T]) -> Iterator[T]:
        """What `note` gives at each solution of a frame. Raises `ProofAbandoned`."""
        if self.recursive:
            forget_tables(self.m)  # they may hold answers of another hypothesis
        try:
            self._ticks = 0
            for _ in self.m.solve(frame):
                yield note()
        except PrismError as error:
            if isinstance(error.formal, Struct) and error.formal.name == "existence_error":
                raise  # a mistake in the background, which no hypothesis is to blame for
            raise ProofAbandoned(error) from None
        finally:
            self._ticks = None

    def succeeds(self, frame: Frame) -> bool | None:
        """None if the proof was abandoned."""
        try:
            return any(self.solutions(frame, lambda: True))
        except ProofAbandoned:
            return None

    def start(self, goal: Goal, clauses: Sequence[Clause]) -> Frame:
        """The frame that proves a goal, with one of these clauses for its first step."""
        k = (_exit, STOP, frozenset([variant_key(goal)] if self.recursive else ()))
        return (self._resolve, k, goal, clauses, 0)

    def _limit_steps(self, culprit: str) -> None:
        if self._ticks is not None:
            self._ticks += 1
            if (self._ticks - 1) * STEPS_PER_TICK >= self.m.flags[STEPS]:
                raise ProofAbandoned

    def _layer(self, m: Machine, predicate: Predicate, inner: Step) -> Step:
        if (name := predicate.indicator) not in self.targets:
            return inner

        def call(m: Machine, frame: Frame) -> Frame | None:
            self.recursive = True
            goal = struct(name[0], *frame[2:])
            key, ancestors = variant_key(goal), _ancestors(frame)
            repeated = key in ancestors and not self.generating
            if repeated and name in declared_tables(m):
                return None
            if repeated or len(ancestors) >= m.flags[RECURSION]:
                raise ProofAbandoned  # as plain Prolog would be, once the program is loaded
            keys = [key] if is_ground(goal) else self.facts
            facts = [self.facts[k] for k in keys if k in self.facts and k != self.hidden]
            k = (_exit, frame[1], ancestors | {key})
            return (self._resolve, k, goal, [*facts, *self.clauses], 0)

        return call

    def _resolve(self, m: Machine, frame: Frame) -> Frame | None:
        _, k, goal, clauses, i = frame
        if i == len(clauses):
            return None
        cut, clause = len(m.choices), clauses[i]
        m.choices.append(((self._resolve, k, goal, clauses, i + 1), len(m.trail)))
        if clause.indicator != indicator(goal):
            return None
        head, body = clause.renamed()
        if not unify(head, goal, m.trail):
            return None
        self.used.append(clause)
        m.trail.append(Undo(self.used.pop))
        return (prove, k, body, cut)


def _exit(m: Machine, frame: Frame) -> Frame:
    """The step `(_exit, k, ancestors)`, which marks a call of a target in the continuation."""
    k: Frame = frame[1]
    return k


def _ancestors(frame: Frame) -> frozenset[Key]:
    while frame and frame[0] is not _exit:
        frame = frame[1]
    return frame[2] if frame else frozenset()


@dataclass(eq=False)
class Example:
    number: int
    atom: Goal
    key: Key
    fact: Clause
    count: int = 0  # how often it was given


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
    """The clauses so far, the positive examples `remaining`, and the negative ones `excluded`.

    As in Progol, the positive examples that remain are facts. So a recursive clause can be found
    before its base case, and the clauses and those facts always prove every positive example.
    """

    def __init__(self, m: Engine, positives: list[Example], negatives: list[Example]) -> None:
        self.m, self.deadline = m, Deadline(m)
        self.prover = Prover(m, (indicator(example.atom) for example in positives))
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

        An abandoned proof counts against the clause either way.
        """
        self.assume([*self.clauses, clause], self.remaining)
        first = self.prover.clauses if self.prover.recursive else [clause]

        def proves(example: Example) -> bool | None:
            proved = self.prover.succeeds(self.prover.start(example.atom, first))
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
        """Whether an example follows from what is assumed. None if the proof was abandoned."""
        return self.prover.succeeds(self.prover.start(example.atom, self.prover.clauses))

    def suffice(self, clauses: Sequence[Clause]) -> bool:
        """Whether some clauses prove all positive examples, without using any example as a fact."""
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
