"""Each of the planner's methods against enumeration, and a network that fits no diagram."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given, settings
from prism_widgets import draw

from prism_kernel.errors import PrismError
from prism_kernel.exact.planner import METHODS, Answered
from prism_kernel.program.engine import Methods
from prism_kernel.views.graph import GraphView
from tests.exact import reference
from tests.exact.reference import ATOMS, conjunction, lpads, text_of
from tests.exact.test_random_programs import literals, loaded, without_cycles

NAMES = [name for name, _ in METHODS]
GARDEN = "frost:0.3. slugs:0.6. wilted:0.8 :- frost. wilted:0.5 :- slugs."
LOOP = "a:0.3. b:0.6. a:0.5 :- b. b:0.5 :- a."
COIN = "values(c, [h,t], [0.3,0.7]). two :- msw(c, 1, X), msw(c, 2, X)."


def using(name, text):
    prism = loaded(text)
    prism.engine.methods = Methods(exact=name)
    return prism


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=25)
@given(lpads().map(without_cycles), literals, literals)
def test_each_method_agrees_with_the_worlds(name, program, goal, evidence):
    prism, total = using(name, text_of(program)), reference.probability(program, evidence)
    asked = conjunction(evidence)
    assert prism.prob(asked) == pytest.approx(total, abs=1e-12)
    found = prism.once(f"exact_prob(({asked}), P), truth_probs(({asked}), T, F, U)")
    assert found == pytest.approx({"P": total, "T": total, "F": 1 - total, "U": 0}, abs=1e-12)
    assume(total > 1e-9)
    joint = reference.probability(program, goal + evidence)
    assert prism.prob(conjunction(goal), asked) == pytest.approx(joint / total, abs=1e-12)
    for atom, p in prism.once(f"hindsight(({asked}), _, Pairs)")["Pairs"]:
        if atom in ATOMS:
            assert p == pytest.approx(reference.probability(program, [*evidence, (atom, True)]))


@pytest.mark.parametrize(
    ("text", "goal", "p", "usual", "others"),
    [
        (COIN, "two", 0.58, "sum", NAMES),
        (GARDEN, "wilted", 0.468, "elimination", NAMES[1:]),
        (LOOP, "a", 1 - 0.7 * 0.7, "diagram", []),
    ],
)
@pytest.mark.parametrize("name", ["auto", *NAMES])
def test_a_chosen_method_answers_wherever_it_applies(name, text, goal, p, usual, others):
    prism = using(name, text)
    assert prism.prob(goal) == pytest.approx(p)
    assert prism.engine.state(Answered) == {name if name in others else usual}


@pytest.mark.parametrize("name", NAMES)
def test_the_method_does_not_change_what_hindsight_means(name):
    # `seen` holds whenever `either` does, but only one of the two proofs uses it.
    text = """
        values(c, [h,t], [0.3,0.7]).
        seen :- msw(c, 2, _).
        either :- msw(c, 1, h), seen.
        either :- msw(c, 1, t).
    """
    found = using(name, text).once("chindsight(either, seen, Pairs)")
    assert found["Pairs"] == [["seen", pytest.approx(0.3)]]


def test_an_unknown_method_is_an_error():
    with pytest.raises(PrismError, match="sum, elimination"):
        using("guess", GARDEN).prob("wilted")


# A ladder: each variable has four states, and the two of the rung before as its parents.
RUNGS, STATES = 6, range(4)
TABLES = np.random.default_rng(0).dirichlet(np.ones(4), (RUNGS, 2, 4, 4))
LAST = f"v({RUNGS - 1},0,1)"


def ladder():
    lines = [":- set_prism_flag(max_diagram_nodes, 5000)."]
    for rung, side in product(range(RUNGS), range(2)):
        for a, b in product(STATES, repeat=2) if rung else [(0, 0)]:
            row = TABLES[rung, side, a, b]
            heads = " ; ".join(f"{p:.17f}::v({rung},{side},{s})" for s, p in enumerate(row))
            body = f"v({rung - 1},0,{a}), v({rung - 1},1,{b})" if rung else "true"
            lines.append(f"{heads} :- {body}.")
    return "\n".join(lines)


def first_and_last(prior=TABLES[0, 0, 0, 0]):
    """The joint distribution of the first and the last variable on one side."""
    joint = np.einsum("f,fa,b->fab", prior, np.eye(4), TABLES[0, 1, 0, 0])
    for left, right in TABLES[1:]:
        joint = np.einsum("fab,abc,abd->fcd", joint, left, right)
    return joint.sum(2)


@pytest.fixture
def network(prism):
    prism.consult(ladder())
    return prism


def test_the_network_fits_no_graph(network):
    with pytest.raises(PrismError, match="decision diagram"):
        network.once(f"probf({LAST}, _)")


@pytest.mark.parametrize(
    "query",
    [
        "prob(G, P)",
        "prob(G, true, P)",
        "log_prob(G, L), P is exp(L)",
        "lin_prob(G, P)",
        "exact_prob(G, P)",
        "truth_probs(G, P, _, 0.0)",
        "truth_probs(G, _, F, _), P is 1-F",
        "hindsight_agg(G, v(0,0,_), [[[_,P]]])",
        "check_model(G, []), prob(G, P)",
    ],
)
def test_numbers_need_no_graph(network, query):
    assert network.once(f"G = {LAST}, {query}")["P"] == pytest.approx(first_and_last()[:, 1].sum())
    assert network.engine.state(Answered) - {"sum"} == {"elimination"}  # `true` is summed


def test_posteriors_need_no_graph(network, views, capsys):
    expected = first_and_last()[:, 1] / first_and_last()[:, 1].sum()
    assert network.prob("v(0,0,2)", LAST) == pytest.approx(expected[2])
    network.once(f"chindsight({LAST}, v(0,0,_))")
    lines = capsys.readouterr().out.splitlines()[1:]
    assert [float(line.split(": ")[1]) for line in lines] == pytest.approx(expected)
    assert not [view for view in views if isinstance(view, GraphView)]
    network.consult(f"evidence({LAST}). query(v(0,0,_)).")
    assert [float(p) for _, p in views[-1].rows] == pytest.approx(expected)


def test_sliders_need_no_graph(network, views):
    network.once(f"explore(v({RUNGS - 1},0,_))")
    widget, view = draw(views[-1]), views[-1]

    def shown():
        return [math.exp(log) for log in widget.scene.view.inside[view.answers]]

    assert shown() == pytest.approx(first_and_last().sum(0))
    switches = range(len(view.first_outcome) - 1)
    widget.on_move(next(s for s in switches if view.outcome(s, 0) == "v(0,0,0)"), 0, 1.0)
    assert shown() == pytest.approx(first_and_last(np.eye(4)[0]).sum(0))
    widget.on_focus(int(view.answers[2]))
    assert f"v({RUNGS - 1},0,2)" in widget.still()
