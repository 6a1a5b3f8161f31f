"""Decoding and marginals through the Python API, beside numpy, hmmlearn and NLTK.

Each is timed in a running process, from the data in Python to the answer in Python.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from benchmarks.measure import Report, beside, figure
from prism_kernel import Prism

HMM = """
values(first, {states}).  values(after(_), {states}).  values(says(_), {words}).
tagged(Words, Tags) :- msw(first, T), from(T, Words, Tags).
from(T, [W], [T]) :- msw(says(T), W).
from(T, [W,V|Ws], [T|Ts]) :- msw(says(T), W), msw(after(T), U), from(U, [V|Ws], Ts).
"""
CLASSES = """
values(class, [0-2]).  values(cell(_,_), [0-4]).
row(C, Cells) :- msw(class, C), cells(Cells, 0, C).
cells([], _, _).
cells([V|Vs], J, C) :- msw(cell(J,C), V), K is J+1, cells(Vs, K, C).
"""
PAIR_HMM = """
values(move(_), [both,left,right]).  values(letter, [a,c,g,t]).  values(copy(_), [a,c,g,t]).
aligned(Xs, Ys, Columns) :- columns(both, Xs, Ys, Columns).
columns(_, [], [], []).
columns(S, [X|Xs], [Y|Ys], [[X,Y]|Cs]) :-
    msw(move(S), both), msw(letter, X), msw(copy(X), Y), columns(both, Xs, Ys, Cs).
columns(S, [X|Xs], Ys, [[X,gap]|Cs]) :-
    msw(move(S), left), msw(letter, X), columns(left, Xs, Ys, Cs).
columns(S, Xs, [Y|Ys], [[gap,Y]|Cs]) :-
    msw(move(S), right), msw(letter, Y), columns(right, Xs, Ys, Cs).
"""


class Job(NamedTuple):
    ours: Callable[[], Any]
    peer: Callable[[], Any] | None  # if it is installed
    agree: Callable[[Any, Any], bool]


def _hmm(rng: Any, states: int, words: int) -> tuple[Prism, Any, Any, Any]:
    first, after = rng.dirichlet([2] * states), rng.dirichlet([2] * states, states)
    says, prism = rng.dirichlet([1] * words, states), Prism()
    prism.consult(HMM.format(states=f"[0-{states - 1}]", words=f"[0-{words - 1}]"))
    prism.set_sw("first", first)
    for state in range(states):
        prism.set_sw(f"after({state})", after[state])
        prism.set_sw(f"says({state})", says[state])
    return prism, first, after, says


def rows(count: int) -> Job:
    """The class of each row of 8 columns, with a tenth of the cells missing."""
    rng, prism = np.random.default_rng(1), Prism()
    prior, cells = rng.dirichlet([5] * 3), rng.dirichlet([2] * 5, (8, 3))
    prism.consult(CLASSES)
    prism.set_sw("class", prior)
    for column, each in np.ndindex(8, 3):
        prism.set_sw(f"cell({column},{each})", cells[column, each])
    data, missing = rng.integers(5, size=(8, count)), rng.random((8, count)) < 0.1
    table = {f"x{j}": np.where(missing[j], np.nan, data[j]) for j in range(8)}
    goal = f"row(Class, [{','.join(table).upper()}])"

    def by_numpy() -> Any:
        factors = [np.where(missing[j], 1, cells[j][:, data[j]]) for j in range(8)]
        joint = prior[:, None] * np.prod(factors, axis=0)
        return joint / joint.sum(axis=0)

    return Job(
        lambda: prism.marginals(goal, "Class", table=table),
        by_numpy,
        lambda mine, theirs: np.allclose(list(mine.values()), theirs),
    )


def letters(count: int) -> Job:
    """The posteriors and the best path of one sequence, with 2 states."""
    prism, first, after, says = _hmm(rng := np.random.default_rng(2), 2, 4)
    sequence, goal = rng.integers(4, size=count), "tagged(Words, Tags)"

    def by_hmmlearn() -> Any:
        from hmmlearn.hmm import CategoricalHMM

        model = CategoricalHMM(2)
        model.startprob_, model.transmat_, model.emissionprob_ = first, after, says
        return model.predict_proba(sequence[:, None]), model.predict(sequence[:, None])

    def log(path: Any) -> float:
        steps = np.log(after[path[:-1], path[1:]]).sum() + np.log(says[path, sequence]).sum()
        return float(np.log(first[path[0]]) + steps)

    def agree(mine: Any, theirs: Any) -> bool:
        equally_good = math.isclose(log(mine[1]["Tags"]), log(theirs[1]), rel_tol=1e-12)
        return equally_good and np.allclose(list(mine[0].values()), theirs[0].T, atol=1e-7)

    return Job(
        lambda: (prism.marginals(goal, "Tags", Words=sequence), prism.decode(goal, Words=sequence)),
        by_hmmlearn if find_spec("hmmlearn") else None,
        agree,
    )


def sentences(count: int) -> Job:
    """The best of 23 tags for sentences of 5 to 35 words, drawn from 4,000 by Zipf's law."""
    prism, first, after, says = _hmm(rng := np.random.default_rng(3), 23, 4000)
    zipf = 1 / np.arange(1, 4001)
    text = [rng.choice(4000, n, p=zipf / zipf.sum()).tolist() for n in rng.integers(5, 36, count)]

    def nltk_tagger() -> Callable[[], Any]:
        from nltk.probability import DictionaryConditionalProbDist, DictionaryProbDist
        from nltk.tag.hmm import HiddenMarkovModelTagger

        def tables(matrix: Any) -> list[Any]:
            return [DictionaryProbDist(dict(enumerate(row))) for row in matrix.tolist()]

        given = (DictionaryConditionalProbDist(dict(enumerate(tables(m)))) for m in (after, says))
        tagger = HiddenMarkovModelTagger(range(4000), range(23), *given, tables(first[None])[0])
        return lambda: [[tag for _, tag in tagger.tag(sentence)] for sentence in text]

    return Job(
        lambda: prism.decode("tagged(Words, Tags)", table={"words": text})["Tags"],
        nltk_tagger() if find_spec("nltk") else None,
        lambda mine, theirs: bool(mine == theirs),
    )


