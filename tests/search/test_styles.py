"""One HMM and one grammar, each written in many ways, against their textbook algorithms."""

from functools import cache

import numpy as np
import pytest

from prism_kernel.search.flags import SUMS
from tests.search.searching import (
    by_compiled_code,
    by_machine,
    engine_of,
    equations,
    probability,
    was_compiled,
)

HMM = """
values(init, [s,t], [0.7,0.3]).
values(tr(s), [s,t], [0.6,0.4]).  values(tr(t), [s,t], [0.1,0.9]).
values(out(s), [a,b], [0.8,0.2]). values(out(t), [a,b], [0.35,0.65]).
"""
HMM_STYLES = {
    "two clauses": """
        hmm(L) :- msw(init,S), go(S,L).
        go(S,[X]) :- msw(out(S),X).
        go(S,[X,Y|L]) :- msw(out(S),X), msw(tr(S),N), go(N,[Y|L]).""",
    "a counter and a cut": """
        hmm(L) :- length(L,N), msw(init,S), go(1,N,S,L).
        go(T,N,_,[]) :- T > N, !.
        go(T,N,S,[X|L]) :- msw(out(S),X), msw(tr(S),Z), U is T+1, go(U,N,Z,L).""",
    "if-then-else": """
        hmm(L) :- msw(init,S), go(S,L).
        go(S,L) :- ( L == [] -> true ; L = [X|R], msw(out(S),X), msw(tr(S),N), go(N,R) ).""",
    "a step predicate": """
        hmm(L) :- msw(init,S), go(S,L).
        go(_,[]).
        go(S,[X|L]) :- step(S,X,N), go(N,L).
        step(S,X,N) :- msw(tr(S),N), msw(out(S),X).""",
    "forwards": """
        hmm(L) :- reverse(L,R), go(R,_).
        go([X],S) :- msw(init,S), msw(out(S),X).
        go([X,Y|L],S) :- go([Y|L],Before), msw(tr(Before),S), msw(out(S),X).""",
    "a grammar rule": """
        hmm(L) :- msw(init,S), go(S,L,[]).
        go(_) --> [].
        go(S) --> [X], {msw(out(S),X), msw(tr(S),N)}, go(N).""",
    "a state that is a term": """
        hmm(L) :- msw(init,S), go(at(S,0.0),L).
        go(_,[]).
        go(at(S,T),[X|L]) :- msw(out(S),X), msw(tr(S),N), U is T+0.5, go(at(N,U),L).""",
}


def forward(symbols):
    move, emit = np.array([[0.6, 0.4], [0.1, 0.9]]), {"a": [0.8, 0.35], "b": [0.2, 0.65], "_": 1}
    belief = np.array([0.7, 0.3])
    for symbol in symbols:
        belief = (belief * emit[symbol]) @ move
    return belief.sum()


@pytest.mark.parametrize("style", HMM_STYLES)
def test_hmm(style):
    m, goal = engine_of(HMM + HMM_STYLES[style]), "hmm([a,b,b,a,b,a,a])"
    compiled = by_compiled_code(m, goal)
    assert was_compiled(m, "hmm")
    assert probability(compiled) == pytest.approx(forward("abbabaa"), rel=1e-12)
    assert equations(compiled) == equations(by_machine(m, goal))


@pytest.mark.parametrize("style", HMM_STYLES)
def test_hmm_with_missing_symbols(style):
    m, symbols = engine_of(HMM + HMM_STYLES[style]), "a_b__a"
    for search in (by_compiled_code, by_machine):
        found = search(m, f"hmm([{','.join(symbols)}])", detail=SUMS)
        assert probability(found) == pytest.approx(forward(symbols), rel=1e-12)


@pytest.mark.parametrize("style", ["two clauses", "a counter and a cut", "a step predicate"])
def test_missing_symbols_cost_no_more_than_known_ones(style):
    m, symbols = engine_of(HMM + HMM_STYLES[style]), "a_b__" * 12
    found = by_compiled_code(m, f"hmm([{','.join(symbols)}])", detail=SUMS)
    assert probability(found) == pytest.approx(forward(symbols), rel=1e-12)
    assert len(found.graph.nodes) < 10 * len(symbols)


RULES = {"s": {("s", "s"): 0.3, ("v", "s"): 0.2, ("a",): 0.5}, "v": {("s", "v"): 0.4, ("b",): 0.6}}
GRAMMAR = """
values(s, [[s,s],[v,s],[a]], [0.3,0.2,0.5]).
values(v, [[s,v],[b]], [0.4,0.6]).
nonterminal(s). nonterminal(v).
"""
GRAMMAR_STYLES = {
    "an interpreter": """
        sentence(L) :- derive(s,L,[]).
        derive(A,L,R) :- ( nonterminal(A) -> msw(A,B), all(B,L,R) ; L = [A|R] ).
        all([],L,L).
        all([A|As],L,R) :- derive(A,L,M), all(As,M,R).""",
    "pairs": """
        sentence(L) :- derive(s,L-[]).
        derive(A,L-R) :- ( nonterminal(A) -> msw(A,B), all(B,L-R) ; L = [A|R] ).
        all([],L-L).
        all([A|As],L-R) :- derive(A,L-M), all(As,M-R).""",
    "grammar rules": """
        sentence(L) :- s(L,[]).
        s --> {msw(s,[s,s])}, s, s.  s --> {msw(s,[v,s])}, v, s.  s --> [a], {msw(s,[a])}.
        v --> s, v, {msw(v,[s,v])}.  v --> [b], {msw(v,[b])}.""",
    "positions": """
        sentence(L) :- length(L,N), span(s,L,0,N).
        span(A,L,I,K) :- K =:= I+1, nth0(I,L,W), msw(A,[W]).
        span(A,L,I,K) :- msw(A,[B,C]), Low is I+1, High is K-1, between(Low,High,J),
                         span(B,L,I,J), span(C,L,J,K).""",
    "append": """
        sentence(L) :- yields(s,L).
        yields(A,L) :- msw(A,Body),
            ( Body = [W], L = [W]
            ; Body = [B,C], append([X|Xs],[Y|Ys],L), yields(B,[X|Xs]), yields(C,[Y|Ys]) ).""",
}


@cache
def inside(symbol, words):
    total = RULES[symbol].get(tuple(words), 0) if len(words) == 1 else 0
    for body, p in RULES[symbol].items():
        for cut in range(1, len(words) if len(body) == 2 else 0):
            total += p * inside(body[0], words[:cut]) * inside(body[1], words[cut:])
    return total


@pytest.mark.parametrize("style", GRAMMAR_STYLES)
def test_grammar(style):
    m, goal = engine_of(GRAMMAR + GRAMMAR_STYLES[style]), "sentence([a,b,a,a,b,a])"
    compiled = by_compiled_code(m, goal)
    assert was_compiled(m, "sentence")
    assert equations(compiled) == equations(by_machine(m, goal))
    for found in (compiled, by_compiled_code(m, goal, detail=SUMS)):
        assert probability(found) == pytest.approx(inside("s", "abaaba"), rel=1e-12)
