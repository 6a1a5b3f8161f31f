"""The EM player's picture of Gaussian switches: its families, its colours and its numbers."""

import json
import re
from itertools import pairwise, product
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from prism_widgets import draw
from prism_widgets.common.pdf import as_pdf
from prism_widgets.common.plots import INKS

from prism_kernel.learning import e_steps, learn, responsibilities
from prism_kernel.views.bells import bin_edges
from tests.widgets.measurements import (
    COLONY,
    GEYSER,
    KINDS,
    LEARN_COLONY,
    bayes,
    colony_after,
    colony_table,
    density,
    painted,
    penguins,
)
from tests.widgets.models import HOSTILE
from tests.widgets.test_player_picture import parts, texts

HMM = """
values(init, [calm, storm]).  values(tr(_), [calm, storm]).  values(out(_, _), real).
hmm(Xs) :- msw(init, S), hmm(S, Xs).
hmm(S, [X]) :- emit(S, X).
hmm(S, [X,Y|Xs]) :- emit(S, X), msw(tr(S), Next), hmm(Next, [Y|Xs]).
emit(S, Wind/Rain) :- msw(out(wind, S), Wind), msw(out(rain, S), Rain).
"""


def families(view):
    return {
        family.name: {each.label: each.colour for each in family.components}
        for family in view.measurements.families
    }


def scatter(view, step, a=0, b=1):
    """The points that two families share, and the first one's responsibilities for them."""
    one, other = (view.measurements.families[f] for f in (a, b))
    _, i, j = np.intersect1d(one.rows, other.rows, return_indices=True)
    return one.points[i], other.points[j], view.measurements.responsibilities(step.bells)[a][i]


def points_of(path):
    return np.array(re.findall(r"(-?[\d.]+) (-?[\d.]+)", path.get("d")), float).T


def test_each_update_has_the_numbers_of_em_in_numpy(first_view):
    player = draw(first_view(COLONY, f"set_prism_flag(max_iterate, 6), {LEARN_COLONY}"))
    assert texts(player, "component") == KINDS * 3
    for update in range(7):
        table = [text for column in range(3) for text in colony_table(update, column)]
        assert [track[update] for track in player.data["tracks"]["bells"]["readings"]] == table
    assert texts(player, "reading") == table


def test_a_point_has_the_posterior_of_its_row_though_rows_share_numbers(first_view, monkeypatch):
    monkeypatch.setattr(responsibilities, "POINTS", 1000)
    view = first_view(COLONY, f"set_prism_flag(max_iterate, 3), {LEARN_COLONY}")
    rows = np.unique(penguins()[~np.isnan(penguins()).any(axis=1)], axis=0)
    assert len(np.unique(rows[:, 1])) < len(rows) / 5
    for update, step in enumerate(view.restarts[0].steps):
        bills, flippers, found = scatter(view, step)
        shown = np.column_stack([bills, flippers, scatter(view, step, 0, 2)[1]])
        assert sorted(map(tuple, shown)) == list(map(tuple, rows))
        assert found == pytest.approx(bayes(shown, *colony_after(update)), abs=1e-9)


def test_the_colours_of_the_still_mix_as_the_posterior_does(first_view):
    rows = [(1, 1), (1, 5), (2, 2), (3, 3), (4, 4), (5, 1), (5, 5)]
    program = "values(k, [a,b,c]).  values(g(_,_), real).\n"
    program += "p(X,Y) :- msw(k, K), msw(g(x,K), X), msw(g(y,K), Y)."
    goals = ",".join(f"p{row}" for row in rows)
    for column, means in [("x", (2, 3, 4)), ("y", (4, 2, 3))]:
        for kind, mean in zip("abc", means, strict=True):
            program += f"\n:- set_sw(g({column},{kind}), norm({mean}, 4))."
    flags = "set_prism_flag(init, none), set_prism_flag(max_iterate, 1)"
    view = first_view(program, f"{flags}, learn([{goals}])")
    last, dots = view.restarts[0].steps[-1], parts(draw(view), "dots")[2]
    assert [layer.get("stroke") for layer in dots] == list(INKS[:3])
    shown = painted([[(float(p.get("stroke-opacity")), p.get("d")) for p in g] for g in dots])
    means, variances = (numbers.reshape(2, 3).T for numbers in last.bells[:2])
    posterior = bayes(np.array(rows, float), last.parameters, means, variances)
    assert np.sort(posterior)[:, 1].max() > 0.1
    in_order = [shown[dot] for dot in sorted(shown, key=lambda dot: (dot[0], -dot[1]))]
    assert np.array(in_order) == pytest.approx(posterior, abs=0.05)


