"""PRISM from Python."""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

from prism_kernel.errors import PrismError, Source
from prism_kernel.learning.flags import LOG_SCALE
from prism_kernel.learning.statistics import Statistics
from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import Gaussian
from prism_kernel.program.lint import misspelt_outcomes, warn_of_unknown_outcome
from prism_kernel.program.loader import load, load_file
from prism_kernel.program.queries import Answer, Query, print_answer, read_query, top_level
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.arguments import as_goal, as_list
from prism_kernel.prolog.machine import STOP, Frame
from prism_kernel.prolog.runtime.process import NO_COLLECTIONS, EngineLock
from prism_kernel.prolog.runtime.temporary import PENDING, undo_to
from prism_kernel.prolog.unify import sort_terms
from prism_kernel.syntax.columns import no_variable
from prism_kernel.syntax.goals import arguments
from prism_kernel.syntax.lists import is_nil_or_cons, make_list
from prism_kernel.syntax.reader import Sentence
from prism_kernel.syntax.terms import Term, Var, struct
from prism_kernel.syntax.walks import copy, is_ground
from prism_kernel.values import Compound, from_python, to_python

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

    from prism_kernel.rows import Rows

GoalLike = str | Compound  # Prolog text, or a term from an earlier answer

P = ParamSpec("P")
T = TypeVar("T")


