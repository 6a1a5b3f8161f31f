"""The models of Sato, Kameya and Zhou (2005), as they are in examples/."""

import random
from collections import Counter
from functools import cache
from statistics import fmean

import pytest

# Table 1: the probability of each switch's first outcome.
HABITS = {"next(r0)": 0.7, "next(r1)": 0.3, "order(r0)": 0.4, "order(r1)": 0.5}
MENUS = {"r0": [("pizza", 900), ("sandwich", 400)], "r1": [("hamburger", 400), ("sandwich", 500)]}
LINES = [{0, 1, 2}, {3, 4, 5}, {6, 7, 8}, {0, 3, 6}, {1, 4, 7}, {2, 5, 8}, {0, 4, 8}, {2, 4, 6}]


def first_probability(prism, switch):
    return prism.once(f"get_sw({switch}, [_, _, [P|_]])")["P"]


def test_one_update_on_the_coins_is_that_of_fam(example):
    coins = example("agreeing_coins")
    assert coins.prob("failure") == pytest.approx(0.8 * 0.7 + 0.2 * 0.3)
    coins.once("set_prism_flag(init, none), set_prism_flag(max_iterate, 1)")
    coins.learn({"failure": 1, "agreed(heads)": 3, "agreed(tails)": 7})
    tries = 10 / (0.8 * 0.3 + 0.2 * 0.7)
    assert first_probability(coins, "coin(left)") == pytest.approx((3 + tries * 0.8 * 0.7) / tries)


def test_even_numbers(example):
    evens = example("even_numbers")
    numerals = ["s(" * n + "0" + ")" * n for n in range(6)]
    assert [evens.once(f"even({n})") is not None for n in numerals] == [True, False] * 3
    for tosses in (1, 5, 60):
        even = (1 + (1 - 2 * 0.3) ** tosses) / 2
        assert evens.prob(f"even_heads({tosses})") == pytest.approx(even)
        assert evens.prob(f"not(even_heads({tosses}))") == pytest.approx(1 - even)


def test_the_professor(example):
    professor = example("dieting_professor")
    assert professor.prob("success") == pytest.approx(0.651407403216, abs=1e-12)
    assert professor.prob("failure") == pytest.approx(0.348592596784, abs=1e-12)


def kept_weeks(seed, size):
    chance, weeks = random.Random(seed).random, Counter()
    while weeks.total() < size:
        place, lunches = "r0", []
        for _ in range(7):
            lunches.append(MENUS[place][chance() >= HABITS[f"order({place})"]])
            place = "r0" if chance() < HABITS[f"next({place})"] else "r1"
        if sum(calories for _, calories in lunches) < 4000:
            weeks[f"week([{','.join(dish for dish, _ in lunches)}])"] += 1
    return weeks


def test_table_1_and_the_bias_of_plain_em(example):
    professor = example("dieting_professor")
    professor.once("set_prism_flag(epsilon, 1.0e-3)")

    def mean_estimate(samples, *extra):
        runs = []
        for seed, weeks in enumerate(samples):
            professor.once(f"set_seed({seed})")
            professor.learn({**weeks, **dict.fromkeys(extra, 1)})
            runs.append([first_probability(professor, name) for name in HABITS])
        return [fmean(column) for column in zip(*runs, strict=True)]

    samples = [kept_weeks(seed, 500) for seed in range(50)]
    adjusted, plain = mean_estimate(samples, "failure"), mean_estimate(samples[:5])
    assert adjusted == pytest.approx(list(HABITS.values()), abs=0.02)
    assert plain[2] < HABITS["order(r0)"] - 0.1  # the weeks with most pizza are missing


@cache
def x_wins(noughts, crosses):
    if any(line <= noughts for line in LINES):
        return 0.0
    if any(line <= crosses for line in LINES):
        return 1.0
    free = set(range(9)) - noughts - crosses
    if len(noughts) == len(crosses):
        return fmean(x_wins(noughts | {cell}, crosses) for cell in free)
    return fmean(x_wins(noughts, crosses | {cell}) for cell in free) if free else 0.0


def test_tic_tac_toe_agrees_with_the_game_tree(example):
    game = example("tic_tac_toe")
    success, failure = game.prob("success"), game.prob("failure")
    assert success + failure == pytest.approx(1, abs=1e-12)
    assert failure == pytest.approx(x_wins(frozenset(), frozenset()), abs=1e-12)
