"""The forms that a step can take. A step is a goal that gets from a value X to a value Y.

The values are a, b and c. X is always known, and Y may be. Other variables are new at each use.

    <A B>    a step from A to B
    <?A B>   the same where the manual lets a goal that draws be refused; it seldom draws
    <clo>    a closure for a step, and <?clo> likewise
    <k>      a value
    <vars>   the variables that the steps have for themselves
"""

CERTAIN = [
    "Y = X",
    "next(X, Y)",
    "band(X, Y)",
    "edge(X, Y)",
    "member(Y, [X,<k>])",
    "global_get(chosen, Y)",
    "( X == <k> -> Y = <k> ; Y = X )",
    "value(Y), path(X, Y)",
]

CONTROL = [
    "<X A>, <A Y>",
    "( <X Y> ; <X Y> )",
    "( <X Y> | <X Y> )",
    "<X A>, ( A == <k>, <A Y> ; A \\== a, Y = A )",
    "<X A>, ( A = <k> -> <A Y> ; Y = X )",
    "( <X <k>> -> <X Y> ; <X Y> )",
    "( <X A> -> <A Y> ; Y = X )",
    "( <X A>, A \\== <k> -> Y = A )",
    "( <X A>, A \\= <k> -> Y = A | Y = c )",
    "( <X A>, A \\== <k> *-> <A Y> ; Y = X )",
    "( <X A> *-> <A Y> )",
    "\\+ <X <k>>, <X Y>",
    "<X Y>, not(<Y <k>>)",
    "\\+ \\+ <X <k>>, Y = X",
    "\\+ ( <X A>, A \\== <k> ), Y = X",
    "once(<X Y>)",
    "ignore(<X <k>>), <X Y>",
    "forall(member(A, [X,<k>]), <A <k>>), Y = X",
    "forall(<X A>, A \\== <k>), Y = X",
    "all([A], ( member(A, [X,<k>]) -> <A <k>> )), Y = X",
    "exist([A], ( <X A>, <A Y> ))",
    "call(( <?X A>, !, <A Y> ))",
    "call(<X Y>)",
    "call(<clo>, X, Y)",
    "call(call, <clo>, X, Y)",
    "A ^ ( <X A>, <A Y> )",
    "catch(<X Y>, oops, fail)",
    "catch(( <?X A>, throw(ball(A)) ), ball(B), <B Y>)",
    "G = <X Y>, G",
    "G =.. [call,<clo>,X,Y], G",
    "run(<X Y>)",
    "apply(<clo>, X, Y)",
    "unless(<X <k>>), <X Y>",
]

