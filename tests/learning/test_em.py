"""EM's variants against enumeration, closed forms and values recorded from PRISM 2.4."""

import math
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammaln

from prism_kernel import Prism
from prism_kernel.graph import parts
from prism_kernel.learning import e_steps
from prism_kernel.learning.data import Condition, observe
from prism_kernel.learning.learn import Method, learn
from prism_kernel.syntax.reader import parse
from tests.learning.hidden_markov import PROGRAM, SWITCHES, parameters, set_flags, statistic

SIZES = [2, 2, 2, 3, 3]


@pytest.fixture
def hmm(prism):
    prism.consult(PROGRAM)
    return prism


def paths(word):
    """Each state sequence as the places of its outcomes among `parameters`."""
    for states in product((0, 1), repeat=len(word)):
        moves = [2 + 2 * a + b for a, b in pairwise(states)]
        emissions = [6 + 3 * s + "abc".index(x) for s, x in zip(states, word, strict=True)]
        yield [states[0], *moves, *emissions]


@given(
    st.dictionaries(st.text("abc", min_size=1, max_size=5), st.integers(1, 9), min_size=1),
    st.integers(0, 1000),
    st.sampled_from([0, 0.5]),
    st.sampled_from(["ml", "ml_vt"]),
)
def test_one_update_equals_enumeration(words, seed, pseudo, mode):
    words = {"ab": 1} | words
    prism, random = Prism(), np.random.default_rng(seed)
    prism.consult(PROGRAM)
    for switch, size in zip(SWITCHES, SIZES, strict=True):
        prism.set_sw(switch, random.dirichlet(np.ones(size)))
    prism.once(f"set_sw_all_d(_, {pseudo})")
    set_flags(prism, max_iterate=1, learn_mode=mode, learn_message="none")
    before, counts = parameters(prism), np.full(12, float(pseudo))
    for word, count in words.items():
        joint = np.array([before[path].prod() for path in paths(word)])
        if mode == "ml_vt":
            joint = np.isclose(joint, joint.max(), rtol=1e-9, atol=0)
        for path, share in zip(paths(word), joint / joint.sum(), strict=True):
            np.add.at(counts, path, count * share)
    totals = np.repeat(np.add.reduceat(counts, [0, 2, 4, 6, 9]), SIZES)
    expected = np.divide(counts, totals, out=before, where=totals > 0)

    prism.learn({f"word([{','.join(word)}])": count for word, count in words.items()})

    assert parameters(prism) == pytest.approx(expected, abs=1e-12)
    combine = max if mode == "ml_vt" else sum
    assert statistic(prism, "log_likelihood") == pytest.approx(
        sum(n * math.log(combine(expected[p].prod() for p in paths(w))) for w, n in words.items())
    )


LEANING = "set_sw_a(emit(s), [4.0,1.0,0.5])"
VB = {"learn_mode": "both", "reset_hparams": "off", "epsilon": "1.0e-12"}


