"""PRISM from Python."""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

from prism_kernel.errors import PrismError, Source
from prism_kernel.learning.flags import LOG_SCALE
from prism_kernel.program.engine import Engine
from prism_kernel.program.lint import misspelt_outcomes, warn_of_unknown_outcome
from prism_kernel.program.loader import load, load_file
from prism_kernel.program.queries import Answer, Query, print_answer, read_query, top_level
from prism_kernel.prolog.runtime.process import EngineLock
from prism_kernel.syntax.goals import arguments
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.terms import Term, Var, struct
from prism_kernel.syntax.walks import copy
from prism_kernel.values import Compound, from_python, to_python

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

GoalLike = str | Compound  # Prolog text, or a term from an earlier answer

P = ParamSpec("P")
T = TypeVar("T")


def _locked(method: Callable[Concatenate[Prism, P], T]) -> Callable[Concatenate[Prism, P], T]:
    """Let a method wait until no other thread is in the engine."""

    @wraps(method)
    def locked(prism: Prism, /, *args: P.args, **kwargs: P.kwargs) -> T:
        with prism.engine.state(EngineLock).lock:
            return method(prism, *args, **kwargs)

    return locked


class _LockedAnswers(Iterator[dict[str, Any]]):
    """The answers to a query. The engine is locked while each is found, and free in between."""

    def __init__(self, m: Engine, query: Query) -> None:
        self._engine_lock, self._query = m.state(EngineLock), query
        self.close = weakref.finalize(self, _abandon, m, query)
        self.close.atexit = False

    def __next__(self) -> dict[str, Any]:
        with self._engine_lock.lock:
            if not self.close.alive:
                raise StopIteration
            return {name: to_python(term) for name, term in next(self._query).items()}


def _abandon(m: Engine, query: Query) -> None:
    """Close a query. That changes the engine, so it is put off while the engine is running."""
    engine_lock = m.state(EngineLock)
    engine_lock.waiting.append(query.close)
    if engine_lock.lock.acquire(blocking=False):
        try:
            if not m.nesting:
                engine_lock.catch_up()
        finally:
            engine_lock.lock.release()


class Prism:
    """A program with its switches, parameters and flags.

    Keyword arguments give Python values to a goal's variables: `prob("hmm(L)", L=["a", "b"])`.
    Several threads may share one: their calls take turns.
    """

    def __init__(self) -> None:
        self.engine = Engine()
        self.engine.state(EngineLock)  # made now, or two threads might each make a lock

    @_locked
    def __getstate__(self) -> dict[str, Any]:
        """For `pickle`, and for `copy.copy` and `copy.deepcopy`, which so give a new engine too."""
        from prism_kernel.pickling import save

        others = {name: value for name, value in vars(self).items() if name != "engine"}
        return save(self.engine) | {"attributes": others}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        from prism_kernel.pickling import restore

        Prism.__init__(self)
        restore(self.engine, saved)
        vars(self).update(saved["attributes"])

    @_locked
    def consult(self, text: str) -> None:
        """Add program text, as a notebook's cell would. The last definition wins."""
        load(self.engine, Source(text), ask=print_answer)

    @_locked
    def load(self, path: str | Path) -> None:
        """Load a file, in place of what it defined before. `.psm` may be left out."""
        load_file(self.engine, path, ask=print_answer)

    @_locked
    def query(self, text: str, /, **values: Any) -> Iterator[dict[str, Any]]:
        """The answers to a goal, each found when it is asked for."""
        sentence = read_query(self.engine, text)
        query = Query(self.engine, sentence, _given(sentence.names, values))
        return _LockedAnswers(self.engine, query)

    @_locked
    def once(self, text: str, /, **values: Any) -> dict[str, Any] | None:
        """Run a goal now. Its first answer, or None if it fails."""
        return next(self.query(text, **values), None)

    @_locked
    def prob(self, goal: GoalLike, evidence: GoalLike | None = None, /, **values: Any) -> float:
        """The probability of a goal or a formula, given the evidence if there is any."""
        goals = [goal] if evidence is None else [goal, evidence]
        parts, p = self._terms(goals, values, warned=set()), Var()
        if not self._call("prob", *parts, p):  # it has no explanation
            return -math.inf if self.engine.flags[LOG_SCALE] == "on" else 0.0
        return float(to_python(p))

    @_locked
    def sample(self, goal: GoalLike, n: int | None = None, /, **values: Any) -> Any:
        """A random instance of a goal, or None if the run fails; with `n`, a list of `n` runs."""
        [term] = self._terms([goal], values)
        draws = [self._draw(term) for _ in range(1 if n is None else n)]
        return draws[0] if n is None else draws

    @_locked
    def learn(
        self, observations: Iterable[GoalLike] | Mapping[Any, int] | None = None
    ) -> dict[str, Any]:
        """Learn from goals, or from a mapping of goals to counts. Returns `learn_statistics`."""
        if isinstance(observations, str | Compound):
            raise PrismError("learn takes a list of goals. Put this one in brackets.")
        data: list[Term] = []
        if observations is not None:
            warned: set[str] = set()
            goals = [self._terms([goal], {}, warned)[0] for goal in observations]
            if isinstance(observations, Mapping):
                counts = map(from_python, observations.values())
                goals = [struct("count", *pair) for pair in zip(goals, counts, strict=True)]
            data = [make_list(goals)]
        if not self._call("learn", *data):
            raise PrismError("learn failed.")
        return {s["Name"]: s["Value"] for s in self.query("learn_statistics(Name, Value)")}

    @_locked
    def get_sw(self, switch: GoalLike) -> NDArray[np.float64]:
        """A switch's probabilities, in the order of its outcomes."""
        import numpy as np

        return np.array(self.engine.switches.get(self._terms([switch], {})[0]).probs, dtype=float)

    @_locked
    def set_sw(self, switch: GoalLike, probabilities: ArrayLike) -> None:
        self._call("set_sw", *self._terms([switch], {}), from_python(probabilities))

    def _terms(
        self, goals: list[GoalLike], values: dict[str, Any], warned: set[str] | None = None
    ) -> list[Term]:
        """The goals as terms, in which a name is one variable throughout.

        With `warned`, misspelt outcomes get a cell's warnings, each once.
        """
        read = {g: read_query(self.engine, g) for g in goals if isinstance(g, str)}
        if warned is not None:
            for sentence in read.values():
                free = {name: v for name, v in sentence.names.items() if name not in values}
                for words in misspelt_outcomes(
                    self.engine, sentence.term, sentence._replace(names=free)
                ):
                    if words not in warned:
                        warned.add(words)
                        self.engine.warn(words)
        named: Answer = {name: Var() for sentence in read.values() for name in sentence.names}
        named |= _given(named, values)
        renaming = {v: named[name] for s in read.values() for name, v in s.names.items()}
        return [
            copy(arguments(read[g].term)[0], renaming) if isinstance(g, str) else from_python(g)
            for g in goals
        ]

    def _call(self, name: str, *parts: Term) -> bool:
        with top_level(self.engine):
            if not (holds := self.engine.once(goal := struct(name, *parts))):
                warn_of_unknown_outcome(self.engine, goal)
            return holds

    def _draw(self, goal: Term) -> Any:
        instance = copy(goal)
        return to_python(instance) if self._call("sample", instance) else None


def _given(names: Mapping[str, Term], values: dict[str, Any]) -> Answer:
    if unknown := sorted(values.keys() - names.keys()):
        raise PrismError(f"The goal has no variable {unknown[0]}.")
    return {name: from_python(value) for name, value in values.items()}
