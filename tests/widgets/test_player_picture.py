"""What the EM player's still picture says, for each method."""

from xml.etree import ElementTree

import numpy as np
import pytest
from prism_widgets import draw

from prism_kernel.errors import PrismError
from tests.widgets.models import ABO, ABO_DATA, LEARN_ABO, abo_table

COIN = "values(coin, [h,t]).  toss(X) :- msw(coin, X)."


def parts(picture, kind):
    root = ElementTree.fromstring(picture.still())
    return [part for part in root.iter() if kind in part.get("class", "").split()]


def texts(picture, kind):
    return ["".join(part.itertext()) for part in parts(picture, kind)]


def test_each_step_has_the_numbers_of_gene_counting(first_view):
    player = draw(first_view(ABO, LEARN_ABO))
    assert texts(player, "number")[2:] == abo_table(player.data["iterations"][-1])
    for step, update in enumerate(player.data["iterations"]):
        assert [track[step] for track in player.data["tracks"]["texts"][-6:]] == abo_table(update)


@pytest.mark.parametrize(
    ("flags", "method", "names"),
    [
        ("default_sw_d, 1.0", "MAP EM", ["log posterior", "gene"]),
        ("learn_mode, ml_vt", "Viterbi training", ["log-likelihood", "gene"]),
        ("daem, on", "EM", ["log-likelihood", "annealing", "gene"]),
        ("learn_mode, vb", "VB-EM", ["free energy", "gene"]),
    ],
)
def test_each_method_is_named_with_its_objective(first_view, flags, method, names):
    player = draw(first_view(ABO, f"set_prism_flag({flags}), learn({ABO_DATA})"))
    assert texts(player, "headline")[0].startswith(f"{method} converged")
    assert texts(player, "name") == names


def test_a_switch_with_one_outcome_has_no_panel(first_view):
    program = f"{COIN}  values(a, [only]).  both(X) :- msw(a, _), toss(X)."
    player = draw(first_view(program, "learn([both(h), both(t)])"))
    assert texts(player, "name") == ["log-likelihood", "coin"]


def test_the_posterior_interval_is_that_of_the_beta_distribution(first_view):
    player = draw(first_view(COIN, "set_prism_flag(learn_mode, vb), learn([count(toss(h), 3)])"))
    low, high = 0.025**0.25, 0.975**0.25  # the distribution function of Beta(4,1) is x^4
    assert texts(player, "number")[2:5] == ["0.8000", "3.00", f"{low:.3f}-{high:.3f}"]
    assert len(parts(player, "band")) == 2


def test_a_markov_chain_has_steps_and_intervals(first_view):
    player = draw(first_view(COIN, "mcmc([count(toss(h), 3)], [end(300), burn_in(100), skip(2)])"))
    assert texts(player, "headline") + texts(player, "clock") == [
        "MCMC took 300 steps",
        "step 300 of 300",
    ]
    assert texts(player, "number")[1:4] == ["0.8000", "3.00", "0.398-0.994"]


def test_failure_has_its_probability_and_the_failed_tries(first_view):
    agreeing = """
        values(coin, [h,t]).
        agree(X) :- msw(coin, X), msw(coin, X).
        failure :- msw(coin, X), msw(coin, Y), X \\== Y.
    """
    data = "[failure, count(agree(h), 90), count(agree(t), 10)]"
    player = draw(first_view(agreeing, f"set_prism_flag(epsilon, 1.0e-12), learn({data})"))
    # Heads have 3/4, so that a try fails with 3/8, and 100 successes take 60 failures.
    assert texts(player, "label")[2:4] == ["probability", "failed tries"]
    assert texts(player, "number")[2:5] == ["0.3750", "60.00", "0.7500"]


def test_the_parameters_that_were_sampled_from_are_dashed(first_view):
    query = "set_sw(coin, [0.9,0.1]), get_samples(50, toss(_), Gs), learn(Gs)"
    player = draw(first_view(COIN, query))
    assert texts(player, "number")[4::3] == ["0.900", "0.100"]
    assert ["dasharray" in line[0].get("style") for line in parts(player, "truth")] == [True] * 2


def test_a_long_run_with_thousands_of_parameters_shows_those_that_moved_most(first_view):
    program = """
        values(word(_), [1-50]).
        word(Place, X) :- msw(word(Place), X).
        seen(word(Place, X)) :- between(1, 60, Place), between(1, 50, X).
        seen(count(word(37, 11), 500)).
    """
    query = "set_prism_flag(init, none), findall(G, seen(G), Gs), learn(Gs)"
    player = draw(first_view(program, query))
    assert "word(37) (8 of 50)" in texts(player, "name")
    assert "11" in texts(player, "label")
    assert len(player.still()) < 100_000
    with pytest.raises(PrismError, match="Untick"):
        player.on_choose(list(range(3000)))


def test_ten_thousand_updates_leave_a_small_output(first_view):
    slow = "values(c(_), [h,t]).  one :- msw(c(1), h).  one :- msw(c(1), t), msw(c(2), h)."
    query = "set_prism_flag(daem, on), set_prism_flag(itemp_rate, 1.0001), learn([one])"
    player = draw(first_view(slow, f"set_prism_flag(max_iterate, 10000), {query}"))
    assert len(player.still()) + len(str(player.data)) < 100_000
    assert player.data["iterations"][-1] >= 10_000


def test_numbers_that_are_not_finite_still_draw(first_view):
    view = first_view(ABO, LEARN_ABO)
    object.__setattr__(view.restarts[0].steps[0], "objective", -np.inf)
    player = draw(view)
    assert "nan" not in player.still() + str(player.data["tracks"])
    assert player.data["tracks"]["texts"][1][0] == "-inf"


def test_long_names_are_shortened_and_whole_on_hover(first_view):
    name = "確率" * 40
    player = draw(first_view(f"values(c, ['{name}', b]).  p(X) :- msw(c, X).", "learn([p(b)])"))
    [text] = parts(player, "label")[2]
    assert len(text.text) < 20
    assert name in text[0].text
