"""explore/1: what follows the sliders, and what Apply may do."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st
from prism_widgets import draw

from prism_kernel.errors import PrismError
from tests.widgets.programs import ABO


def answers(widget):
    return {answer["label"]: float(answer["value"]) for answer in widget.readings["answers"]}


def genes(view_of):
    return view_of.prism.once("get_sw(gene, [_,_,Ps])")["Ps"]


@given(st.lists(st.tuples(st.integers(0, 2), st.sampled_from([-1, 0, 0.2, 0.7, 1, 5])), max_size=5))
def test_answers_follow_sliders_that_sum_to_one(view_of, moves):
    widget = draw(view_of(ABO, "explore(bloodtype(_))"))
    for outcome, to in moves:
        widget.on_move(0, outcome, to)
        assert widget.readings["values"]["0"][outcome] == min(max(to, 0), 1)
    a, b, o = widget.readings["values"]["0"]
    assert a + b + o == pytest.approx(1)
    expected = {"a": a * a + 2 * a * o, "b": b * b + 2 * b * o, "ab": 2 * a * b, "o": o * o}
    labelled = {f"bloodtype({kind})": p for kind, p in expected.items()}
    assert answers(widget) == pytest.approx(labelled, rel=1e-3)
    assert genes(view_of) == [0.3, 0.1, 0.6]


def test_one_slider_moves_every_named_trial_of_its_switch(view_of):
    program = "values(c, [h,t]). some :- msw(c, 1, h). some :- msw(c, 2, h)."
    widget = draw(view_of(program, "explore(some)"))
    assert len(widget.data["switches"]) == 1
    widget.on_move(0, 0, 0.1)
    assert answers(widget) == {"some": pytest.approx(1 - 0.9**2)}


@pytest.mark.parametrize("goal", ["msw(gene,_)", "(msw(gene,_), genotype(_,_))", "member(_,[1])"])
def test_the_answers_of_a_goal_that_is_not_tabled_sum_to_its_probability(view_of, goal):
    view = view_of(ABO, f"explore({goal})")
    assert sum(math.exp(view.graph.inside[answer]) for answer in view.answers) == pytest.approx(1)
    assert answers(draw(view))


def test_a_switch_with_one_outcome_has_no_slider(view_of):
    program = "values(a, [only]). values(c, [h,t]). p :- msw(a, _), msw(c, h)."
    widget = draw(view_of(program, "explore(p)"))
    assert [switch["name"] for switch in widget.data["switches"]] == ["c"]
    assert [name for _, name in widget.data["menu"]] == ["c"]


def test_apply_sets_the_model_again_and_again(view_of):
    widget = draw(view_of(ABO, "explore(bloodtype(_))"))
    for to, expected in [(0.65, [0.65, 0.05, 0.3]), (0, [0, 1 / 7, 6 / 7])]:
        widget.on_move(0, 0, to)
        widget.on_apply()
        assert genes(view_of) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ("assertz(other(1))", "The program has changed"),
        ("set_sw(gene, [0.2,0.2,0.6])", "The parameters have changed"),
        ("fix_sw(gene)", "is fixed"),
    ],
)
def test_apply_refuses_a_model_that_has_changed(view_of, change, reason):
    widget = draw(view_of(ABO, "explore(bloodtype(_))"))
    widget.on_move(0, 0, 0.9)
    view_of.prism.once(change)
    before = genes(view_of)
    with pytest.raises(PrismError, match=reason):
        widget.on_apply()
    assert genes(view_of) == before


def test_apply_refuses_while_a_cell_runs_on_another_thread(view_of):
    widget = draw(view_of(ABO, "explore(bloodtype(_))"))
    widget.on_move(0, 0, 0.9)
    with widget.program_lock, ThreadPoolExecutor() as pool:
        assert "A cell is running" in str(pool.submit(widget.on_apply).exception())
    assert genes(view_of) == [0.3, 0.1, 0.6]


def test_answers_that_overlap_have_a_probability_and_a_graph_each(view_of):
    program = """
        0.5::edge(a,b). 0.4::edge(a,c). 0.3::edge(b,c).
        path(X, Y) :- edge(X, Y).
        path(X, Y) :- edge(X, Z), path(Z, Y).
    """
    widget = draw(view_of(program, "explore(path(a,_))"))
    assert answers(widget) == {"path(a,b)": 0.5, "path(a,c)": pytest.approx(1 - 0.6 * 0.85)}
    assert "sum" not in widget.readings["note"]
    first = widget.data["switches"][0]
    assert (first["name"], first["outcomes"]) == ("edge(a,b):0.5", [[0, "edge(a,b)"], [1, "none"]])
    for answer in widget.readings["answers"]:
        widget.on_focus(answer["vertex"])
        assert widget.on_workings(answer["vertex"])["goal"] == answer["value"]
