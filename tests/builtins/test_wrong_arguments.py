"""Whatever a built-in is given, it succeeds, fails, or raises a PrismError."""

import io
import os
import random
from contextlib import suppress

import pytest

from prism_kernel import Prism
from prism_kernel.errors import Halt, PrismError, explain_failure
from prism_kernel.prolog.registry import BUILTINS
from prism_kernel.syntax.writer import write_term

ROUNDS = int(os.environ.get("PRISM_FUZZ_ROUNDS", "4"))  # calls of each built-in
WAITS_OR_MOVES = {"sleep", "cd", "chdir"}
PROGRAM = """
    values(coin, [head,tail]).
    toss(X) :- msw(coin, X).
    0.5::rain.
    0.4 : s(a).  0.6 : s(b).
    :- set_prism_flag(max_solutions, 1000), set_prism_flag(max_depth, 1000).
    :- set_prism_flag(max_loop, 1000).
"""
# No name here leads out of the working directory.
ODD = ["_", "X", "a", "''", "[]", "-1", "0", "1.5", "f(_)", "[_]", "[a|_]", "[a|b]", "[[]]"]
ODD += ["[-1,2]", "[0,0]", '"ab"', "1.0e308", "a-1", "a/b", "(a:-1)", "'\\0\\'", "[a=_]"]
ODD += [str(-(10**30))]
LIKELY = {
    ("goal", "example", "atom"): ["toss(head)", "toss(_)", "toss(x)", "rain", "s(_)", "true"],
    ("switch", "pattern"): ["coin"],
    ("list", "values", "goals", "options", "s"): ["[1,2]", "[toss(head)]", "[0.5,0.5]", "[]"],
    ("",): ["1", "2", "a", "toss/1"],
}


def argument(chance, mode):
    if chance.random() < (0.2 if mode[0] == "-" else 0.5):
        return chance.choice(ODD)
    if mode[0] == "-":
        return "_"
    return chance.choice(next(v for k, v in LIKELY.items() if mode.lower().endswith(k)))


def calls(topic):
    for builtin in BUILTINS.values():
        if builtin.topic == topic and builtin.name[0] != "$" and builtin.name not in WAITS_OR_MOVES:
            chance, name = random.Random(builtin.signature), write_term(builtin.name, quoted=True)
            for _ in range(ROUNDS if builtin.modes else 1):
                given = ", ".join(argument(chance, mode) for mode in builtin.modes)
                yield f"{name}({given})" if given else name


@pytest.mark.parametrize("topic", sorted({builtin.topic for builtin in BUILTINS.values()}))
def test_no_python_error_escapes(topic, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.stdin", io.StringIO())
    prism, bugs = Prism(), {}
    prism.consult(PROGRAM)
    for call in calls(topic):
        try:
            with suppress(PrismError, Halt):
                prism.once(call)
        except Exception as bug:
            bugs[explain_failure(bug).partition("\n")[0]] = call
    assert not bugs