HIGHER_ORDER = [
    "maplist(call(<clo>, X), [<k>,Y])",
    "maplist(<clo>, [<k>,X], [_,Y])",
    "maplist([A,B,C]>>( <A C>, C \\== B ), [X], [<k>], [Y])",
    "maplist([A,_,_,C]>>(<A C>), [X], [a], [b], [Y])",
    "maplist(A, <X A>, [<k>,Y])",
    "maplist(A, <A <k>>, [X]), Y = X",
    "maplist(A, B, <A B>, [<k>,X], [_,Y])",
    "maplist(A, B, C, ( <A C>, C \\== B ), [X], [<k>], [Y])",
    "maplist_func(call(<clo>, X), [Y])",
    "maplist_func(<clo>, [X,<k>], [Y,_])",
    "maplist_func([A,_,C]>>(<A C>), [X], [a], [Y])",
    "foldl([_,A,B]>>(<A B>), [1,2], X, Y)",
    "foldl([_,_,A,B]>>(<A B>), [1], [2], X, Y)",
    "reducelist(A, _, B, <A B>, [1,2], X, Y)",
    "reducelist_func([A,_,B]>>(<A B>), [1,2], X, Y)",
    "call(Y/[A]>>(<A Y>), X)",
    ">>([_], <clo>, a, X, Y)",
    "foreach(A in [X,<k>], [<vars>], <A <k>>), Y = X",
    "foreach(A in [X,<k>], A \\== c, [<vars>], <A Y>), value(Y)",
    "foreach(A-B in [X-Y], apply(next, A, B))",
    "L @= [B : A in [X,<k>], [B,<vars>], <A B>], member(Y, L)",
    "phrase(( [A], {<A Y>} ), [X])",
    "phrase(( {<X A>}, token(A) ), [Y,a], [a])",
    "phrase(( \\+ token(X), [Y] ), [<k>])",
    "phrase(( {<X <k>>} -> [a] ; [X] ), [Y])",
    "include([A]>>(<?A <k>>), [X,<k>], L), member(Y, L)",
    "exclude(call(<?clo>, X), [a,b], [Y|_])",
    "partition(call(<?clo>, X), [a,b], L, M), append(L, M, [Y|_])",
    "convlist(<?clo>, [X,<k>], [Y|_])",
    "predsort([O,A,B]>>( <?A C>, compare(O, C, B) ), [X,<k>], [Y|_])",
    "custom_sort(<?clo>, [X,<k>], [Y|_])",
    "custom_sort(A, B, <?A B>, [X,<k>], [Y|_])",
    "findall(A, <?X A>, L), member(Y, L)",
    "findall(A, <?X A>, [c], [Y|_])",
    "bagof(A, [<vars>]^(<?X A>), [Y|_])",
    "setof(A, [<vars>]^(<?X A>), L), member(Y, L)",
    "aggregate_all(count, <?X _>, N), ( N > 1 -> Y = a ; Y = b )",
    "aggregate_all(set(A), <?X A>, [Y|_])",
    "limit(2, <?X Y>)",
]

# What reports on a goal or tidies up after it, and must not change its meaning.
WRAPPERS = [
    "call_cleanup(<?X Y>, true)",
    "setup_call_cleanup(<?X A>, <?A Y>, true)",
    "with_output_to(atom(_), <?X Y>)",
    "time(<?X Y>)",
    "trace(<X Y>)",
    "write_call(<X Y>)",
    "write_call([exit], <X Y>)",
    *(f"??{port}(<X Y>)" for port in ("", "*", ">", "<", "+", "-")),
]

# A step draws in the ways of its program's family.
ANONYMOUS = ["msw(coin, Y)", "msw(move(X), Y)", "msw(move(X), Y)", "msw(word, Y)", "msw(out(X), Y)"]
NAMED = [
    "msw(coin, 1, Y)",
    "msw(coin, X, Y)",
    "msw(move(X), 1, Y)",
    "msw(word, t(X), Y)",
    "msw(out(X), 1, Y)",
    "bs(bit, X, 1), Y = X",
]
ANNOTATED = ["pick(X, Y)", "pick(X, Y)", "link(X, Y)"]
LABELLED = ["rule(X, Y)"]
MEASURED = [
    "msw(move(X), Y), msw(size(Y), 0.5)",
    "msw(size(X), 1.5), msw(coin, Y)",
    "msw(size(X), _), msw(move(X), Y)",
    "msw(coin, Y), msw(size(Y), _)",
    "msw(word, Y)",
]
FAMILIES = {
    "msw/2": ANONYMOUS,
    "named": NAMED,
    "annotated": ANNOTATED * 3 + NAMED[:3],
    "labelled": LABELLED,
    "measured": MEASURED,
}