@pytest.mark.parametrize("most", [500, 3])
def test_each_place_of_a_sequence_has_its_own_posterior(first_view, monkeypatch, most):
    monkeypatch.setattr(responsibilities, "POINTS", most)
    days = [(1, 2), (1, 2), (4, 2), (5, 6), (1, 2), (2, 1), (4, 4)]
    word = ",".join(f"{wind}/{rain}" for wind, rain in days)
    view = first_view(HMM, f"set_seed(2), set_prism_flag(max_iterate, 1), learn([hmm([{word}])])")
    assert families(view) == {f"out({c},_)": {"calm": 0, "storm": 1} for c in ("wind", "rain")}
    step = view.restarts[0].steps[0]
    (start, *moves), posterior = step.parameters.reshape(3, 2), np.zeros((len(days), 2))
    means, variances = (numbers.reshape(2, 2)[::-1].T for numbers in step.bells[:2])
    for path in product(range(2), repeat=len(days)):
        weight = start[path[0]] * np.prod([moves[a][b] for a, b in pairwise(path)])
        weight *= density(np.array(days), means[list(path)], variances[list(path)]).prod()
        posterior[range(len(days)), path] += weight
    posterior /= posterior.sum(axis=1, keepdims=True)
    shown = np.column_stack(scatter(view, step))
    expected = np.column_stack([days, posterior])[:most]
    assert np.array(sorted(shown.tolist())) == pytest.approx(np.array(sorted(expected.tolist())))
    assert view.measurements.families[0].heights.sum() == len(days)
    assert bool(view.measurements.notes) == (most < len(days))


def test_a_missing_number_does_not_shift_the_pairs_of_a_sequence(first_view):
    view = first_view(HMM, "learn([hmm([1/2, _/3, 4/5, 6/_, 7/8]), hmm([_/_, 9/1])])")
    winds, rains, _ = scatter(view, view.restarts[0].steps[0])
    assert sorted(zip(winds, rains, strict=True)) == [(1, 2), (4, 5), (7, 8), (9, 1)]


TWO = {"b": 0, "a": 1}
PAIRS = "p(_,1,2), p(_,2,1), p(_,1,1), p(_,3,2), p(_,2,3), p(_,3,_), p(_,_,3)"
LABELLED = "p(a,1,2), p(a,2,1), p(a,3,_), p(b,2,2), p(b,3,3), p(b,1,_), p(b,_,1), p(a,_,3)"


@pytest.mark.parametrize("data", [PAIRS, LABELLED, f"{PAIRS}, {LABELLED}"])
@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("msw(k,K), msw(g(x,K),X), msw(g(y,K),Y)", {"g(x,_)": TWO, "g(y,_)": TWO}),
        ("msw(k,K), msw(g(K,x),X), msw(g(K,y),Y)", {"g(_,x)": TWO, "g(_,y)": TWO}),
        ("msw(k,K), msw(g(K-1),X), msw(g(K-2),Y)", {"g(_-1)": TWO, "g(_-2)": TWO}),
        ("msw(k,K), msw(g(K),X), msw(u,Y)", {"g(_)": TWO, "u": {"u": 2}}),
        ("msw(k,K), known(g(x,K),X), known(g(y,K),Y)", {"g(x,_)": TWO, "g(y,_)": TWO}),
        (
            "msw(k,K), (K = a -> msw(r,X), msw(s,Y) ; msw(t,X), msw(u,Y))",
            {"r, t": {"t": 0, "r": 1}, "s, u": {"u": 0, "s": 1}},
        ),
        (
            "msw(k,K), (K = a -> msw(g(x,a),X), msw(g(y,a),Y) ; msw(g(y,b),Y), msw(g(x,b),X))",
            {"g(x,_)": TWO, "g(y,_)": TWO},
        ),
    ],
)
def test_families_are_columns_however_they_are_named(first_view, body, expected, data):
    """Both columns have the same numbers, so those cannot tell them apart."""
    program = f"""
        values(k, [b,a]).  values(_, real).
        p(K, X, Y) :- {body}.
        known(Switch, X) :- ( number(X) -> msw(Switch, X) ; true ).
    """
    view = first_view(program, f"set_prism_flag(max_iterate, 1), learn([{data}])")
    assert families(view) == expected
    for place, family in enumerate(view.measurements.families):
        cells = re.findall(r"p\(.,(.),(.)\)", data)
        assert family.heights.sum() == sum(row[place] != "_" for row in cells)
    assert len(parts(draw(view), "outer")) == 2