def _locked(method: Callable[Concatenate[Prism, P], T]) -> Callable[Concatenate[Prism, P], T]:
    """Let a method wait until no other thread is in the engine."""

    @wraps(method)
    def locked(prism: Prism, /, *args: P.args, **kwargs: P.kwargs) -> T:
        with prism.engine.state(EngineLock).lock:
            depth = len(PENDING.undos)
            try:
                return method(prism, *args, **kwargs)
            except KeyboardInterrupt:
                undo_to(depth)
                raise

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
        self,
        /,
        observations: GoalLike | Iterable[GoalLike] | Mapping[Any, int] | None = None,
        table: Any = None,
        **values: Any,
    ) -> dict[str, Any]:
        """Learn from goals, from a mapping of goals to counts, or from a goal and a table.

        Returns `learn_statistics`, in which a higher `bic` is better.
        """
        if table is not None or values:
            given = observations if isinstance(observations, list | tuple) else [observations]
            goals = [goal for goal in given if goal != "failure"]
            if len(goals) != 1 or not isinstance(goals[0], str):
                raise PrismError(
                    "With a table or with values, learn takes one goal first, as text. "
                    'To allow for failed tries, give ["failure", goal].'
                )
            fails = len(given) > 1
            self._on_rows(goals[0], table, values, lambda rows: rows.learn(fails), lint=True)
        elif isinstance(observations, str | Compound):
            raise PrismError("learn takes a list of goals. Put this one in brackets.")
        elif not self._call("learn", *[] if observations is None else [self._data(observations)]):
            raise PrismError("learn failed.")
        return self._statistics()

    @_locked
    @NO_COLLECTIONS.held()  # the terms of a table are many, and have no cycles
    def log_prob(self, /, goal: GoalLike, table: Any = None, **values: Any) -> Any:
        """The natural logarithm of a goal's probability; with a table, an array of one a row.

        A table is a data frame or a dict of columns. Each variable of the goal takes the column of
        its name, and one that has no column, like a missing cell, is summed out.
        """
        return self._on_rows(goal, table, values, lambda rows: rows.log_prob(), lint=True)

    @_locked
    @NO_COLLECTIONS.held()
    def decode(self, /, goal: GoalLike, table: Any = None, **values: Any) -> Any:
        """The values of a goal's variables in its best explanation.

        That is a dict, or None if the goal is impossible. With a table, it is a table of the same
        kind, with a column for each variable.
        """
        return self._on_rows(goal, table, values, lambda rows: rows.decode())

    @_locked
    @NO_COLLECTIONS.held()
    def marginals(self, /, goal: GoalLike, variable: str, table: Any = None, **values: Any) -> Any:
        """The distribution of one of a goal's variables, as a column for each value.

        With no table that is a dict of arrays, with a row for each item if the variable is a list.
        """
        return self._on_rows(goal, table, values, lambda rows: rows.marginals(variable))

    @_locked
    def parameters(self) -> dict[str, list[Any]]:
        """The switches in use as a dict of columns: a row for each outcome, or Gaussian switch."""
        m, names = self.engine, ("switch", "outcome", "probability", "mean", "variance", "fixed")
        rows = [
            (m.text(switch.name, quoted=True), m.text(outcome), *numbers, switch.fixed)
            for switch in sort_terms(m.switches, key=lambda switch: switch.name)
            for outcome, *numbers in _parameter_rows(switch)
        ]
        return {name: [row[i] for row in rows] for i, name in enumerate(names)}

    @_locked
    def get_sw(self, switch: GoalLike) -> NDArray[np.float64]:
        """A switch's probabilities, in the order of its outcomes, or its mean and variance."""
        import numpy as np

        return np.array(self.engine.switches.get(self._terms([switch], {})[0]).parameters)

    @_locked
    def set_sw(self, switch: GoalLike, probabilities: ArrayLike) -> None:
        """Set what `get_sw` gives."""
        [name], numbers = self._terms([switch], {}), from_python(probabilities)
        if is_ground(name) and isinstance(self.engine.switches.find(name), Gaussian):
            numbers = struct("norm", *as_list(numbers)) if is_nil_or_cons(numbers) else numbers
        self._call("set_sw", name, numbers)

    def _data(self, observations: Iterable[GoalLike] | Mapping[Any, int]) -> Term:
        if hasattr(observations, "columns"):
            raise PrismError('A table needs a goal: learn("p(Column, Other)", table=...).')
        warned: set[str] = set()
        goals = [self._terms([goal], {}, warned)[0] for goal in observations]
        if isinstance(observations, Mapping):
            counts = map(from_python, observations.values())
            goals = [struct("count", *pair) for pair in zip(goals, counts, strict=True)]
        return make_list(goals)

    def _statistics(self) -> dict[str, Any]:
        """Sorting and converting a large table's goals takes long, so it is done only once."""
        figures = self.engine.state(Statistics).groups["learn"]
        made = {n: f() if callable(f) else f for n, f in figures.items() if n != "goals"}
        found = {name: to_python(figure) for name, figure in made.items()}
        return found | {"goals": [goal for goal, *_ in found["goal_counts"]]}

    def _on_rows(
        self,
        goal: GoalLike,
        table: Any,
        values: dict[str, Any],
        work: Callable[[Rows], T],
        lint: bool = False,
    ) -> T:
        """Work on the goal's instances as a built-in would: on the machine, under its limits.

        With `lint`, a hidden variable that is spelt like an outcome gets a warning.
        """
        from prism_kernel.rows import Rows

        m, results = self.engine, []
        sentence = read_query(m, goal) if isinstance(goal, str) else None
        term = arguments(sentence.term)[0] if sentence else from_python(goal)
        names = sentence.names if sentence else {}
        _check_names(names, values)

        def step(_: Engine, frame: Frame) -> Frame:
            rows = Rows(m, copy(as_goal(term), fresh=False), names, table, values)
            if lint and sentence:
                self._lint(sentence, [n for n, v in names.items() if v in rows.columns], set())
            results.append(work(rows))
            return STOP

        with top_level(m):
            list(m.solve((step, STOP)))
        return results[0]

    def _lint(self, sentence: Sentence, given: Container[str], warned: set[str]) -> None:
        """Give a cell's warnings for misspelt outcomes, but none that is in `warned`."""
        free = {name: v for name, v in sentence.names.items() if name not in given}
        for words in misspelt_outcomes(self.engine, sentence.term, sentence._replace(names=free)):
            if words not in warned:
                warned.add(words)
                self.engine.warn(words)

    def _terms(
        self, goals: list[GoalLike], values: dict[str, Any], warned: set[str] | None = None
    ) -> list[Term]:
        """The goals as terms, in which a name is one variable throughout.

        With `warned`, misspelt outcomes get a cell's warnings, each once.
        """
        read = {g: read_query(self.engine, g) for g in goals if isinstance(g, str)}
        if warned is not None:
            for sentence in read.values():
                self._lint(sentence, values, warned)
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


def _parameter_rows(switch: Switch) -> list[tuple[Any, ...]]:
    """Each outcome with its probability, mean and variance. NaN is for what does not apply."""
    if isinstance(switch, Gaussian):
        return [(switch.outcomes, math.nan, *switch.parameters)]
    return [(*pair, math.nan, math.nan) for pair in zip(switch.values, switch.probs, strict=True)]


def _check_names(names: Mapping[str, Term], values: dict[str, Any]) -> None:
    if unknown := sorted(values.keys() - names.keys()):
        raise no_variable(unknown[0], names)


def _given(names: Mapping[str, Term], values: dict[str, Any]) -> Answer:
    _check_names(names, values)
    return {name: from_python(value) for name, value in values.items()}
