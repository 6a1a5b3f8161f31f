"""A switch never falls back on its default because the directive that sets it was refused."""

from pathlib import Path

import pytest

from prism_kernel.cli import execute
from prism_kernel.errors import PrismError

MODEL = """
values(coin, [head,tail]). values(die(_), [1-3]). values(other, [a,b]).
toss(X) :- msw(coin, X).
"""
REFUSED = [
    ":- set_sw(coin, [1.0,1.0]).",
    "set_sw(coin, [1.0,1.0]).",
    ":- set_sw(coin, 3:1). :- set_sw(coin, [1.0]).",
    ":- fix_sw(coin, [0.2,0.2]).",
    ":- set_sw(coin), set_sw_all(_, [2,3]).",
    "init :- forall(member(S, [coin]), set_sw(S, [2,3])). :- init.",
    ":- initialization(set_sw(coin, [2,3])).",
    ":- set_sw(die(1), [2,3]), set_sw(coin, [0.1,0.9]).",
    "values(coin, [head,tail], [2,3]).",
    "values(coin, [head,tail], (fix@[0.1,0.9], d@[1])).",
    ":- restore_sw(weights).",
    ":- restore_sw(missing).",
]
USES = [
    "prob(toss(head), _)",
    "exact_prob(toss(head), _)",
    "toss(_)",
    "get_samples(2, toss(_), _)",
    "viterbi(toss(head), _)",
    "hindsight(toss(head), _, _)",
    "get_sw(coin, _)",
    "show_sw",
    "save_sw(saved)",
]


@pytest.fixture
def prism(prism, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("weights").write_text("switch(coin,unfixed,[head,tail],[2.0,3.0]).\n")
    prism.consult(MODEL)
    return prism


def refuse(prism, text):
    with pytest.raises(PrismError):
        prism.consult(text)


@pytest.mark.parametrize("text", REFUSED)
def test_the_switch_cannot_be_used_until_it_is_set(prism, text):
    refuse(prism, text)
    for use in USES:
        with pytest.raises(PrismError, match=r"no probabilities.*error_on_invalid_distribution"):
            prism.once(use)
    with pytest.raises(PrismError, match="was refused"):
        prism.get_sw("coin")
    prism.set_sw("coin", [0.3, 0.7])
    assert prism.prob("toss(head)") == pytest.approx(0.3)


@pytest.mark.parametrize(
    "mending",
    [
        "?- learn([toss(head), count(toss(tail), 3)]).",
        ":- set_sw_all(_, 1:3).",
        "values(coin, [head,tail], 1:3).",
    ],
)
def test_other_ways_of_setting_it(prism, mending):
    refuse(prism, REFUSED[0])
    prism.consult(mending)
    assert prism.prob("toss(head)") == pytest.approx(0.25)


@pytest.mark.parametrize(
    "text",
    ["values(coin, [head,tail], fix@[0.2,0.8]).", ":- set_sw(coin, [0.2,0.8]), fix_sw(coin)."],
)
def test_undoing_the_edit_brings_the_numbers_back(prism, text):
    prism.consult(text)
    refuse(prism, text.replace("0.2", "0.7"))
    prism.consult(text)
    assert prism.once("get_sw(coin, I)")["I"] == ["fixed", ["head", "tail"], [0.2, 0.8]]


def test_other_switches_go_on(prism):
    refuse(prism, REFUSED[0])
    refuse(prism, ":- set_sw(die(_), 1:2:3).")
    assert len(prism.once("get_samples(2, msw(other, _), L)")["L"]) == 2
    with pytest.raises(PrismError, match=r"die\(red\) has no probabilities"):
        prism.prob("msw(die(red), 1)")


def test_a_refusal_waits_for_the_declaration(prism):
    refuse(prism, ":- set_sw(late, [0.1,0.9]).")
    with pytest.raises(PrismError, match="was refused"):
        prism.consult("values(late, [a,b]). ?- msw(late, _).")


def test_refused_pseudo_counts_stop_only_learning(prism):
    refuse(prism, ":- set_sw_d(coin, [1]).")
    assert prism.prob("toss(head)") == 0.5
    with pytest.raises(PrismError, match="no pseudo counts"):
        prism.learn(["toss(head)"])


def test_a_caught_error_or_a_query_changes_nothing(prism):
    prism.consult(":- catch(set_sw(coin, [2,3]), _, true).")
    refuse(prism, "?- set_sw(coin, [2,3]).")
    assert prism.prob("toss(head)") == 0.5


@pytest.mark.parametrize(
    ("main", "status"), [("toss(_)", 1), ("true", 1), ("set_sw(coin, uniform), toss(_)", 0)]
)
def test_the_exit_status(prism, main, status):
    Path("m.psm").write_text(f"{MODEL} {REFUSED[0]} prism_main :- {main}.")
    assert execute(["run", "m.psm"]) == status


@pytest.mark.parametrize(
    "probs", [[0.66, 0.22, 0.11], [0.17] * 6, [0.13, 0.88], [0.98, 0.012, 0.0071], [0.333] * 3]
)
def test_rounded_probabilities_are_used_as_written(prism, capsys, probs):
    prism.consult(f"values(s, [1-{len(probs)}], {probs}).")
    assert prism.get_sw("s").tolist() == probs
    assert capsys.readouterr().err.count("used as written") == 1


@pytest.mark.parametrize(
    "probs", ["0.3,0.3,0.3", "0.50,0.48,0", "0.333,0.333,0.324", "1/3,1/3,8/25"]
)
def test_other_sums_are_refused(prism, probs):
    with pytest.raises(PrismError, match="not to 1"):
        prism.once(f"set_sw(die(1), [{probs}])")


@pytest.mark.parametrize("outcomes", ["[a,b,a]", "[1-3,2]", "[0-10@5,5-6]", "[1-1,1-2,2-1]"])
def test_an_outcome_occurs_once(prism, outcomes):
    with pytest.raises(PrismError, match="more than once"):
        prism.consult(f"values(fact, {outcomes}).")
    prism.consult(f"values(rule, L) :- L = {outcomes}.")
    for goal in ("msw(fact, _)", "prob(msw(rule, _), _)", "get_values(rule, _)"):
        with pytest.raises(PrismError, match="more than once"):
            prism.once(goal)
