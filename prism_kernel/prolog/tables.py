"""Tabled resolution on the machine (OLDT): each call is solved once, and its answers are shared.

A table is *open* while it may get more answers. A call that finds it open leaves a *consumer*,
which is the rest of its clause. Each consumer gets each answer once, so left recursion redoes no
work. Tables that wait for each other are completed together, as in SLG resolution.

`:- table` and the explanation search both build on this. To fill a table is a task of the machine,
which keeps the waiting ones in a list, so only a flag limits their depth.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, TypeAlias

from prism_kernel.errors import PrismError
from prism_kernel.prolog.database import Predicate
from prism_kernel.prolog.errors import resource_error
from prism_kernel.prolog.flags import Flag
from prism_kernel.prolog.interning import (
    Interner,
    Key,
    Skeleton,
    count_keys,
    count_variables,
    instantiate,
    pack,
    term_of,
    unpack,
)
from prism_kernel.prolog.machine import Frame, Machine, Step, Task, perform
from prism_kernel.prolog.metacall import leave_catch
from prism_kernel.prolog.unify import Trail, undo
from prism_kernel.syntax.goals import Goal, Indicator
from prism_kernel.syntax.terms import Term, Var, struct

Shape: TypeAlias = tuple[Indicator, Skeleton]
Answers: TypeAlias = tuple[tuple[Key, int], ...]  # a complete table: each answer with its node


@dataclass(frozen=True)
class NonGround:
    """An answer that holds variables. A ground answer is only its packed keys."""

    skeleton: Skeleton
    keys: tuple[Key, ...]


class Pattern:
    """The calls of a predicate that differ only in their ground parts, and their tables."""

    __slots__ = ("inputs", "outputs", "predicate", "shape", "table")

    def __init__(self, predicate: Predicate, shape: Shape) -> None:
        self.predicate, self.shape = predicate, shape
        self.inputs, self.outputs = count_keys(shape[1]), count_variables(shape[1])
        self.table: dict[Key, Answers | OpenTable] = {}

    def __str__(self) -> str:
        return str(self.predicate)

    def values(self, answer: Key) -> Sequence[Term]:
        """What an answer binds the call's variables to."""
        if type(answer) is NonGround:
            fresh = [Var() for _ in range(count_variables(answer.skeleton))]
            return instantiate(answer.skeleton, answer.keys, fresh)
        return [term_of(key) for key in unpack(answer, self.outputs)]

    def goal(self, key: Key, values: Sequence[Term]) -> Goal:
        (name, _), skeleton = self.shape
        return struct(name, *instantiate(skeleton, unpack(key, self.inputs), values))


# A call that waits: its continuation, its pattern, its variables (which an answer binds), and each
# entry of its trail with the value to restore. Named tuples take too long to make here.
Consumer: TypeAlias = tuple[Frame, Pattern, list[Var], list[tuple[Any, Term | None]]]


class OpenTable:
    """What `pattern.table[key]` holds until it is complete."""

    __slots__ = ("answers", "consumers", "key", "pattern", "stamp")

    def __init__(self, pattern: Pattern, key: Key, stamp: int) -> None:
        self.pattern, self.key = pattern, key
        self.stamp = stamp  # a newer table has a greater one
        self.answers: dict[Key, int] = {}  # each with its node
        self.consumers: list[Consumer] = []

    def __iter__(self) -> Iterator[tuple[Key, int]]:
        return iter(self.answers.items())


class Scheduler:
    """Passes new answers to the consumers, and decides when a table is complete."""

    def __init__(self) -> None:
        self.waits: list[int] = []  # the stamps of the open tables that were waited for
        # Each new answer, after its table and the number of consumers that the table had then.
        # A later consumer gets the answer as it starts to wait.
        self._pending: list[tuple[OpenTable, int, Answers]] = []
        self._unfinished: list[OpenTable] = []  # each depends on an older table

    def wait(self, table: OpenTable, consumer: Consumer) -> Answers:
        """The answers so far. The later ones come through `deliveries`."""
        table.consumers.append(consumer)
        self.waits.append(table.stamp)
        return tuple(table)

    def add(self, table: OpenTable, answer: Key, node: int) -> None:
        table.answers[answer] = node
        if table.consumers:
            self._pending.append((table, len(table.consumers), ((answer, node),)))

    def deliveries(self, table: OpenTable) -> Iterator[tuple[Consumer, Answers]]:
        """Each consumer with each answer that it lacks, for this table and the newer ones."""
        while self._pending and self._pending[-1][0].stamp >= table.stamp:
            source, consumers, answers = self._pending.pop()
            for consumer in source.consumers[:consumers]:
                yield consumer, answers

    def finish(self, table: OpenTable, mark: int) -> None:
        """Close a table that has nothing to deliver. `mark` is the number of waits at its start.

        A table that waits for an older one stays open, and is completed with the oldest.
        """
        stamp = table.stamp
        if (oldest := min(self.waits[mark:], default=stamp)) < stamp:
            self.waits[mark:] = [oldest]
            self._unfinished.append(table)
            return
        del self.waits[mark:]
        while True:
            table.pattern.table[table.key] = tuple(table.answers.items())
            table.consumers.clear()  # they refer to other tables, and those back to this one
            if not self._unfinished or self._unfinished[-1].stamp < stamp:
                return
            table = self._unfinished.pop()

    def abandon(self, patterns: Iterable[Pattern], stamp: int) -> None:
        """Forget the open tables from this stamp on, whose evaluation an exception ended."""
        self._pending = [new for new in self._pending if new[0].stamp < stamp]
        self._unfinished = [other for other in self._unfinished if other.stamp < stamp]
        for pattern in patterns:
            for key, table in list(pattern.table.items()):
                if isinstance(table, OpenTable) and table.stamp >= stamp:
                    del pattern.table[key]


