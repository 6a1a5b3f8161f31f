"""Tables and outcomes follow each change to what they were made from, and no other."""

import pytest

COUNTED = """
    :- global_set(runs, 0).
    count :- global_get(runs, N), M is N+1, global_set(runs, M).
    values(c, [h,t]).
    values(w, L) :- global_get(v, X), numlist(1, X, L).
    :- dynamic fact/1.
    fact(1).
    :- global_set(v, 1).
    :- table t/1.
"""


@pytest.mark.parametrize(
    ("body", "change", "before", "after"),
    [
        ("fact(X)", "retract(fact(1)), assertz(fact(2))", 1, 2),
        ("global_get(v, X)", "global_set(v, 2)", 1, 2),
        ("nb_getval(v, X)", "b_setval(v, 2)", 1, 2),
        ("( is_global(v) -> X = 1 ; X = 2 )", "global_del(v)", 1, 2),
        ("get_prism_flag(restart, X)", "set_prism_flag(restart, 2)", 1, 2),
        ("get_sw(c, [_,_,[X,_]])", "set_sw(c, [0.1,0.9])", 0.5, 0.1),
        ("prob(msw(c,h), X)", "set_sw(c, [0.1,0.9])", 0.5, 0.1),
        ("get_values1(w, L), length(L, X)", "global_set(v, 2)", 1, 2),
    ],
)
def test_a_table_follows_what_it_read(prism, body, change, before, after):
    prism.consult(f"{COUNTED} t(X) :- count, {body}.")
    prism.once("get_values1(w, _)")  # so the table reads the outcomes from their own cache
    answer = prism.once(f"t(A), global_set(other, 1), t(B), global_get(runs, N), {change}, t(C)")
    assert answer == pytest.approx({"A": before, "B": before, "N": 1, "C": after})


def test_outcomes_follow_a_global_variable_and_a_flag(prism):
    prism.consult(COUNTED + "values(f, L) :- get_prism_flag(restart, X), numlist(1, X, L).")
    assert [prism.prob("msw(w,1)"), prism.prob("msw(f,1)")] == [1, 1]
    prism.once("global_set(v, 4), set_prism_flag(restart, 2)")
    assert [prism.prob("msw(w,1)"), prism.prob("msw(f,1)")] == [0.25, 0.5]
