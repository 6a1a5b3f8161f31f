"""A PRISM program as a scikit-learn classifier."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prism_kernel.api import Prism
from prism_kernel.cells import plain
from prism_kernel.errors import PrismError
from prism_kernel.frames import as_table
from prism_kernel.program.queries import read_query
from prism_kernel.syntax.columns import column_key, no_variable
from prism_kernel.values import from_python

try:
    from sklearn.base import BaseEstimator, ClassifierMixin
    from sklearn.utils import check_random_state
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, column_or_1d
except ImportError as error:
    raise ImportError("The classifier needs scikit-learn: pip install scikit-learn") from error

__all__ = ["PrismClassifier"]


class PrismClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Learns a goal from rows and their classes, and predicts by the marginals of one variable.

    `program` is text, the `Path` of a file, or a `Prism`, which is copied. `target` names the
    variable of `goal` that is the class. The others take the columns of their names, or those of
    an array in order. `flags` overrides the program's flags, as in `{"default_sw_d": 1}`.
    After `fit`, `prism_` is the learned model.
    """

    def __init__(
        self,
        program: str | Path | Prism,
        goal: str,
        target: str,
        *,
        flags: Mapping[str, Any] | None = None,
        random_state: Any = None,
    ) -> None:
        self.program, self.goal, self.target = program, goal, target
        self.flags, self.random_state = flags, random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = tags.input_tags.categorical = True
        return tags

    def fit(self, X: Any, y: Any) -> PrismClassifier:
        """Learn the parameters. A row whose class is missing counts too, with its class hidden."""
        prism, labels = self._loaded(), plain(column_or_1d(np.asarray(y, object), warn=True))
        known = [label for label in labels if label is not None]
        check_classification_targets(known)
        columns = self._columns(prism, X, fitted=[])
        self._header = self._names_of(X)
        prism.learn(self.goal, columns | {self.target: labels})
        variables = set(map(column_key, read_query(prism.engine, self.goal).names))
        self._used = [name for name in columns if column_key(name) in variables]
        self.classes_, counts = np.unique(known, return_counts=True)
        self.prism_, self.n_features_in_, self._shares = prism, len(columns), counts / len(known)
        return self

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """The probability of each of `classes_`, given the row and that it has one of them."""
        check_is_fitted(self)
        columns = self._columns(self.prism_, X, self._header)
        present = set(map(column_key, columns))
        if lost := [name for name in self._used if column_key(name) not in present]:
            raise PrismError(
                f"X lacks the column {lost[0]}, which it had in fit. To predict without it, "
                "fill it with missing values."
            )
        found = self.prism_.marginals(self.goal, self.target, columns)
        zeros = np.zeros(as_table(columns).rows)
        joint = np.column_stack([found.get(from_python(label), zeros) for label in self.classes_])
        if (impossible := ~(joint.sum(axis=1) > 0)).any():
            joint[impossible] = self._shares
            self.prism_.engine.warn(
                f"No class fits {impossible.sum():,} of the {len(joint):,} rows. They get the "
                "classes' shares of the training data."
            )
        probabilities: NDArray[np.float64] = joint / joint.sum(axis=1, keepdims=True)
        return probabilities

    def predict(self, X: Any) -> Any:
        """The most probable class of each row."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def _loaded(self) -> Prism:
        prism = copy.copy(self.program) if isinstance(self.program, Prism) else Prism()
        self._configure(prism)  # for the directives to see
        if isinstance(self.program, str):
            prism.consult(self.program)
        elif not isinstance(self.program, Prism):
            prism.load(self.program)
        self._configure(prism)  # whatever the directives have set
        return prism

    def _configure(self, prism: Prism) -> None:
        for name, value in {"learn_message": "none", **(self.flags or {})}.items():
            prism.once("set_prism_flag(Name, Value)", Name=name, Value=value)
        if self.random_state is not None:
            seed = check_random_state(self.random_state).randint(2**31 - 1)
            prism.once("random_set_seed(Seed)", Seed=seed)

    @staticmethod
    def _names_of(X: Any) -> list[str]:
        """The names of the columns, if they have any."""
        is_table = hasattr(X, "columns") or isinstance(X, Mapping)
        is_named = is_table and all(isinstance(name, str) for name in getattr(X, "columns", ()))
        return list(as_table(X).header) if is_named else []

    def _columns(self, prism: Prism, X: Any, fitted: list[str]) -> dict[str, Any]:
        """The features by name. Columns without names take those that `fit` saw, if it saw any."""
        if self.target not in (names := read_query(prism.engine, self.goal).names):
            raise no_variable(self.target, names)
        if header := self._names_of(X):
            table = as_table(X)
            columns = [table.cells(place) for place in range(len(header))]
        else:
            header = fitted or [name for name in names if name != self.target and name[0] != "_"]
            rows = plain(X.to_numpy() if hasattr(X, "columns") else X)
            if any(type(row) is not list or len(row) != len(header) for row in rows):
                hint = "" if fitted else " Start a hidden variable's name with _."
                raise PrismError(
                    f"Columns without names are taken for {', '.join(header)} in order, so each "
                    f"row needs {len(header)} cells.{hint}"
                )
            columns = [[row[i] for row in rows] for i in range(len(header))]
        answer = column_key(self.target)  # a column of this name would give the class away
        return {n: c for n, c in zip(header, columns, strict=True) if column_key(n) != answer}
