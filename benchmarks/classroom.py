"""How long a class waits: for the first answer, an animation of EM, and a huge graph."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from subprocess import DEVNULL

from jupyter_client.blocking.client import BlockingKernelClient
from jupyter_client.manager import start_new_kernel

from benchmarks import workloads
from benchmarks.measure import Report, beside, figure

FIRST = {
    "prism": "values(coin, [head,tail]). toss(X) :- msw(coin, X).\n?- prob(toss(head), P).",
    "python3": "1 + 1",
}
MILLION = """
values(coin, [head,tail]).
walk(0, _).
walk(N, At) :- N > 0, M is N-1, msw(coin, Side), step(Side, At, Next), walk(M, Next).
step(head, At, Next) :- Next is (At+1) mod 1000.
step(tail, At, Next) :- Next is (At*7) mod 1000.
"""
READING_SECONDS = 4  # between a lesson's first cell and its `learn`


@contextmanager
def kernel(name: str, folder: Path) -> Iterator[BlockingKernelClient]:
    manager, client = start_new_kernel(kernel_name=name, cwd=str(folder), stderr=DEVNULL)
    try:
        yield client
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def run_cell(client: BlockingKernelClient, code: str) -> float:
    start = time.perf_counter()
    reply = client.execute_interactive(code, output_hook=lambda message: None)
    if reply["content"]["status"] != "ok":
        raise RuntimeError(reply["content"])
    return time.perf_counter() - start


def first_answer(name: str, folder: Path) -> float:
    start = time.perf_counter()
    with kernel(name, folder) as client:
        run_cell(client, FIRST[name])
        return time.perf_counter() - start


def animation(program: Path, pause: float) -> float:
    with kernel("prism", program.parent) as client:
        run_cell(client, program.read_text())
        time.sleep(pause)
        return run_cell(client, "?- prism_main(['100']).")


def opening(folder: Path) -> float:
    """The time to show a graph of a million nodes, less that of its search and inside sweep."""
    with kernel("prism", folder) as client:
        run_cell(client, MILLION)
        search = min(run_cell(client, "?- prob(walk(1030, 0), _).") for _ in range(2))
        return run_cell(client, "?- show_graph(walk(1030, 0)).") - search


def waiting(report: Report, folder: Path) -> None:
    mine, plain = (median(first_answer(name, folder) for _ in range(5)) for name in FIRST)
    report.table("In class", "wait", "seconds")
    report.row("kernel start to first answer, ours / Python's", beside(mine, plain))
    report.expect(mine <= 2 * plain, "the first answer takes over twice a Python kernel's time")
    program = workloads.write(folder, "classroom")
    for when, pause in (("at once", 0), (f"{READING_SECONDS} s", READING_SECONDS)):
        seconds = median(animation(program, pause) for _ in range(3))
        report.row(f"`classroom` with its animation, {when} after the start", figure(seconds))
        report.expect(seconds < 1, f"classroom takes over a second {when} after the start")
    seconds = median(opening(folder) for _ in range(3))
    report.row("opening a graph of a million nodes, after the search", figure(seconds))
    report.expect(seconds < 1, "a graph of a million nodes takes over a second to open")
