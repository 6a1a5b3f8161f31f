%! maplist(:Pred1, ?List)
% call(Pred1, X) holds for each X in List.
maplist(G, Xs) :- '$map'(Xs, G).
'$map'([], _).
'$map'([X|Xs], G) :- call(G, X), '$map'(Xs, G).

%! maplist(:Pred2, ?List1, ?List2)
% call(Pred2, X, Y) holds for the items at each position of the lists.
%
% PRISM's form maplist(X, Body, Xs) proves a copy of Body once for each X in Xs.
maplist(A, B, C) :-
    ( '$is_body'(B) -> copy_term(t(A, B), T), '$each'(C, T) ; '$map'(B, C, A) ).
'$map'([], [], _).
'$map'([X|Xs], [Y|Ys], G) :- call(G, X, Y), '$map'(Xs, Ys, G).
'$each'([], _).
'$each'([X|Xs], T) :- copy_term(T, t(X, G)), '$once'(G), '$each'(Xs, T).

%! maplist(:Pred3, ?List1, ?List2, ?List3)
% call(Pred3, X, Y, Z) holds for the items at each position of the lists.
maplist(G, Xs, Ys, Zs) :- '$map'(Xs, Ys, Zs, G).
'$map'([], [], [], _).
'$map'([X|Xs], [Y|Ys], [Z|Zs], G) :- call(G, X, Y, Z), '$map'(Xs, Ys, Zs, G).

%! maplist(:Pred4, ?List1, ?List2, ?List3, ?List4)
% call(Pred4, W, X, Y, Z) holds for the items at each position of the lists.
%
% PRISM's form maplist(X, Y, Body, Xs, Ys) proves a copy of Body once for each X and Y.
maplist(A, B, C, D, E) :-
    ( '$is_body'(C) -> copy_term(t(A, B, C), T), '$each'(D, E, T) ; '$map'(B, C, D, E, A) ).
'$map'([], [], [], [], _).
'$map'([W|Ws], [X|Xs], [Y|Ys], [Z|Zs], G) :- call(G, W, X, Y, Z), '$map'(Ws, Xs, Ys, Zs, G).
'$each'([], [], _).
'$each'([X|Xs], [Y|Ys], T) :- copy_term(T, t(X, Y, G)), '$once'(G), '$each'(Xs, Ys, T).

%! maplist(?X, ?Y, ?Z, :Body, ?Xs, ?Ys, ?Zs)
% Prove a copy of Body once for the X, Y and Z at each position of the lists.
maplist(X, Y, Z, Body, Xs, Ys, Zs) :- copy_term(t(X, Y, Z, Body), T), '$each'(Xs, Ys, Zs, T).
'$each'([], [], [], _).
'$each'([X|Xs], [Y|Ys], [Z|Zs], T) :- copy_term(T, t(X, Y, Z, G)), '$once'(G), '$each'(Xs, Ys, Zs, T).

%! maplist_func(:Pred1, ?Xs)
%! maplist_func(:Pred2, ?Xs, ?Ys)
%! maplist_func(:Pred3, ?Xs, ?Ys, ?Zs)
% Call the predicate once with the items at each position of the lists.
maplist_func(F, Xs) :- maplist(X, call(F, X), Xs).
maplist_func(F, Xs, Ys) :- maplist(X, Y, call(F, X, Y), Xs, Ys).
maplist_func(F, Xs, Ys, Zs) :- maplist(X, Y, Z, call(F, X, Y, Z), Xs, Ys, Zs).

%! foldl(:Pred3, ?List, ?Start, ?End)
%! foldl(:Pred4, ?List1, ?List2, ?Start, ?End)
% Go from Start to End by call(Pred, Item, Before, After) for each item, or each pair of items.
foldl(G, Xs, V0, V) :- '$fold'(Xs, G, V0, V).
foldl(G, Xs, Ys, V0, V) :- '$fold'(Xs, Ys, G, V0, V).
'$fold'([], _, V, V).
'$fold'([X|Xs], G, V0, V) :- call(G, X, V0, V1), '$fold'(Xs, G, V1, V).
'$fold'([], [], _, V, V).
'$fold'([X|Xs], [Y|Ys], G, V0, V) :- call(G, X, Y, V0, V1), '$fold'(Xs, Ys, G, V1, V).

