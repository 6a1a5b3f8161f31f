"""Random terminating generative programs, each built together with its distribution."""

import re
from collections import Counter
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prism_kernel import Prism

SWITCHES = {"a": [0.2, 0.3, 0.5], "b": [0.6, 0.1, 0.3]}
VALUES = range(3)
PRELUDE = """
    values(a, [0,1,2], [0.2,0.3,0.5]).
    values(b, [0,1,2], [0.6,0.1,0.3]).
    next(0, 1). next(1, 2).
    plus(X, Y, Z) :- Z is (X+Y) mod 3.
    near(X, X). near(X, Y) :- Y is (X+1) mod 3.
    small(X) :- X < 1.
    large(X) :- X >= 1.
"""

# A model maps an input to the probabilities of its outputs. What is missing from 1 is failure.


def then(outputs, following):
    total = Counter()
    for value, p in outputs.items():
        for result, q in following(value).items():
            total[result] += p * q
    return total


def draw(switch):
    return dict(enumerate(SWITCHES[switch]))


def either(outputs, yes, no):
    failed = 1 - sum(outputs.values())
    return then({**outputs, None: failed}, lambda v: no if v is None else yes(v))


def only(condition, value):
    return {value: 1.0} if condition else {}


def shapes(f, g, s, k):
    """Definitions of P(X, Y) from F and G, in the styles that people write."""

    def loop(n, x):
        return then(f(x), lambda z: loop(n - 1, z)) if n else {x: 1.0}

    def game(n, x):
        lost = either(game(n - 1, x), lambda _: {}, {x: 1.0}) if n else {}
        return then(draw(s), lambda v: {x: 1.0} if v == k else lost)

    return {
        "P(X,Y) :- F(X,Z), G(Z,Y).": lambda x: then(f(x), g),
        "P(X,Y) :- F(X,_), G(X,Y).": lambda x: then(f(x), lambda _: g(x)),
        "P(X,Y) :- F(X,Y), G(X,Y).": lambda x: then(f(x), lambda y: {y: g(x).get(y, 0)}),
        "P(X,Y) :- F(X,Y), Y \\== K.": lambda x: then(f(x), lambda y: only(y != k, y)),
        "P(X,Y) :- F(X,Z), next(Z,Y).": lambda x: then(f(x), lambda z: only(z < 2, z + 1)),
        "P(X,Y) :- F(X,Z), plus(X,Z,W), G(W,Y).": lambda x: then(f(x), lambda z: g((x + z) % 3)),
        "P(X,Y) :- msw(S,V), ( V = K, F(X,Y) ; V \\= K, G(V,Y) ).": lambda x: then(
            draw(s), lambda v: f(x) if v == k else g(v)
        ),
        "P(X,Y) :- msw(S,V), ( V > X -> F(V,Y) ; V < X -> G(X,Y) ).": lambda x: then(
            draw(s), lambda v: f(v) if v > x else g(x) if v < x else {}
        ),
        "P(X,Y) :- msw(S,0), F(X,Y).  P(X,Y) :- msw(S,2), G(X,Y).": lambda x: then(
            draw(s), lambda v: f(x) if v == 0 else g(x) if v == 2 else {}
        ),
        "P(X,Y) :- msw(a,K), msw(b,0), F(X,Y).  P(X,Y) :- msw(b,2), msw(a,Y), Y >= X.": lambda x: (
            then(
                draw("b"),
                lambda v: then(
                    draw("a"), lambda u: f(x) if (u, v) == (k, 0) else only(v == 2 and u >= x, u)
                ),
            )
        ),
        "P(X,Y) :- F(X,K), G(X,Y).  P(X,Y) :- F(X,Y), Y =\\= K.": lambda x: then(
            f(x), lambda z: g(x) if z == k else {z: 1.0}
        ),
        "P(X,Y) :- X < K, F(X,Y).  P(X,Y) :- X > K, G(X,Y).": lambda x: (
            f(x) if x < k else g(x) if x > k else {}
        ),
        "P(X,Y) :- small(X), F(X,Y).  P(X,Y) :- large(X), G(X,Y).": lambda x: g(x) if x else f(x),
        "P(K,Y) :- !, F(K,Y).  P(X,Y) :- next(X,Z), !, G(Z,Y).  P(X,X).": lambda x: (
            f(x) if x == k else g(x + 1) if x < 2 else {x: 1.0}
        ),
        "P(X,Y) :- \\+ F(X,K), G(X,Y).": lambda x: either({k: f(x).get(k, 0)}, lambda _: {}, g(x)),
        "P(X,Y) :- not((F(X,Z), G(Z,_))), msw(S,Y).": lambda x: either(
            then(f(x), g), lambda _: {}, draw(s)
        ),
        "P(X,Y) :- ( F(X,Z) -> G(Z,Y) ; msw(S,Y) ).": lambda x: either(f(x), g, draw(s)),
        "P(X,Y) :- F(X,Y).  P(X,Y) :- \\+ F(X,_), G(X,Y).": lambda x: either(
            f(x), lambda y: {y: 1.0}, g(x)
        ),
        "P(X,Y) :- near(X,Z), msw(S,Z), F(Z,Y).": lambda x: then(
            draw(s), lambda v: f(v) if v in (x, (x + 1) % 3) else {}
        ),
        "P(X,Y) :- P_(X,Z), Z =:= K, G(X,Y).  P_(X,Z) :- F(X,W), near(W,Z).": lambda x: then(
            f(x), lambda w: g(x) if k in (w, (w + 1) % 3) else {}
        ),
        "P(X,Y) :- P_(X,Z-T), T = [], Z = [W], G(W,Y).  P_(X,[W|T]-T) :- F(X,W).": lambda x: then(
            f(x), g
        ),
        "P(X,Y) :- P_(2,X,Y).  P_(0,X,X).  P_(N,X,Y) :- N > 0, F(X,Z), M is N-1, P_(M,Z,Y).": (
            lambda x: loop(2, x)
        ),
        "P(X,X) :- P_(2).  P_(N) :- msw(S,V), ( V = K ; V \\= K, N > 0, M is N-1, \\+ P_(M) ).": (
            lambda x: game(2, x)
        ),
        "P(X,Y) :- maplist(F, [X,K], [Y,Y]).": lambda x: then(f(x), lambda y: {y: f(k).get(y, 0)}),
        "P(X,Y) :- call(F, X, Z), Goal = G(Z,Y), call(Goal).": lambda x: then(f(x), g),
    }


