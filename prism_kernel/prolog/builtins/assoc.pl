%! empty_assoc(?Assoc)
% Assoc is an association list, a balanced tree from keys to values, with no key yet.
empty_assoc(t).

%! get_assoc(+Key, +Assoc, ?Value)
% Assoc has Value under Key.
get_assoc(K, t(_, L, K0, V0, R), V) :-
    ( K == K0 -> V = V0 ; K @< K0 -> get_assoc(K, L, V) ; get_assoc(K, R, V) ).

%! put_assoc(+Key, +Assoc, ?Value, -New)
% New is Assoc with Value under Key.
put_assoc(K, T, V, t(black, L, K1, V1, R)) :- '$insert'(T, K, V, t(_, L, K1, V1, R)).
'$insert'(t, K, V, t(red, t, K, V, t)).
'$insert'(t(C, L, K0, V0, R), K, V, T) :-
    (   K == K0 -> T = t(C, L, K, V, R)
    ;   K @< K0 -> '$insert'(L, K, V, L1), '$balance'(t(C, L1, K0, V0, R), T)
    ;   '$insert'(R, K, V, R1), '$balance'(t(C, L, K0, V0, R1), T)
    ).
'$balance'(T0, T) :-
    (   (   T0 = t(black, t(red, t(red, A, K1, V1, B), K2, V2, C), K3, V3, D)
        ;   T0 = t(black, t(red, A, K1, V1, t(red, B, K2, V2, C)), K3, V3, D)
        ;   T0 = t(black, A, K1, V1, t(red, t(red, B, K2, V2, C), K3, V3, D))
        ;   T0 = t(black, A, K1, V1, t(red, B, K2, V2, t(red, C, K3, V3, D)))
        )
    ->  T = t(red, t(black, A, K1, V1, B), K2, V2, t(black, C, K3, V3, D))
    ;   T = T0
    ).

%! list_to_assoc(+Pairs, -Assoc)
% Assoc has each Key-Value of Pairs.
list_to_assoc(Pairs, Assoc) :- '$put_all'(Pairs, t, Assoc).
'$put_all'([], T, T).
'$put_all'([K-V|Ps], T0, T) :- put_assoc(K, T0, V, T1), '$put_all'(Ps, T1, T).

%! assoc_to_list(+Assoc, -Pairs)
% Pairs has each Key-Value of Assoc, sorted by key.
assoc_to_list(T, Pairs) :- '$in_order'(T, Pairs, []).
'$in_order'(t, Ps, Ps).
'$in_order'(t(_, L, K, V, R), Ps, Rest) :- '$in_order'(L, Ps, [K-V|Qs]), '$in_order'(R, Qs, Rest).

%! assoc_to_keys(+Assoc, -Keys)
% Keys has the keys of Assoc, sorted.
assoc_to_keys(T, Keys) :- assoc_to_list(T, Pairs), pairs_keys(Pairs, Keys).

%! assoc_to_values(+Assoc, -Values)
% Values has the values of Assoc, sorted by their keys.
assoc_to_values(T, Values) :- assoc_to_list(T, Pairs), pairs_values(Pairs, Values).