%! reducelist(?Before, ?Item, ?After, :Body, +List, ?Start, ?End)
% Go from Start to End by proving a copy of Body once for each Item of List.
reducelist(A, X, B, Body, Xs, V0, V) :- copy_term(t(A, X, B, Body), T), '$reduce'(Xs, T, V0, V).
'$reduce'([], _, V, V).
'$reduce'([X|Xs], T, V0, V) :- copy_term(T, t(V0, X, V1, G)), '$once'(G), '$reduce'(Xs, T, V1, V).

%! reducelist_func(:Pred3, +List, ?Start, ?End)
% Go from Start to End by call(Pred3, Before, Item, After) for each item of List.
reducelist_func(F, Xs, V0, V) :- reducelist(A, X, B, call(F, A, X, B), Xs, V0, V).

%! partition(:Pred1, +List, -Included, -Excluded)
% Included has the items for which call(Pred1, Item) holds, and Excluded has the others.
partition(G, Xs, In, Out) :- '$partition'(Xs, G, In, Out).
'$partition'([], _, [], []).
'$partition'([X|Xs], G, In, Out) :-
    ( call(G, X) -> In = [X|Is], Out = Os ; In = Is, Out = [X|Os] ),
    '$partition'(Xs, G, Is, Os).

%! include(:Pred1, +List, -Included)
% Included has the items of List for which call(Pred1, Item) holds.
include(G, Xs, In) :- partition(G, Xs, In, _).

%! exclude(:Pred1, +List, -Rest)
% Rest has the items of List for which call(Pred1, Item) fails.
exclude(G, Xs, Out) :- partition(G, Xs, _, Out).

%! convlist(:Pred2, +List, -Results)
% Results has Y for each X in List for which call(Pred2, X, Y) holds.
convlist(G, Xs, Ys) :- '$convert'(Xs, G, Ys).
'$convert'([], _, []).
'$convert'([X|Xs], G, Ys) :- ( call(G, X, Y) -> Ys = [Y|Zs] ; Ys = Zs ), '$convert'(Xs, G, Zs).

%! predsort(:Pred3, +List, -Sorted)
% Sort by call(Pred3, Order, A, B), where Order is <, > or =. Of equal items the first stays.
predsort(G, Xs, Ys) :- '$merge_sort'(order(G), Xs, Ys).

%! custom_sort(:Pred2, +List, -Sorted)
%! custom_sort(?A, ?B, :Body, +List, -Sorted)
% A stable sort, in which A comes before B if call(Pred2, A, B), or a copy of Body, holds.
custom_sort(G, Xs, Ys) :- custom_sort(A, B, call(G, A, B), Xs, Ys).
custom_sort(A, B, Body, Xs, Ys) :- copy_term(t(A, B, Body), T), '$merge_sort'(before(T), Xs, Ys).

%! $once(:Goal)
% A search for explanations marks a body, to get the solution of each world.
'$once'(G) :- ( nonvar(G), G = '$in_each_world'(_) -> call(G) ; once(G) ).

%! $merge_sort(+How, +List, -Sorted)
'$merge_sort'(How, Xs, Ys) :- proper_length(Xs, N), '$sort_first'(N, How, Xs, _, Zs), Ys = Zs.
'$sort_first'(N, How, Xs, Rest, Sorted) :-
    (   N =:= 0 -> Rest = Xs, Sorted = []
    ;   N =:= 1 -> Xs = [X|Rest], Sorted = [X]
    ;   Left is N // 2, Right is N - Left,
        '$sort_first'(Left, How, Xs, Middle, As), '$sort_first'(Right, How, Middle, Rest, Bs),
        '$merge'(As, Bs, How, Sorted)
    ).
'$merge'([], Bs, _, Bs).
'$merge'([A|As], Later, How, Sorted) :-
    (   Later = [B|Bs] -> '$order'(How, Order, A, B), '$take'(Order, A, As, B, Bs, How, Sorted)
    ;   Sorted = [A|As]
    ).
'$take'(<, A, As, B, Bs, How, [A|Zs]) :- '$merge'(As, [B|Bs], How, Zs).
'$take'(>, A, As, B, Bs, How, [B|Zs]) :- '$merge'([A|As], Bs, How, Zs).
'$take'(=, A, As, _, Bs, How, Zs) :- '$merge'([A|As], Bs, How, Zs).
'$order'(order(G), Order, A, B) :- call(G, Order, A, B), !.
'$order'(before(T), Order, A, B) :- ( copy_term(T, t(B, A, G)), G -> Order = (>) ; Order = (<) ).
