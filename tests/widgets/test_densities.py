"""Gaussian switches in the views other than the EM player."""

import math
from statistics import NormalDist

import pytest
from prism_widgets import draw
from prism_widgets.common.plots import INKS

from prism_kernel.errors import PrismError
from prism_kernel.views import format_log
from tests.widgets.measurements import GEYSER, density
from tests.widgets.test_bells import points_of
from tests.widgets.test_player_picture import parts


def log_joint(x):
    """Of each kind and the number x in GEYSER."""
    bells = [(0.4, 2.0, 0.01), (0.6, 4.0, 0.25)]
    return [math.log(w / math.sqrt(2 * math.pi * v)) - (x - m) ** 2 / (2 * v) for w, m, v in bells]


def log_total(x):
    top = max(logs := log_joint(x))
    return top + math.log(sum(math.exp(log - top) for log in logs))


@pytest.mark.parametrize("x", [2.0, 2.4, 90.0])
@pytest.mark.parametrize("layout", ["shared", "paper"])
def test_the_graph_has_densities_above_one_and_below_the_least_float(view_of, x, layout):
    widget = draw(view := view_of(GEYSER, f"show_graph(burst({x}), [layout({layout})])"))
    assert len(view_of.prism.engine.display.views) == 1 and not widget.data["warning"]
    assert "densities" in widget.data["title"] and "density" in widget.data["legends"]["inside"]
    numbers, root = widget.data["numbers"], f"v{view.root}"
    assert numbers["inside"][root]["text"] == format_log(log_total(x))
    assert numbers["viterbi"][root]["text"] == format_log(max(log_joint(x)))
    vertices = {view.label(vertex, 99): vertex for vertex in range(view.graph.outcomes)}
    for kind, weight, log in zip(["short", "long"], [0.4, 0.6], log_joint(x), strict=True):
        leaf = widget.on_workings(vertices[f"msw(minutes({kind}),{x})"])
        assert leaf["isDensity"] and leaf["inside"] == format_log(log - math.log(weight))
        assert leaf["outside"] == str(weight)
        assert leaf["posterior"] == format_log(log - log_total(x))
        assert not widget.on_workings(vertices[f"msw(kind,{kind})"])["isDensity"]


def test_a_number_beyond_all_digits_is_written_briefly():
    assert format_log(-1e300) == "10^(-4.343e+299)"


def test_the_witness_of_an_overlap_has_densities(view_of):
    program = f"{GEYSER} twice(X) :- burst(X).  twice(X) :- msw(kind, short), burst(X)."
    view = view_of(program, "check_model(twice(90.0))")
    assert len(view.marks) == 2
    assert view.inside[view.root] == pytest.approx(log_total(90.0) + math.log(1.4))


def test_sliders_move_the_mean_and_the_spread_and_apply_sets_them(view_of):
    sliders = draw(view_of(GEYSER, "explore(burst(2.1))"))
    rows = {row["name"]: row for row in sliders.data["switches"]}
    short = rows["minutes(short)"]["switch"]
    assert sliders.readings["values"][str(short)] == pytest.approx([2.0, 0.1])
    (low, high, _), (least, _, _) = rows["minutes(long)"]["ranges"]
    assert low < 2.1 < 4 < high and least > 0
    assert sliders.readings["answers"][0]["value"] == format_log(log_total(2.1))

    sliders.on_move(short, 0, -2.5)
    sliders.on_move(short, 1, 3.0)
    sliders.on_move(rows["kind"]["switch"], 0, 0.9)
    expected = 0.9 * density(2.1, -2.5, 9.0) + 0.1 * density(2.1, 4.0, 0.25)
    assert sliders.readings["answers"][0]["value"] == f"{expected:.4g}"
    with pytest.raises(PrismError, match="above 0"):
        sliders.on_move(short, 1, 0)
    sliders.on_apply()
    assert view_of.prism.once("prob(burst(2.1), P)")["P"] == pytest.approx(expected)


def test_sliders_with_no_observed_number_show_probabilities(view_of):
    sliders = draw(view_of(GEYSER, "explore(burst(_))"))
    sliders.on_move(1, 0, -7.0)
    assert [answer["value"] for answer in sliders.readings["answers"]] == ["0.4", "0.6"]
    assert "densities" not in sliders.readings["note"]


