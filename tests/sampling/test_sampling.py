from collections import Counter

import pytest

MODEL = """
values(die, [1-3], [0.2,0.0,0.8]).
values(wheel, [1-5000]).
roll(X) :- msw(die, X).
:- random_set_seed(7).
"""


@pytest.fixture
def prism(prism):
    prism.consult(MODEL)
    return prism


def test_samples_follow_the_parameters_and_the_seed(prism):
    query = "random_set_seed(3), get_samples(3000, roll(_), S)"
    samples = prism.once(query)["S"]
    counts = Counter(sample.args[0] for sample in samples)
    assert counts.keys() == {1, 3}
    assert counts[1] / 3000 == pytest.approx(0.2, abs=0.03)
    assert prism.once(query)["S"] == samples
    prism.set_sw("die", [0, 1, 0])
    assert prism.once("roll(X)") == {"X": 2}


def test_a_named_trial_is_one_variable_within_a_sample_even_across_backtracking(prism):
    again = "findall(_X, (between(1, 20, _), msw(wheel, t(1), _X)), L)"
    firsts = [prism.once(again)["L"] for _ in range(5)]
    assert all(len(set(values)) == 1 for values in firsts)
    assert len({values[0] for values in firsts}) == 5
    samples = prism.once("get_samples(5, (msw(wheel,1,_), msw(wheel,1,_)), S)")["S"]
    assert all(left == right for left, right in (sample.args for sample in samples))
    assert len(set(map(str, samples))) == 5


def test_a_sample_inside_a_query_has_its_own_trials(prism):
    inner = "sample((member(_, [a,b]), msw(wheel, t, In)))"
    answers = list(prism.query(f"msw(wheel, t, Out), {inner}, msw(wheel, t, Out)"))
    assert answers == [answers[0]] * 2
    assert answers[0]["In"] != answers[0]["Out"]
    assert prism.once("msw(wheel,t,X), catch(sample(throw(e)), e, true), msw(wheel,t,X)")


def test_bs_needs_no_declaration(prism):
    prism.consult("rain :- bs(sky, today, 1). :- set_sw(sky, [1,0]).")
    assert prism.once("rain, bs(other, 1, X)")["X"] in (0, 1)


def test_soft_msw_draws_without_replacement(prism):
    prism.consult("values(s, [a,b,c,d], [0.5,0.2,0.3,0]).")
    query = "findall(_L, (between(1,3000,_), findall(_X, soft_msw(s,_X), _L)), Ls)"
    orders = Counter(map("".join, prism.once(query)["Ls"]))
    assert orders["acb"] / 3000 == pytest.approx(0.5 * 0.3 / 0.5, abs=0.03)
    assert orders["bca"] / 3000 == pytest.approx(0.2 * 0.3 / 0.8, abs=0.02)
    assert prism.prob("b_msw(s, c)") == pytest.approx(0.3)


def test_constrained_sampling_stops_at_either_bound(prism):
    found = prism.once("get_samples_c([inf,10], [roll(X),X], X == 1, S, [Yes,No])")
    assert (found["S"], found["Yes"]) == ([1] * 10, 10)
    assert found["No"] > 10
    assert prism.once("get_samples_c([30,10], roll(2), true, S, C)") == {"S": [], "C": [0, 30]}
    assert prism.once("get_samples(3, roll(2), S)") is None


def test_random_select_takes_ranges_and_distributions(prism):
    assert prism.once("random_select([a,4-6], 0:0:1:0, X)") == {"X": 5}
