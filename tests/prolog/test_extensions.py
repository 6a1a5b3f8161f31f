"""What B-Prolog and PRISM add to Prolog."""

import statistics

import pytest
from hypothesis import given
from hypothesis import strategies as st

from prism_kernel import Prism
from prism_kernel.errors import PrismError

LOOPS = [
    ("R @= [I-J : I in 1..3, J in I..3, I + J =:= 4]", "[1-3,2-2]"),
    ("R @= [Row : I in 1..2, [Row], Row @= [I*J : J in 1..I]]", "[[1*1],[2*1,2*2]]"),
    ("R @= [[J : J in 1..I] : I in 1..3]", "[[1],[1,2],[1,2,3]]"),
    ("R @= [X-Y : (X,Y) in ([a,b],1..2)]", "[a-1,b-2]"),
    ("L @= [I*I : I in 1..3], R is sum(L)", "14"),
    ("foreach(X-Y in [a-1,b,c-2], ac(R,[]), R^1 = [X/Y|R^0])", "[c/2,a/1]"),
    ("foreach(I in 1..3, J in 1..I, ac(R,0), R^1 is R^0 + J)", "10"),
    (
        "foreach(I in 1..2, ac(R,0), [S], (foreach(J in 1..I, ac(S,R^0), S^1 is S^0+J), R^1 = S))",
        "4",
    ),
    ("foreach(X in [1,1], R = X)", "1"),
    (
        "new_array(R,[2,2]), foreach(I in 1..2, J in 1..2, R[I,J] @= I-J)",
        "[]([](1-1,1-2),[](2-1,2-2))",
    ),
    ("new_array(R,[2]), foreach(I in 1..2, (R[I] @:= 0, R[I] @:= I))", "[](1,2)"),
    ("T = f(g(1,2),[3,4]), R is T[1,2] * T[2,2] + T^length", "10"),
]


@pytest.mark.parametrize(("goal", "expected"), LOOPS)
def test_loops_work_in_clauses_and_in_queries(prism, goal, expected):
    prism.consult(f"run(R) :- {goal}. again(R) :- {goal}.")
    for query in ("run(R)", "again(R)", goal):
        assert len(list(prism.query(f"{query}, R == {expected}"))) == 1


@pytest.mark.parametrize(
    "body",
    [
        "maplist(toss, [h, _, t])",
        "maplist([X]>>msw(coin, X), [h, _, t])",
        "foreach(X in [h, _, t], msw(coin, X))",
        "phrase(tosses, [h, _, t])",
        "phrase(([h], {toss(h)}, tosses), [h, _, t])",
        "foldl(step, [h, _, t], 0, 3)",
    ],
)
def test_library_predicates_run_probabilistic_goals(prism, body):
    prism.consult(f"""
        values(coin, [h, t], [0.3, 0.7]).
        toss(X) :- msw(coin, X).
        step(X, N, M) :- toss(X), M is N + 1.
        tosses --> [].
        tosses --> [X], {{ toss(X) }}, tosses.
        game :- {body}.
    """)
    assert prism.prob("game") == pytest.approx(0.21)


def test_matching_clauses_bind_nothing_in_the_call(prism):
    prism.consult("""
        kind(f(X, X), K) => K = twins.
        kind(L, K), L = [_|_] => K = list.
        kind(_, K) => K = other.
    """)
    query = "kind(f(a,a), A), kind(f(a,_), B), kind([1], C), kind(_V, D), var(_V)"
    assert list(prism.query(query)) == [{"A": "twins", "B": "other", "C": "list", "D": "other"}]


def test_setarg_never_changes_the_program(prism):
    prism.consult("""
        next(N) :- C = count(0), arg(1, C, M), N is M + 1, nb_setarg(1, C, N).
        fixed(count(0)).
    """)
    assert prism.once("next(A), next(B)") == {"A": 1, "B": 1}
    with pytest.raises(PrismError, match="duplicate_term"):
        prism.once("fixed(C), setarg(1, C, 1)")
    assert prism.once("fixed(_C), duplicate_term(_C, _D), setarg(1, _D, 1), fixed(count(N))") == {
        "N": 0
    }


@given(st.lists(st.tuples(st.integers(1, 300), st.integers())))
def test_containers_behave_as_a_dictionary(pairs):
    given_pairs, expected = [list(pair) for pair in pairs], dict(pairs)
    prism = Prism()
    prism.consult("""
        put(A, H, [K,V], T0, T) :-
            bigarray_put(A,K,V), hashtable_put(H,k(K),V), put_assoc(K,T0,V,T).
        run(Pairs, Items, Values, Sorted) :-
            length(Blank, 300), maplist(=(none), Blank), list_to_bigarray(Blank, A),
            new_hashtable(H), empty_assoc(T0), foldl(put(A, H), Pairs, T0, T),
            ( put(A, H, [1,undone], T, _), fail ; true ),
            copy_term(A, B), bigarray_put(B, 2, elsewhere),
            bigarray_to_list(A, Items), hashtable_values_to_list(H, Values),
            assoc_to_values(T, Sorted).
    """)
    assert prism.once("run(Pairs, Items, Values, Sorted)", Pairs=given_pairs) == {
        "Items": [expected.get(i, "none") for i in range(1, 301)],
        "Values": list(expected.values()),
        "Sorted": [expected[key] for key in sorted(expected)],
    }


