"""Runaway programs stop with a message, and the machine goes on."""

import subprocess
import sys

import pytest

from prism_kernel.errors import PrismError
from prism_kernel.prolog.runtime import memory
from prism_kernel.prolog.runtime.memory import container_rooms

PROGRAM = """
    parent(a, b).
    ancestor(X, Y) :- ancestor(X, Z), parent(Z, Y).
    ancestor(X, Y) :- parent(X, Y).
    married(X, Y) :- married(Y, X).
    down(N) :- parent(_, _), M is N - 1, down(M).
    choose(N) :- choose(N).
    choose(_).
    square(X) :- Y is X * X, square(Y).
    double(A) :- atom_concat(A, A, B), double(B).
    grow(L) :- append(L, L, M), grow(M).
    hoard(L) :- numlist(1, 15000, X), hoard([X|L]).
    shout :- write(hello), shout.
    count(0) :- !.
    count(N) :- M is N - 1, count(M).
"""


@pytest.mark.parametrize(
    ("goal", "culprit", "flag"),
    [
        ("ancestor(a, _)", "ancestor/2", "max_depth"),
        ("choose(1)", "choose/1", "max_depth"),
        ("married(a, b)", "married/2", "max_loop"),
        ("down(0)", "down/1", "max_loop"),
        ("findall(X, between(1, inf, X), _)", "between/3", "max_solutions"),
        ("repeat, assertz(seen(1)), fail", "seen/1", "max_clauses"),
        ("square(2)", "square/1", "max_integer_digits"),
        ("shout", "shout/0", "max_output"),
    ],
)
def test_a_runaway_names_its_cause(prism, goal, culprit, flag):
    prism.consult(PROGRAM)
    prism.once(f"set_prism_flag({flag}, 30000)")
    with pytest.raises(PrismError, match=f"{culprit}.*{flag}"):
        prism.once(goal)
    assert prism.once("parent(a, X)") == {"X": "b"}


def test_a_long_failure_driven_loop_is_no_recursion(prism):
    prism.consult(f"{PROGRAM} :- set_prism_flag(max_loop, 30000).")
    assert prism.once("between(1, 30000, _), count(20), fail ; true") == {}


def test_a_long_deterministic_run_lets_go_of_its_old_terms(prism):
    held = []
    prism.engine.watchers.append(lambda _: held.append(sys.getallocatedblocks()))
    prism.consult("""
        twin([], []).  twin([X|Xs], [X|Ys]) :- twin(Xs, Ys).
        again(0, _) :- !.  again(N, L) :- twin(L, M), K is N - 1, again(K, M).
    """)
    assert prism.once("numlist(1, 1000, _L), again(300, _L)") == {}
    assert held[-1] - held[1] < 100_000  # all 300 lists would be 900,000


def test_a_flag_raises_a_limit_and_catch_sees_it(prism):
    power = "catch((_ is 1 << 4000000, R = done), error(resource_error(_), _), R = stopped)"
    assert prism.once(power) == {"R": "stopped"}
    assert prism.once(f"set_prism_flag(max_integer_digits, 2000000), {power}") == {"R": "done"}


@pytest.mark.parametrize(
    "goal",
    [
        "_ is 2 ** (10 ** 10)",
        "_ is 2 ** (10 ** 400)",
        "_ is 1 << 10 ** 30",
        "length(_, 1000000000000)",
        "functor(_, f, 1000000000000)",
        "numlist(1, 1000000000000, _)",
        "new_array(_, [1000000, 1000000])",
        "foreach(_ in 1..10**12, true)",
    ],
)
def test_a_huge_thing_is_refused_before_it_is_made(prism, goal):
    with pytest.raises(PrismError, match="raise the flag"):
        prism.once(goal)


@pytest.mark.parametrize(
    "goal",
    [
        "X = f(X)",
        "X = f(X, g(a)), Y = f(Y, g(a)), X = Y",
        "X = f(X), Y = f(Y), X == Y",
        "X = f(X), Y = f(Y), msort([X, Y], _)",
        "X = [a|X], length(X, _)",
        "X = [X], flatten(X, _)",
        "X = X + 1, _ is X",
        "X = f(X), assertz(p(X))",
        "X = ([a], X), phrase(X, _)",
        "X = Y^X, bagof(Y, X, _)",
    ],
)
def test_a_cyclic_term_gets_a_message(prism, goal):
    with pytest.raises(PrismError, match="contains itself"):
        prism.once(goal if goal == "X = f(X)" else f"\\+ ({goal}, fail)")


CAPPED = """
import resource, sys, psutil
from prism_kernel import Prism
from prism_kernel.errors import PrismError

prism = Prism()
prism.consult(sys.argv[1])
cap = psutil.Process().memory_info().vms + 100 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for goal in sys.argv[2:]:
    try:
        print(prism.once(goal))
    except PrismError as error:
        print(error.message)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
def test_runaways_stop_under_a_cap_on_memory():
    goals = {
        "double(a)": "atom_concat/3 needs more memory",
        "ancestor(a, _)": "ancestor/2 needs more memory",
        "grow([a])": "grow/1 needs more memory",
        "hoard([])": "hoard/1 needs more memory",
        "repeat, length(L, 1000), assertz(row(L)), fail": "row/1 needs more memory",
        "retractall(row(_)), count(100000)": "{}",
    }
    command = [sys.executable, "-c", CAPPED, PROGRAM, *goals]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    for line, expected in zip(done.stdout.splitlines(), goals.values(), strict=True):
        assert line.startswith(expected)


@pytest.mark.parametrize(
    ("groups", "files", "rooms"),
    [
        (
            "0::/pod/box",
            {
                "pod/box/memory.max": "max",
                "pod/box/memory.current": "100",
                "pod/memory.max": "1000",
                "pod/memory.current": "400",
                "pod/memory.stat": "anon 350\ninactive_file 50",
            },
            [650],
        ),
        (
            "4:memory:/docker/unseen\n3:cpu:/",
            {"memory/memory.limit_in_bytes": "500", "memory/memory.usage_in_bytes": "200"},
            [300],
        ),
        ("0::/", {"memory.max": "max", "memory.high": "700", "memory.current": "100"}, [600]),
        (
            "0::/",
            {
                "memory.max": "1000",
                "memory.current": "990",
                "memory.stat": "anon 100\nshmem 90\nactive_file 700\ninactive_file 60\n"
                "slab_reclaimable 40\nfile_mapped 30",
            },
            [780],
        ),
        (
            "4:memory:/",
            {
                "memory/memory.limit_in_bytes": "500",
                "memory/memory.usage_in_bytes": "500",
                "memory/memory.stat": "active_file 1\ntotal_active_file 300",
            },
            [300],
        ),
        ("0::/", {}, []),
    ],
)
def test_the_caps_of_a_container_are_found(tmp_path, groups, files, rooms):
    texts = {"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{n}": t for n, t in files.items()}
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert container_rooms(tmp_path) == rooms


def test_the_memory_limit_follows_what_other_programs_leave(prism, monkeypatch):
    prism.once("statistics(memory, _)")
    monkeypatch.setattr(memory, "container_rooms", lambda: [0])
    with pytest.raises(PrismError, match="more memory"):
        prism.once("length(_, 100000)")
    monkeypatch.undo()
    assert prism.once("length(_, 100000)") == {}
