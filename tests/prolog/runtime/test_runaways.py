"""Runaway models stop at a stated limit. Those of plain Prolog are in `prolog/test_limits.py`."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from prism_kernel.errors import PrismError
from prism_kernel.prolog.flags import FLAGS

PROGRAM = """
    values(c, [h,t]).  :- set_sw(c, [0.3,0.7]).
    walk :- msw(c, _), walk.
    tree :- msw(c, _), tree, tree.
    noisy(N) :- msw(c, _), global_set(n, N), M is N + 1, noisy(M).
    history(0, _).
    history(N, H) :- N > 0, msw(c, X), global_set(n, N), M is N - 1, history(M, [X|H]).
    wide :- between(1, inf, _), msw(c, h).

    0.5::event(_).
    later(N) :- event(N).
    later(N) :- M is N + 1, later(M).

    :- table nat/1, up/1.
    nat(0).
    nat(s(N)) :- nat(N).
    up(N) :- M is N + 1, up(M).
"""


@pytest.mark.parametrize(
    ("goal", "culprit", "flag"),
    [
        ("sample(walk)", "walk/0", "max_loop"),
        ("sample(tree)", "tree/0", "max_depth"),
        ("prob(noisy(0), _)", "noisy/1", "max_search_depth"),
        ("prob(history(40, []), _)", "history/2", "max_subgoals"),
        ("learn([wide])", "wide/0", "max_search_steps"),
        ("prob(later(0), _)", "later/1", "max_search_depth"),
        ("nat(_)", "nat/1", "max_solutions"),
        ("up(0)", "up/1", "max_table_depth"),
    ],
)
def test_it_is_named_and_the_model_is_kept(prism, goal, culprit, flag):
    prism.consult(f"{PROGRAM} :- set_prism_flag({flag}, 3000).")
    with pytest.raises(PrismError, match=f"{culprit}.*{flag}"):
        prism.once(goal)
    assert prism.prob("msw(c, h)") == 0.3


CAPPED = """
import resource, psutil
from prism_kernel import Prism
from prism_kernel.errors import PrismError

cap = psutil.Process().memory_info().vms + 600 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
prism = Prism()
draws = [f"msw(c, X{i}), X{i} = X{i}" for i in range(30)]  # a value that is read is not summed
prism.consult("0.5::a. 0.5::b. values(c, [h,t]). flat :- " + ", ".join(draws))
print(prism.prob("a ; b"))
prism.once("set_prism_flag(max_memory, 250)")
try:
    prism.prob("flat")
except PrismError as error:
    print(error.message)
print(prism.once("numlist(1, 200000, _L), length(_L, N)"))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
def test_under_a_cap_a_diagram_fits_and_a_stopped_search_gives_its_memory_back():
    command = [sys.executable, "-c", CAPPED]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    exact, stopped, afterwards = done.stdout.splitlines()
    assert (exact, afterwards) == ("0.75", "{'N': 200000}")
    assert stopped.startswith("flat/0 needs more memory")


def test_the_manual_has_each_limit_with_its_default():
    page = (Path(__file__).parents[3] / "docs" / "limits.md").read_text(encoding="utf-8")
    stated = dict(re.findall(r"^\| `(max_\w+)` \| (.+?) \|", page, re.MULTILINE))
    limits = {n: f.default for n, f in FLAGS.items() if n.startswith("max_") and n != "max_iterate"}
    assert stated.keys() == limits.keys()
    assert all(stated[n] == f"{value:,}" for n, value in limits.items() if type(value) is int)