# Recursions over a list, whose items the goals may leave open. Each is asked as seq(Start, List).
SEQUENCES = [
    "seq(_, []).\nseq(X, [Y|T]) :- <X Y>, seq(Y, T).",
    "seq(_, []).\nseq(X, [A|T]) :- band(A, B), <B <k>>, seq(X, T).",
    "seq(_, []).\nseq(X, [A|T]) :- band(A, B), <B Y>, seq(Y, T).",
    "seq(_, []).\nseq(X, L) :- L = [Y|T], <X Y>, ( L == T -> fail ; seq(Y, T) ).",
    "seq(_, []).\nseq(X, L) :- L = [Y|T], L \\== T, <X Y>, ( T == [] -> true ; seq(X, T) ).",
    "seq(X, L) :- ( L = [] ; L = [Y|T], <X Y>, T \\== [Y], seq(Y, T) ).",
    "seq(X, [Y|T]) :- <X Y>, ( T \\== [] -> seq(Y, T) ; true ).",
    "seq(_, []).\nseq(X, [Y|T]) :- ( var(Y) -> <a Y> ; Y == a, <X Y> ; Y \\== a ), seq(X, T).",
    "seq(_, []).\nseq(X, [Y|T]) :- ( nonvar(Y) -> <X Y> ; <b Y> ), nonvar(T), seq(Y, T).",
    "seq(X, [Y]) :- <X Y>.\nseq(X, [Y,A|T]) :- <X Y>, seq(Y, [A|T]).",
    "seq(X, L) :- maplist(A, <X A>, L).",
    "seq(X, L) :- <X A>, maplist(call(<clo>, A), L).",
    "seq(X, L) :- phrase(words(X), L).\nwords(_) --> [].\nwords(X) --> [Y], {<X Y>}, words(Y).",
    ":- table left/3.\nseq(X, L) :- left(X, L, []).\nleft(_, L, L).\n"
    "left(X, L, T) :- left(X, L, M), M = [Y|T], <X Y>.",
]

# The same for a list of numbers.
MEASURED_SEQUENCES = [
    "seq(_, []).\nseq(X, [N|T]) :- <X Y>, msw(size(Y), N), seq(Y, T).",
    "seq(_, []).\nseq(X, L) :- L = [N|T], msw(size(X), N), <X Y>, seq(Y, T).",
    "seq(X, L) :- <X Y>, maplist(msw(size(Y)), L).",
    "seq(X, L) :- <X Y>, foreach(N in L, msw(size(Y), N)).",
]

# Recursions that make a term, which the goals hide. Each is asked as made(Start, List, Term).
RESULTS = [
    "made(_, [], []).\nmade(X, [_|N], [Y|T]) :- <X Y>, made(Y, N, T).",
    "made(_, [], []).\nmade(X, [A|N], [Y|T]) :- <X Y>, <Y A>, made(Y, N, T).",
    "made(_, [], []).\nmade(X, [Y|N], [f(X,Y)|T]) :- <X Y>, made(Y, N, T).",
    "made(_, [], T) :- T = [].\nmade(X, [_|N], L) :- <X Y>, made(Y, N, T), L = [Y|T].",
    "made(X, [A], [X]) :- <X A>.\nmade(X, [Y,A|N], [X|T]) :- <X Y>, made(Y, [A|N], T).",
    "made(_, [], []).\nmade(X, [Y|N], L) :- <X Y>, ( Y == a -> L = T ; L = [Y|T] ), made(Y, N, T).",
    "made(X, [], X).\nmade(X, [Y|N], [L,R]) :- <X Y>, made(Y, [], L), made(X, N, R).",
    "made(X, [], X).\nmade(X, [Y|N], R) :- <X Y>, made(Y, N, T), L = [T,X], R =.. [Y|L].",
    "made(X, [], X).\nmade(X, [_|N], t(Y,T,T)) :- <X Y>, made(Y, N, T).",
    "made(X, N, L) :- part(X, N, L, []).\npart(_, [], L, L).\n"
    "part(X, [_|N], L, T) :- <X Y>, part(Y, [], L, [Y|M]), part(Y, N, M, T).",
    "made(X, N, L) :- part(X, N, [], L).\npart(_, [], L, L).\n"
    "part(X, [Y|N], T, L) :- <X Y>, part(Y, N, [Y|T], L).",
    "made(X, N, [A,B]) :- part(X, N, _), <X A>, <X B>.\npart(_, [], []).\n"
    "part(X, [Y|N], [Y|T]) :- <X Y>, part(Y, N, T).",
    "made(X, N, L) :- <X A>, maplist(<clo>, [A,X], L), N \\== L.",
]
