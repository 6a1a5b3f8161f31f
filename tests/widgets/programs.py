"""Programs to draw, and their numbers by brute force."""

from itertools import pairwise, product
from math import prod

ABO = """
values(gene, [a,b,o], [0.3,0.1,0.6]).
bloodtype(T) :- genotype(X, Y), phenotype(X, Y, T).
genotype(X, Y) :- msw(gene, X), msw(gene, Y).
phenotype(X, X, X).
phenotype(X, o, X) :- X \\== o.
phenotype(o, X, X) :- X \\== o.
phenotype(a, b, ab).
phenotype(b, a, ab).
"""

PARAMETERS = {
    "init": [0.9, 0.1],
    "tr(s0)": [0.3, 0.7],
    "tr(s1)": [0.6, 0.4],
    "out(s0)": [0.8, 0.2],
    "out(s1)": [0.4, 0.6],
}
HMM = """
values(init, [s0,s1]).
values(tr(_), [s0,s1]).
values(out(_), [a,b]).
hmm(Cs) :- msw(init, S), hmm(S, Cs).
hmm(S, [C]) :- msw(out(S), C).
hmm(S, [C,D|Cs]) :- msw(out(S), C), msw(tr(S), Next), hmm(Next, [D|Cs]).
letters(N, Cs) :- findall(a, between(1, N, _), Cs).
""" + "".join(f":- set_sw({name}, {probs}).\n" for name, probs in PARAMETERS.items())

DICE = """
values(die, [1-40]).
dice(Sum) :- msw(die, X), msw(die, Y), Sum is X + Y.
"""

HOSTILE = ["'<img src=x onerror=f()>'", r"'$\\bad{$'", "'a\"b|{c}'"]
HOSTILE_MODEL = f"""
values({HOSTILE[0]}, [{HOSTILE[1]}, {HOSTILE[2]}]).
top(X) :- {HOSTILE[0]}, inner(X).
inner(X) :- msw({HOSTILE[0]}, X).
{HOSTILE[0]} :- msw({HOSTILE[0]}, _).
"""


def paths(word, parameters=PARAMETERS):
    """The probability of each sequence of states together with the word."""

    def probability(states):
        moves = [parameters[f"tr(s{s})"][t] for s, t in pairwise(states)]
        letters = [
            parameters[f"out(s{s})"]["ab".index(c)] for s, c in zip(states, word, strict=True)
        ]
        return parameters["init"][states[0]] * prod(moves) * prod(letters)

    return {states: probability(states) for states in product((0, 1), repeat=len(word))}
