"""The machine: one loop over frames (see frames.py), with a trail and a stack of choice points.

A call passes through *layers*, in the order of their ranks, before it comes to the clauses.
Tabling, tracing and the explanation search are layers. Each is asked once about a predicate. It
gets the step for all that lies behind it, and gives that step back to leave the predicate alone:

    def counting(m, predicate, inner):
        def step(m, frame):
            counts[predicate] += 1
            return inner(m, frame)
        return step if predicate.defined else inner

    with m.database.layer(Layer(Rank.TRACING, counting)):
        ...

The layers are asked again after a rule has changed, and after a layer has come or gone.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Generator, Hashable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from enum import IntEnum, auto
from itertools import chain, repeat
from time import process_time
from typing import Any, TypeAlias, TypeVar, cast

from prism_kernel import plugins
from prism_kernel.errors import PrismError
from prism_kernel.prolog.call_graph import CallGraph
from prism_kernel.prolog.changes import Changes
from prism_kernel.prolog.compiler import compile_clause, locate
from prism_kernel.prolog.database import Database, Predicate
from prism_kernel.prolog.errors import (
    THIS_BUILTIN,
    THIS_QUERY,
    ball_of,
    evaluation_error,
    resource_error,
)
from prism_kernel.prolog.flags import RUNNING, Flags
from prism_kernel.prolog.frames import Choice as Choice
from prism_kernel.prolog.frames import Frame as Frame
from prism_kernel.prolog.metacall import call_frame, leave_catch
from prism_kernel.prolog.runtime.limits import STEPS_PER_PAUSE, Limits
from prism_kernel.prolog.runtime.memory import BALLAST
from prism_kernel.prolog.runtime.process import RARE_COLLECTIONS, DeferredCleanup
from prism_kernel.prolog.runtime.temporary import PENDING, temporarily, undo_to
from prism_kernel.prolog.streams import Streams
from prism_kernel.prolog.unify import Trail, undo, unify
from prism_kernel.syntax.operators import Operators
from prism_kernel.syntax.terms import Term
from prism_kernel.syntax.walks import copy
from prism_kernel.syntax.writer import name_of

T = TypeVar("T")

Step: TypeAlias = Callable[["Machine", Frame], Frame | None]
Wrap: TypeAlias = Callable[["Machine", Predicate, Step], Step]

# Work that needs other goals solved first, as a table does. It yields each as a frame with a trail,
# is resumed when that has no more solutions, and returns the frame that is next.
Task: TypeAlias = Generator[tuple[Frame | None, Trail], None, Frame | None]
_Suspended: TypeAlias = tuple[Task, Frame | None, Trail, list[Choice]]  # with its caller's state

MAX_NESTING = 100  # built-ins that run a goal which runs a built-in... do use the C stack


STOP: Frame = (lambda m, frame: (), None)  # the last continuation; `()` ends the loop


def perform(m: Machine, frame: Frame) -> Frame | None:
    """The step `(perform, k, task)`: run the task's next goal, on stacks of its own."""
    task: Task = frame[2]
    try:
        following, trail = next(task)
    except StopIteration as done:
        return cast("Frame | None", done.value)
    m.tasks.append((task, frame[1], m.trail, m.choices))
    m.trail, m.choices = trail, []
    return following


class Rank(IntEnum):
    """From the front to the back. Of two layers with one rank, the later is in front."""

    TRACING = auto()
    HYPOTHESIS = auto()  # a learner's clauses, which are not in the database
    SEARCH = auto()  # the search for explanations, with tables of its own
    UNTABLED = auto()  # whatever must see each proof, and so goes round the tables
    WORLD = auto()  # the model of one sampled world
    TABLING = auto()
    SAMPLING = auto()  # the draw of one labelled clause


@dataclass(frozen=True, eq=False)
class Layer:
    rank: Rank
    wrap: Wrap


PERMANENT: dict[str, Layer] = {}  # those that every program has, by origin


def permanent(rank: Rank) -> Callable[[Wrap], Wrap]:
    """Declare a layer that is always there."""

    def declare(wrap: Wrap) -> Wrap:
        PERMANENT[plugins.origin(wrap)] = Layer(rank, wrap)
        return wrap

    return declare