def test_labelled_sequences_and_models_with_no_discrete_switch_have_families(first_view):
    program = """
        values(tr(_), [s,t]).  values(_, real).
        walk(_, []).
        walk(S, [T-X-Y|Rest]) :- msw(tr(S), T), msw(g(T,x), X), msw(g(T,y), Y), walk(T, Rest).
        row(K, X, Y) :- msw(h(1,K), X), msw(h(2,K), Y).
    """
    view = first_view(program, "learn([walk(s, [s-1-2, s-2-4, t-5-1, s-3-3, t-7-0])])")
    assert families(view) == {"g(_,x)": {"s": 0, "t": 1}, "g(_,y)": {"s": 0, "t": 1}}
    view = first_view("", "learn([row(1,1,2), row(1,2,4), row(2,5,1), row(2,7,0)])")
    assert families(view) == {"h(1,_)": {"1": 0, "2": 1}, "h(2,_)": {"1": 0, "2": 1}}
    player = draw(view)
    assert texts(player, "name") == ["log-likelihood"]
    assert [float(text) for text in texts(player, "reading")[:6]] == [0.5, 1.5, 0.5, 0.5, 6, 1]


def test_independent_mixtures_have_an_ellipse_for_each_pair(first_view):
    program = "values(k(_), [a,b]).  values(g(_,_), real).\n"
    program += "p(X,Y) :- one(x,X), one(y,Y).  one(C,X) :- msw(k(C), K), msw(g(C,K), X)."
    view = first_view(program, "learn([p(1,2), p(2,8), p(8,1), p(9,9)])")
    assert view.measurements.partners(0, 1) == [(0, 0), (0, 1), (1, 0), (1, 1)]


def test_the_curves_add_up_to_the_area_of_the_histogram_and_the_truth_is_dashed(first_view):
    player = draw(first_view(GEYSER, "set_seed(1), get_samples(400, burst(_), Gs), learn(Gs)"))

    def area(path):
        x, y = points_of(path)
        return np.trapezoid(y.max() - y, x)

    x, y = (numbers.reshape(-1, 4) for numbers in points_of(*parts(player, "bins")))
    bars = ((x[:, 2] - x[:, 1] + 1) * (y[:, 0] - y[:, 1])).sum()
    shares = list(map(float, texts(player, "reading")[::3]))
    assert area(*parts(player, "sum")) == pytest.approx(bars, rel=0.02)
    assert [area(bell) / bars for bell in parts(player, "bell")] == pytest.approx(shares, abs=0.02)
    true = list(map(float, texts(player, "true-reading")))
    assert true == pytest.approx([0.4, 2, 0.1, 0.6, 4, 0.5], abs=0.05)
    assert [line.get("stroke") for line in parts(player, "true")] == list(INKS[:2])


def test_a_component_keeps_its_colour_when_other_outcomes_are_unticked(first_view):
    player = draw(first_view(COLONY, f"set_prism_flag(max_iterate, 1), {LEARN_COLONY}"))
    player.refresh()
    player.on_choose([2])
    root = ElementTree.fromstring(player.data["svg"])
    assert INKS[2] in root.findall(".//*[@class='curve']")[-1][0].get("style")
    assert [bell.get("stroke") for bell in parts(player, "bell")] == list(INKS[:3]) * 3


def test_a_collapse_is_named_and_drawn_as_a_spike(first_view):
    data = "burst(1.9), burst(2.0), burst(2.15), burst(9.0)"
    player = draw(first_view(GEYSER, f"set_prism_flag(init, none), learn([{data}])"))
    assert texts(player, "headline")[0].endswith("with a collapse")
    assert texts(player, "reading")[3:] == ["0.250", "9.000", "collapsed"]
    x, y = points_of(parts(player, "bell")[1])
    assert np.ptp(x) < 1 and y.min() < player.data["tracks"]["bells"]["plots"][0]["top"]


