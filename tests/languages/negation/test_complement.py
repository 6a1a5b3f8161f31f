"""A goal and its negation share out the worlds, also where the goal's explanations overlap."""

import pytest
from hypothesis import given, settings

from tests.exact.test_random_programs import coin_programs, coin_text, loaded, proofs_in_worlds

COINS = "values(c, [h,t], [0.3,0.7]). values(d, [h,t], [0.6,0.4]). "
TWO_WAYS = "q :- msw(c, _). q :- msw(c, h), msw(d, _). "


@pytest.mark.parametrize(
    ("text", "mass"),
    [
        (TWO_WAYS + "p :- q, msw(d, t).", 0.4 + 0.6 * 0.3 * 0.4),
        (TWO_WAYS + "p :- ( q -> msw(d, t) ; fail ).", 0.4 + 0.6 * 0.3 * 0.4),
        (TWO_WAYS + "r :- q. p :- r, msw(d, t).", 0.4 + 0.6 * 0.3 * 0.4),
        ("q. q :- msw(d, _). p :- q, msw(d, t).", 0.4 + 0.6 * 0.4),
    ],
)
def test_a_later_draw_follows_each_proof_of_a_subgoal(prism, text, mass):
    prism.consult(COINS + text)
    found = prism.once("exact_prob(p, P), exact_prob(not(p), N), prob(not(p), Sum)")
    assert found == pytest.approx({"P": mass, "N": 1 - mass, "Sum": 1 - mass})


@settings(max_examples=80)
@given(coin_programs)
def test_a_negation_holds_in_the_worlds_with_no_proof(program):
    mass = sum(weight for weight, proofs in proofs_in_worlds(program) if not proofs)
    prism = loaded(coin_text(program))
    assert prism.prob("not(p)") == pytest.approx(mass)
    assert prism.once("exact_prob((p ; not(p)), P)")["P"] == pytest.approx(1)
