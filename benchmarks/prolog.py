"""Plain Prolog, sampling and reading, beside PRISM 2.x and ProbLog. These have no target."""

from __future__ import annotations

import time
from importlib.util import find_spec
from pathlib import Path

from benchmarks.measure import Report, figure, original, ours

REVERSE = """
app([], L, L).
app([H|T], L, [H|R]) :- app(T, L, R).
nrev([], []).
nrev([H|T], R) :- nrev(T, S), app(S, [H], R).
"""
THIRTY = str(list(range(30)))
INFERENCES = 496  # to reverse thirty items

CHAIN = """
values(move(dry), [dry,wet], [0.7,0.3]).
values(move(wet), [dry,wet], [0.7,0.3]).
days(0, _, []).
days(N, Today, [Next|Rest]) :- N > 0, msw(move(Today), Next), M is N - 1, days(M, Next, Rest).
"""
PROBLOG_CHAIN = """
0.7::move(N, Today, dry); 0.3::move(N, Today, wet).
days(0, _, []).
days(N, Today, [Next|Rest]) :- N > 0, move(N, Today, Next), M is N - 1, days(M, Next, Rest).
query(days(10, dry, _)).
"""
DATA = {
    "small facts": "edge(n1, n2, 30).\n",
    "long lists": f"sequence([{','.join('acgt' * 250)}]).\n",
    "nested terms": "count(s(np(the, dog), vp(barks)), 3).\n",
}
TIMED = """
prism_main :-
    statistics(runtime, [Start,_]), {goal}, statistics(runtime, [End,_]),
    Time is End - Start, format("~n@ milliseconds = ~w~n", [Time]).
"""


def rates(folder: Path, program: str, goal: str, units: int) -> list[str]:
    path = folder / "timed.psm"
    path.write_text(program + TIMED.format(goal=goal))
    runs = ours(path), original(path)
    return [figure(1000 * units / run.printed["milliseconds"], 2) if run else "" for run in runs]


def problog_rates() -> list[str]:
    if not find_spec("problog"):
        return ["", ""]
    from problog.engine import DefaultEngine
    from problog.logic import Term
    from problog.program import PrologString
    from problog.tasks.sample import sample

    engine, repeats = DefaultEngine(), 20
    database = engine.prepare(PrologString(f"{REVERSE} go :- nrev({THIRTY}, _)."))
    start = time.process_time()
    for _ in range(repeats):
        engine.query(database, Term("go"))
    middle = time.process_time()
    samples = list(sample(PrologString(PROBLOG_CHAIN), n=200))
    end = time.process_time()
    found = repeats * INFERENCES / (middle - start), len(samples) / (end - middle)
    return [figure(rate, 2) for rate in found]


def speeds(report: Report, folder: Path) -> None:
    report.table("Plain Prolog and sampling", "a second", "ours", "PRISM", "ProbLog")
    reversing, sampling = problog_rates()
    goal = f"(between(1, 25000, _), nrev({THIRTY}, _), fail ; true)"
    report.row(
        "inferences of naive reverse", *rates(folder, REVERSE, goal, 25000 * INFERENCES), reversing
    )
    goal = "get_samples(30000, days(10, dry, _), _)"
    report.row("samples of a chain of ten draws", *rates(folder, CHAIN, goal, 30000), sampling)
    report.table("Reading data", "characters a second", "ours", "PRISM")
    for shape, line in DATA.items():
        size = (folder / "data.pl").write_text(line * (2_000_000 // len(line)))
        goal = "load_clauses('data.pl', _)"
        report.row(shape, *rates(folder, "", goal, size))
