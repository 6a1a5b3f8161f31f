% The built-ins that the enumerator defines in Prolog, each as the manual describes it.
% certain/1, solutions/3, renamed/3 and the other primitives are in interpreter.py.

member(X, [X|_]).
member(X, [_|Xs]) :- member(X, Xs).
append([], Ys, Ys).
append([X|Xs], Ys, [X|Zs]) :- append(Xs, Ys, Zs).
X \= Y :- \+ X = Y.
X \== Y :- \+ X == Y.
bs(Group, Trial, Value) :- msw(Group, Trial, Value).

not(G) :- \+ G.
once(G) :- ( G -> true ).
ignore(G) :- ( G -> true ; true ).
_ ^ G :- G.
exist(_, G) :- G.
all(_, (If -> Then)) :- forall(If, Then).
call_cleanup(G, Cleanup) :- setup_call_cleanup(true, G, Cleanup).
setup_call_cleanup(Setup, G, Cleanup) :- once(Setup), once(G), \+ \+ ignore(Cleanup).
with_output_to(_, G) :- once(G).
time(G) :- once(G).
trace(G) :- G.
write_call(G) :- G.
write_call(_, G) :- G.
??(G) :- G.
??*(G) :- G.
??>(G) :- G.
??<(G) :- G.
??+(G) :- G.
??-(G) :- G.

phrase(Body, S) :- phrase(Body, S, []).
phrase(Body, S0, S) :- grammar_goal(Body, S0, S, G), G.

maplist(G, As) :- rows([As], call_row(G)).
maplist(A, B, C) :- ( is_goal(B) -> rows([C], template([A], B)) ; rows([B,C], call_row(A)) ).
maplist(G, As, Bs, Cs) :- rows([As,Bs,Cs], call_row(G)).
maplist(A, B, C, D, E) :-
    ( is_goal(C) -> rows([D,E], template([A,B], C)) ; rows([B,C,D,E], call_row(A)) ).
maplist(A, B, C, G, As, Bs, Cs) :- rows([As,Bs,Cs], template([A,B,C], G)).
maplist_func(G, As) :- rows([As], once_row(G)).
maplist_func(G, As, Bs) :- rows([As,Bs], once_row(G)).
maplist_func(G, As, Bs, Cs) :- rows([As,Bs,Cs], once_row(G)).

rows(Columns, _) :- all_empty(Columns).
rows(Columns, Do) :- split_row(Columns, Row, Rest), call(Do, Row), rows(Rest, Do).
all_empty([]).
all_empty([[]|Columns]) :- all_empty(Columns).
split_row([], [], []).
split_row([[X|Xs]|Columns], [X|Row], [Xs|Rest]) :- split_row(Columns, Row, Rest).
call_row(G, Row) :- Goal =.. [call,G|Row], Goal.
once_row(G, Row) :- Goal =.. [call,G|Row], once(Goal).
template(Names, G, Row) :- copy_term(Names-G, Row-Goal), once(Goal).

foldl(_, [], V, V).
foldl(G, [A|As], V0, V) :- call(G, A, V0, V1), foldl(G, As, V1, V).
foldl(_, [], [], V, V).
foldl(G, [A|As], [B|Bs], V0, V) :- call(G, A, B, V0, V1), foldl(G, As, Bs, V1, V).
reducelist(_, _, _, _, [], V, V).
reducelist(A, X, B, G, [Item|Items], V0, V) :-
    template([A,X,B], G, [V0,Item,V1]), reducelist(A, X, B, G, Items, V1, V).
reducelist_func(G, Items, V0, V) :- reducelist(A, X, B, call(G, A, X, B), Items, V0, V).

foreach(X in Xs, G) :- foreach(X in Xs, true, [], G).
foreach(X in Xs, Locals, G) :- foreach(X in Xs, true, Locals, G).
foreach(_ in [], _, _, _).
foreach(X in [Item|Items], If, Locals, G) :-
    renamed([X|Locals], t(X,If,G), t(Item,If1,G1)),
    ( If1 -> G1 ; true ),
    foreach(X in Items, If, Locals, G).
L @= [T : X in Xs, Locals, If] :- comprehension(Xs, [X|Locals], t(X,If,T), L).
comprehension([], _, _, []).
comprehension([Item|Items], Locals, Parts, L) :-
    renamed(Locals, Parts, t(Item,If,T)),
    ( If -> L = [T|Rest] ; L = Rest ),
    comprehension(Items, Locals, Parts, Rest).

% These collect or filter, so an inference over msw/2 must refuse a goal that draws.
findall(T, G, L) :- certain(solutions(T, G, L)).
findall(T, G, Tail, L) :- findall(T, G, Found), append(Found, Tail, L).
bagof(T, G, L) :- findall(T, G, L), L = [_|_].    % The generator leaves no variable free.
setof(T, G, L) :- bagof(T, G, Found), sort(Found, L).
aggregate_all(count, G, N) :- findall(x, G, L), length(L, N).
aggregate_all(bag(T), G, L) :- findall(T, G, L).
aggregate_all(set(T), G, L) :- findall(T, G, Found), sort(Found, L).
limit(N, G) :- certain(solutions(G, at_most(N, G), L)), member(G, L).

holds(G, Verdict) :- certain(( G -> Verdict = yes ; Verdict = no )).
partition(_, [], [], []).
partition(G, [X|Xs], In, Out) :-
    holds(call(G, X), Verdict),
    ( Verdict == yes -> In = [X|Is], Out = Os ; In = Is, Out = [X|Os] ),
    partition(G, Xs, Is, Os).
include(G, Xs, In) :- partition(G, Xs, In, _).
exclude(G, Xs, Out) :- partition(G, Xs, _, Out).
convlist(_, [], []).
convlist(G, [X|Xs], Ys) :-
    holds(call(G, X, Y), Verdict), ( Verdict == yes -> Ys = [Y|Zs] ; Ys = Zs ), convlist(G, Xs, Zs).

% Two items, as the result for more depends on the algorithm unless the order is total.
predsort(G, [A,B], L) :-
    holds(call(G, Order, A, B), Verdict), Verdict == yes,
    ( Order == (<) -> L = [A,B] ; Order == (>) -> L = [B,A] ; L = [A] ).
custom_sort(G, Xs, L) :- custom_sort(A, B, call(G, A, B), Xs, L).
custom_sort(A, B, G, [X,Y], L) :-
    copy_term(t(A,B,G), t(Y,X,Goal)), holds(Goal, Verdict), ( Verdict == yes -> L = [Y,X] ; L = [X,Y] ).
