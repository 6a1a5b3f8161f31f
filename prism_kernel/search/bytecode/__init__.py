"""The search again, for large work: each call pattern compiled to bytecode over integers.

When it is known which arguments are ground and which are free, unification can be done at compile
time, and what is left needs no variables and no trail. For ground calls, the clause

    from(State, [Symbol|Rest]) :-
        msw(emit(State), Symbol), msw(move(State), Next), from(Next, Rest).

becomes these instructions, where each CALL loops over the answers in a table:

    MATCH   Symbols, './2'          -> Symbol, Rest
    CALL    emit(State, Symbol)     -> emitted
    CALL    move(State)             -> Next, moved
    CALL    from(Next, Rest)        -> subgoal
    ANSWER  emitted, moved, subgoal

`interpreter.py` runs them, and is itself machine code. The tables of switches and of plain Prolog
goals, called *sites*, are filled by the Prolog machine, which also takes each pattern that does not
fit.
"""


class Unfit(Exception):
    """This goal cannot be compiled."""


class SearchAgain(Exception):
    """The search has learned how to do better, and starts again."""