@pytest.mark.parametrize(
    ("goal", "flags", "emits_a", "figures"),
    [
        ("true", {}, 0.679741614, {"num_iterations": 17, "lambda": -29.071943644}),
        ("true", {}, 0.679741614, {"bic": -36.349989040, "num_parameters": 7}),
        (
            "set_sw_all_d(_, 0.5)",
            {},
            0.671431754,
            {"log_likelihood": -30.174683112, "log_post": -37.570750973, "cs": -39.628589357},
        ),
        ("fix_sw(move(s))", {}, 0.692093501, {"num_iterations": 35, "lambda": -30.409295611}),
        (
            "true",
            {"daem": "on", "itemp_init": 0.7, "itemp_rate": 1.2},
            0.625027290,
            {"num_iterations": 115, "log_likelihood": -30.920453760},
        ),
        (
            "set_sw_all_d(_, 0.1)",
            {"daem": "on", "itemp_init": 0.7},
            0.470064348,
            {"num_iterations": 22, "log_post": -34.969854773},
        ),
        (
            "set_sw_all_d(_, 0.5)",
            {"learn_mode": "ml_vt"},
            0.688888889,
            {"num_iterations": 2, "log_likelihood": -31.832241066, "log_post": -40.014538661},
        ),
        (LEANING, VB, 0.72457296, {"free_energy": -37.808073327}),
        (LEANING, VB | {"daem": "on"}, 0.72457296, {"free_energy": -37.808073327}),
        (
            "set_sw_a(emit(s), [9.0,5.0,0.5]), set_sw_a(emit(t), [0.5,1.0,9.0])",
            VB | {"learn_mode": "both_vt"},
            0.64,
            {"free_energy": -36.700009565},
        ),
    ],
)
def test_agrees_with_the_original(hmm, goal, flags, emits_a, figures):
    set_flags(hmm, **flags)
    hmm.once(f"random_set_seed(1), {goal}, train")
    assert hmm.get_sw("emit(s)")[0] == pytest.approx(emits_a, abs=1e-6)
    assert {name: statistic(hmm, name) for name in figures} == pytest.approx(figures, abs=1e-8)


def test_the_report_is_the_originals(hmm, capsys):
    hmm.once("train, graph_statistics")
    lines = [
        s for s in capsys.readouterr().out.splitlines() if "time" not in s and "space" not in s
    ]
    assert lines == [
        "#goals: 0(5)",
        "Exporting switch information to the EM routine ... done",
        "#em-iters: 0.(17) (Converged: -29.071943644)",
        "Statistics on learning:",
        "        Graph size: 182",
        "        Number of switches: 5",
        "        Number of switch instances: 12",
        "        Number of iterations: 17",
        "        Final log likelihood: -29.071943644",
        "Type show_sw to show the probability distributions.",
        "Statistics on the size of the explanation graphs:",
        "  num_subgraphs         : 37",
        "  num_nodes             : 182",
        "  num_goal_nodes        : 62",
        "  num_switch_nodes      : 120",
        "  avg_shared            : 1.67567568",
    ]
    set_flags(hmm, learn_message="em", max_iterate=3)
    hmm.once("start, train")
    assert capsys.readouterr().out.startswith("#em-iters: 0(3) (Stopped: ")


def test_restarts_keep_the_best_and_a_seed_repeats_them(hmm, capsys):
    set_flags(hmm, init="random", restart=6, max_iterate=4, learn_message="em")
    hmm.once("random_set_seed(3), train")
    ends = [float(line.split()[-1][:-1]) for line in capsys.readouterr().out.splitlines()]
    assert len(set(ends)) == 6
    first = parameters(hmm)
    words = hmm.once("get_goal_counts(X)")["X"]
    assert sum(n * math.log(hmm.prob(g)) for g, n, _ in words) == pytest.approx(max(ends))
    hmm.once("random_set_seed(3), train")
    assert (parameters(hmm) == first).all()


def test_the_result_is_the_same_on_any_number_of_cores(hmm, monkeypatch):
    from concurrent.futures import ThreadPoolExecutor

    hmm.once("train")
    whole, results = parameters(hmm), []
    monkeypatch.setattr(parts, "SMALLEST_PART", 20)
    monkeypatch.setattr(parts, "MOST_GROWTH", 5)
    for cores in (1, 3):
        with ThreadPoolExecutor(cores) as pool:
            monkeypatch.setattr(e_steps, "_threads", lambda _, pool=pool: pool)
            hmm.once("start, train")
            assert pool._threads
        results.append(parameters(hmm).tolist())
    assert results[0] == results[1] == pytest.approx(whole, abs=1e-12)


