"""What the inferences print, warn of and draw. The printed forms were recorded from PRISM 2.4."""

import math

import pytest

from prism_kernel import Prism
from prism_kernel.errors import PrismError
from prism_kernel.views import Notice
from prism_kernel.views.graph import GraphView
from prism_kernel.views.learning import Learning

MODEL = """
values(c, [h,t], [0.6,0.4]).
values(d(h), [x,y,z], [0.5,0.3,0.2]).
values(d(t), [x,y,z], [0.15,0.25,0.6]).
a(X) :- msw(c, X).
b(Y) :- a(X), msw(d(X), Y).
two :- w, w.
w :- msw(c, _), n(0).
n(0).
n(1) :- msw(c, h).
heads(0).
heads(N) :- N > 0, msw(c, h), M is N-1, heads(M).
either :- msw(c, h).
either :- msw(d(t), z).
"""
PRINTED = {
    "prob(b(x))": "Probability of b(x) is: 0.360000000000000\n",
    "probfio(b(x))": """\
b(x) [0.36,1]
   <=> a(h) [0.6,0.5] & msw(d(h),x) [0.5,0.833333]  {0.3,1}
     v a(t) [0.4,0.15] & msw(d(t),x) [0.15,0.166667]  {0.06,1}
a(h) [0.6,0.5]
   <=> msw(c,h) [0.6,0.833333]  {0.6,0.5}
a(t) [0.4,0.15]
   <=> msw(c,t) [0.4,0.166667]  {0.4,0.15}
""",
    "probf(a(h), G), print_graph(G)": "a(h):\n     msw(c,h)\n",
    "viterbif(two)": """
two
   <= w & w
w
   <= n(0) & msw(c,h)
n(0)
w
   <= n(0) & msw(c,h)
n(0)

Viterbi_P = 0.360000000000000
""",
    "viterbit(w, _, T), print_tree(T, [indent(5)])": "w\n|    n(0)\n|    msw(c,h)\n",
    "n_viterbi(2, two)": "#0: Viterbi_P = 0.360000000000000\n#1: Viterbi_P = 0.240000000000000\n",
    "chindsight_agg(two, n(query))": "conditional hindsight probabilities:\n"
    "  n(0): 2.000000000000000\n",
}


@pytest.fixture
def prism(prism):
    prism.consult(MODEL)
    return prism


@pytest.fixture
def shown(prism):
    views = []
    prism.engine.display.graphical, prism.engine.display.show = True, views.append
    return views


@pytest.mark.parametrize("goal", PRINTED)
def test_printed_forms(prism, capsys, goal):
    prism.once(goal)
    assert capsys.readouterr().out == PRINTED[goal]


def test_a_subgoal_used_twice_can_have_two_trees(prism):
    [_, second] = prism.once("n_viterbit(2, two, Ts)")["Ts"]
    assert {str(branch[-1]) for branch in second.args[2][1:]} == {"msw(c,h)", "msw(c,t)"}


def test_an_encoded_graph_can_be_decoded(prism):
    found = prism.once(
        "probef(a(t), [node(_N,[path([],[_O])])]), get_subgoal_hashtable(_Gs),"
        "get_switch_hashtable(_Ss), hashtable_get(_Gs, _N, G), hashtable_get(_Ss, _O, S)"
    )
    assert (str(found["G"]), str(found["S"])) == ("a(t)", "msw(c,t)")


def test_underflow_and_a_sum_above_one_are_warned_of_once_in_a_query(prism, capsys):
    prism.once("forall(between(1,3,_), (prob(heads(2000), 0.0), prob(either, _)))")
    underflow, above = capsys.readouterr().err.splitlines()
    assert "about 1.0e-444" in underflow
    assert "sum to 1.2," in above


@pytest.mark.parametrize("flag", ["log_scale, on", "scaling, log_exp", "log_viterbi, on"])
def test_log_scale(prism, capsys, flag):
    found = prism.once(
        f"set_prism_flag({flag}), prob(heads(2000), P), viterbit(heads(2000), V, _),"
        "hindsight(heads(2000), heads(5), [[_,H]])"
    )
    assert list(found.values()) == pytest.approx([2000 * math.log(0.6)] * 3)
    assert not capsys.readouterr().err


def test_evidence(prism, capsys):
    assert prism.prob("msw(d(X), x)", "a(X)") == pytest.approx(0.36)
    assert prism.prob("msw(c,1,h)", "(msw(c,1,h) ; msw(c,2,h))") == pytest.approx(0.6 / 0.84)
    assert not capsys.readouterr().err
    assert prism.prob("a(h)", "a(h)") == pytest.approx(0.6)
    assert "new trial" in capsys.readouterr().err
    with pytest.raises(PrismError, match="probability 0"):
        prism.prob("a(h)", "a(edge)")


def test_a_notebook_says_why_prob_fails(prism, shown):
    assert prism.once("prob(b(w), _)") is None
    assert "b(w) has no explanation" in shown[0].message


@pytest.mark.parametrize("goal", ["probf(b(x))", "viterbif(b(x))", "hindsight(b(x))"])
def test_a_notebook_draws_the_graph_but_not_for_each_call_in_a_loop(prism, shown, goal):
    prism.once(f"forall(between(1, 20, _), {goal})")
    prism.once(goal)
    assert list(map(type, shown)) == [GraphView, GraphView, Notice, GraphView]


def test_the_forms_that_return_their_result_draw_nothing(prism, shown):
    assert prism.once("probf(b(x), _), viterbif(b(x), _, _), chindsight(b(x), _, _)") == {}
    assert shown == []


def test_a_notebook_plays_a_chain_with_the_spread_of_the_posterior(prism, shown):
    prism.once("mcmc([count(a(h), 7), a(t)], [end(300), burn_in(100)])")
    [view] = shown
    assert isinstance(view, Learning)
    last = view.restarts[0].steps[-1]
    assert last.iteration == 300
    assert last.hyperparameters.tolist() == pytest.approx([8, 2])


@pytest.mark.parametrize(
    ("goal", "hint"),
    [("b(xx)", "xx is not an outcome of the switch d(h)"), ("msw(c,x)", "has [h,t]")],
)
def test_a_failed_prob_points_at_a_misspelt_outcome(prism, shown, goal, hint):
    assert prism.once(f"prob({goal}, _)") is None
    assert hint in shown[0].message


def test_the_overview_of_a_program(capsys):
    prism = Prism()
    prism.consult("""
        values('A', [x,y], uniform). :- p_not_table q/1.
        p :- q(_), r. q(X) :- msw('A', X). r.
    """)
    prism.once("show_values, show_prob_preds, show_tabled_preds")
    assert capsys.readouterr().out == (
        "Outcome spaces:\n  'A': [x,y]\nProbabilistic predicates:\n  p/0\n  q/1\n"
        "Tabled probabilistic predicates:\n  p/0\n"
    )
    assert prism.once("is_prob_pred(q/N), is_tabled_pred(F, _)") == {"N": 1, "F": "p"}
