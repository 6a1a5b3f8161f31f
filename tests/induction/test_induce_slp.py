"""The two stages that learn a stochastic logic program."""

import math

import pytest

from tests.induction.problems import EXAMPLES

ANIMALS = (EXAMPLES / "animal_taxonomy.psm").read_text(encoding="utf-8")
GRAMMAR = (EXAMPLES / "english_grammar.psm").read_text(encoding="utf-8")


def labels(prism, name):
    return prism.once(f"get_labels({name}, Ls)")["Ls"]


def test_the_taxonomy_is_right(prism, run):
    view = run(ANIMALS, "prism_main")
    prism.consult(view.source)
    assert labels(prism, "class/2") == pytest.approx([n / 24 for n in (8, 6, 5, 5)], abs=1e-5)
    wanted = prism.once("training(_A), held_out(_B), append(_A, _B, _C), msort(_C, All)")["All"]
    classes = "animal(_A), member(_C, [mammal,bird,fish,reptile]), prob(class(_A,_C), _P), _P > 0"
    assert prism.once(f"findall(class(_A,_C), ({classes}), _L), msort(_L, All)")["All"] == wanted


def test_the_grammar_is_right(prism, run):
    view = run(GRAMMAR, "prism_main")
    assert [search.clause(search.tried[search.best]).count("(") for search in view.rounds] == [
        3,
        4,
        4,
    ]
    prism.consult(view.source)
    assert labels(prism, "sentence/2") == pytest.approx([6 / 19, 9 / 19, 4 / 19], abs=1e-5)
    for words in ("[the,cat,sees]", "[cat,the,sleeps]", "[the,cat,sleeps,a,boat]"):
        assert prism.prob(f"sentence({words}, [])") == 0


@pytest.mark.parametrize(
    ("program", "atoms"),
    [(ANIMALS, "{}(Es)"), (GRAMMAR, "{}(_S), examples(_S, Es)")],
    ids=["animals", "grammar"],
)
def test_held_out_examples_are_likelier_than_under_memorising(prism, run, program, atoms):
    prism.consult(run(program, "prism_main").source)
    training, held_out = (prism.once(atoms.format(n))["Es"] for n in ("training", "held_out"))
    learned = [prism.once("normalised_prob(E, P)", E=example)["P"] for example in held_out]
    memorised = [training.count(example) / len(training) for example in held_out]
    assert math.prod(learned) > math.prod(memorised) == 0
    # It also beats a memory that keeps one Laplace count for each atom of the right types.
    space = 25 * 4 if program is ANIMALS else sum(12**n for n in range(3, 7))
    smoothed = [(training.count(example) + 1) / (len(training) + space) for example in held_out]
    assert math.prod(learned) > math.prod(smoothed)


def test_the_score_is_equation_10(run):
    search = run(ANIMALS + ":- set_prism_flag(progol_boost, 1).", "prism_main").rounds[0]
    best = search.tried[search.best]
    assert search.clause(best) == "class(A,mammal) :- gives_milk(A)."
    m, p, mammals = 20, 7, 9
    bits = -p * math.log2(p / m / mammals)
    assert best.score == pytest.approx(m / p * (p * (1 + math.log2(m)) - 2 - bits))


def test_the_incomplete_probability_prefers_short_derivations(run):
    program = """:- modeh(1, p(+x)), modeb(1, wide(+x)), modeb(1, narrow(+x)).
        :- set_prism_flag(progol_likelihood, incomplete).
        wide(a). wide(b). wide(c). wide(d). wide(e). wide(f). wide(g). wide(h).
        narrow(a). narrow(b). narrow(c). narrow(d)."""
    search = run(program, "induce_slp([p(a),p(b),p(c),p(d)], _)").rounds[0]
    bits = {search.clause(tried): tried.terms[1] for tried in search.tried.values()}
    assert bits["p(A) :- wide(A)."] == pytest.approx(4 * 3)
    assert bits["p(A) :- narrow(A)."] == pytest.approx(4 * 2)
    assert search.clause(search.tried[search.best]) == "p(A) :- narrow(A)."


def test_recursion_and_the_labels_that_learn_gives(prism, run):
    program = """:- modeh(1, word([])), modeh(1, word([#letter|+letters])).
        :- modeb(1, word(+letters)).
        data([word([]), word([a]), word([b]), word([a,a]), word([a,b]), word([a,a,b]), word([a]),
              word([b,a]), word([a,b,a]), word([a,a,a]), word([b,b]), word([b,a,a]), word([])])."""
    view = run(program, "data(Es), induce_slp(Es, _)")
    prism.consult(view.source)
    found = labels(prism, "word/1")
    assert found == pytest.approx([14 / 39, 16 / 39, 9 / 39], abs=1e-5)
    prism.once("set_prism_flag(slp_estimator, laplace), data(Es), learn(Es)")
    assert labels(prism, "word/1") == pytest.approx(found, abs=1e-5)


def test_repeats_count_and_the_terms_are_labelled_clauses(prism):
    prism.consult(":- modeh(1, coin(#side)).")
    answer = prism.once("induce_slp([coin(h),coin(t),coin(h),coin(h)], [P:coin(h), Q:coin(t)])")
    assert answer == pytest.approx({"P": 4 / 6, "Q": 2 / 6})
    assert prism.once("induce_slp([], Clauses)") == {"Clauses": []}
