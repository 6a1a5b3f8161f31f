"""Exact inference beside ProbLog with PySDD. Both run the same file, as a whole process."""

from __future__ import annotations

import math
import random
import re
import subprocess
import sys
import time
from contextlib import redirect_stdout
from importlib.util import find_spec
from io import StringIO
from pathlib import Path
from statistics import mean, median

from benchmarks.measure import OURS, Report, beside, figure
from prism_kernel import Prism

PROBLOG = [sys.executable, "-m", "problog", "--knowledge", "sdd"]
ANSWER = re.compile(r"^\s*(\S+):\s+([-+.e\d]+)\s*$", re.MULTILINE)
LIMIT = 60  # seconds for each run
TURNS, SHARE = 10, 30  # runs of each system on each model, and the seconds after which it stops


def grid(side: int) -> list[str]:
    """Reachability from corner to corner, by edges that lead east and south."""
    edges = [
        f"0.7::edge(n{x}_{y}, n{x + dx}_{y + dy})."
        for x in range(side)
        for y in range(side)
        for dx, dy in ((1, 0), (0, 1))
        if x + dx < side and y + dy < side
    ]
    return [
        *edges,
        "path(X, Y) :- edge(X, Y).",
        "path(X, Y) :- edge(X, Z), path(Z, Y).",
        f"query(path(n0_0, n{side - 1}_{side - 1})).",
    ]


def smokers(people: int) -> list[str]:
    """Each newcomer befriends two others, and influence runs both ways."""
    chance = random.Random(people)
    pairs = [(a, b) for a in range(1, people) for b in chance.sample(range(a), min(a, 2))]
    return [
        *(f"person(p{i})." for i in range(people)),
        *(f"friend(p{a}, p{b}). friend(p{b}, p{a})." for a, b in pairs),
        "0.3::stress(X) :- person(X).",
        "0.2::influences(X, Y) :- friend(X, Y).",
        "0.4::asthma(X) :- smokes(X).",
        "smokes(X) :- stress(X).",
        "smokes(X) :- friend(X, Y), influences(Y, X), smokes(Y).",
        "evidence(smokes(p1), true).",
        f"evidence(asthma(p{people - 1}), false).",
        "query(smokes(p0)).",
        "query(asthma(p2)).",
    ]


def hmm(steps: int) -> list[str]:
    """The state in the middle and at the end, given an observation at each step."""
    chance = random.Random(steps)
    return [
        "0.6::state(0, dry); 0.4::state(0, wet).",
        "0.8::state(T, dry); 0.2::state(T, wet) :- T > 0, S is T - 1, state(S, dry).",
        "0.3::state(T, dry); 0.7::state(T, wet) :- T > 0, S is T - 1, state(S, wet).",
        "0.1::umbrella(T) :- state(T, dry).",
        "0.8::umbrella(T) :- state(T, wet).",
        *(f"evidence(umbrella({t}), {chance.choice(['true', 'false'])})." for t in range(steps)),
        f"query(state({steps // 2}, wet)).",
        f"query(state({steps - 1}, wet)).",
    ]


# The first shows the time to start.
CASES = [(grid, 2), (grid, 7), (grid, 8), (grid, 9), (smokers, 10), (smokers, 12), (hmm, 200)]
TOO_LARGE, ROOMS = [(grid, 20), (smokers, 30)], (500_000, 4_000_000)


def run(command: list[str], path: Path) -> tuple[float, dict[str, float]]:
    """The seconds that a system took, and its answers: none if it ran out of time."""
    start = time.perf_counter()
    try:
        done = subprocess.run([*command, str(path)], capture_output=True, text=True, timeout=LIMIT)
    except subprocess.TimeoutExpired:
        return LIMIT, {}
    return time.perf_counter() - start, {atom: float(p) for atom, p in ANSWER.findall(done.stdout)}


def inference(path: Path) -> float:
    """The seconds to load a file and answer it, in a process that has started already."""
    start = time.perf_counter()
    with redirect_stdout(StringIO()):
        Prism().load(path)
    return time.perf_counter() - start


def in_turns(commands: list[list[str]], path: Path) -> list[tuple[float, dict[str, float]]]:
    """Each system's mean time and its answers. They take turns, as the machine's speed drifts.

    One that has had its share of time sits out.
    """
    runs: list[list[tuple[float, dict[str, float]]]] = [[] for _ in commands]
    for _ in range(TURNS):
        for command, done in zip(commands, runs, strict=True):
            if sum(seconds for seconds, _ in done) < SHARE:
                done.append(run(command, path))
    return [(mean(seconds for seconds, _ in done), done[-1][1]) for done in runs]


def beside_problog(report: Report, folder: Path) -> None:
    report.table("Exact inference, ours / ProbLog", "model", "whole process, s", "once started, s")
    starting, path = None, folder / "model.pl"
    peers = [PROBLOG] if find_spec("problog") and find_spec("pysdd") else []
    for model, size in CASES:
        name = f"{model.__name__} {size}"
        path.write_text("\n".join(model(size)), encoding="utf-8")
        (mine, answers), *others = in_turns([OURS, *peers], path)
        report.expect(bool(answers), f"{name}: no answer")
        working = median(inference(path) for _ in range(3))
        if not others:
            report.row(name, figure(mine), figure(working))
            continue
        [(theirs, expected)] = others
        whole = beside(mine, theirs) + ("" if expected else ", and ProbLog had no answer")
        report.row(name, whole, beside(working, theirs - starting) if starting else "")
        starting = starting or theirs
        agree = all(math.isclose(answers.get(a, -1), p, rel_tol=1e-6) for a, p in expected.items())
        report.expect(agree, f"{name}: the answers differ, {answers} and {expected}")
    refusals(report, path)


def refusals(report: Report, path: Path) -> None:
    """A refusal takes as long as it takes to fill the room that the flag gives."""
    report.table("Refusing a diagram, s", "model", *(f"{limit:,} nodes" for limit in ROOMS))
    for model, size in TOO_LARGE:
        name, times = f"{model.__name__} {size}", []
        for limit in ROOMS:
            flag = f":- set_prism_flag(max_diagram_nodes, {limit})."
            path.write_text("\n".join([flag, *model(size)]), encoding="utf-8")
            start = time.perf_counter()
            done = subprocess.run([*OURS, str(path)], capture_output=True, text=True)
            times.append(figure(time.perf_counter() - start, 2))
            report.expect("by sampling" in done.stderr, f"{name}: no refusal at {limit:,} nodes")
        report.row(name, *times)
