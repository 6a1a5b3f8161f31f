%! append(?Front, ?Back, ?Whole)
% Whole is the list Front followed by the list Back.
append([], L, L).
append([H|T], L, [H|R]) :- append(T, L, R).

%! append(?Front, ?Middle, ?Back, ?Whole)
% Whole is the three lists, one after another.
append(A, B, C, Whole) :- append(A, BC, Whole), append(B, C, BC).

%! append(+Lists, ?Whole)
% Whole is all the lists in Lists, one after another.
append([], []).
append([L|Ls], Whole) :- append(L, Rest, Whole), append(Ls, Rest).

%! member(?Item, ?List)
% Item is in List.
member(X, [H|T]) :- '$member'(T, X, H).
'$member'(_, X, X).
'$member'([H|T], X, _) :- '$member'(T, X, H).

%! memberchk(?Item, ?List)
% Unify Item with the first item of List that it can be unified with.
memberchk(X, [H|T]) :- ( X = H -> true ; memberchk(X, T) ).

%! membchk(@Item, +List)
% List has an item that is identical to Item.
membchk(X, [H|T]) :- ( X == H -> true ; nonvar(T), membchk(X, T) ).

%! reverse(?List, ?Reversed)
% Reversed has the items of List in the opposite order.
reverse(Xs, Ys) :- ( nonvar(Ys) -> same_length(Xs, Ys) ; true ), '$reverse'(Xs, [], Ys).
'$reverse'([], Ys, Ys).
'$reverse'([X|Xs], Done, Ys) :- '$reverse'(Xs, [X|Done], Ys).

%! same_length(?List1, ?List2)
% The two lists have the same number of items.
same_length([], []).
same_length([_|Xs], [_|Ys]) :- same_length(Xs, Ys).

%! nth0(?Index, ?List, ?Item)
% Item is at this position in List, counting from 0.
nth0(I, Xs, X) :- '$nth'(I, 0, Xs, X).

%! nth1(?Index, ?List, ?Item)
%! nth(?Index, ?List, ?Item)
% Item is at this position in List, counting from 1.
nth1(I, Xs, X) :- '$nth'(I, 1, Xs, X).
nth(I, Xs, X) :- '$nth'(I, 1, Xs, X).

%! $nth(?Index, +Base, ?List, ?Item)
'$nth'(I, Base, Xs, X) :-
    ( var(I) -> Xs = [H|T], '$nth_search'(T, H, X, Base, I) ; '$drop'(I, Base, Xs, [X|_]) ).
'$nth_search'(_, X, X, I, I).
'$nth_search'([H|T], _, X, Here, I) :- Next is Here + 1, '$nth_search'(T, H, X, Next, I).

%! nth0(?Index, ?List, ?Item, ?Rest)
%! nth1(?Index, ?List, ?Item, ?Rest)
% Item is at this position in List, and Rest is List without it.
nth0(I, Xs, X, Rest) :- splitlist(Front, [X|Back], Xs, I), append(Front, Back, Rest).
nth1(I, Xs, X, Rest) :-
    ( var(I) -> nth0(J, Xs, X, Rest), I is J + 1 ; J is I - 1, nth0(J, Xs, X, Rest) ).

%! last(?List, ?Last)
% Last is the last item of List.
last([X|Xs], Last) :- '$last'(Xs, X, Last).
'$last'([], Last, Last).
'$last'([X|Xs], _, Last) :- '$last'(Xs, X, Last).

%! nextto(?First, ?Second, ?List)
% Second comes right after First in List.
nextto(X, Y, [X,Y|_]).
nextto(X, Y, [_|T]) :- nextto(X, Y, T).

%! prefix(?Front, ?List)
% List starts with the list Front.
prefix(Front, List) :- append(Front, _, List).

%! select(?Item, ?List, ?Rest)
% Rest is List without one occurrence of Item.
select(X, [X|T], T).
select(X, [H|T], [H|R]) :- select(X, T, R).

%! selectchk(?Item, ?List, ?Rest)
% Rest is List without the first occurrence of Item.
selectchk(X, List, Rest) :- select(X, List, Found), !, Rest = Found.

