import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from prism_kernel import Compound, Prism, PrismError

COIN = "values(coin, [head,tail]). toss(Side) :- msw(coin, Side)."

atoms = st.text(max_size=4).filter(lambda name: name not in ("[]", "."))
values = st.recursive(
    atoms | st.integers() | st.floats(allow_nan=False, allow_infinity=False),
    lambda parts: (
        st.lists(parts, max_size=3)
        | st.builds(Compound, atoms, st.lists(parts, min_size=1, max_size=3).map(tuple))
    ),
)


@given(values)
def test_a_value_comes_back_as_it_went_in(value):
    assert Prism().once("Out = In", In=value) == {"Out": value}


def test_answers_are_found_one_at_a_time(prism):
    prism.consult("nat(0). nat(s(N)) :- nat(N).")
    first, second = prism.query("nat(N)"), prism.query("?- nat(M).")
    assert [str(next(first)["N"]) for _ in range(2)] == ["0", "s(0)"]
    assert next(second) == {"M": 0}
    assert next(first) == {"N": Compound("s", (Compound("s", (0,)),))}


def test_arrays_and_long_or_deep_terms_pass(prism):
    assert prism.once("Rows = [_, Last]", Rows=np.arange(4).reshape(2, 2)) == {"Last": [2, 3]}
    assert prism.once("Out = In", In=np.arange(20_000))["Out"] == list(range(20_000))
    prism.consult("deep(0, z) :- !. deep(N, s(T)) :- M is N - 1, deep(M, T).")
    assert str(prism.once("deep(5000, T)")["T"]) == "s(" * 5000 + "z" + ")" * 5000


def test_a_string_is_an_atom_and_never_code(prism):
    assert prism.once("atom(X)", X="a), halt, f(b") == {}


@pytest.mark.parametrize("given", [{"X": math.nan}, {"X": {}}, {"Y": 1}])
def test_a_value_that_has_no_place_is_refused(prism, given):
    with pytest.raises(PrismError):
        prism.query("write(X)", **given)


def test_prob(prism):
    prism.consult(COIN)
    prism.set_sw("coin", np.array([0.75, 0.25]))
    assert prism.prob("toss(head)") == 0.75
    assert prism.prob("toss(S)", S="tail") == 0.25
    assert prism.prob("toss(edge)") == 0.0
    prism.once("set_prism_flag(log_scale, on)")
    assert prism.prob("toss(edge)") == -math.inf


def test_prob_with_evidence(prism):
    prism.consult("0.5::a. 0.5::b. c :- a. c :- b.")
    assert prism.prob("a", "c") == pytest.approx(2 / 3)


def test_learn_from_counts(prism):
    prism.consult(COIN)
    statistics = prism.learn({"toss(head)": np.int64(3), "toss(tail)": 1})
    assert prism.get_sw("coin") == pytest.approx([0.75, 0.25])
    assert statistics["log_likelihood"] == pytest.approx(math.log(0.75**3 * 0.25))


def test_samples_can_be_learned_from(prism):
    prism.consult(COIN + " :- random_set_seed(1).")
    samples = prism.sample("toss(_)", 50)
    prism.learn(samples)
    assert 0 < prism.get_sw("coin")[0] < 1
    assert prism.get_sw("coin")[0] == pytest.approx(samples.count(Compound("toss", ("head",))) / 50)
    assert prism.sample("toss(edge)") is None


def test_two_models_share_nothing(prism):
    prism.consult(":- op(700, xfx, likes). p(1).")
    with pytest.raises(PrismError, match="no predicate p/1"):
        Prism().once("p(_)")
    with pytest.raises(PrismError, match="Syntax"):
        Prism().once("X = (a likes b)")


@pytest.fixture
def manual(tmp_path, monkeypatch):
    """Run the example under a heading of docs/python.md, and give its text and its variables."""
    page = (Path(__file__).parents[1] / "docs/python.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    rows = ["gull,short,yellow", "tern,long,red", "gull,,yellow", "tern,long,"] * 3
    Path("birds.csv").write_text("\n".join(["Species,Wing,Bill colour", *rows]))

    def run(heading):
        example = page.split(f"# {heading}\n")[1].split("```python\n")[1].split("```")[0]
        exec(example, names := {})
        return example, names

    return run


@pytest.mark.parametrize("heading", ["`Prism`", "Words that training never saw"])
def test_the_examples_in_the_manual(manual, heading):
    assert "assert" in manual(heading)[0]


def test_from_a_data_frame_to_predictions_in_ten_lines(manual):
    example, names = manual("From a data frame to predictions")
    assert len(list(filter(None, example.splitlines()))) <= 10
    assert names["chances"]["gull"].tolist() == pytest.approx([1, 0] * 6, abs=1e-3)
    assert names["guesses"].loc[2].tolist() == ["gull", "short", "yellow"]


def test_the_classifier_in_the_manual(manual):
    assert manual("scikit-learn")[1]["search"].best_score_ == 1
