"""One `Prism` in several threads, and errors that cross to another process."""

import multiprocessing
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from prism_kernel import Prism
from prism_kernel.errors import PrismError
from prism_kernel.exact.diagram import DiagramTooLargeError
from prism_kernel.exact.unfolding import UnfoldingError
from prism_kernel.prolog.errors import ball_of
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.reader import ReadError
from prism_kernel.syntax.terms import Struct

MODEL = """
values(coin, [head,tail], [0.9,0.1]). values(big, [1-1000]).
heads(0).
heads(N) :- N > 0, msw(coin, head), M is N - 1, heads(M).
"""


@pytest.fixture
def prism(prism):
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    prism.consult(MODEL)
    yield prism
    sys.setswitchinterval(interval)


def test_threads_get_the_numbers_of_one(prism):
    def work(n):
        prism.consult(f"fact{n}.")
        answers = prism.query("between(1, 5, N), prob(heads(N), P)")
        dropped = prism.query("sample(between(1, 5, _))")
        next(dropped)
        del dropped
        return [prism.prob("heads(N)", N=n), *(answer["P"] for answer in answers)]

    with ThreadPoolExecutor(4) as pool:
        for n, found in enumerate(pool.map(work, range(1, 41)), 1):
            assert found == pytest.approx([0.9**i for i in (n, 1, 2, 3, 4, 5)])


def test_threads_share_the_answers_of_a_query(prism):
    answers = prism.query("between(1, 500, N)")
    with ThreadPoolExecutor(4) as pool:
        parts = pool.map(lambda _: [answer["N"] for answer in answers], range(4))
    assert sorted(n for part in parts for n in part) == list(range(1, 501))


def test_a_waiting_query_keeps_its_sample_and_blocks_no_one(prism):
    answers = prism.query("between(1, 5, _), msw(big, trial, X)")
    drawn = set()
    with ThreadPoolExecutor(1) as pool:
        for answer in answers:
            drawn.add(answer["X"])
            assert pool.submit(prism.once, "msw(big, trial, _)").result(60) == {}
    assert len(drawn) == 1


def test_a_closed_query_has_no_more_answers(prism):
    answers = prism.query("between(1, 5, N)")
    next(answers)
    answers.close()
    assert list(answers) == []


def raised(text):
    with pytest.raises(PrismError) as caught:
        Prism().consult(MODEL + text)
    return caught.value


def fields(error):
    plain = {k: variant_key(v) if isinstance(v, Struct) else v for k, v in vars(error).items()}
    return type(error), error.args, str(error), variant_key(ball_of(error)), plain


@pytest.mark.parametrize(
    "make",
    [
        lambda: raised("p(a"),
        lambda: raised("?- numlist(1, 50000, L), throw(f(L, X, X))."),
        lambda: raised("?- numlist(1, 50000, L), atom_length(f(L), _)."),
        lambda: raised("?- learn([heads(-1)])."),
        lambda: raised(":- set_sw(coin, [1,1])."),
        lambda: DiagramTooLargeError(10),
        lambda: UnfoldingError("No end."),
    ],
)
def test_an_error_survives_pickling(make):
    error = make()
    assert fields(pickle.loads(pickle.dumps(error))) == fields(error)


def consult(text):
    Prism().consult(text)


def test_an_error_comes_back_from_a_worker():
    with multiprocessing.get_context("spawn").Pool(1) as pool, pytest.raises(ReadError) as caught:
        pool.map_async(consult, ["a.\np(a b)."]).get(60)
    assert caught.value.span.line == 2