%! select(?Old, ?List1, ?New, ?List2)
% List2 is List1 with New in place of one occurrence of Old.
select(X, [X|T], Y, [Y|T]).
select(X, [H|T], Y, [H|R]) :- select(X, T, Y, R).

%! permutation(?List1, ?List2)
% The two lists have the same items, in any order.
permutation(Xs, Ys) :- same_length(Xs, Ys), '$permutation'(Xs, Ys).
'$permutation'([], []).
'$permutation'([X|Xs], [H|T]) :- select(H, [X|Xs], Rest), '$permutation'(Rest, T).

%! delete(+List, ?Item, -Rest)
% Rest is List without the items that unify with Item.
delete([], _, []).
delete([H|T], X, Rest) :- ( \+ H = X -> Rest = [H|R] ; Rest = R ), delete(T, X, R).

%! subtract(+List, +Unwanted, -Rest)
% Rest has the items of List that are not in Unwanted.
subtract([], _, []).
subtract([H|T], Ys, Rest) :- ( memberchk(H, Ys) -> Rest = R ; Rest = [H|R] ), subtract(T, Ys, R).

%! intersection(+List1, +List2, -Both)
% Both has the items of List1 that are also in List2.
intersection([], _, []).
intersection([H|T], Ys, Both) :-
    ( memberchk(H, Ys) -> Both = [H|R] ; Both = R ), intersection(T, Ys, R).

%! union(+List1, +List2, -Either)
% Either has the items that are only in List1, and then those of List2.
union(Xs, Ys, Either) :- subtract(Xs, Ys, Only), append(Only, Ys, Either).

%! subset(+Part, +Whole)
% Every item of the list Part is in the list Whole.
subset([], _).
subset([H|T], Ys) :- memberchk(H, Ys), subset(T, Ys).

%! pairs_keys_values(?Pairs, ?Keys, ?Values)
% Pairs is a list of Key-Value, made of the items of Keys and Values.
pairs_keys_values([], [], []).
pairs_keys_values([K-V|Ps], [K|Ks], [V|Vs]) :- pairs_keys_values(Ps, Ks, Vs).

%! pairs_keys(?Pairs, ?Keys)
% Keys lists the keys of a list of Key-Value.
pairs_keys(Pairs, Keys) :- pairs_keys_values(Pairs, Keys, _).

%! pairs_values(?Pairs, ?Values)
% Values lists the values of a list of Key-Value.
pairs_values(Pairs, Values) :- pairs_keys_values(Pairs, _, Values).

%! transpose_pairs(+Pairs, -Transposed)
% Transposed has Value-Key for each Key-Value, sorted by Value.
transpose_pairs(Pairs, Sorted) :-
    pairs_keys_values(Pairs, Ks, Vs), pairs_keys_values(Flipped, Vs, Ks), keysort(Flipped, Sorted).

%! sublist(?Part, ?List)
%! sublist(?Part, ?List, ?Start, ?End)
% Part is the items of List after the first Start, up to the one at position End.
sublist(Part, List) :- sublist(Part, List, _, _).
sublist(Part, List, Start, End) :-
    ( var(Start), nonvar(End) -> between(0, End, Start) ; true ),
    splitlist(_, Rest, List, Start),
    (   var(End) -> splitlist(Part, _, Rest, N), End is Start + N
    ;   N is End - Start, splitlist(Part, _, Rest, N)
    ).

%! splitlist(?Front, ?Back, ?List, ?N)
% Front is the first N items of List, and Back is the others.
splitlist(Front, Back, List, N) :-
    (   var(N) -> append(Front, Back, List), length(Front, N)
    ;   N >= 0, length(Front, N), append(Front, Back, List)
    ).

%! grouplist(?List, +K, ?Sizes, ?Groups)
% Groups is List cut into K lists, whose lengths are Sizes.
grouplist(List, K, Sizes, Groups) :- N is K, length(Sizes, N), '$groups'(Sizes, List, Groups).
'$groups'([], [], []).
'$groups'([N|Ns], List, [G|Gs]) :- splitlist(G, Rest, List, N), '$groups'(Ns, Rest, Gs).
