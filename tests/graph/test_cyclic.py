import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from prism_kernel import Prism
from prism_kernel.errors import PrismError

OFF = ":- set_prism_flag(error_on_cycle, off).\n"
BRANCHING = """
values(fate, [die,split]).
dies :- msw(fate, die).
dies :- msw(fate, split), dies, dies.
"""
WALK = """
values(step, [-1,1], [{up},{down}]).
wins(0).
wins(N) :- N > 0, N < {size}, msw(step, D), M is N+D, wins(M).
"""


@pytest.mark.parametrize("die", [0.0, 1e-200, 0.1, 0.3, 0.499, 0.5, 0.501, 0.7, 1.0])
def test_extinction_is_the_least_root(prism, die):
    prism.consult(BRANCHING)
    prism.set_sw("fate", [die, 1 - die])
    expected = 1 if die >= 0.5 else die / (1 - die)
    assert prism.once("nonlin_prob(dies, P)")["P"] == pytest.approx(expected, rel=1e-10, abs=0)


def test_plain_inferences_refuse_a_cycle_until_the_flag_is_off(prism):
    prism.consult(BRANCHING + ":- set_sw(fate, [0.2,0.8]).")
    for goal in ("prob(dies, _)", "viterbi(dies, _)", "probf(dies, _)", "learn([dies])"):
        with pytest.raises(PrismError, match="dies is part of its own explanation"):
            prism.once(goal)
    prism.consult(OFF)
    assert prism.prob("dies") == pytest.approx(0.25)
    best = [0.2, 0.8 * 0.2**2, *[0.8**2 * 0.2**3] * 2, *[0.8**3 * 0.2**4] * 5]  # Catalan numbers
    assert prism.once("n_viterbi(9, dies, Ps)")["Ps"] == pytest.approx(best)


@pytest.mark.parametrize(("size", "towards"), [(10, 0.4), (1500, 0.5), (1500, 0.1)])
def test_the_gamblers_ruin_does_not_underflow(prism, size, towards):
    prism.consult(OFF + WALK.format(size=size, up=towards, down=1 - towards))
    ratio = towards / (1 - towards)
    if ratio == 1:
        expected = -math.log(size)
    else:
        expected = (size - 1) * math.log(ratio) + math.log((1 - ratio) / (1 - ratio**size))
    assert prism.once(f"log_prob(wins({size - 1}), L)")["L"] == pytest.approx(expected, rel=1e-9)


def test_a_cycle_above_a_tiny_probability(prism):
    prism.consult(
        OFF
        + """
        values(c, [h,t], [0.25,0.75]).
        heads(0).
        heads(N) :- N > 0, msw(c, h), M is N-1, heads(M).
        wait :- msw(c, t), wait.
        wait :- msw(c, h), heads(900).
    """
    )
    assert prism.once("log_prob(wait, L)")["L"] == pytest.approx(900 * math.log(0.25))


@pytest.mark.parametrize("again", ["loop", "loop, loop", "msw(c, _), loop"])
def test_a_sum_without_bound_is_an_error(prism, again):
    prism.consult(OFF + f"values(c, [h,t]). loop :- msw(c, h). loop :- {again}.")
    with pytest.raises(PrismError, match="without bound"):
        prism.prob("loop")


rules = st.lists(st.tuples(st.integers(1, 9), st.lists(st.integers(0, 2), max_size=2)), max_size=3)


@given(st.tuples(rules, rules, rules))
def test_random_equations_agree_with_iteration_and_its_derivatives(system):
    system = [[(12, []), *each] for each in system]
    prism, text, theta = Prism(), OFF, []
    for i, each in enumerate(system):
        weights = [weight for weight, _ in each] + [2]  # the last outcome fails
        theta.append(np.array(weights) / sum(weights))
        text += f"values(s({i}), [0-{len(each)}], {':'.join(map(str, weights))}).\n"
    for i, each in enumerate(system):
        for j, (_, calls) in enumerate(each):
            text += f"x({i}) :- msw(s({i}), {j}){''.join(f', x({c})' for c in calls)}.\n"
    prism.consult(text)

    def iterate(scale):
        """The value of x(0), with each use of x(1) multiplied by `scale`."""
        x = [0.0] * 3
        for _ in range(400):
            x = [
                sum(p * math.prod(x[c] for c in calls) for p, (_, calls) in zip(ps, each))  # noqa: B905
                for ps, each in zip(theta, system, strict=True)
            ]
            x[1] *= scale
        return x[0]

    assert prism.prob("x(0)") == pytest.approx(iterate(1), rel=1e-9)
    uses = math.log(iterate(1 + 1e-6) / iterate(1 - 1e-6)) / 2e-6
    found = prism.once("chindsight(x(0), x(1), Ps)")["Ps"]
    assert sum(p for _, p in found) == pytest.approx(uses, rel=1e-5, abs=1e-8)


def test_expected_counts_in_a_branching_process(prism):
    prism.consult(OFF + BRANCHING + "colony :- dies. :- set_sw(fate, [0.75,0.25]).")
    assert prism.once("chindsight(colony, dies, [[_,N]])")["N"] == pytest.approx(1 / (1 - 2 * 0.25))
    prism.set_sw("fate", [0.5, 0.5])
    with pytest.raises(PrismError, match="infinitely often"):
        prism.once("chindsight(colony, dies, _)")
