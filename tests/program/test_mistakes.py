"""The catalogue of beginners' mistakes. Each gets a short message with its cause and its fix."""

from pathlib import Path

import pytest

from prism_kernel.errors import PrismError

MODEL = """
    values(coin, [head,tail]).
    values(die(_), [1-6]).
    toss(X) :- msw(coin, X).
    first(X) :- msw(coin, 1, X).
    flip(X) :- msw(coin, Y), X = Y.
    parent(tom, bob).
"""
LONGEST = 280  # characters
NOT_AN_OUTCOME = "heads is not an outcome of the switch coin, which has [head,tail]. Did you mean"

# The caret belongs under what follows ‸.
ERRORS = [
    # Punctuation
    ("p(a)‸\np(b).", "A period is missing"),
    ("p‸(a :- q.", "A closing ) is missing"),
    ("p([a,b‸).", "Expected ] to close"),
    ("p(a)‸).", "closes no bracket"),
    ("q(X) :- parent‸ (X, _).", "Remove the space between parent and its bracket"),
    ("‸p(a),\np(b).", "End each fact with a period"),
    ("‸p(a),\nq(X) :- p(X).", "End each fact with a period"),
    ("q(X) :- p(X),\nr(X) ‸:- p(X).", "end with a period?"),
    ("q(X) ‸: - parent(X, _).", "Remove the space inside :-"),
    ("p(it‸'s).", "This quote is never closed"),
    ("p(‸\u2018a\u2019).", "left single quotation mark"),
    ("p(X) ‸← q(X).", "Type :- in its place"),
    ("?- consult('C:‸\\Users\\me\\x.psm').", "or / in a path"),
    ("?- prism(hmm‸.psm).", "needs single quotes"),
    ('?- ‸format("%f", [0.5]).', "starts with ~, not with %"),
    # Names
    ("‸Toss(head).", "Write toss(...) in lower case"),
    ("‸values(c, [Head,Tail]).", "a name that starts with a capital"),
    ("?- ‸tos(X).", "Did you mean toss/1?"),
    ("?- ‸prob(tos(head), P).", "Did you mean toss/1?"),
    ("?- ‸sampel(toss(X)).", "Did you mean sample/1?"),
    ("?- ‸toss(a, b).", "no predicate toss/2. Did you mean toss/1?"),
    ("?- ‸set_prism_flag(epsilom, 0.1).", "Did you mean epsilon?"),
    # Other languages
    ("‸# a comment\np(a).", "A comment starts with %"),
    ("p(a). ‸# fact", "A comment starts with %"),
    ("p(a). ‸// a fact", "A comment starts with %"),
    ("?- ‸1 <= 2.", "is written =<"),
    ("?- 1 ‸=> 2.", "is written >="),
    ("?- 1 ‸!= 2.", "Did you mean \\=?"),
    ("?- ‸X := 1.", "Use is for arithmetic"),
    ("q :- a ‸and b.", "Did you mean a comma?"),
    ("q ‸if a.", "Did you mean :-?"),
    ("?- !‸parent(a, b).", "Not is written \\+"),
    ("import ‸numpy as np", "%%python"),
    ("parent(tom, X)‸?", "A query starts with ?-"),
    ("‸| ?- parent(tom, X).", "Remove the prompt"),
    # Arithmetic and terms
    ("?- ‸X is Y + 1.", "Arithmetic needs numbers"),
    ("?- ‸X is n + 1.", "A variable takes a capital"),
    ("?- ‸P is prob(toss(head)).", "A predicate gives its result in an argument"),
    ("‸?- X = f(X).", "Use a new variable"),
    # Switches
    ("?- ‸msw(con, X).", "Did you mean coin? If not, declare its outcomes"),
    ("?- ‸set_sw(urn, [0.5,0.5]).", "Declare its outcomes: values(urn, [...])"),
    ("?- ‸msw(die(_), X).", "holds a variable that has no value yet"),
    ("?- ‸msw(X, coin).", "Its name comes first"),
    ("?- ‸msw(head, coin).", "The switch comes first: msw(coin, head)"),
    ("?- ‸set_sw([0.5,0.5], coin).", "The name of the switch comes first"),
    ("?- ‸sample(coin).", "call it as msw(coin, Value)"),
    ("‸values(c, a, b).", "values(coin, [head,tail])"),
    # Probabilities
    ("‸values(c, [a,a,b]).", "lists a more than once"),
    ("?- ‸set_sw(coin, [0.5,0.6]).", "sum to 1.1, not to 1"),
    ("?- ‸set_sw(coin, [60,40]).", "Divide percentages by 100"),
    ("?- set_sw(coin, ‸[60%,40%]).", "Write 60% as 0.6"),
    ("?- ‸set_sw(coin, [0,6,0,4]).", "Decimals take a point"),
    ("?- ‸set_sw(coin, [0.5]).", "one number for each of the 2 outcomes"),
    ("‸60::rain.", "must be from 0 to 1"),
    ("‸0.6::a ; 0.6::b.", "add up to 1.2"),
    ("?- ‸prob(P, toss(head)).", "Check Goal in prob(Goal, P)"),
    ("?- ‸viterbig([head,_]).", "A list is no goal"),
    ("?- ‸prob(P).", "Check Goal in prob(Goal)"),
    ("?- ‸get_samples(toss(X), 10, L).", "Check N in get_samples(N, Goal, Samples)"),
    # Learning
    ("?- ‸learn(toss(head)).", "A list stands in square brackets"),
    ("?- ‸learn([]).", "Give at least one goal"),
    ("?- ‸learn.", "has no data file"),
    ("?- ‸learn([head,tail]).", "A goal for it is msw(coin, head)"),
    (
        "?- ‸learn([toss(head),toss(heads)]).",
        f"(item 2 of the data): it has no explanation. {NOT_AN_OUTCOME}",
    ),
    ("?- ‸learn([flip(heads)]).", "heads occurs nowhere in the program. Did you mean head?"),
    ("data('tosses.dat').\n?- ‸learn.", "toss(edge) (tosses.dat, line 3)"),
    (
        "?- fix_sw(coin, [1,0]), ‸learn([toss(tail)]).",
        "probability 0 to the observation toss(tail)",
    ),
]