class LayeredDatabase(Database):
    """A machine's database, with the layers that stand in front of its clauses."""

    def __init__(self, m: Machine) -> None:
        super().__init__(m.changes, compile_clause)
        self._m = m
        self.layers: tuple[Layer, ...] = ()  # beside the permanent ones

    def link(self, predicate: Predicate, extra: Sequence[Layer] = ()) -> Step:
        step: Step = predicate.resolve
        for layer in sorted([*PERMANENT.values(), *self.layers, *extra], key=lambda x: -x.rank):
            step = layer.wrap(self._m, predicate, step)
        return step

    def layer(self, layer: Layer) -> AbstractContextManager[None]:
        """Put a layer in front of the clauses for a while."""
        outer = self.layers
        return temporarily(lambda: self._use((*outer, layer)), lambda: self._use(outer))

    def _use(self, layers: tuple[Layer, ...]) -> None:
        self.layers = layers
        self.unlink()


class SeededRandom(random.Random):
    """Python's Mersenne Twister, which here remembers its seed."""

    last_seed: float

    def seed(self, a: Any = None, version: int = 2) -> None:
        self.last_seed = random.SystemRandom().getrandbits(32) if a is None else a
        super().seed(self.last_seed, version)


class Sample:
    """One run of a probabilistic program: a query, or a goal under sample/1."""

    __slots__ = ("tables", "trials")

    def __init__(self) -> None:
        self.trials: dict[Hashable, Any] = {}  # what each named trial has drawn so far
        self.tables: dict[object, Any] = {}  # those of the predicates that may draw


