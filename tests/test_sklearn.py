"""The classifier, against scikit-learn's own naive Bayes."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.naive_bayes import CategoricalNB

from prism_kernel import PrismError
from prism_kernel.sklearn import PrismClassifier

PROGRAM = """
values(class, col(class)).  values(has(Name, _), col(Name)).
row(C, A, B) :- msw(class, C), msw(has(a, C), A), msw(has(b, C), B).
"""
GOAL = "row(Class, A, B)"

random = np.random.default_rng(0)
y = np.arange(60) % 2
X = np.column_stack([random.binomial(2, 0.3 + 0.4 * y), random.binomial(2, 0.6 - 0.2 * y)])


def classifier(program=PROGRAM, count=1):
    """The classes are equally common, so pseudo counts leave their prior as scikit-learn has it."""
    return PrismClassifier(program, GOAL, "Class", flags={"default_sw_d": count})


@pytest.mark.parametrize(
    "features",
    [
        X,
        X.astype(float).tolist(),
        pd.DataFrame(X),
        pd.DataFrame({"b": X[:, 1], "class": y, "a": X[:, 0]}),
        pl.DataFrame({"a": X[:, 0], "b": X[:, 1]}),
    ],
)
def test_probabilities(features, capsys):
    fitted = pickle.loads(pickle.dumps(classifier().fit(features, y)))
    assert fitted.predict_proba(features) == pytest.approx(
        CategoricalNB().fit(X, y).predict_proba(X)
    )
    assert tuple(capsys.readouterr()) == ("", "")


@pytest.mark.parametrize("labels", [["No", "yes"], [False, True], [1.0, 2.0], ["10", "9"]])
def test_labels_come_back_as_they_were_given(labels):
    given = pd.Series(np.array(labels)[y])
    expected = CategoricalNB().fit(X, given).predict(X).tolist()
    assert repr(classifier().fit(X, given).predict(X).tolist()) == repr(expected)


def test_cross_validation_with_each_form_of_program(prism, tmp_path):
    prism.consult(PROGRAM)
    (path := tmp_path / "model.psm").write_text(PROGRAM)
    expected = cross_val_score(CategoricalNB(), X, y, cv=3, scoring="neg_log_loss")
    for program in (PROGRAM, path, prism):
        scores = cross_val_score(classifier(program), X, y, cv=3, scoring="neg_log_loss")
        assert scores == pytest.approx(expected)
    classifier(prism).fit(X, y)
    assert prism.parameters()["switch"] == []


def test_grid_search_in_worker_processes(prism):
    prism.consult(PROGRAM)
    counts, how = [0.5, 20], {"cv": 2, "scoring": "neg_log_loss", "error_score": "raise"}
    grid = {"flags": [{"default_sw_d": count} for count in counts]}
    ours = GridSearchCV(classifier(prism), grid, n_jobs=2, **how).fit(X, y)
    theirs = GridSearchCV(CategoricalNB(), {"alpha": counts}, **how).fit(X, y)
    assert ours.cv_results_["mean_test_score"] == pytest.approx(
        theirs.cv_results_["mean_test_score"]
    )


def test_a_row_that_no_class_fits(capsys):
    fitted = classifier().fit([[0, 0], [0, 1], [0, 1], [1, 1]], ["a", "a", "a", "b"])
    assert fitted.predict_proba([[7, 0], [None, None]]) == pytest.approx(
        np.array([[3 / 4, 1 / 4], [4 / 6, 2 / 6]])
    )
    assert "No class fits 1 of the 2 rows" in capsys.readouterr().err


def test_the_seed_decides_hidden_classes():
    partly = np.where(np.arange(60) < 6, y, np.nan)
    first, second, other = (
        classifier().set_params(random_state=seed).fit(X, partly).predict_proba(X).tolist()
        for seed in (1, 1, 2)
    )
    assert first == second != other


def test_mistakes():
    with pytest.raises(NotFittedError):
        classifier().predict(X)
    with pytest.raises(PrismError, match="Did you mean Class"):
        PrismClassifier(PROGRAM, GOAL, "class").fit(X, y)
    with pytest.raises(PrismError, match="taken for A, B in order"):
        classifier().fit(X[:, :1], y)


def test_an_array_has_the_columns_of_the_frame_that_was_fitted():
    frame = pd.DataFrame({"b": X[:, 1], "a": X[:, 0]})
    fitted = classifier().fit(frame, y)
    assert fitted.predict_proba(frame.to_numpy()) == pytest.approx(fitted.predict_proba(frame))
    with pytest.raises(PrismError, match="lacks the column a"):
        fitted.predict(frame[["b"]])
