"""Learning from true and false atoms, by the three algorithms."""

import pytest

from prism_kernel import Prism
from prism_kernel.errors import PrismError

LAWN = """
    wet :- bs(sprinkler, today, 1).
    wet :- bs(rain, today, 1).
    slippery :- bs(rain, today, 1).
    :- set_sw(sprinkler, [0.7,0.3]), set_sw(rain, [0.2,0.8]), set_prism_flag(init, none).
"""
LAWN_DATA = {"\\+ wet, \\+ slippery": 30, "wet, \\+ slippery": 20, "wet, slippery": 50}
COINS = """
    values(first, [h,t], [0.6,0.4]). values(second, [h,t], [0.3,0.7]).
    toss(R) :- msw(first, X), ( X = h, R = stop ; X = t, msw(second, R) ).
    :- set_prism_flag(init, none).
"""
COINS_DATA = {"toss(stop)": 5, "toss(h)": 9, "toss(t)": 6}
# The three-state model of Sato 1995, section 5. The newest symbol comes first.
HMM = """
    says(Group, T, W) :- bs(Group, T, B), ( B = 1, W = a ; B = 0, W = b ).
    state(1, [], 0).
    state(1, [W|X], T) :- state(1, X, S), says(1, S, W), bs(0, S, 1), T is S+1.
    state(2, [W|X], T) :- state(1, X, S), says(2, S, W), bs(0, S, 0), T is S+1.
    state(2, [W|X], T) :- state(2, X, S), says(4, S, W), bs(3, S, 1), T is S+1.
    state(3, [W|X], T) :- state(2, X, S), says(5, S, W), bs(3, S, 0), T is S+1.
    string(Ws) :- state(3, Ws, _).

    run(3, _, Ws, Ws).
    run(1, T, X, Ws) :- bs(0, T, B), U is T+1,
        ( B = 1, says(1, T, W), run(1, U, [W|X], Ws) ; B = 0, says(2, T, W), run(2, U, [W|X], Ws) ).
    run(2, T, X, Ws) :- bs(3, T, B), U is T+1,
        ( B = 1, says(4, T, W), run(2, U, [W|X], Ws) ; B = 0, says(5, T, W), run(3, U, [W|X], Ws) ).
    set(Ps) :- forall(nth0(G, Ps, P), ( Q is 1-P, set_sw(G, [P,Q]) )).
"""
TABLE_3 = [0.3, 1.0, 0.5, 0.2, 0.0, 0.0]


def learned(text, data, switches, **flags):
    prism = Prism()
    prism.consult(text)
    for flag, value in flags.items():
        prism.once("set_prism_flag(F, V)", F=flag, V=value)
    prism.learn(data)
    return [prism.get_sw(switch)[0] for switch in switches]


MODELS = [(LAWN, LAWN_DATA, ["sprinkler", "rain"]), (COINS, COINS_DATA, ["first", "second"])]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("updates", [1, 2, 5])
@pytest.mark.parametrize("mode", ["ml", "ml_vt"])
def test_naive_and_graphical_em_make_the_same_updates(model, updates, mode):
    flags = {"max_iterate": updates, "learn_mode": mode}
    naive = learned(*model, em_algorithm="naive", **flags)
    assert naive == pytest.approx(learned(*model, **flags), rel=1e-12)


def test_naive_em_does_not_underflow():
    text = """
        values(c, [h,t], [1.0e-200,1.0]). :- set_prism_flag(init, none).
        g :- msw(c,h), msw(c,h), msw(c,_).
    """
    assert learned(text, ["g"], ["c"], em_algorithm="naive", max_iterate=1) == pytest.approx(
        [2 / 3]
    )


@pytest.mark.parametrize("algorithm", ["graphical", "naive", "worlds"])
def test_all_three_reach_the_optimum(algorithm):
    for model, optimum in zip(MODELS, ([0.4, 0.5], [0.25, 0.6]), strict=True):
        found = learned(*model, em_algorithm=algorithm, epsilon=1e-13)
        assert found == pytest.approx(optimum, abs=1e-5)


