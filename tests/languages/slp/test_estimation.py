"""Failure-adjusted maximisation and Laplace labels."""

import pytest
from hypothesis import assume, given
from pytest import approx

from prism_kernel import Prism
from tests.languages.slp.enumeration import fam_update, probability, programs, source, text

ONE_UPDATE = ":- set_prism_flag(init, none), set_prism_flag(max_iterate, 1)."


def labels(prism, *names):
    return [p for name in names for p in prism.once(f"get_labels({name}, Ls)")["Ls"]]


def learned(clauses, data, settings=ONE_UPDATE):
    prism = Prism()
    prism.consult(f"{clauses}\n{settings}")
    prism.once(f"learn([{', '.join(f'count({text(a)},{n})' for a, n in data.items())}])")
    return prism


@given(programs())
def test_an_update_counts_the_failed_derivations(program):
    atoms = [("p", x, y) for x in "ab" for y in "ab"]
    data = {atom: i + 1 for i, atom in enumerate(atoms) if probability(program, atom)}
    assume(data)
    prism = learned(source(program), data)
    expected = fam_update(program, ("p", "U", "V"), data)
    assert labels(prism, "p/2", "q/2", "r/2") == approx(expected, abs=1e-9)


def test_an_update_with_infinitely_many_derivations():
    program = [
        (0.6, ("w", "end"), []),
        (0.3, ("w", ("c", "X", "W")), [("l", "X"), ("l", "X"), ("w", "W")]),
        (0.8, ("l", "a"), []),
        (0.2, ("l", "b"), []),
    ]
    data = {("w", "end"): 2, ("w", ("c", "a", ("c", "b", "end"))): 3}
    expected = fam_update(program, ("w", "U"), data, least=1e-9)
    assert labels(learned(source(program), data), "w/1", "l/1") == approx(expected, abs=1e-5)


def test_fam_reaches_the_conditional_optimum():
    clauses = "1 : pair(X) :- c(X), c(X). 0.5 : c(a). 0.5 : c(b)."
    prism = learned(clauses, {"pair(a)": 9, "pair(b)": 1}, ":- set_prism_flag(epsilon, 1.0e-13).")
    assert labels(prism, "c/1") == approx([0.75, 0.25], abs=1e-5)


@pytest.mark.parametrize("start", ["none", "random"])
def test_a_grammar_whose_derivations_need_not_end_is_learned_to_end(start):
    data = {"s([a],[])": 1, "s([a,a],[])": 1}
    prism = learned("0.9 : s --> s, s. 0.1 : s --> [a].", data, f":- set_prism_flag(init,{start}).")
    assert labels(prism, "s//0") == approx([0.25, 0.75])


def test_an_incomplete_definition_stays_so():
    prism = learned("0.3 : c(h). 0.3 : c(t).", {"c(h)": 3, "c(t)": 1}, "")
    assert labels(prism, "c/1") == approx([0.45, 0.15])


def test_background_with_several_solutions():
    clauses = "0.5 : a(X) :- cat(X). 0.5 : a(rex). cat(tom). cat(kit). cat(zoe)."
    prism = learned(clauses, {"a(tom)": 3, "a(rex)": 3}, ":- set_prism_flag(epsilon, 1.0e-13).")
    assert prism.once("normalised_prob(a(rex), P)")["P"] == approx(0.5, abs=1e-4)


def test_laplace_labels_share_an_example_among_its_refutations():
    clauses = """
        0.1 : r(a). 0.6 : r(X) :- known(X). 0.1 : r(c).
        known(a). known(b).
        0.2 : other(x).
    """
    settings = ":- set_prism_flag(slp_estimator, laplace)."
    prism = learned(clauses, {"r(a)": 4, "r(b)": 1}, settings)
    assert labels(prism, "r/1", "other/1") == approx([3 / 8, 4 / 8, 1 / 8, 0.2])


@pytest.mark.parametrize("estimator", ["fam", "laplace"])
def test_fixed_labels_stay(estimator):
    clauses = "1 : p(X) :- c(X). 0.9 : c(a). 0.1 : c(b)."
    settings = f":- fix_sw(c/1), set_prism_flag(slp_estimator, {estimator})."
    assert labels(learned(clauses, {"p(b)": 5}, settings), "c/1") == [0.9, 0.1]


def test_the_players_graphs_have_the_programs_own_names(prism):
    prism.consult("0.5 : nat(0). 0.5 : nat(s(N)) :- nat(N). 1 : some(a) :- nat(_).")
    shown = []
    prism.engine.display.graphical, prism.engine.display.show = True, shown.append
    prism.once("learn([nat(s(0)), some(a)])")
    (run,) = shown
    step = run.restarts[0].steps[-1]
    assert "nat(s(0))  [" in run.support_graph(0, step).text()
    assert "nat(A)  [" in run.support_graph(1, step).text()
