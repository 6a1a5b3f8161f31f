"""Compiled clauses against a textbook interpreter, on random programs."""

from random import Random

from hypothesis import given, note, settings
from hypothesis import strategies as st

from prism_kernel import Prism
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.goals import arguments
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.reader import parse
from prism_kernel.syntax.terms import Struct, Var
from prism_kernel.syntax.walks import copy, subterms


class Cut(Exception):
    pass


class Cyclic(Exception):
    pass


def walk(term, bindings):
    while isinstance(term, Var) and term in bindings:
        term = bindings[term]
    return term


def substitute(term, bindings):
    term = walk(term, bindings)
    if isinstance(term, Struct):
        return Struct(term.name, tuple(substitute(a, bindings) for a in term.args))
    return term


def unified(a, b, bindings):
    a, b = walk(a, bindings), walk(b, bindings)
    if a is b:
        return bindings
    if isinstance(b, Var):
        a, b = b, a
    if isinstance(a, Var):
        if a in subterms(substitute(b, bindings)):
            raise Cyclic
        return {**bindings, a: b}
    if not (isinstance(a, Struct) and isinstance(b, Struct)):
        return bindings if a == b and type(a) is type(b) else None
    if (a.name, len(a.args)) != (b.name, len(b.args)):
        return None
    for pair in zip(a.args, b.args, strict=True):
        if (bindings := unified(*pair, bindings)) is None:
            break
    return bindings


def opaque(solutions):
    try:
        yield from solutions
    except Cut:
        return


def call(goal, bindings, program):
    for text in program:
        head, body = parse(text).args
        if (matched := unified(head, goal, bindings)) is not None:
            yield from solve(body, matched, program)


def solve(goal, bindings, program):
    name, args = getattr(goal, "name", goal), arguments(goal)
    if name == "!":
        yield bindings
        raise Cut
    if name == ",":
        for found in solve(args[0], bindings, program):
            yield from solve(args[1], found, program)
    elif name == ";":
        yield from either(*args, bindings, program)
    elif name == "\\+":
        if next(opaque(solve(args[0], bindings, program)), None) is None:
            yield bindings
    elif name == "=":
        yield from [found] if (found := unified(*args, bindings)) is not None else []
    elif name == "var":
        yield from [bindings] * isinstance(walk(args[0], bindings), Var)
    elif name == "true":
        yield bindings
    else:
        yield from opaque(call(goal, bindings, program))


def either(first, otherwise, bindings, program):
    if getattr(first, "name", "") not in ("->", "*->"):
        yield from solve(first, bindings, program)
    else:
        held = False
        for found in opaque(solve(first.args[0], bindings, program)):
            held = True
            yield from solve(first.args[1], found, program)
            if first.name == "->":
                break
        if held:
            return
    yield from solve(otherwise, bindings, program)


LEAVES = ["_X", "_Y", "_Z", "_W"] * 3 + ["_", "a", "b", "1", "1.0", "[]"]
SHAPES = ["({}, {})"] * 3 + ["({} ; {})", "({} -> {} ; {})", "({} *-> {} ; {})", "(\\+ {})"]
FACTS = ["r(a, b) :- true", "r(X, f(X)) :- true", "r(1, []) :- true"]


def random_term(rng):
    if rng.random() < 0.8:
        return rng.choice(LEAVES)
    return rng.choice(["f({})", "[{}|{}]"]).format(random_term(rng), random_term(rng))


def random_body(rng, callees, depth=3):
    if depth and rng.random() < 0.7:
        return rng.choice(SHAPES).format(*(random_body(rng, callees, depth - 1) for _ in "abc"))
    calls = [name + "({}, {})" for name in callees] * 3
    goal = rng.choice([*calls, "!", "true", "fail", "{} = {}", "{} = {}", "var({})"])
    return goal.format(random_term(rng), random_term(rng))


def random_clauses(rng, name, callees):
    heads = [f"{name}({random_term(rng)}, {random_term(rng)})" for _ in range(rng.randint(1, 3))]
    return [f"{head} :- {random_body(rng, callees)}" for head in heads]


@settings(max_examples=150)
@given(st.integers(0, 10**6).map(Random))
def test_random_programs_give_the_same_answers_in_order(rng):
    program = [*random_clauses(rng, "p", "qr"), *random_clauses(rng, "q", "r"), *FACTS]
    note("\n".join(program))
    prism = Prism()
    prism.consult("".join(f"{clause}.\n" for clause in program))
    goal = parse("p(A, B)")
    try:
        expected = [copy(substitute(goal, found)) for found in solve(goal, {}, program)]
    except Cyclic:
        return
    for asked in (goal, Struct("$traced", (goal, 1, 0))):  # the tracer interprets the clauses
        found = prism.engine.find_all(goal, asked)
        assert variant_key(make_list(found)) == variant_key(make_list(expected))


def test_a_clause_that_loops_on_its_own_still_meets_the_others(prism):
    prism.consult("""
        down(0, [zero]).
        down(3, [three]).
        down(N, [N|T]) :- N > 0, M is N - 1, down(M, T).
        tail([], end).
        tail([X|T], Y) :- ( X = stop, ! , Y = stopped ; Y = X ; tail(T, Y) ).
    """)
    assert [a["L"] for a in prism.query("down(5, L)")] == [[5, 4, "three"], [5, 4, 3, 2, 1, "zero"]]
    assert [a["Y"] for a in prism.query("member(_, [1,2]), tail([a,stop,b], Y)")] == [
        "a",
        "stopped",
    ] * 2


def test_large_clauses_compile(prism):
    chain = " ; ".join(f"X =:= {i} -> Y = {2 * i}" for i in range(200))
    items = ", ".join(f"f(V{i})" for i in range(500))
    total = "+".join(["X"] * 500)
    prism.consult(f"double(X, Y) :- {chain}. wide([{items}], V499). big(X, Y) :- Y is {total}.")
    assert prism.once("double(199, Y), big(2, Z)") == {"Y": 398, "Z": 1000}
    assert prism.once("wide(_L, a), last(_L, f(X))") == {"X": "a"}


def test_recursion_a_million_deep(prism):
    prism.consult("depth(0, 0) :- !. depth(N, D) :- M is N - 1, depth(M, E), D is E + 1.")
    assert prism.once("depth(1000000, D)") == {"D": 1_000_000}


def test_backtracking_undoes_bindings_after_the_trail_is_swept(prism):
    prism.consult("fill([], _). fill([X|T], V) :- copy_term(f(_), f(V)), X = V, fill(T, V).")
    query = "length(_L, 50000), member(V, [a,b]), fill(_L, V), sort(_L, S)"
    assert [answer["S"] for answer in prism.query(query)] == [["a"], ["b"]]
