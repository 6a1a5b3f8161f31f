"""Every inference and picture warns of explanations that overlap."""

import pytest
from prism_widgets import draw

from prism_kernel.views import Notice
from tests.recording import Recorder

BRIDGES = """
    values(open(_), [yes,no]).
    values(awake, [yes,no], [0.5,0.5]).
    :- set_sw(open(north), [0.7,0.3]), set_sw(open(south), [0.7,0.3]).
    across :- msw(open(north), yes).
    across :- msw(open(south), yes).
    visit :- msw(awake, yes), across.
"""
LOW = ":- set_sw(open(north), [0.2,0.8])."
QUERIES = [
    "prob(G)",
    "prob(G, _)",
    "prob(G, true, _)",
    "prob(true, G, _)",
    "log_prob(G, _)",
    "lin_prob(G, _)",
    "probf(G)",
    "probf(G, _)",
    "probfo(G, _)",
    "probfv(G, _)",
    "viterbi(G, _)",
    "viterbif(G)",
    "viterbig(G, _)",
    "n_viterbit(2, G, _)",
    "viterbi_h(G, _)",
    "hindsight(G, _, _)",
    "chindsight_agg(G, across, _)",
    "show_graph(G)",
    "explore(G)",
]


def notebook(prism):
    prism.engine.display = Recorder(prism.engine)
    return prism.engine.display.views


@pytest.mark.parametrize("goal", ["across", "visit"])
@pytest.mark.parametrize("query", QUERIES)
def test_the_sum_of_a_goal_or_subgoal_is_above_one(prism, capsys, query, goal):
    prism.consult(BRIDGES)
    assert prism.once(f"G = {goal}, {query}")
    assert "".join(capsys.readouterr()).count("across sum to 1.4, which is above 1") == 1


@pytest.mark.parametrize("query", [*QUERIES, "learn([G])"])
def test_a_notebook_finds_an_overlap_whose_sum_is_below_one(prism, query):
    prism.consult(BRIDGES + LOW)
    views = notebook(prism)
    assert prism.once(f"G = visit, {query}")
    said = [view.message for view in views if isinstance(view, Notice)]
    assert sum(message.startswith("Two explanations of across") for message in said) == 1


@pytest.mark.parametrize("query", QUERIES)
def test_named_trials_may_overlap(prism, capsys, query):
    prism.consult(BRIDGES.replace("), yes)", "), 1, yes)"))
    assert prism.once(f"G = across, {query}")
    assert "exclusive" not in "".join(capsys.readouterr())


@pytest.mark.parametrize("query", ["learn([across])", "mcmc([across])", "marg_exact([across])"])
def test_data_whose_explanations_overlap(prism, capsys, query):
    prism.consult(BRIDGES)
    assert prism.once(query) is not None
    assert "which is above 1" in capsys.readouterr().err


def test_python_gets_the_warning(prism, capsys):
    prism.consult(BRIDGES)
    assert prism.prob("across") == pytest.approx(1.4)
    assert "above 1" in capsys.readouterr().err


def test_weights_are_no_overlap(prism, capsys):
    prism.consult("""
        :- set_prism_flag(error_on_invalid_distribution, off).
        values(w, [a,b]). values(c, [h,t], [0.1,0.9]).
        :- set_sw(w, [2.0,3.0]).
        any :- msw(w, _).
        rare :- msw(c, h), any.
    """)
    assert prism.prob("rare") == pytest.approx(0.5)
    assert "above 1" not in capsys.readouterr().err


def test_the_warning_follows_the_sliders(prism):
    prism.consult(BRIDGES + LOW)
    views = notebook(prism)
    prism.once("explore(across)")
    widget = draw(views[-1])
    assert widget.readings["warning"] == ""
    widget.on_move(0, 0, 0.7)
    assert "across sum to 1.4," in widget.readings["warning"]
    assert "above 1" in widget.still()
    widget.on_reset()
    assert widget.readings["warning"] == ""


def test_rounded_probabilities_are_no_overlap(prism, capsys):
    prism.consult("values(d, [1-6], [0.17,0.17,0.17,0.17,0.17,0.17]). r(X) :- msw(d,X).")
    assert prism.prob("r(_)") == pytest.approx(1.02)
    assert "mutually exclusive" not in capsys.readouterr().err


def test_a_histogram_warns_too(prism, capsys):
    prism.consult("values(c, [h,t]). p :- msw(c,h). p :- msw(c,_), msw(c,_).")
    prism.once("histogram(10, p)")
    assert "sum to 1.5" in capsys.readouterr().err