WARNINGS = [
    *(
        (f"?- {goal}.", NOT_AN_OUTCOME)
        for goal in ("prob(toss(heads), P)", "prob(first(heads), P)", "viterbi(toss(heads))")
    ),
    ("?- sample(toss(heads)).", NOT_AN_OUTCOME),
    ("?- get_samples(3, toss(heads), L).", NOT_AN_OUTCOME),
    ("t :- msw(coin, heads).", NOT_AN_OUTCOME),
    (
        "roll(X) :- msw(die(red), X).\n?- prob(roll(7)).",
        "7 is not an outcome of the switch die(red)",
    ),
    ("likes(Mary, wine).", "the atom is mary"),
    ("?- prob(toss(Head), P).", "The outcome is head"),
    ("?- prob(toss(head), p).", "the result needs a variable"),
    ("?- prob(first(head) | first(tail), P).", "write prob(Goal, Evidence, P)"),
    ('?- prob(toss("head"), P).', "For the atom, write head"),
    ('values(c, ["yes","no"]).', "For the atom, write yes"),
    ("values(c, a, b, d).", "The outcomes go in a list"),
    ("answer(0.55)\n\n% check it\n:- write(done).", "no period follows this fact"),
    ("values(c, [1..6]).", "A range is 1-6"),
    ("values(c, [a;b]).", "Put commas between outcomes"),
    ("values(c, [a:0.5,b:0.5]).", "Probabilities go in a list of their own"),
    ("t(Y) :- msw(coin, X), !, Y = X.", "only the switch's first outcome"),
    ("?- foreach(I in 1..3, (X is 2*I, write(X))).", "put [X] before the goal"),
    ("t :- foreach(_ in 1..3, (msw(coin, X), write(X))).", "all iterations share X"),
    ("?- learn([toss(Head), toss(tail)]).", "The outcome is head"),
    ("?- load_clauses('capitals.dat', _).", "capitals.dat, line 2"),
    (":- values(c, [a,b]).", "as a plain fact"),
    ("msw(coin, head) :- true.", "replaces the built-in msw"),
    ("len([], 0).\nlen([_|T], N) :- len(T, M), N = M + 1.", "write is in its place"),
    ("?- N = 1, N is N + 1.", "both sides of is"),
    ("parent(tom, X).", "To ask a question, start it with ?-"),
    ("toss(head)", "To ask a question, start it with ?-"),
]

INNOCENT = [
    "?- prob(toss(Side), P), X = 1 + 2.",
    "?- parent(tom, ann).",
    "long(X)\n    :- toss(X),\n\n    toss(X).",
    "t(X) :- msw(coin, X), !.\nu :- msw(coin, X), X = head, !.",
    "?- foreach(I in 1..3, [X], (X is 2*I, write(X))), foreach(J in 1..2, ac(S,0), S^1 is S^0+J).",
    "same(X) :- foreach(_ in 1..3, msw(coin, X)).",
    "pair(K, V, P) :- P = K - V.",
    "values(n, [1,2]).\neither(X) :- msw(n, X) ; msw(coin, X).\n?- either(head), fail.",
    "?- set_sw(die(red), [1/6,1/6,1/6,1/6,1/6,1/6]), prob(msw(die(red), 2), P), P < 0.17.",
    'word(W) :- W = [_|_].\n?- prob((word("abc"), toss(head)), P).',
]


@pytest.fixture
def prism(prism, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tosses.dat").write_text("toss(head).\n\ntoss(edge).\n")
    Path("capitals.dat").write_text("toss(_).\ntoss(Head).\n")
    prism.consult(MODEL)
    return prism


@pytest.mark.parametrize(("marked", "words"), ERRORS)
def test_an_error(prism, marked, words):
    with pytest.raises(PrismError) as caught:
        prism.consult(marked.replace("‸", ""))
    assert words in caught.value.message
    assert len(caught.value.message) <= LONGEST
    assert caught.value.span.start == marked.index("‸")


@pytest.mark.parametrize(("text", "words"), WARNINGS)
def test_a_warning(prism, capsys, text, words):
    prism.consult(text)
    said = capsys.readouterr().err
    assert words in said
    assert max(map(len, said.splitlines())) <= LONGEST


@pytest.mark.parametrize("text", INNOCENT)
def test_what_only_looks_like_a_mistake(prism, capsys, text):
    prism.consult(text)
    assert not capsys.readouterr().err


def test_python_hears_of_a_wrong_outcome_too(prism, capsys):
    assert prism.prob("toss(heads)") == 0
    assert prism.sample("toss(heads)") is None
    assert capsys.readouterr().err.count(NOT_AN_OUTCOME) == 2