def spelt(text, **names):
    for letter, name in names.items():
        text = re.sub(rf"\b{letter}(?=\b|_)", str(name), text)
    return text


def build(choices):
    clauses = ["p0(_,Y) :- msw(a,Y).", "p1(X,Y) :- msw(b,Y), Y >= X."]
    models = [lambda x: draw("a"), lambda x: then(draw("b"), lambda y: only(y >= x, y))]
    for shape, first, second, s, k in choices:
        n = len(models)
        first, second = n - 1 - first % n, n - 1 - second % n
        text, model = list(shapes(models[first], models[second], s, k).items())[shape]
        clauses.append(spelt(text, P=f"p{n}", F=f"p{first}", G=f"p{second}", S=s, K=k))
        models.append(cache(model))
    return "\n".join(clauses), f"p{len(models) - 1}", models[-1]


def prob(prism, goal):
    return (prism.once(f"prob(({goal}), P)") or {"P": 0.0})["P"]


def check(choices):
    text, name, model = build(choices)
    prism = Prism()
    prism.consult(PRELUDE + text)
    for x in VALUES:
        for y, expected in (("_", sum(model(x).values())), (1, model(x).get(1, 0))):
            goal = f"{name}({x},{y})"
            failing = prob(prism, f"not({goal})")
            assert failing == pytest.approx(1 - expected, abs=1e-12), text
            assert prob(prism, goal) + failing == pytest.approx(1), text
            assert prob(prism, f"not(not({goal}))") == pytest.approx(expected, abs=1e-12), text


COUNT = len(shapes(None, None, "a", 0))
CHOICE = st.tuples(
    st.integers(0, COUNT - 1),
    st.integers(0, 2),
    st.integers(0, 2),
    st.sampled_from("ab"),
    st.sampled_from(VALUES),
)


@pytest.mark.parametrize("shape", range(COUNT))
def test_each_style(shape):
    check([(shape, 0, 1, "b", 1), (3, 0, 0, "a", 2)])


@settings(deadline=None)
@given(st.lists(CHOICE, min_size=2, max_size=4))
def test_a_goal_and_its_negation_sum_to_one(choices):
    check(choices)
