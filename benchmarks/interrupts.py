"""How long the kernel takes to answer an interrupt, at seeded random moments of long work."""

from __future__ import annotations

import random
import time
from pathlib import Path
from subprocess import DEVNULL

from jupyter_client.manager import start_new_kernel

from benchmarks import exact, workloads
from benchmarks.classroom import run_cell
from benchmarks.measure import Report, figure

MOMENTS = 3  # for each kind of work
LATEST = 8  # seconds after its start
COIN = "values(c, [h,t]).\n"
HMM = workloads.HMM.format(states="[s0,s1,s2,s3,s4,s5]", symbols="[a,b]")

# A program, and a goal that is repeated until the interrupt comes.
WORK = {
    "a term that doubles": ("grow(L) :- append(L, L, M), grow(M).", "grow([a])"),
    "tabled recursion": (":- table up/1. up(N) :- M is N + 1, up(M).", "up(0)"),
    "compiled search": (COIN + "up(L) :- msw(c, X), up([X|L]).", "prob(up([]), _)"),
    "search by the machine": (
        COIN + "up(N) :- msw(c, _), global_set(n, N), M is N + 1, up(M).",
        "prob(up(0), _)",
    ),
    "sweeps of EM": (
        HMM + ":- set_prism_flag(epsilon, 0), set_prism_flag(log_scale, on).",
        "findall(S, (between(1, 30000, _), random_select([a,b], S)), _L), learn([sequence(_L)])",
    ),
    "layout": (HMM, "findall(a, between(1, 60, _), _L), show_graph(sequence(_L))"),
    "decision diagram": ("\n".join(exact.grid(16)[:-1]), "prob(path(n0_0, n15_15), _)"),
    "Progol": (
        """
        :- modeh(1, even(+n)). :- modeb(*, near(+n, -n)). :- modeb(*, near(-n, +n)).
        :- set_prism_flag(progol_nodes, 10000000).
        n(N) :- between(0, 40, N).
        near(A, B) :- n(A), n(B), (A * 7 + B * B) mod 5 =:= 0.
        """,
        "induce_lp([even(0), even(2), even(4), even(6)], [even(5), even(7), even(9)], _)",
    ),
    "LLPAD": (
        "row(Atoms) :- findall(A, (member(A, [a,b,c,d,e,f]), random_float < 0.5), Atoms).",
        "findall(R, (between(1, 300, _), row(R)), _Rows), "
        "induce_lpad(_Rows, [[a,b,c,d,e,f]-[a,b,c,d,e,f,\\+a,\\+b,\\+c]], _)",
    ),
}


def delays(name: str, folder: Path) -> list[float]:
    program, goal = WORK[name]
    manager, client = start_new_kernel(kernel_name="prism", cwd=str(folder), stderr=DEVNULL)
    chance, found = random.Random(name), []
    try:
        run_cell(client, program)
        for _ in range(MOMENTS):
            client.execute(f"?- repeat, catch(({goal}), error(resource_error(_), _), true), fail.")
            time.sleep(chance.uniform(0.5, LATEST))
            start = time.perf_counter()
            manager.interrupt_kernel()
            reply = client.get_shell_msg(timeout=60)["content"]
            found.append(time.perf_counter() - start)
            if reply.get("ename") != "KeyboardInterrupt":
                raise RuntimeError(f"{name}: {reply}")
            time.sleep(0.5)  # Jupyter drops the requests that follow an error at once
            run_cell(client, "?- true.")
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    return found


def answering(report: Report, folder: Path) -> None:
    report.table("Answering an interrupt", "during", f"the slowest of {MOMENTS}, s")
    for name in WORK:
        report.row(name, figure(slowest := max(delays(name, folder)), 2))
        report.expect(slowest < 1, f"an interrupt during {name} takes over a second")