def test_an_update_over_worlds_is_that_of_the_1995_paper():
    """Where rain explains all, the sprinkler is on in a share 0.7 of the worlds."""
    found = learned(*MODELS[0], em_algorithm="worlds", max_iterate=1)
    assert found == pytest.approx([(20 + 50 * 0.7) / 100, 0.5])


def test_too_many_worlds_are_refused(prism, monkeypatch):
    monkeypatch.setattr("prism_kernel.learning.naive_em.MOST_FACTORS", 1000)
    prism.consult("a :- between(1, 20, T), bs(c, T, 1). :- set_prism_flag(em_algorithm, worlds).")
    with pytest.raises(PrismError, match="graphical"):
        prism.learn(["a"])


@pytest.mark.parametrize("algorithm", ["graphical", "worlds"])
def test_table_3_of_the_1995_paper(prism, algorithm):
    """The paper's one run of 100 samples is off by up to 0.05. So is the mean of ours."""
    prism.consult(HMM)
    runs = []
    for seed in range(8 if algorithm == "graphical" else 1):
        prism.once("random_set_seed(S), set(Ps)", S=seed, Ps=TABLE_3)
        strings = prism.once("get_samples_c([100,100], [run(1,0,[],W), string(W)], true, Gs, _)")
        data = [goal for goal in strings["Gs"] if algorithm == "graphical" or len(goal.args[0]) < 4]
        start = "set([0.5,0.7,0.5,0.5,0.3,0.3]), set_prism_flag(init, none)"
        prism.once(
            f"{start}, set_prism_flag(epsilon, 1.0e-9), set_prism_flag(em_algorithm, {algorithm})"
        )
        prism.learn(data)
        runs.append([prism.get_sw(str(group))[0] for group in range(6)])
        if algorithm == "worlds":
            prism.once(f"{start}, set_prism_flag(em_algorithm, graphical)")
            prism.learn(data)
            assert runs[0] == pytest.approx([prism.get_sw(str(g))[0] for g in range(6)], abs=0.01)
            return
    assert [sum(column) / 8 for column in zip(*runs, strict=True)] == pytest.approx(
        TABLE_3, abs=0.05
    )


DATA = {"rain, wet": 9, "rain, \\+ wet": 1, "\\+ rain, \\+ wet": 30}


@pytest.mark.parametrize(
    ("text", "rain", "wet"),
    [
        ("rain:0.5. wet:0.5 :- rain.", 0.25, 0.9),
        ("t(_)::rain. t(0.2)::wet :- rain.", 0.25, 0.9),
        ("0.5::rain. t(_)::wet :- rain.", 0.5, 0.9),
        ("rain:0.5. wet:0.5 :- rain. :- fix_annotations(wet).", 0.25, 0.5),
        ("0.5::rain. t(_)::wet :- rain. :- unfix_annotations(rain).", 0.25, 0.9),
    ],
)
def test_annotations_are_learned_unless_they_are_fixed(prism, text, rain, wet):
    prism.consult(text)
    prism.learn(DATA)
    assert prism.once("get_annotations(rain, rain:P)")["P"] == pytest.approx(rain)
    assert prism.once("get_annotations(wet, (wet:P :- rain))")["P"] == pytest.approx(wet)


def test_learned_annotations_outlive_a_rerun_and_print_as_a_program(prism, capsys):
    text = "n(1). t(_)::a(X) ; t(_)::b(X) :- n(X)."
    prism.consult(text)
    prism.learn({"a(1)": 3, "b(1)": 1})
    prism.consult(text)
    capsys.readouterr()
    prism.once("show_annotations")
    assert capsys.readouterr().out == "a(A):0.75 ; b(A):0.25 :- n(A).\n"
