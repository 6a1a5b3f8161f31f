"""Loading labelled clauses, and what they give."""

import math
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from prism_kernel import Prism
from prism_kernel.errors import PrismError, Source
from prism_kernel.notebook.help import listing
from prism_kernel.program.loader import load, withdraw
from tests.languages.slp.enumeration import probability, programs, source, text

ROUTE = """
1/3 : route(short).
1/3 : route(X) :- detour(X).
1/3 : route(long).
0.5 : detour(long).
0.2 : detour(scenic).
"""
NAT = "0.25 : nat(0).\n0.5 : nat(s(N)) :- nat(N).\n"
EXAMPLE_5 = "0.5 : p(X) :- q(X).\n0.5 : q(a)."


def labels(prism, name):
    return prism.once(f"get_labels({name}, Ls)")["Ls"]


@given(programs(), st.tuples(*[st.sampled_from(["a", "b", "U", "V"])] * 2))
def test_prob_is_the_sum_over_refutations(program, arguments):
    prism, goal = Prism(), ("p", *arguments)
    prism.consult(source(program))
    assert prism.prob(text(goal)) == approx(probability(program, goal), abs=1e-12)


@given(programs())
def test_with_background_knowledge_the_general_goal_sums_over_its_atoms(program):
    """The predicate r loses its labels, and each variable ranges over a and b."""
    clauses = [
        f"{label!r} : " * (head[0] != "r")
        + f"{text(head)} :- {', '.join([*map(text, body), *(f'd({x})' for x in head[1:])])}."
        for label, head, body in program
    ]
    prism = Prism()
    prism.consult("\n".join([*clauses, "d(a). d(b)."]))
    atoms = [prism.once(f"probfi(p({x},{y}), [node(_,_,P)|_])") for x in "ab" for y in "ab"]
    assert prism.prob("p(_,_)") == approx(sum(atom["P"] for atom in atoms if atom))


@pytest.mark.parametrize(
    ("clauses", "goal", "expected"),
    [
        (NAT, "nat(_)", 0.25 / (1 - 0.5)),
        (NAT, "nat(apple)", 0.0),
        (NAT + "0.8 : some :- nat(_), nat(_).", "some", 0.2),
        ("0.3 : p. 0.5 : p :- p.", "p", 0.6),
        ("0.4 : t(leaf). 0.6 : t(n(L,R)) :- t(L), t(R).", "t(_)", 2 / 3),
        ("0.4 : n(0). 0.5 : n(N) :- n(M), N is M+1.", "n(_)", 0.8),
        ("0.6 : s --> s, s. 0.4 : s --> [a].", "s(_,[])", 2 / 3),
        ("0.6 : s --> s, s. 0.4 : s --> [a].", "phrase(s,_)", 2 / 3),
        ("0.6 : s --> s, s. 0.4 : s --> [a].", "phrase(s,[a,a,a])", 2 * 0.6**2 * 0.4**3),
        ("0.2 : s --> w, s. 0.3 : s --> []. w --> [a] ; [b].", "s(_,_)", 0.3 / (1 - 0.4)),
        ("0.5 : s(A,C) :- w(A,B), s(B,C). 0.2 : s(A,A). w([a|T],T).", "s(_,[])", 0.4),
        ("0.3 : likes(X) :- pet(X,_). pet(al,cat). pet(al,rat).", "likes(al)", 0.3),
        ("0.3 : likes(X) :- pet(X,_). pet(al,cat). pet(al,rat). pet(bo,cat).", "likes(_)", 0.6),
        ("0.2 : odd(N) :- between(1,4,K), N is K mod 2.", "odd(_)", 0.4),
        (NAT + "w(a,N) :- nat(N). w(b,N) :- nat(N).", "w(_,_)", 1.0),
        (ROUTE, "\\+ route(long)", 1 - 1 / 3 - 1 / 6),
    ],
)
def test_sums_that_are_known(prism, clauses, goal, expected):
    prism.consult(clauses)
    assert prism.prob(goal) == approx(expected)


def test_normalised_probability(prism):
    prism.consult(ROUTE + NAT)
    assert prism.once("normalised_prob(route(long), P)")["P"] == approx(1.5 / 2.7)
    assert prism.once("normalised_prob(nat(s(0)), P)")["P"] == approx(0.25)
    assert prism.once("normalised_prob(nat(a), P)")["P"] == 0
    with pytest.raises(PrismError, match="one call of a predicate"):
        prism.once("normalised_prob((nat(X), route(X)), P)")


def test_a_sum_that_cannot_be_had_is_refused_in_the_programs_own_names(prism):
    prism.consult(NAT + "1 : twice(N) :- nat(N), nat(N).\n:- set_prism_flag(max_subgoals, 3000).")
    assert prism.prob("twice(0)") == approx(1 / 16)
    for query in ("normalised_prob(twice(0), P)", "learn([twice(0)])"):
        with pytest.raises(PrismError, match=r"all the refutations of twice\(_\).*does not end"):
            prism.once(query)
    with pytest.raises(PrismError, match=r"in (nat|twice)/1\."):
        prism.prob("twice(_)")


