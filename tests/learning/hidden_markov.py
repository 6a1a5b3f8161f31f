"""A small hidden Markov model for the tests of learning."""

import numpy as np

PROGRAM = """
values(first, [s,t]).
values(move(_), [s,t]).
values(emit(_), [a,b,c]).

word(Letters) :- msw(first, State), from(State, Letters).
from(State, [X]) :- msw(emit(State), X).
from(State, [X,Y|Rest]) :- msw(emit(State), X), msw(move(State), Next), from(Next, [Y|Rest]).

start :-
    set_sw(first, [0.6,0.4]), set_sw(move(s), [0.7,0.3]), set_sw(move(t), [0.2,0.8]),
    set_sw(emit(s), [0.5,0.3,0.2]), set_sw(emit(t), [0.1,0.3,0.6]).

words([count(word([a,a,b,a]),3), word([c,c,b,c,c]), count(word([a,b,c,c]),2), word([b]),
       word([c,a,a,a,a,b])]).
train :- words(Words), learn(Words).

:- start, set_prism_flag(init, none).
"""
SWITCHES = ["first", "move(s)", "move(t)", "emit(s)", "emit(t)"]


def set_flags(prism, **flags):
    for name, value in flags.items():
        assert prism.once(f"set_prism_flag({name}, {value})") is not None


def parameters(prism):
    return np.concatenate([prism.get_sw(switch) for switch in SWITCHES])


def statistic(prism, name):
    return prism.once(f"learn_statistics({name}, X)")["X"]
