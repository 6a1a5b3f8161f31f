% The general case of negation: all alternatives of a goal, interpreted side by side.
%
% An alternative is done(Answer) or thread(Answer, Drawn, Goals). Each runs until it needs a switch.
% One draw then serves them all: one that does not need it yet keeps it in Drawn. So the k-th call
% of a switch is the same trial in every alternative.
%
% An Answer last(Outputs) counts only if its thread uses every draw. If not, it becomes last(_).

%! $next(+Threads, -Next)
% Next is draw(Switch, Waiting), or answers(List) if no thread waits.
'$next'(Threads, Next) :-
    '$advance'(Threads, 0, Advanced),
    (   '$awaited'(Advanced, Switch) -> Next = draw(Switch, Advanced)
    ;   '$answers'(Advanced, Answers), Next = answers(Answers)
    ).
'$answers'([], []).
'$answers'([done(Answer)|Threads], [Answer|Answers]) :- '$answers'(Threads, Answers).

%! $give(+Threads, +Draw, -Given)
% Let each thread that waits know of a draw.
'$give'([], _, []).
'$give'([Thread|Threads], Draw, [Told|Given]) :-
    (   Thread = thread(Answer, Drawn, Goals)
    ->  append(Drawn, [Draw], More), Told = thread(Answer, More, Goals)
    ;   Thread = done(last(_)) -> Told = done(last(_))
    ;   Told = Thread
    ),
    '$give'(Threads, Draw, Given).

%! $awaited(+Threads, -Switch)
% Some thread waits for Switch, itself or in a condition.
'$awaited'(Threads, Switch) :-
    member(thread(_, _, [Goal|_]), Threads),
    (   Goal = '$condition'(Inner, _, _, _, _) -> '$awaited'(Inner, Switch)
    ;   Goal = msw(Switch, _)
    ).

%! $advance(+Threads, +Depth, -Advanced)
% Run each thread as far as it gets. If no output is wanted, the first to end settles the matter.
'$advance'(Threads, Depth, Advanced) :-
    findall(Thread, '$run_one'(Threads, Depth, Thread), Found),
    (   member(Ended, Found), Ended == done([]) -> Advanced = [Ended]
    ;   '$variants'(Found, Advanced)
    ).

%! $run_one(+Threads, +Depth, -Thread)
% Thread is where one alternative of Threads stops. Depth counts the calls since the last draw.
'$run_one'(Threads, Depth, Stopped) :-
    member(Thread, Threads),
    (   Thread = thread(Answer, Drawn, Goals) -> '$run'(Goals, Depth, Answer, Drawn, Stopped)
    ;   Stopped = Thread
    ).

'$run'([], _, Answer, Drawn, done(Told)) :-
    ( Answer = last(_), Drawn \== [] -> Told = last(_) ; Told = Answer ).
'$run'([Goal|Goals], Depth, Answer, Drawn, Stopped) :-
    (   nonvar(Goal), Goal = '$condition'(_, _, _, _, _) -> Form = Goal ; '$form'(Goal, Form) ),
    '$step'(Form, Goals, Depth, Answer, Drawn, Stopped).

'$step'(plain(Goal), Goals, N, A, D, S) :- call(Goal), '$run'(Goals, N, A, D, S).
'$step'(and(Parts), Goals, N, A, D, S) :- append(Parts, Goals, All), '$run'(All, N, A, D, S).
'$step'(or(Parts), Goals, N, A, D, S) :- member(Part, Parts), '$run'([Part|Goals], N, A, D, S).
'$step'(if(Test, Then, Else), Goals, N, A, D, S) :-
    ( call(Test) -> Next = Then ; Next = Else ),
    '$run'([Next|Goals], N, A, D, S).
'$step'(call(Goal), Goals, N, A, D, S) :-
    M is N+1, '$unfold'(Goal, M, Body),
    % An endless recursion is refused far sooner by a run that collects nothing.
    ( M =:= 100 -> \+ ( '$run'([Body|Goals], M, A, D, _), fail ) ; true ),
    '$run'([Body|Goals], M, A, D, S).
'$step'(msw(Switch, Value), Goals, N, A, D, S) :-
    (   '$take'(D, Switch, Outcome, Left) -> Value = Outcome, '$run'(Goals, N, A, Left, S)
    ;   S = thread(A, D, [msw(Switch, Value)|Goals])
    ).
'$step'(ask(Test, Then, Else), Goals, N, A, D, S) :-
    Then \== fail, '$draws'(Test), !,  % each proof of Test goes on with the draws that it leaves
    member(Way, [(Test, Then), (\+ Test, Else)]),
    '$run'([Way|Goals], N, A, D, S).
'$step'(ask(Test, Then, Else), Goals, N, A, D, S) :-
    ( Then == fail -> Wanted = [] ; '$shared'(Test, Then-Goals-A, Wanted) ),
    ( '$draws'(Test) -> Count = all ; Count = first ),
    '$step'('$condition'([thread(Wanted, [], [Test])], Count, Wanted, Then, Else), Goals, N, A, D, S).
'$step'('$condition'(Threads, Count, Wanted, Then, Else), Goals, N, A, D, S) :-
    '$advance'(Threads, N, Inner),
    (   '$awaited'(Inner, Switch), '$take'(D, Switch, Outcome, Left)
    ->  '$give'(Inner, Switch-Outcome, Given),
        '$step'('$condition'(Given, Count, Wanted, Then, Else), Goals, N, A, Left, S)
    ;   '$awaited'(Inner, _) -> S = thread(A, D, ['$condition'(Inner, Count, Wanted, Then, Else)|Goals])
    ;   Inner == [] -> '$run'([Else|Goals], N, A, D, S)
    ;   ( Count == first -> Inner = [done(Wanted)|_] ; member(done(Wanted), Inner) ),
        '$run'([Then|Goals], N, A, D, S)
    ).

'$take'([Name-Value|Drawn], Switch, Outcome, Left) :-
    (   Name == Switch -> Outcome = Value, Left = Drawn
    ;   Left = [Name-Value|Rest], '$take'(Drawn, Switch, Outcome, Rest)
    ).
