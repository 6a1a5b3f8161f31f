"""Compiling a predicate, for one call pattern, to nested loops.

When it is known which arguments are ground and which are free, unification can be done at compile
time, and what is left needs no variables, trail or choice points. The clause

    from(State, [Symbol|Rest]) :- msw(emit(State), Symbol), msw(move(State), Next), from(Next, Rest).

becomes, for ground calls and in outline:

    Symbol, Rest = Symbols.keys
    for emitted, in emit[State, Symbol]:
        for Next, moved in move[State]:
            for _, subgoal in table.get((Next, Rest)) or fill((Next, Rest)):
                record((clause, node, emitted, moved, subgoal))

Both kinds of code share their tables, so the machine takes whatever does not fit.
"""


class Unfit(Exception):
    """This pattern cannot be compiled."""


class Restart(Exception):
    """Compiled code met what it was not made for. The plan now knows better: search again."""