@pytest.mark.parametrize(
    ("interpretation", "is_model"),
    [
        ("1:p(a), 0:p(b), 1:q(a), 0:q(b)", True),
        ("0.1:p(a), 0.9:p(b), 0.5:q(a), 0.5:q(b)", False),
        ("1/4:p(a), 3/4:p(b), 0.5:q(a), 0.5:q(b)", True),
        ("1:p(b), 1:q(a)", False),
        ("1:p(a)", False),
    ],
)
def test_models_of_the_papers_example_5(prism, interpretation, is_model):
    prism.consult(EXAMPLE_5)
    assert (prism.once(f"is_slp_model([{interpretation}])") is not None) == is_model


@pytest.mark.parametrize("items", ["0.5:p(a)", "p(a)", "1:p(_)", "0.5:p(a), 0.5:p(a)", "1:r(a)"])
def test_what_is_no_interpretation_is_an_error(prism, items):
    prism.consult(EXAMPLE_5)
    with pytest.raises(PrismError):
        prism.once(f"is_slp_model([{items}])")


@pytest.mark.parametrize(
    ("clauses", "culprit", "words"),
    [
        ("0.7 : p(a). 0.6 : p(b).", "0.6 : p(b)", "add up to 1.3"),
        ("0.5 : p(a). p(b).", "p(b)", "has no label"),
        ("p(b). 0.5 : p(a).", "p(b)", "has no label"),
        ("0.5 : s --> [a]. s(X, X).", "s(X, X)", "has no label"),
        ("half : p(a).", "half", "label half is no probability"),
        ("P : p(P).", "P :", "label P is no probability"),
        ("-0.1 : p.", "-0.1", "no probability"),
        ("1.5 : p.", "1.5", "no probability"),
        ("1/0 : p.", "1/0", "no probability"),
        ("0.5 : 3.", "0.5", "one atom"),
        ("0.5 : a ; 0.5 : b.", "0.5 : a", "one head"),
        ("0.5 : p :- q, !.", "!", "cannot hold a cut"),
        (":- dynamic p/1. 0.5 : p(a).", "p/1", "dynamic declaration"),
    ],
)
def test_refusals_point_at_the_fault_and_change_nothing(prism, clauses, culprit, words):
    with pytest.raises(PrismError, match=words) as caught:
        prism.consult(clauses)
    assert caught.value.span.text.startswith(culprit)
    assert listing(prism.engine) == "The program is empty."


def test_labels_cannot_be_spread_over_cells(prism):
    prism.consult(":- discontiguous p/1. p(a).")
    with pytest.raises(PrismError, match="in one cell"):
        prism.consult("0.5 : p(b).")


def test_a_program_may_define_the_colon(prism):
    prism.consult("z : nat. s(X) : nat :- X : nat.")
    assert prism.once("s(s(z)) : T") == {"T": "nat"}


def test_double_colons_are_labels_only_in_slp_files(prism, tmp_path):
    for suffix, expected in ((".slp", 0.8), (".pl", 1 - 0.5 * 0.7)):
        (path := tmp_path / f"coin{suffix}").write_text("0.5 :: c(h).\n0.3 :: c(t).\n")
        prism.load(path)
        assert prism.prob("c(_)") == approx(expected)


def test_sampling_picks_one_clause_for_each_call(prism):
    prism.consult(ROUTE + ":- random_set_seed(1).")
    tries = 4000
    found = prism.once(f"get_samples_c({tries}, route(_), true, Ss, _)")["Ss"]
    counts = Counter(map(str, found))
    for name, p in {"short": 1 / 3, "long": 1 / 2, "scenic": 1 / 15}.items():
        assert counts[f"route({name})"] / tries == approx(p, abs=4 * math.sqrt(p / tries))


def test_cells_are_edited_shadowed_and_deleted(prism):
    m = prism.engine
    load(m, Source("0.5 : c(h). 0.5 : c(t)."), "first")
    load(m, Source("0.0 : c(h). 1.0 : c(t)."), "first")
    assert labels(prism, "c/1") == [0, 1]
    prism.once("set_sw(c/1, [1, 0])")
    load(m, Source("0.0 : c(h). 1.0 : c(t). other."), "first")
    assert labels(prism, "c/1") == [1, 0]
    load(m, Source("c(x). c(y)."), "second")
    assert [answer["X"] for answer in prism.query("c(X)")] == ["x", "y"]
    withdraw(m, ["second"])
    assert [answer["X"] for answer in prism.query("c(X)")] == ["h"]


def test_what_is_shown_has_the_users_clauses(prism, capsys):
    prism.consult(NAT)
    assert listing(prism.engine) == NAT.strip()
    for query in ("listing", "show_labels"):
        prism.once(query)
        assert capsys.readouterr().out.strip() == NAT.strip()
    for query in ("show_sw", "probf(nat(s(0)))", "viterbif(nat(s(0)))", "show_graph(nat(s(0)))"):
        prism.once(f"prob(nat(_), _), {query}")
        shown = capsys.readouterr().out
        assert "nat(s(N)) :- nat(N)" in shown
        assert "$" not in shown


def test_an_explanation_counts_once_if_a_variable_goal_repeats_it(prism):
    prism.consult("""0.25 : coin(h). 0.75 : coin(t).
        seen(X) :- coin(X).
        seen(X) :- G = coin(X), G.""")
    assert prism.prob("seen(h)") == approx(0.25)