class Machine:
    """A Prolog system: its clauses, operators, flags and the state of the running query."""

    def __init__(self) -> None:
        plugins.load()
        self.changes = Changes()
        self.database = LayeredDatabase(self)
        self.operators = Operators()
        self.flags = Flags(self.changes)
        self.streams = Streams(self.flags)
        self.random = SeededRandom()
        self.sample = Sample()
        self.trail: Trail = []
        self.choices: list[Choice] = []
        self.tasks: list[_Suspended] = []
        self.limits, self._cleanup = Limits(self), DeferredCleanup()
        # Called now and then in long computations, with the predicate at work if it is known.
        self.watchers: list[Callable[[str], None]] = [self.limits.watch]
        self.nesting = 0
        self.steps = repeat(True, STEPS_PER_PAUSE)  # those that are left before the next pause
        self._states: dict[type, Any] = {}

    @property
    def mode(self) -> object:
        """What decides the switches in this run. Tables are not shared between two modes."""
        return None

    @property
    def call_graph(self) -> CallGraph:
        """The call graph of the program as it is now."""
        return self.changes.cached(CallGraph, lambda: CallGraph(self.database))

    def state(self, kind: type[T]) -> T:
        """This machine's one instance of a class, where a topic keeps what it must remember."""
        if kind not in self._states:
            self._states[kind] = kind()
        found: T = self._states[kind]
        return found

    def unify(self, a: Term, b: Term) -> bool:
        """Unify, leaving no binding behind on failure."""
        mark = len(self.trail)
        if unify(a, b, self.trail):
            return True
        undo(self.trail, mark)
        return False

    def tick(self, culprit: str = "") -> None:
        """Check the limits and update progress bars. A long loop in Python must call this."""
        for watch in self.watchers:
            watch(culprit)

    @contextmanager
    def watching(self, watch: Callable[[str], None]) -> Iterator[None]:
        """Have a function called at each tick for a while."""
        try:
            self.watchers = [*self.watchers, watch]
            yield
        finally:
            self.watchers = [other for other in self.watchers if other is not watch]

    def time_limit(
        self, seconds: float, error: BaseException, clock: Callable[[], float] = process_time
    ) -> AbstractContextManager[None]:
        """Raise the error at the first tick after some seconds."""
        deadline = clock() + seconds

        def watch(culprit: str) -> None:
            if clock() > deadline:
                raise error

        return self.watching(watch)

    def solutions(self, goal: Term) -> Iterator[None]:
        """Run a goal from Python. Its bindings hold at each yield, and are gone at the end."""
        return self.solve(call_frame(goal, STOP))

    def once(self, goal: Term) -> bool:
        """Run a goal from a built-in, and keep the bindings of its first solution."""
        return self.resume(call_frame(goal, STOP), self.trail, [], restore=True)

    def find_all(self, template: Term, goal: Term) -> list[Term]:
        return [copy(template) for _ in self.solutions(goal)]

    def solve(self, frame: Frame | None, choices: list[Choice] | None = None) -> Iterator[None]:
        """The solutions of a frame. Pass `choices` to see whether there may be more."""
        trail: Trail = []
        choices = [] if choices is None else choices
        try:
            while self.resume(frame, trail, choices):
                yield
                frame = None
        finally:
            choices.clear()
            undo(trail, 0)

    def resume(
        self, frame: Frame | None, trail: Trail, choices: list[Choice], restore: bool = False
    ) -> bool:
        """Run on other stacks, so that queries can nest and interleave."""
        if self.nesting >= MAX_NESTING:
            raise resource_error("nesting", f"Built-ins call each other over {MAX_NESTING} deep.")
        self._cleanup.run()
        outer, mark = (self.trail, self.choices, self.nesting), len(trail)
        depth, running = len(PENDING.undos), RUNNING.set(self.flags)
        try:
            if not self.nesting:
                PENDING.undos.append(lambda: RARE_COLLECTIONS.release(self.limits))
                RARE_COLLECTIONS.hold(self.limits)
            self.trail, self.choices, self.nesting = trail, choices, self.nesting + 1
            if self.run(frame):
                return True
            if restore:
                undo(trail, mark)
            return False
        finally:
            self.trail, self.choices, self.nesting = outer
            RUNNING.reset(running)
            if not self.nesting:
                try:
                    self.limits.reset()
                    undo_to(depth)
                except KeyboardInterrupt:
                    undo_to(depth)
                    raise

    def run(self, frame: Frame | None) -> bool:
        """Take steps until `STOP` is reached (True) or no choice is left (False)."""
        floor, trail, choices = len(self.tasks), self.trail, self.choices
        try:
            return self._loop(frame, floor)
        except KeyboardInterrupt as interrupt:
            self.limits.has_garbage = True
            tasks, self.tasks[floor:] = self.tasks[floor:], []
            innermost = self.trail if tasks else []
            trails = chain([innermost], (task[2] for task in reversed(tasks[1:])), [trail[:]])
            self._cleanup.defer(trails, interrupt, tasks, self.choices, choices[:])
            del trail[:], choices[:]
            raise
        finally:
            while len(self.tasks) > floor:
                self._back_to_task()
            self.trail, self.choices = trail, choices

    def _loop(self, frame: Frame | None, floor: int) -> bool:
        while True:
            try:
                for _ in (steps := self.steps):
                    if not frame:
                        if frame is None and self.choices:
                            (frame, mark), trail = self.choices.pop(), self.trail
                            while len(trail) > mark:
                                trail.pop().ref = None
                        elif len(self.tasks) > floor:
                            frame = self._back_to_task()
                        else:
                            return frame is not None
                    frame = frame[0](self, frame)
                if steps is self.steps:  # or else a nested run has paused already
                    self.steps = repeat(True, STEPS_PER_PAUSE)
                    self.limits.pause(frame)
            except (PrismError, OverflowError, MemoryError, RecursionError) as problem:
                if isinstance(problem, MemoryError):
                    BALLAST.clear()
                self.limits.has_garbage = True
                frame = frame or (self.choices[-1][0] if self.choices else None)
                error = self._as_prism_error(problem, frame)
                error.span = error.span or locate(problem, frame)
                if (frame := self._throw(error, frame, floor)) is None:
                    try:
                        raise error.with_traceback(None) from None
                    finally:
                        del error  # or it and this frame would keep each other, and all they hold
                del error

    def _back_to_task(self) -> Frame:
        undo(self.trail, 0)
        task, k, self.trail, self.choices = self.tasks.pop()
        return (perform, k, task)

    def _throw(self, error: PrismError, frame: Frame | None, floor: int) -> Frame | None:
        """Look for a `catch/3` here, and then around each waiting task, which the error ends."""
        while (caught := self._recover(error, frame)) is None and len(self.tasks) > floor:
            _, frame, task = self._back_to_task()
            with suppress(PrismError):
                task.throw(error.with_traceback(None))
            error.span = error.span or locate(error, frame)
        return caught

    def _recover(self, error: PrismError, frame: Frame | None) -> Frame | None:
        """Go to the nearest `catch/3` that matches. The active ones are in the continuation."""
        ball = None
        while frame:
            if frame[0] is leave_catch:
                _, k, catcher, recovery, height, mark = frame
                del self.choices[height:]
                undo(self.trail, mark)
                if self.unify(catcher, ball := copy(ball_of(error)) if ball is None else ball):
                    return call_frame(recovery, k)
            frame = frame[1]
        return None

    def _as_prism_error(self, problem: Exception, frame: Frame | None) -> PrismError:
        if isinstance(problem, PrismError):
            if problem.predicate and problem.subject == THIS_BUILTIN:
                problem.subject = name_of(problem.predicate)
            elif problem.subject == THIS_QUERY:
                problem.subject = self.limits.working_on(frame) or THIS_QUERY
            return problem
        if isinstance(problem, OverflowError):
            return evaluation_error("float_overflow", "A number is too large for a float.")
        culprit = self.limits.working_on(frame)
        if isinstance(problem, MemoryError):
            return self.limits.out_of_memory(culprit)
        return resource_error("nesting", f"{culprit or 'The query'} nests goals too deeply.")
