% Universally quantified implications over ordinary Prolog (Sato 1989), unfolded as they run.
%
% The variables of Free belong to the caller and may get values. All others are universal.

%! $every(+Antecedents, +Consequent, +Free)
% Consequent holds for each solution of the list of goals Antecedents.
'$every'([], Consequent, Free) :- '$check_bound'(Consequent, Free), call(Consequent).
'$every'([Goal|Goals], Consequent, Free) :-
    '$antecedent'(Goal, Free, Kind),
    '$imply'(Kind, Goals-Consequent, Free).

'$imply'(both(A, B), Goals-Consequent, Free) :- '$every'([A,B|Goals], Consequent, Free).
'$imply'(cases(Cases), Rest, Free) :- '$each_case'(Cases, Rest, Free).
'$imply'(solve(Goal), Rest, Free) :-
    findall(Free-Rest, Goal, Instances), '$each_instance'(Instances, Free).
'$imply'(unless(Goal), Goals-Consequent, Free) :-
    (   call(Goal)
    ;   '$every'([Goal], fail, Free), '$every'(Goals, Consequent, Free)
    ).
'$imply'(split(Variable, Values, Goal), Goals-Consequent, Free) :-
    member(Variable, Values), '$every'([Goal|Goals], Consequent, Free).

'$each_case'([], _, _).
'$each_case'([Case|Cases], Rest, Free) :-
    copy_term(Free-Case-Rest, Free-Goal-(Goals-Consequent)),
    '$every'([Goal|Goals], Consequent, Free),
    '$each_case'(Cases, Rest, Free).

'$each_instance'([], _).
'$each_instance'([Seen-(Goals-Consequent)|Instances], Free) :-
    ( Seen = Free -> '$every'(Goals, Consequent, Free) ; true ),
    '$each_instance'(Instances, Free).