def alignment(cells: int) -> Job:
    """The best alignment of two sequences, whose lengths multiply to `cells`."""
    rng, prism, size = np.random.default_rng(4), Prism(), math.isqrt(cells)
    move = np.array([[0.9, 0.06, 0.04], [0.6, 0.35, 0.05], [0.55, 0.05, 0.4]])
    copy, states = np.full((4, 4), 0.05) + 0.8 * np.eye(4), ["both", "left", "right"]
    prism.consult(PAIR_HMM)
    for name, row in [*zip(states, move, strict=True), *zip("acgt", copy, strict=True)]:
        prism.set_sw(f"{'move' if name in states else 'copy'}({name})", row)
    xs = rng.integers(4, size=size)
    ys = np.roll(np.where(rng.random(size) < 0.2, rng.integers(4, size=size), xs), size // 50)
    words = [["acgt"[i] for i in sequence] for sequence in (xs, ys)]

    def by_numpy() -> float:
        """Viterbi along the antidiagonals. `best[s, i, j]` is in s after i and j letters."""
        best, steps = np.full((3, size + 2, size + 2), -np.inf), np.log(move / 4)
        best[0, 0, 0] = 0
        for total in range(1, 2 * size + 1):
            j = total - (i := np.arange(max(total - size, 0), min(total, size) + 1))
            for state, (a, b) in enumerate([(i - 1, j - 1), (i - 1, j), (i, j - 1)]):
                best[state, i, j] = (best[:, a, b] + steps[:, state, None]).max(axis=0)
            best[0, i, j] += np.log(copy[xs[i - 1], ys[j - 1]])
        return float(best[:, size, size].max())

    def agree(columns: list[list[str]], best: float) -> bool:
        path = [0, *(2 if x == "gap" else int(y == "gap") for x, y in columns)]
        pairs = [copy["acgt".index(x), "acgt".index(y)] for x, y in columns if "gap" not in (x, y)]
        log = np.log(move[path[:-1], path[1:]] / 4).sum() + np.log(pairs).sum()
        spelt = [
            [letter for letter in row if letter != "gap"] for row in zip(*columns, strict=True)
        ]
        return spelt == words and math.isclose(log, best)

    goal = "aligned(Xs, Ys, Columns)"
    return Job(lambda: prism.decode(goal, Xs=words[0], Ys=words[1])["Columns"], by_numpy, agree)


class Task(NamedTuple):
    make: Callable[[int], Job]
    size: int
    peer: str
    other_size: int  # ten times as large, or a tenth where that would pass the default limits
    most_seconds: float = math.inf
    most_times: float = math.inf  # the peer's


TASKS = {
    "rows": Task(rows, 10_000, "numpy", 100_000, most_seconds=1),
    "letters": Task(letters, 100_000, "hmmlearn", 10_000, most_times=40),
    "sentences": Task(sentences, 100, "NLTK", 1_000, most_times=1),
    "pairs of letters": Task(alignment, 1_000_000, "numpy", 100_000),
}


def _timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The middle time of three runs after a first, and the answer."""
    answer, times = work(), []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times), answer


def hidden_values(report: Report, folder: Path, shrink: int = 1) -> None:
    """`shrink` divides the sizes, for a quick trial."""
    report.table("Hidden values", "job", "peer", "ours / peer, s", "growth at ten times the size")
    for name, task in TASKS.items():
        job, theirs = task.make(task.size // shrink), None
        seconds, answer = _timed(job.ours)
        if job.peer:
            theirs, expected = _timed(job.peer)
            report.expect(job.agree(answer, expected), f"{name}: the answers differ")
            report.expect(seconds <= task.most_times * theirs, f"{name}: too slow beside the peer")
        other, _ = _timed(task.make(task.other_size // shrink).ours)
        growth = other / seconds if task.other_size > task.size else seconds / other
        cells = task.peer, beside(seconds, theirs), f"{figure(growth, 2)}x"
        report.row(f"{task.size // shrink:,} {name}", *cells)
        report.expect(seconds < task.most_seconds, f"{name}: over {task.most_seconds} s")
        report.expect(growth <= 12, f"{name}: grows over twelvefold")
