"""Control constructs over named trials, against plain Prolog run in each world."""

import math
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prism_kernel import Prism
from prism_kernel.errors import PrismError

CHANCES = {1: 0.3, 2: 0.7}
COIN = "values(c, [1,2], [0.3,0.7]). holds(G) :- call(G).\n"

# Every variable that a goal binds gets one of the values 1, 2 and 3, which also name the trials.
variable = st.sampled_from("XY")
number = st.sampled_from("123")
outcome = st.sampled_from("12") | variable


def form(text, *parts):
    return st.tuples(*parts).map(lambda drawn: text.format(*drawn))


def bodies(*callees):
    atoms = st.one_of(
        form("msw(c,{},{})", number, outcome),
        form("member({0},[2,1,3]), msw(c,{0},{1})", variable, outcome),
        form("{} = {}", variable, number | variable),
        *(form(f"{callee}({{}})", variable | st.just("_")) for callee in callees),
    )
    return st.recursive(
        atoms,
        lambda goal: st.one_of(
            form("{}, {}", goal, goal),
            form("( {} ; {} )", goal, goal),
            form("( {} -> {} ; {} )", goal, goal, goal),
            form("( {} *-> {} ; {} )", goal, goal, goal),
            form("{}(( {} ))", st.sampled_from(["once", "ignore", "\\+", "holds"]), goal),
            form("forall(( {} ), ( {} ))", goal, goal),
        ),
        max_leaves=5,
    )


def predicate(name, *callees):
    clause = form(f"{name}(X) :- {{}}.", bodies(*callees))
    return st.lists(clause, min_size=1, max_size=2).map("\n".join)


programs = form(
    "{}\n{}\ng(Z) :- ( {} -> true ; true ), ( var(X) -> Z = none ; Z = X ).",
    predicate("p"),
    predicate("q", "p"),
    bodies("p", "q"),
)


def by_worlds(program):
    plain, found = Prism(), dict.fromkeys([1, 2, 3, "none"], 0.0)
    plain.consult(COIN + program.replace("msw(c,", "drew("))
    for world in product(CHANCES, repeat=3):
        plain.consult("".join(f"drew({n},{side}). " for n, side in enumerate(world, 1)))
        found[plain.once("g(Z)")["Z"]] += math.prod(map(CHANCES.get, world))
    return found


@settings(max_examples=150)
@given(programs)
def test_a_condition_gives_its_first_solution_in_each_world(program):
    prism = Prism()
    prism.consult(COIN + program)
    for value, expected in by_worlds(program).items():
        assert prism.prob(f"g({value})") == pytest.approx(expected, abs=1e-12)


def test_a_recursive_condition_gives_its_first_solution(prism):
    prism.consult(f"""{COIN}
        pick([N|_], N) :- msw(c, N, 1).
        pick([_|Ns], N) :- pick(Ns, N).
        first(F) :- once(pick([1,2,3], N)), F = N.""")
    assert [prism.prob(f"first({n})") for n in (1, 2, 3)] == pytest.approx([0.3, 0.21, 0.147])


def test_exclusive_answers_keep_their_tables(prism):
    prism.consult("""
        state(0, a):0.5 ; state(0, b):0.5.
        state(T, a):0.9 ; state(T, b):0.1 :- T > 0, S is T - 1, state(S, a).
        state(T, a):0.3 ; state(T, b):0.7 :- T > 0, S is T - 1, state(S, b).
        last(L) :- ( state(100, S) -> L = S ; L = none ).""")
    assert prism.prob("last(a)") == pytest.approx(0.75)


def test_a_cyclic_condition_needs_no_order_if_its_values_are_not_used(prism):
    prism.consult("""
        0.5::edge(a,b). 0.5::edge(b,a). 0.5::edge(a,c).
        path(X,Y) :- path(X,Z), edge(Z,Y). path(X,Y) :- edge(X,Y).
        stuck :- ( path(a,Y), Y \\== a -> fail ; true ).""")
    assert prism.prob("stuck") == pytest.approx(0.25)


def test_a_first_solution_that_a_cut_hides_is_refused(prism):
    prism.consult(f"""{COIN}
        pick(N) :- true, !, member(N, [1,2]), msw(c, N, 1).
        first(F) :- once(pick(N)), F = N.""")
    with pytest.raises(PrismError, match="several solutions in one world"):
        prism.prob("first(2)")
