"""`histogram` and the bars of `show_sw`."""

import re

import pytest
from prism_widgets import draw

from prism_kernel.errors import PrismError
from tests.widgets.models import ABO

COIN = "values(coin, [h,t]).  :- set_sw(coin, [0.6,0.4]), set_seed(1).\n"


def exact(view):
    return {each.label: each.exact for each in view.bins}


def test_samples_stand_beside_the_exact_distribution(first_view):
    query = "set_seed(1), set_sw(gene, [0.5,0.2,0.3]), histogram(2000, bloodtype(T)), var(T)"
    view = first_view(ABO, query)
    expected = {"a": 0.55, "ab": 0.2, "b": 0.16, "o": 0.09}
    assert exact(view) == pytest.approx({f"bloodtype({t})": p for t, p in expected.items()})
    assert [each.count / 2000 for each in view.bins] == pytest.approx(
        [*expected.values()], abs=0.04
    )
    assert re.search(r"bloodtype\(ab\) +\d+ +0\.\d{4} +0\.2000", view.text())
    assert not view.notes


def test_an_answer_that_was_never_sampled_is_shown(first_view):
    view = first_view(COIN + "toss(X) :- msw(coin, X).", "histogram(1, toss(_))")
    assert exact(view) == pytest.approx({"toss(h)": 0.6, "toss(t)": 0.4})


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ("agree(_)", {"agree(h)": 0.36, "agree(t)": 0.16, "(fails)": 0.48}),
        ("agree(h)", {"agree(h)": 0.36, "(fails)": 0.64}),
        ("agree(edge)", {"(fails)": 1}),
    ],
)
def test_failed_samples_are_counted_beside_the_lost_mass(first_view, goal, expected):
    view = first_view(COIN + "agree(X) :- msw(coin, X), msw(coin, X).", f"histogram(500, {goal})")
    assert exact(view) == pytest.approx(expected)
    assert view.notes == [f"{view.bins[-1].count} of the 500 samples failed."]
    assert sum(each.count for each in view.bins) == 500
    assert "(fails)" in draw(view).still()


def test_with_endless_answers_the_samples_get_their_exact_probabilities(first_view):
    waiting = "wait(W) :- msw(coin, X), (X = t -> W = [] ; W = [h|Rest], wait(Rest))."
    view = first_view(COIN + waiting, "histogram(200, wait(_))")
    assert "out of reach" in view.notes[0]
    assert exact(view)["wait([h,h])"] == pytest.approx(0.6 * 0.6 * 0.4)


def test_many_answers_leave_one_bin_for_the_rest(first_view):
    view = first_view("values(die, [1-50]).  roll(X) :- msw(die, X).", "histogram(100, roll(_))")
    assert exact(view)["(other answers)"] == pytest.approx(30 / 50)
    assert sum(each.count for each in view.bins) == 100


def test_answers_that_hold_together_are_said_to(first_view):
    view = first_view(
        COIN + "p(a) :- msw(coin, 1, h).  p(b) :- msw(coin, 2, h).", "histogram(9, p(_))"
    )
    assert "add up to 1.2000" in view.notes[-1]


def test_a_conjunction_has_the_exact_probabilities_of_its_samples(first_view):
    view = first_view(COIN, "histogram(300, (msw(coin, _), msw(coin, _)))")
    assert list(exact(view).values()) == pytest.approx([0.36, 0.24, 0.24, 0.16])


def test_other_randomness_gets_no_exact_numbers(first_view):
    view = first_view(COIN, "histogram(50, random_int(3, _))")
    assert view.table().header == ["", "count", "sampled"]
    assert "uses no switch" in view.text()


def test_no_samples_is_an_error(first_view):
    with pytest.raises(PrismError, match="from 1 up"):
        first_view(ABO, "histogram(0, bloodtype(_))")


def test_bars_are_as_long_as_the_probabilities(first_view):
    html = draw(first_view(COIN, "fix_sw(coin), show_sw")).still()
    widths = [float(width) for width in re.findall(r'<rect[^>]* width="([\d.]+)', html)]
    assert [bar / widths[0] for bar in widths[1::2]] == [0.6, 0.4]  # each follows its track
    assert "coin (fixed)" in html


def test_bars_say_how_much_is_left_out(first_view):
    query = "forall(between(1, 100, I), set_sw(die(I), uniform)), show_sw"
    html = draw(first_view("values(die(_), [1-50]).", query)).still()
    assert "And 20 lesser outcomes." in html
    assert f"And {100 - html.count('>die(')} more." in html