def test_show_sw_draws_a_family_on_one_axis_in_the_colours_of_its_outcomes(view_of):
    picture = draw(view_of(GEYSER, "show_sw"))
    assert [bar.get("fill") for bar in parts(picture, "prism-bar")] == list(INKS[:2])
    assert [bell.get("stroke") for bell in parts(picture, "bell")] == list(INKS[:2])
    (x, y), (u, v) = map(points_of, parts(picture, "bell"))
    assert (y.max() - y.min()) / (v.max() - v.min()) == pytest.approx(0.5 / 0.1, rel=0.01)
    assert (u[v.argmin()] - x[y.argmin()]) / (x[-1] - x[0]) == pytest.approx(2 / 0.8, rel=0.01)


def test_show_sw_finds_families_by_their_curves_or_as_learning_did(view_of):
    program = """
        values(k, [a,b]).  values(_, real).
        p(X) :- msw(k, K), ( K = a -> msw(low, X) ; msw(high, X) ).
        :- set_sw(g(1,cm), norm(170,40)), set_sw(g(2,cm), norm(180,40)).
        :- set_sw(g(1,m), norm(1.7,0.01)), set_sw(g(2,m), norm(1.8,0.01)).
        :- set_sw(h(cm), norm(170,40)), set_sw(h(m), norm(1.7,0.01)).
    """
    view = view_of(program, "learn([p(1), p(2), p(7), p(9)]), show_sw")
    assert {row.name: row.family for row in view.switches if row.name != "k"} == {
        **dict.fromkeys(["low", "high"], "high, low"),
        **dict.fromkeys(["g(1,cm)", "g(2,cm)"], "g(_,cm)"),
        **dict.fromkeys(["g(1,m)", "g(2,m)"], "g(_,m)"),
        "h(cm)": "h(cm)",
        "h(m)": "h(m)",
    }


def test_sampled_numbers_are_binned_beside_their_exact_distribution(view_of):
    program = f"{GEYSER} both(K, X) :- msw(kind, K), msw(minutes(K), X)."
    view = view_of(program, "set_seed(1), histogram(1000, both(_, _))")
    assert [(each.label, each.exact) for each in view.bins] == [
        ("both(long,real)", pytest.approx(0.6)),
        ("both(short,real)", pytest.approx(0.4)),
    ]
    [spread] = view.spreads
    assert spread.size == sum(each.count for each in view.bins) == 1000
    below = [
        0.4 * NormalDist(2, 0.1).cdf(x) + 0.6 * NormalDist(4, 0.5).cdf(x) for x in spread.edges
    ]
    for each, low, high in zip(spread.bins, below, below[1:], strict=False):
        assert each.exact == pytest.approx(high - low, abs=1e-12)
        assert each.count / 1000 == pytest.approx(each.exact, abs=0.04)
    assert len(parts(draw(view), "sum")) == 1 and "B in both(A,B)" in view.text()


def test_a_density_is_never_shown_as_the_probability_of_a_sample(view_of):
    program = f"{GEYSER} long(X) :- burst(X), X > 3.  values(half, [0.5, 1.5])."
    view = view_of(program, "histogram(200, long(_))")
    assert {each.exact for each in [*view.bins, *view.spreads[0].bins]} == {None}
    view = view_of(program, "histogram(5, burst(2.0))")
    assert [(each.count, each.exact) for each in view.bins] == [(5, None)]
    view = view_of(program, "histogram(2, msw(half, _))")
    assert not view.spreads and [each.exact for each in view.bins] == [0.5, 0.5]


@pytest.mark.parametrize("x", [2.0, 90.0])
def test_a_derivation_tree_has_densities(view_of, x):
    tree = view_of(GEYSER, f"show_derivations(burst({x}))")
    ends = [node.weight for node in tree.nodes if node.ending == "success"]
    assert ends == [f"density = {format_log(log)}" for log in log_joint(x)]
    assert format_log(log_total(x)) in tree.summary()


def test_a_derivation_tree_only_hands_back_an_unobserved_number(view_of):
    assert "add up to 1." in view_of(GEYSER, "show_derivations(burst(_))").summary()
    tree = view_of(GEYSER, "show_derivations((burst(X), X == 2.0))")
    assert "minutes(short) draws was not observed" in tree.text()
