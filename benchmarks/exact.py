"""Exact inference beside ProbLog with PySDD: `python benchmarks/exact.py [grid:7 hmm:200 ...]`.

Both systems run the same generated file as a whole process, one after the other. The run fails if
their answers differ, or if we are not ten times faster wherever ProbLog needs over two seconds.
"""

from __future__ import annotations

import argparse
import math
import random
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CASES = [
    "grid:2",
    "grid:6",
    "grid:7",
    "grid:9",
    "grid:12",
    "smokers:8",
    "smokers:10",
    "smokers:14",
    "hmm:200",
]
OURS = [sys.executable, "-c", "from prism_kernel.cli import main; main()", "run"]
PROBLOG = [sys.executable, "-m", "problog", "--knowledge", "sdd"]
ANSWER = re.compile(r"^\s*(\S+):\s+([-+.e\d]+)\s*$", re.MULTILINE)
SLOW_SECONDS, WANTED_RATIO = 2, 10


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


def program(case: str) -> str:
    name, size = case.split(":")
    return "\n".join({"grid": grid, "smokers": smokers, "hmm": hmm}[name](int(size))) + "\n"


def run(command: list[str], path: Path, limit: float) -> tuple[float, dict[str, float] | None]:
    """The seconds that a system took, and its answers: None if it ran out of time."""
    start = time.perf_counter()
    try:
        done = subprocess.run([*command, str(path)], capture_output=True, text=True, timeout=limit)
    except subprocess.TimeoutExpired:
        return limit, None
    answers = {atom: float(p) for atom, p in ANSWER.findall(done.stdout)}
    if not answers:
        print(f"  no answer: {(done.stdout + done.stderr).strip()[-200:]}")
    return time.perf_counter() - start, answers


def compare(case: str, path: Path, limit: float) -> bool:
    path.write_text(program(case), encoding="utf-8")
    (ours, answers), (theirs, expected) = run(OURS, path, limit), run(PROBLOG, path, limit)
    ratio, bound = theirs / ours, ">" if expected is None else ""
    if not answers:
        verdict = "WE GAVE NO ANSWER"
    elif not expected:
        verdict = "ProbLog gave no answer"
    elif answers.keys() == expected.keys() and all(
        math.isclose(answers[atom], p, rel_tol=1e-6) for atom, p in expected.items()
    ):
        verdict = "agree"
    else:
        verdict = f"DIFFER: {answers} and {expected}"
    if expected != {} and theirs > SLOW_SECONDS and ratio < WANTED_RATIO:
        verdict = f"TOO SLOW; {verdict}"
    print(f"{case:12}{ours:9.2f}{f'{bound}{theirs:.2f}':>11}{f'{bound}{ratio:.1f}':>9}  {verdict}")
    return verdict in ("agree", "ProbLog gave no answer")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, help="grid:N, smokers:N or hmm:N")
    parser.add_argument("--limit", type=float, default=60, help="seconds for each run")
    options = parser.parse_args()
    print("The times include start-up, which is about all that grid:2 takes.")
    print(f"{'case':12}{'ours, s':>9}{'ProbLog, s':>11}{'ratio':>9}  answers")
    with tempfile.TemporaryDirectory() as folder:
        passed = [compare(case, Path(folder, "model.pl"), options.limit) for case in options.cases]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