def test_the_free_energy_of_complete_data_is_the_marginal_likelihood(prism):
    prism.consult("values(die, [1,2,3]). roll(X) :- msw(die, X).")
    set_flags(prism, default_sw_a="1.0e-5")
    prism.once("learn_h([(4 times roll(1)), roll(3)])")
    prior, posterior = np.full(3, 1e-5), 1e-5 + np.array([4, 0, 1])
    exact = (gammaln(posterior) - gammaln(prior)).sum() - gammaln(5 + 3e-5) + gammaln(3e-5)
    assert statistic(prism, "free_energy") == pytest.approx(exact)
    assert prism.once("get_sw_a(die, [_,_,X])")["X"] == pytest.approx(posterior)


def test_named_trials_share_their_switch(prism):
    prism.consult("values(c, [h,t]). pair(A,B) :- msw(c,1,A), msw(c,2,B).")
    prism.learn({"pair(h,t)": 2, "pair(h,h)": 1})
    assert prism.get_sw("c") == pytest.approx([4 / 6, 2 / 6])


AGREEING = """
values(coin, [h,t]).
agree(X) :- msw(coin, X), msw(coin, X).
failure :- msw(coin, X), msw(coin, Y), X \\== Y.
"""


def test_failed_tries_are_allowed_for(prism):
    # Given agreement, the odds of heads are squared.
    prism.consult(AGREEING)
    set_flags(prism, epsilon="1.0e-13")
    prism.learn({"failure": 1, "agree(h)": 9, "agree(t)": 1})
    assert prism.get_sw("coin") == pytest.approx([0.75, 0.25], abs=1e-5)
    assert statistic(prism, "log_likelihood") == pytest.approx(9 * math.log(0.9) + math.log(0.1))


@given(st.lists(st.integers(1, 50), min_size=3, max_size=3), st.integers(0, 1000))
def test_a_success_goal_leads_to_the_conditional_optimum(counts, seed):
    # Two free parameters can fit any distribution over the three successes.
    prism = Prism()
    prism.consult("""
        values(_, [h,t]).
        g(0) :- msw(a,h), msw(a,h), msw(a,h).
        g(1) :- msw(a,t), msw(b,h), msw(b,h).
        g(2) :- msw(a,t), msw(b,t), msw(b,t), msw(b,t).
    """)
    set_flags(prism, epsilon="1.0e-12", learn_message="none")
    prism.once(f"random_set_seed({seed})")
    data = observe([parse(f"count(g({i}),{n})") for i, n in enumerate(counts)])
    data.conditions.append(Condition(parse("g(_)"), sum(counts), succeeds=True))
    learn(prism.engine, data, Method())
    probs = np.array([prism.prob(f"g({i})") for i in range(3)])
    assert probs / probs.sum() == pytest.approx(np.array(counts) / sum(counts), abs=1e-5)


def test_a_long_observation_with_tiny_parameters(prism):
    prism.consult("""
        values(c, [h,t]).
        run(0).
        run(N) :- N > 0, msw(c,h), M is N-1, run(M).
        tail :- msw(c,t).
        :- set_sw(c, [1.0e-300, 1.0]), set_prism_flag(init, none).
    """)
    prism.learn({"run(3000)": 1, "tail": 1000})
    assert prism.get_sw("c") == pytest.approx([0.75, 0.25])


def test_data_files(prism, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.dat").write_text("agree(h).\ncount(agree(t), 2).\nagree(h).\n")
    (tmp_path / "b.dat").write_text("agree(h).\n3 times agree(t).\n")
    prism.consult(AGREEING + "data('a.dat').")
    set_flags(prism, learn_message="none")
    prism.once("learn, show_goals")
    assert capsys.readouterr().out.splitlines() == [
        "Goal agree(h) (count=2, freq=50.000%)",
        "Goal agree(t) (count=2, freq=50.000%)",
        "Total_count=4",
    ]
    set_flags(prism, data_source="file('b.dat')")
    prism.learn()
    assert prism.get_sw("coin") == pytest.approx([0.25, 0.75])
