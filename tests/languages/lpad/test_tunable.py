"""`t(_)`, against the results of `problog lfi` 2.3, and data that say nothing."""

import pytest

from prism_kernel.errors import PrismError

TWO, THREE = "t(_)::a ; t(_)::b.", "t(_)::a ; t(_)::b ; 0.2::c."
EITHER = "t(0.2)::a. t(0.6)::b. x :- a. x :- b."
NOTHING = "The data say nothing"
PATIENTS = """
values(ill, [yes,no]). values(test(_), [yes,no]).
pat(X) :- msw(ill, X).
row(X, Y) :- msw(ill, X), msw(test(X), Y).
anyone :- pat(_).
"""


@pytest.mark.parametrize(
    ("text", "data", "wanted"),
    [
        (TWO, {"a": 3, "\\+ a": 2}, {"a": 0.6, "b": 0.4}),
        (THREE, {"a": 3, "b": 1, "c": 4}, {"a": 0.6, "b": 0.2, "c": 0.2}),
        (THREE, {"a": 2, "\\+ a": 3}, {"a": 0.4, "b": 0.4, "c": 0.2}),  # by calculus
        ("t(_)::a ; 0.2::c.", {"a": 3, "\\+ a": 5}, {"a": 0.375, "c": 0.2}),
        ("0.5::r. t(_)::a ; t(_)::b :- r.", {"r, a": 3, "r, \\+ a": 1, "\\+ r": 4}, {"b": 0.125}),
        ("t(0.2)::a ; t(0.3)::b. x :- a. x :- b.", {"x": 1}, {"a": 0.4, "b": 0.6}),
        ("t(0.2)::a ; t(0.3)::b.", {"a": 1, "\\+ a": 3}, {"a": 0.25, "b": 0.75}),
    ],
)
def test_what_is_learned(prism, text, data, wanted):
    prism.consult(f"{text} :- set_prism_flag(epsilon, 1.0e-14).")
    prism.learn(data)
    assert {atom: prism.prob(atom) for atom in wanted} == pytest.approx(wanted, abs=1e-6)


def test_among_equal_optima_em_over_worlds_finds_that_of_problog(prism):
    prism.consult(f"{EITHER} :- set_prism_flag(epsilon, 0), set_prism_flag(em_algorithm, worlds).")
    prism.learn(["x", "\\+ x"])
    assert [prism.prob("a"), prism.prob("b")] == pytest.approx([0.13962039, 0.41886117], abs=1e-6)


def test_em_starts_at_the_written_values_unless_init_is_none(prism):
    prism.consult(f"{EITHER} :- set_prism_flag(max_iterate, 1).")
    for _ in range(2):
        prism.learn(["x", "\\+ x"])
        assert prism.prob("a") == pytest.approx(0.2 / 0.68 / 2)
    a, x = prism.prob("a"), prism.prob("x")
    prism.once("set_prism_flag(init, none)")
    prism.learn(["x", "\\+ x"])
    assert prism.prob("a") == pytest.approx(a / x / 2)


@pytest.mark.parametrize("setting", ["learn_mode, both", "default_sw_d, 1"])
def test_a_prior_leaves_the_fixed_head_alone(prism, setting):
    prism.consult(f"{THREE} :- set_prism_flag({setting}).")
    prism.learn({"a": 3, "b": 1, "c": 4})
    assert [prism.prob(atom) for atom in "abc"] == pytest.approx([0.8 * 4 / 6, 0.8 * 2 / 6, 0.2])


def test_some_head_must_hold(prism):
    prism.consult(TWO)
    with pytest.raises(PrismError, match="observation"):
        prism.learn(["a", "\\+ a, \\+ b"])


def test_python_gets_the_warning_of_a_cell(prism, capsys):
    prism.consult(PATIENTS)
    prism.learn(["pat(Yes)", "pat(No)", "pat(Yes)", "pat(no)"])
    said = capsys.readouterr().err
    assert said.count("The outcome is yes") == said.count("The outcome is no") == 1
    prism.prob("pat(Yes)", Yes="no")
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    "flag", ["init, random", "init, none", "learn_mode, vb", "learn_mode, ml_vt", "default_sw_d, 1"]
)
@pytest.mark.parametrize(
    ("data", "warns"),
    [
        (["pat(_)", "row(_, _)"], True),
        (["pat(_)"] * 1000 + ["pat(yes)"], False),
        (["row(_, yes)", "row(_, no)"], False),
        (["row(yes, _)", "row(no, _)"], False),
    ],
)
def test_data_that_say_nothing(prism, capsys, flag, data, warns):
    prism.consult(f"{PATIENTS} :- set_prism_flag({flag}).")
    prism.learn(data)
    assert (NOTHING in capsys.readouterr().err) == warns


@pytest.mark.parametrize(("setting", "goal"), [("true", "anyone"), ("fix_sw(ill)", "row(yes, _)")])
def test_data_without_a_missing_value_may_say_nothing_too(prism, capsys, setting, goal):
    prism.consult(f"{PATIENTS} :- {setting}.")
    prism.learn([goal])
    assert NOTHING in capsys.readouterr().err