@pytest.mark.parametrize(
    "numbers", [[5], [0, 0], [1e15, 1e15 + 1, 1e15 + 5], [1e-40, 3e-40], [-1e90, 1, 2, 1e90]]
)
def test_data_of_any_size_are_drawn(first_view, numbers):
    goals = ",".join(f"burst({x:.17e})" for x in numbers)
    player = draw(view := first_view(GEYSER, f"learn([{goals}])"))
    assert view.measurements.families[0].heights.sum() == len(numbers)
    assert not re.search(r"\b(nan|inf)", player.still())
    assert json.dumps(player.data, allow_nan=False) and as_pdf(player.still())


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=30), st.sampled_from([0, 1, 2, 9]))
def test_the_bins_hold_every_number(numbers, decimals):
    numbers = np.round(numbers, decimals)
    edges = bin_edges(numbers, len(numbers))
    assert np.histogram(numbers, edges)[0].sum() == len(numbers)
    assert len(edges) < 100


def test_rounded_numbers_give_a_histogram_with_no_teeth():
    numbers = np.arange(100, 400) / 10
    assert len(set(np.histogram(numbers, bin_edges(numbers, 1000))[0][:-1])) == 1


def test_viterbi_training_gives_each_point_to_one_component(first_view):
    view = first_view(COLONY, f"set_prism_flag(learn_mode, ml_vt), {LEARN_COLONY}")
    step = view.restarts[0].steps[0]
    bills, flippers, found = scatter(view, step)
    rows = np.column_stack([bills, flippers, scatter(view, step, 0, 2)[1]])
    posterior = bayes(rows, *colony_after(0))
    assert set(found.ravel()) == {0, 1}
    assert (found * posterior).sum(axis=1) == pytest.approx(posterior.max(axis=1))


def test_the_output_does_not_grow_with_the_data(first_view, monkeypatch):
    monkeypatch.setattr(e_steps, "MOST_DRAWN", 1000)  # so no graph is kept, as with workers
    query = "set_prism_flag(max_iterate, 20), get_samples(12000, burst(_), Gs), learn(Gs)"
    player = draw(view := first_view(GEYSER, query))
    assert "histograms are of 10,000 of the 12,000 observations" in player.still()
    assert view.measurements.families[0].heights.sum() == 10_000
    assert len(player.still()) + len(json.dumps(player.data)) < 150_000


def test_learning_without_a_display_prepares_no_picture(prism, monkeypatch):
    for name in ("survey", "bells_of"):
        monkeypatch.setattr(learn, name, None)
    prism.consult(GEYSER)
    assert prism.once("learn([burst(1), burst(2), burst(5), burst(7)])") is not None


def test_the_support_graph_has_the_densities_of_each_update(first_view):
    data = "burst(2.0), burst(2.1), burst(4.0), burst(4.6)"
    player = draw(first_view(GEYSER, f"set_prism_flag(init, none), learn([{data}])"))
    assert "density" in player.on_graph(0)["legends"]["inside"]
    root = f"v{player._scene_of(0).view.root}"
    first = 0.4 * density(2.0, 2.0, 0.01) + 0.6 * density(2.0, 4.0, 0.25)
    for step, expected in [(0, first), (99, 0.5 * density(2.0, 2.05, 0.0025))]:
        assert player.on_colours(0, step, "inside")["inside"][root]["text"] == f"{expected:.4g}"


def test_names_stay_text(first_view):
    program = f"""
        values(k, [{", ".join(HOSTILE)}]).  values(g(_,_), real).
        p(X,Y) :- msw(k, K), msw(g('<b>', K), X), msw(g('&', K), Y).
    """
    player = draw(first_view(program, "learn([p(1,2), p(2,1), p(4,4), p(5,7)])"))
    assert set(texts(player, "column")) == {"g('<b>',_)", "g(&,_)"}
    shown = texts(player, "component")[:3]
    assert all(text.endswith(atom) for text, atom in zip(shown, HOSTILE, strict=True))