class Tables(ABC):
    """The tables of one evaluation. A subclass says how clauses are tried and answers kept."""

    def __init__(self, m: Machine, depth_limit: Flag[int]) -> None:
        self.m, self._depth_limit = m, depth_limit
        self.interner, self.scheduler = Interner(), Scheduler()
        self.patterns: dict[Shape, Pattern] = {}
        self.numbers: Iterator[int] = count()  # for stamps and nodes
        self.latest = 0  # the stamp of the newest table that the machine opened
        self.current: Pattern | None = None  # the one that was last worked on, for messages
        self._max_tasks = len(m.tasks) + m.flags[depth_limit]

    def pattern(self, shape: Shape) -> Pattern:
        if (found := self.patterns.get(shape)) is None:
            found = self.patterns[shape] = Pattern(self.m.database.predicate(shape[0]), shape)
        return found

    def step(self, name: Indicator) -> Step:
        """What stands in for the code of a tabled predicate."""

        def call(m: Machine, frame: Frame) -> Frame | None:
            skeleton, keys, free = self.interner.abstract(frame[2:])
            return self.call(self.pattern((name, skeleton)), pack(keys), free, frame[1])

        return call

    def call(self, pattern: Pattern, key: Key, free: list[Var], k: Frame) -> Frame | None:
        """Go on with `k` for each answer of a call, now or when it is found."""
        if (found := pattern.table.get(key)) is None:
            return (perform, k, self._first_call(pattern, key, free, k))
        if isinstance(found, OpenTable):
            bindings = [(entry, entry.ref) for entry in self.m.trail]
            found = self.scheduler.wait(found, (k, pattern, free, bindings))
        return (self._give, k, pattern, free, found, 0) if found else None

    def _first_call(self, pattern: Pattern, key: Key, free: list[Var], k: Frame) -> Task:
        stamp = self.latest + 1
        try:
            yield from self.fill(pattern, key)
        except PrismError:
            if _catches(k):
                self.scheduler.abandon(self.patterns.values(), stamp)
            raise
        return self.call(pattern, key, free, k)

    def fill(self, pattern: Pattern, key: Key) -> Iterator[tuple[Frame | None, Trail]]:
        """Open a table, and run its clauses and its consumers until they have no more answers."""
        if len(self.m.tasks) >= self._max_tasks:
            raise self._too_deep()
        self.current, self.latest = pattern, next(self.numbers)
        table = pattern.table[key] = OpenTable(pattern, key, self.latest)
        mark, free = len(self.scheduler.waits), [Var() for _ in range(pattern.outputs)]
        goal = pattern.goal(key, free)
        yield self.clauses(goal, (self.answer, None, pattern, table, goal, free)), []
        for consumer, answers in self.scheduler.deliveries(table):
            yield self._resumed(consumer, answers)
        self.scheduler.finish(table, mark)

    def run(self, frame: Frame | None, trail: Trail) -> None:
        """Run a frame on stacks of its own, and undo its bindings."""
        m = self.m
        outer = m.trail, m.choices
        try:
            m.trail, m.choices = trail, []
            m.run(frame)
        finally:
            m.trail, m.choices = outer
            undo(trail, 0)

    @abstractmethod
    def clauses(self, goal: Goal, k: Frame) -> Frame | None:
        """The frame that tries a goal's clauses, without its table."""

    @abstractmethod
    def answer(self, m: Machine, frame: Frame) -> None:
        """The last step of a table's clauses: `(answer, None, pattern, table, goal, free)`."""

    @abstractmethod
    def use(self, node: int) -> None:
        """A call goes on with the answer that has this node."""

    def answer_key(self, free: list[Var]) -> Key:
        skeleton, keys, loose = self.interner.abstract(free)
        return NonGround(skeleton, tuple(keys)) if loose else pack(keys)

    def _give(self, m: Machine, frame: Frame) -> Frame:
        step, _, pattern, free, answers, position = frame
        k: Frame = frame[1]
        if position + 1 < len(answers):
            m.choices.append(((step, k, pattern, free, answers, position + 1), len(m.trail)))
        answer, node = answers[position]
        if free:
            m.trail += free
            for variable, value in zip(free, pattern.values(answer), strict=True):
                variable.ref = value
        self.use(node)
        return k

    def _resumed(self, consumer: Consumer, answers: Answers) -> tuple[Frame, Trail]:
        k, pattern, free, bindings = consumer
        for entry, value in bindings:
            entry.ref = value
        return (self._give, k, pattern, free, answers, 0), [entry for entry, _ in bindings]

    def _too_deep(self) -> PrismError:
        busiest = max(self.patterns.values(), key=lambda pattern: len(pattern.table))
        limit = self.m.flags[self._depth_limit]
        return resource_error(
            "table_depth",
            f"The calls of {busiest} nest over {limit:,} deep. If its recursion does "
            f"end, raise the flag {self._depth_limit.name}.",
        )


def _catches(k: Frame | None) -> bool:
    while k and k[0] is not leave_catch:
        k = k[1]
    return bool(k)
