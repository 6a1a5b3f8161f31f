"""Next and All."""

from threading import Event

import pytest

from prism_kernel.notebook.answers import MAX_ANSWERS, OpenQuery
from prism_kernel.program.queries import read_query


@pytest.fixture
def ask(prism):
    prism.consult("values(c, [h,t]). :- set_sw(c, [0.5,0.5]), dynamic(seen/1). p(1). p(2). p(3).")
    return lambda text, stop=None: (
        OpenQuery(prism.engine, read_query(prism.engine, text), stop or Event()).view
    )


def test_later_answers_are_not_looked_for_until_asked(ask, prism, capsys):
    view = ask("p(X), assertz(seen(X)), write(X)")
    assert view.text().startswith("X = 1\nThere may be more")
    assert list(prism.query("seen(X)")) == [{"X": 1}]
    view.more(1)
    assert view.rows == [["1"], ["2"]]
    view.more(100)
    assert (view.rows[2:], view.more, view.output) == ([["3"]], None, "23")
    assert capsys.readouterr().out == "1"


@pytest.mark.parametrize(("goal", "text"), [("p(3)", "yes"), ("p(_)", "yes"), ("p(4)", "no")])
def test_an_answer_without_variables_offers_no_more(ask, goal, text):
    assert ask(goal).text() == text


@pytest.mark.parametrize(
    "change", ["p(4).", "assertz(seen(1))", "set_sw(c, [0.9,0.1])", "set_prism_flag(max_loop, 99)"]
)
def test_an_old_query_does_not_go_on_in_a_changed_program(ask, prism, change):
    view = ask("p(X)")
    prism.consult(change)
    view.more(1)
    assert (view.rows, view.more) == ([["1"]], None)
    assert "has changed" in view.note


def test_an_error_in_a_later_answer_keeps_the_earlier_ones(ask):
    view = ask("p(X), Y is 1 // (3 - X)")
    view.more(100)
    assert (len(view.rows), view.more) == (2, None)
    assert "zero" in view.note


def test_endless_answers_and_endless_searches_end(ask, prism):
    view = ask("repeat, X = 1")
    while view.more:
        view.more(1000)
    assert len(view.rows) == MAX_ANSWERS

    view = ask("X = 1 ; repeat, fail", stop := Event())
    prism.engine.watchers.append(lambda culprit: stop.set())
    view.more(1)
    assert view.note == "Interrupted."


def test_long_lists_are_shortened(ask):
    [[flat, inner]] = ask("numlist(1, 100000, L), T = f(L)").rows
    assert flat.endswith(",49,50|... 99,950 more]") and inner.endswith(",25|... 99,975 more])")
