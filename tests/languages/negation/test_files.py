"""foc/2, prismn/2 and quantifiers over ordinary Prolog."""

from itertools import islice

import pytest

from prism_kernel import Prism, PrismError

MODEL = """
:- op(700, xfx, beats).
values(die, [1-6]).
A beats B :- A > B.
step(X, Y) :- member(D, [1,2]), Y is X+D.
win(K) :- msw(die, X), step(X, Y), Y beats K, msw(die, Z), Z =< X.
lose(K) :- not(win(K)).
failure :- not(win(6)).  % kept
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def compiled(prism, tmp_path, text):
    (tmp_path / "source").write_text(text)
    prism.once("foc(source, temp), [temp]")
    return prism


def test_the_written_program_stands_alone(prism, tmp_path):
    (tmp_path / "game.psm").write_text(MODEL)
    prism.once("prismn(game, 'out.psm')")
    text = (tmp_path / "out.psm").read_text()
    assert "not(win(6))" not in text
    assert "% kept" in text
    other = Prism()
    other.load("out.psm")
    for session in (prism, other):
        assert session.prob("failure") == pytest.approx(1 - 11 / 36)
        assert session.prob("lose(7)") == pytest.approx(1 - 6 / 36)


def test_the_source_is_never_overwritten(prism, tmp_path):
    (tmp_path / "game.psm").write_text(MODEL)
    with pytest.raises(PrismError, match="would replace its source"):
        prism.once("foc(game, 'game.psm')")
    assert (tmp_path / "game.psm").read_text() == MODEL


def test_a_compiled_negation_gives_answers(prism, tmp_path):
    compiled(prism, tmp_path, "fo_sort(nat, [z, s(_)]).  odd(s(N)) :- not(odd(N)).")
    found = [str(answer["N"]).count("s") for answer in islice(prism.query("odd(N)"), 3)]
    assert found == [1, 3, 5]


def test_implications(prism):
    prism.consult("""
        least(M, L) :- member(M, L), all([X], (member(X, L) -> M =< X)).
        has(X, [X|_]).  has(X, [_|T]) :- has(X, T).
        doubles(L, Ds) :- all([X], (has(X, L) -> exist([D], (D is 2*X, memberchk(D, Ds))))).
        only_a(L) :- all([X], (has(X, L) -> X = a)).
    """)
    assert list(prism.query("least(M, [4,2,9])")) == [{"M": 2}]
    assert prism.once("doubles([1,5], [A,B])") == {"A": 2, "B": 10}
    assert [answer["L"] for answer in islice(prism.query("only_a(L)"), 3)] == [
        [],
        ["a"],
        ["a", "a"],
    ]
    assert prism.once("only_a([a,b])") is None
    with pytest.raises(PrismError, match="for every term"):
        prism.once("all([X], has(X, [a]))")


GAME = """
values(take(_), [1,2]).
wins(N, Moves, All) :- msw(take(N), K), M is N-K,
    ( M =< 0, All = [K|Moves] ; M > 0, not(wins(M, [K|Moves], All)) ).
"""


def test_under_prismn_a_sample_comes_back_through_a_double_negation(prism, tmp_path):
    (tmp_path / "game.psm").write_text(GAME)
    games = "random_set_seed(1), get_samples_c(200, [wins(5, [], L), L], true, Ls, _)"
    prism.once("prismn(game)")
    found = prism.once(f"{games}, sort(Ls, Sorted)")
    # The first player wins if there is an odd number of moves. The last one is first in the list.
    assert found["Sorted"] == [
        *([1, 1, 1, 1, 1], [1, 2, 2], [2, 1, 1, 1, 1]),
        *([2, 1, 2], [2, 2, 1], [2, 2, 2]),
    ]
    prism.once("prism(game)")  # the same runs succeed, and bind nothing
    assert prism.once(f"{games}, length(Ls, N), maplist(var, Ls)")["N"] == len(found["Ls"])
