"""Learned and restored numbers are never lost by accident, and never go to other outcomes."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from prism_kernel import Prism
from prism_kernel.errors import PrismError, Source
from prism_kernel.program.loader import load, withdraw

MODELS = [
    "values(coin, [head,tail]).",
    "values(coin, [head,tail], [0.5,0.5]).",
    "values(coin, Sides) :- Sides = [head,tail].",
]
SLIPS = [
    "",
    "values(Coin, [sun,rain]).",
    "values(Coin, [sun,rain,snow]). values(coin, [head,tail]).",
    "values(coin, [tail,head]).",
    "values(coin, [head,tail,edge], uniform).",
    "values(coin, [head,tial]). win :- msw(coin, head).",
    "values(coin, [head,tail], [0.6,0.4]).",
    "values(coin, [head,tail], fix@[0.6,0.4]).",
    "values(coin, [head,tail], [0.6,0.6]).",
    "values(coin, [head,tail,edge], [0.5,0.5]).",
]


def run(prism, text, cell="model"):
    load(prism.engine, Source(text), cell)


def probs(prism, name="coin"):
    return prism.get_sw(name).tolist()


def learn(prism):
    prism.once("set_prism_flag(learn_message, none)")
    prism.learn({"msw(coin, head)": 3, "msw(coin, tail)": 1})


@pytest.fixture(params=["learned", "restored"])
def train(request, tmp_path):
    """Gives the coin the probabilities 0.75 and 0.25."""
    (file := tmp_path / "saved").write_text("switch(coin,unfixed,[head,tail],[0.75,0.25]).")
    if request.param == "learned":
        return learn
    return lambda prism: prism.once("restore_sw(F)", F=str(file))


@given(st.sampled_from(MODELS), st.lists(st.tuples(st.sampled_from(SLIPS), st.booleans())))
def test_the_numbers_return_after_any_slips(train, model, slips):
    run(prism := Prism(), model)
    train(prism)
    for slip, is_used in slips:
        with suppress(PrismError):
            run(prism, slip)
            if is_used and (found := prism.once("get_sw(coin, _, V, P)"))["V"] != ["head", "tail"]:
                assert len(set(found["P"])) == 1
    run(prism, model)
    [record] = prism.query("get_sw(_, Status, _, P)")
    assert record == {"Status": "unfixed", "P": pytest.approx([0.75, 0.25])}


def test_a_slip_in_another_cell_is_mended_by_deleting_it(prism):
    run(prism, "values(weather, [sun,rain]).", "weather")
    run(prism, MODELS[0] + " :- set_sw(coin, 1:4).")
    run(prism, "values(Weather, [sun,rain]).", "weather")
    assert prism.once("get_sw(coin, _, V, P)") == {"V": ["sun", "rain"], "P": [0.5, 0.5]}
    withdraw(prism.engine, ["weather"])
    assert probs(prism) == [0.2, 0.8]


def test_each_list_of_outcomes_has_its_own_numbers(prism):
    run(prism, ":- dynamic size/1. size(2). values(die, [1-N]) :- size(N).")
    prism.learn({"msw(die, 1)": 3, "msw(die, 2)": 1})
    prism.once("retract(size(_)), assert(size(4)), set_sw(die, 1:1:1:2)")
    prism.once("retract(size(_)), assert(size(2))")
    assert probs(prism, "die") == pytest.approx([0.75, 0.25])
    prism.once("retract(size(_)), assert(size(4))")
    assert probs(prism, "die") == [0.25] * 4


@pytest.mark.parametrize(
    ("before", "after"), [("set_sw(coin, 1:9)", "true"), ("true", "fix_sw(_)")]
)
def test_running_the_model_again_keeps_them(prism, train, before, after):
    run(prism, MODELS[1])
    prism.once(before)
    train(prism)
    prism.once(after)
    run(prism, MODELS[1])
    assert probs(prism) == pytest.approx([0.75, 0.25])
    prism.once("unfix_sw(coin), set_sw(coin, 1:9)")
    run(prism, MODELS[1])
    assert probs(prism) == [0.5, 0.5]


def test_learned_hyperparameters_return_too(prism):
    run(prism, model := "values(coin, [head,tail], a@2). :- set_prism_flag(learn_mode, vb).")
    prism.once("set_prism_flag(reset_hparams, off)")
    learn(prism)
    run(prism, model.replace("a@2", "a@7"))
    assert prism.once("get_sw_a(coin, _, _, A)")["A"] == [7, 7]
    run(prism, model)
    assert prism.once("get_sw_a(coin, _, _, A)")["A"] == pytest.approx([5, 3])


@pytest.mark.parametrize("edit", ["0.4 : c(h). 0.6 : c(t).", "0.5 : c(h). 0.5 : c(x)."])
def test_learned_labels_return_too(prism, edit):
    run(prism, model := "0.5 : c(h). 0.5 : c(t).")
    prism.learn({"c(h)": 3, "c(t)": 1})
    run(prism, edit)
    assert prism.prob("c(h)") == pytest.approx(float(edit[:3]))
    run(prism, model)
    assert prism.prob("c(h)") == pytest.approx(0.75)


@pytest.mark.parametrize("suffix", ["", "_d", "_a", "_pd", "_pa", "_tsv", "_d_tsv", "_pd_tsv"])
def test_with_nothing_to_save_the_file_stays(prism, tmp_path, suffix):
    (file := tmp_path / "saved").write_text("precious")
    run(prism, MODELS[0])
    with pytest.raises(PrismError, match="nothing to save"):
        prism.once(f"save_sw{suffix}({'F, F' if suffix in ('_pd', '_pa') else 'F'})", F=str(file))
    assert file.read_text() == "precious"


@pytest.mark.parametrize("text", ["", "% only a comment\n"])
@pytest.mark.parametrize("goal", ["sw(F)", "sw_d(F)", "sw_a(F)", "sw_pd(F, F)", "sw_pa(F, F)"])
def test_an_empty_file_is_not_restored(prism, tmp_path, goal, text):
    (file := tmp_path / "saved").write_text(text)
    with pytest.raises(PrismError, match="holds no switches"):
        prism.once(f"restore_{goal}", F=str(file))


@pytest.mark.parametrize("model", [*MODELS, "values(_, [head,tail])."])
def test_one_line_says_that_they_are_kept(prism, capsys, train, model):
    run(prism, model)
    run(prism, model)
    train(prism)
    run(prism, "values(die, [1-6]).", "another")
    assert capsys.readouterr().err == ""
    run(prism, model)
    [line] = capsys.readouterr().err.splitlines()
    assert "probabilities of coin are kept. To reset them, use set_sw/2" in line
    prism.once("set_sw(coin, uniform)")
    run(prism, model)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    "goal", [":- set_sw(coin, 1:9).", "set_sw(coin, 1:9).", ":- learn([msw(coin, head)])."]
)
def test_nothing_is_said_of_numbers_that_the_cell_replaces(prism, capsys, goal):
    run(prism, MODELS[0])
    learn(prism)
    run(prism, f"{MODELS[0]} {goal}")
    assert capsys.readouterr().err == ""


def test_the_line_comes_before_an_answer_that_uses_them(prism, views):
    run(prism, MODELS[0])
    learn(prism)
    views.clear()
    run(prism, MODELS[0] + " ?- show_sw. ?- learn([msw(coin, head)]).")
    assert "are kept" in views[0].text() and "0.75" in views[1].text()


@pytest.mark.parametrize("slip", [SLIPS[1], SLIPS[3], SLIPS[6]])
def test_one_line_says_that_they_are_put_aside(prism, capsys, slip):
    run(prism, MODELS[0])
    learn(prism)
    run(prism, slip)
    assert "numbers of coin are put aside" in capsys.readouterr().err
    run(prism, MODELS[0])
    assert "of coin are kept" in capsys.readouterr().err


def test_a_refused_directive_only_hides_them(prism):
    run(prism, MODELS[0])
    learn(prism)
    with pytest.raises(PrismError, match="sum to"):
        run(prism, MODELS[0] + " :- set_sw(coin, [0.6,0.6]).")
    with pytest.raises(PrismError, match="was refused"):
        probs(prism)
    run(prism, MODELS[0])
    assert probs(prism) == pytest.approx([0.75, 0.25])
