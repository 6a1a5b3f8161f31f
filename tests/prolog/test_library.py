"""The built-ins against answers recorded from SWI-Prolog 9.

Each line of swi_answers.txt has a goal, and the values of its variables in its first six solutions.
"""

from pathlib import Path

import pytest

from prism_kernel.prolog.registry import BUILTINS
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.reader import parse, parse_sentence
from prism_kernel.syntax.writer import brief

LINES = Path(__file__).with_name("swi_answers.txt").read_text(encoding="utf-8").splitlines()
RUN = "catch(findall(T, limit(6, G), L), B, (B = error(E, _) -> L = error(E) ; L = thrown(B)))"


@pytest.mark.parametrize(("goal", "expected"), [line.split(" ==> ") for line in LINES])
def test_answers_as_swi_prolog_does(prism, goal, expected):
    asked, run = parse_sentence(goal), parse_sentence(RUN)
    run.names["G"].ref, run.names["T"].ref = asked.term, make_list(asked.names.values())
    [found] = prism.engine.find_all(run.names["L"], run.term)
    assert variant_key(found) == variant_key(parse(expected)), brief(found, 500)


def test_each_library_text_defines_what_it_announces(prism):
    for name, builtin in BUILTINS.items():
        if builtin.text:
            assert prism.engine.database.library_predicate(name).defined, builtin.signature


def test_a_program_overrides_the_library_without_disturbing_it(prism):
    prism.consult("append(_, _, mine). member(me, club). last(but, not_least).")
    assert prism.once("append(a, b, X), member(Y, club)") == {"X": "mine", "Y": "me"}
    assert prism.once("union([a], [b], L)") == {"L": ["a", "b"]}
