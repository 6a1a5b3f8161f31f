"""Larger programs: the size of diagrams, their limit, and interrupts."""

import os
import random
import threading
from itertools import product

import numpy as np
import psutil
import pytest

from prism_kernel.errors import PrismError
from prism_kernel.exact.inference import explain
from prism_kernel.program.engine import Methods
from prism_kernel.syntax.reader import parse

GRID = """
    0.7::edge(X-Y, U-V) :- size(N), member(DX-DY, [1-0,0-1]), U is X+DX, V is Y+DY, U =< N, V =< N.
    path(A, A).
    path(A, C) :- edge(A, B), path(B, C).
"""
CHAIN = """
    0.6::s(0,a) ; 0.4::s(0,b).
    0.8::s(T,a) ; 0.2::s(T,b) :- T > 0, U is T-1, s(U,a).
    0.3::s(T,a) ; 0.7::s(T,b) :- T > 0, U is T-1, s(U,b).
    0.1::o(T) :- s(T,a).
    0.8::o(T) :- s(T,b).
    seen(0) :- o(0).
    seen(T) :- T > 0, o(T), U is T-1, seen(U).
"""


def nodes(prism, goal):
    return len(explain(prism.engine, [parse(goal)]).graph.nodes)


def grid_probability(side):
    """A sweep over the cells that keeps the distribution of which of the last row are reached."""
    rows = {(True,) + (False,) * (side - 1): 1.0}
    for y, x in list(product(range(side), repeat=2))[1:]:
        following = {}
        for row, weight in rows.items():
            missed = 0.3 ** ((y > 0 and row[x]) + (x > 0 and row[x - 1]))
            for reached, p in ((True, 1 - missed), (False, missed)):
                key = (*row[:x], reached, *row[x + 1 :])
                following[key] = following.get(key, 0) + weight * p
        rows = following
    return sum(weight for row, weight in rows.items() if row[-1])


@pytest.mark.parametrize("fork", [True, False])
def test_a_grid(prism, monkeypatch, fork):
    if not fork:
        monkeypatch.delattr(os, "fork", raising=False)
    prism.consult(GRID + "size(8).")
    prism.engine.methods = Methods(exact="diagram")
    assert prism.prob("path(1-1, 8-8)") == pytest.approx(grid_probability(8))
    assert nodes(prism, "path(1-1, 8-8)") < 10_000


def test_a_chain_with_evidence_at_each_step_is_linear(prism):
    prism.consult(CHAIN)
    forward = np.array([0.6, 0.4]) * [0.1, 0.8]
    for _ in range(300):
        forward = forward @ np.array([[0.8, 0.2], [0.3, 0.7]]) * [0.1, 0.8]
    assert prism.once("log_prob(seen(300), L)")["L"] == pytest.approx(np.log(forward.sum()))
    assert nodes(prism, "seen(300)") < 20 * 300


def test_a_chain_with_many_states(prism):
    chance = np.random.default_rng(0)
    moves, emits = chance.dirichlet(np.ones(6), 6), chance.random(6)
    lines = ["s(0,0). seen(0). seen(T) :- T > 0, o(T), U is T-1, seen(U)."]
    for i, row in enumerate(moves):
        heads = " ; ".join(f"{p:.17f}::s(T,{j})" for j, p in enumerate(row))
        lines += [f"{heads} :- T > 0, U is T-1, s(U,{i}).", f"{emits[i]:.17f}::o(T) :- s(T,{i})."]
    prism.consult("\n".join(lines))
    forward = np.linalg.matrix_power(moves * emits, 60)[0]
    assert prism.prob("s(60,2)", "seen(60)") == pytest.approx(forward[2] / forward.sum())


def test_every_posterior_of_a_long_chain(prism, capsys):
    prism.consult(CHAIN + "evidence(seen(200)). query(s(T,a)) :- between(0, 200, T).")
    step = np.array([[0.8, 0.2], [0.3, 0.7]]) * [0.1, 0.8]
    for t, line in enumerate(capsys.readouterr().out.splitlines()):
        forward = np.array([0.06, 0.32]) @ np.linalg.matrix_power(step, t)
        both = forward * np.linalg.matrix_power(step, 200 - t).sum(1)
        assert float(line.split(": ")[1]) == pytest.approx(both[0] / both.sum())
    assert t == 200


def test_evidence_that_swings_beyond_the_range_of_floats(prism):
    prism.consult("""
        0.3::c. 0.001::up(_) :- c. 0.5::up(_) :- \\+ c. 0.5::down(_) :- c. 0.001::down(_) :- \\+ c.
    """)
    seen = ", ".join(f"{name}({n})" for name in ("up", "down") for n in range(200))
    assert prism.prob("c", seen) == pytest.approx(0.3)


def test_a_cyclic_network_gets_a_narrow_order(prism):
    chance = random.Random(12)
    pairs = [(a, b) for a in range(1, 12) for b in chance.sample(range(a), min(a, 2))]
    prism.consult(
        "0.3::ill(_). ill(X) :- meets(X, Y), ill(Y)."
        + "".join(f" 0.2::meets({a},{b}). 0.2::meets({b},{a})." for a, b in pairs)
    )
    assert nodes(prism, "ill(0), ill(1), ill(11)") < 10_000


def test_a_deep_diagram_does_not_overflow_the_stack(prism):
    prism.consult("0.0001::f(_). some :- between(1, 10000, N), f(N).")
    prism.engine.methods = Methods(exact="diagram")
    assert prism.prob("\\+ some") == pytest.approx(0.9999**10000)


@pytest.mark.parametrize("fork", [True, False])
def test_a_diagram_over_the_limit_is_refused(prism, monkeypatch, fork):
    if not fork:
        monkeypatch.delattr(os, "fork", raising=False)
    prism.consult(GRID + "size(9). :- set_prism_flag(max_diagram_nodes, 2000).")
    with pytest.raises(PrismError, match="sampling"):
        prism.prob("path(1-1, 9-9)")


def test_without_fork_an_interrupt_ends_the_thread(prism, monkeypatch):
    monkeypatch.delattr(os, "fork", raising=False)
    prism.consult(GRID + "size(12).")
    prism.engine.methods = Methods(exact="diagram")
    before, started = set(threading.enumerate()), set()

    def interrupt(_):
        started.update(set(threading.enumerate()) - before)
        if started:
            raise KeyboardInterrupt

    prism.engine.watchers.append(interrupt)
    with pytest.raises(KeyboardInterrupt):
        prism.prob("path(1-1, 12-12)")
    prism.engine.watchers.remove(interrupt)
    for thread in started:
        thread.join(60)
        assert not thread.is_alive()
    assert prism.prob("path(11-11, 12-12)") == pytest.approx(grid_probability(2))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="without fork a diagram gets a thread")
def test_an_interrupt_leaves_no_process_behind(prism):
    prism.consult(GRID + "size(16).")
    prism.engine.methods = Methods(exact="diagram")
    before = psutil.Process().children()

    def interrupt(_):
        if psutil.Process().children() != before:
            raise KeyboardInterrupt

    prism.engine.watchers.append(interrupt)
    with pytest.raises(KeyboardInterrupt):
        prism.prob("path(1-1, 16-16)")
    prism.engine.watchers.remove(interrupt)
    assert psutil.Process().children() == before
    assert prism.prob("path(15-15, 16-16)") == pytest.approx(grid_probability(2))