RANDOM = """random_int(1000, A), random_gaussian(B), random_uniform(2, 3, C), D is random_float,
    random_shuffle([1,2,3,4,5,6], E), random_multiselect([1,2,3,4], 2, F), pmodelist([a,b,c], G)"""


def test_a_seed_or_a_state_repeats_every_random_routine(prism):
    first = prism.once(f"random_set_seed(7), {RANDOM}")
    assert prism.once("random_get_seed(S)") == {"S": 7}
    assert Prism().once(f"random_set_seed(7), {RANDOM}") == first
    second = prism.once(f"random_get_state(_S), assertz(saved(_S)), {RANDOM}")
    assert prism.once(f"saved(_S), random_set_state(_S), {RANDOM}") == second != first


def test_random_routines_have_their_ranges_and_moments(prism):
    def draws(goal):
        return prism.once(f"set_seed(1), findall(_X, (between(1, 2000, _), {goal}), L)")["L"]

    assert set(draws("random_int(1, 4, _X)")) == {1, 2, 3}
    assert set(draws("random_int_incl(1, 4, _X)")) == {1, 2, 3, 4}
    assert set(draws("random_int_excl(1, 4, _X)")) == {2, 3}
    normal = draws("random_gaussian(5, 2, _X)")
    assert (statistics.mean(normal), statistics.stdev(normal)) == pytest.approx((5, 2), abs=0.15)


def test_write_call_prints_each_port(prism, capsys):
    list(prism.query("write_call([indent(1), marker(m)], member(1, [1,2]))"))
    list(prism.query("??< fail ; disable_write_call, ?? true"))
    ports = [f" [{port}:m] member(1,[1,2])" for port in ("Call", "Exit", "Redo", "Fail")]
    assert capsys.readouterr().out.splitlines() == [*ports, "[Fail] fail"]


def test_trace_shows_the_ports_and_the_switches(prism, capsys):
    prism.consult("values(c, [h], [1.0]). s(1). s(2). go :- s(2), msw(c, h), \\+ s(3).")
    prism.once("trace(go)")
    assert capsys.readouterr().out.splitlines() == [
        "Call: (1) go",
        "  Call: (2) s(2)",
        "  Exit: (2) s(2)",
        "  Call: (2) msw(c,h)",
        "  Exit: (2) msw(c,h):1.0",
        "  Call: (2) s(3)",
        "  Fail: (2) s(3)",
        "Exit: (1) go",
    ]


def test_trace_and_spy_last_until_they_are_switched_off(prism, capsys):
    prism.consult("a :- b. b. ?- trace, b. ?- notrace. ?- a. ?- spy(b/0). ?- a. ?- nospy. ?- a.")
    lines = [line.strip() for line in capsys.readouterr().out.splitlines() if "(" in line]
    assert lines == ["Call: (1) b", "Exit: (1) b", "Call: (2) b", "Exit: (2) b"]


def test_a_listing_can_be_loaded_again(prism, capsys):
    prism.consult(":- dynamic p/1. p('A b'). p(X) :- q(X), \\+ X = 1. q(1). q(2).")
    prism.consult("p2(L) :- L @= [X : X in 1..2].")
    prism.once("listing")
    other = Prism()
    other.consult(capsys.readouterr().out)
    assert other.once("assertz(p(3)), findall(_X, p(_X), L)") == {"L": ["A b", 2, 3]}
    assert other.once("p2(L)") == {"L": [1, 2]}


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ("set_prism_flag(max_dept, 3)", "Did you mean max_depth"),
        ("set_prism_flag(max_depth, 0)", "takes a positive integer"),
        ("lenght([], _)", "Did you mean length/2"),
        ("_ is apple + 1", "arithmetic function"),
        ("avglist([], _)", "length 1 or more"),
        ("dif(_, a)", "Put dif/2 after"),
        ("foreach(_ in 3, true)", "list or a range"),
        ("_T = f(a), _ @= _T[2]", "Indices run from 1"),
        ("random_int(0, _)", "no number in it"),
        ("use_module(library(clpfd))", "built-in ones"),
    ],
)
def test_mistakes_are_named(prism, goal, words):
    with pytest.raises(PrismError, match=words):
        prism.once(goal)
