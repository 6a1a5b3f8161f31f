"""Learning problems. Each for Progol defines pos/1 and neg/1."""

from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"
HOSTILE = ["<img src=x onerror=f()>", "$\\bad{$", 'a"b|{c}']
QUOTED = ["'" + text.replace("\\", "\\\\") + "'" for text in HOSTILE]

LEARN = "findall(E, pos(E), Ps), findall(E, neg(E), Ns), induce_lp(Ps, Ns, Cs)"

FAMILY = """
parent(ann,bob). parent(ann,cat). parent(abe,bob). parent(abe,cat). parent(bob,dan).
parent(bob,eve). parent(cat,fay). parent(cat,gil). parent(dan,hal). parent(fay,ida).
male(abe). male(bob). male(dan). male(gil). male(hal).
female(ann). female(cat). female(eve). female(fay). female(ida).
person(P) :- male(P) ; female(P).
:- modeb(*, parent(+person,-person)).
:- modeb(*, parent(-person,+person)).
:- modeb(1, male(+person)).
:- modeb(1, female(+person)).
"""


def relation(name, definition):
    """A family relation, with every pair of people as an example."""
    return f"""{FAMILY}
    :- modeh(1, {name}(+person,+person)).
    {definition}
    pos({name}(X,Y)) :- person(X), person(Y), once(truly(X,Y)).
    neg({name}(X,Y)) :- person(X), person(Y), \\+ truly(X,Y).
    """


GRANDMOTHER = relation("grandmother", "truly(X,Y) :- female(X), parent(X,Z), parent(Z,Y).")
ANCESTOR = relation("ancestor", "truly(X,Y) :- parent(X,Z), (Y = Z ; truly(Z,Y)).")
ANCESTOR += """
:- modeb(1, ancestor(+person,+person)).
:- modeb(*, ancestor(+person,-person)).
"""

MEMBER = """
modeh(1, elem(+item, [+item|+list])).
modeb(1, elem(+item, +list)).
example(L) :- member(L, [[a],[b],[c],[a,b],[b,c],[c,a],[a,b,c],[b,c,a],[d,a,b],[c,d,a,b]]).
pos(elem(X,L)) :- example(L), member(X, L).
neg(elem(X,L)) :- example(L), member(X, [a,b,c,d]), \\+ member(X, L).
"""

APPEND = """
:- modeh(1, app([], +list, -list)).
:- modeh(1, app([+item|+list], +list, [-item|-list])).
:- modeb(1, app(+list, +list, -list)).
short(L) :- member(L, [[],[a],[b],[a,b],[b,a],[c,a,b]]).
pos(app(X,Y,Z)) :- short(X), short(Y), append(X, Y, Z).
neg(app(X,Y,Z)) :- short(X), short(Y), short(Z), \\+ append(X, Y, Z).
"""

REVERSE = """
:- modeh(1, rev([+item|+list], -list)), modeh(1, rev([], [])).
:- modeb(1, rev(+list, -list)), modeb(1, append(+list, [+item], -list)).
short(L) :- member(L, [[],[a],[b],[c],[a,b],[c,a],[b,c],[a,b,c],[b,c,a],[c,a,b]]).
pos(rev(X,Y)) :- short(X), reverse(X, Y).
neg(rev(X,Y)) :- short(X), short(Y), \\+ reverse(X, Y).
"""

PARITY = """
:- modeh(1, even(s(+nat))).
:- modeh(1, odd(s(+nat))).
:- modeh(1, even(0)).
:- modeb(1, even(+nat)).
:- modeb(1, odd(+nat)).
numeral(0, 0).
numeral(N, s(S)) :- N > 0, M is N-1, numeral(M, S).
pos(E) :- between(0, 9, N), numeral(N, S), (N mod 2 =:= 0 -> E = even(S) ; E = odd(S)).
neg(E) :- between(0, 9, N), numeral(N, S), (N mod 2 =:= 1 -> E = even(S) ; E = odd(S)).
"""

ADULT = """
:- modeh(1, adult(+person)).
:- modeb(1, age(+person, -int)).
:- modeb(1, +int >= #int).
:- modeb(1, +int =< #int).
age(P, A) :- member(P-A, [a-45,b-33,c-70,d-18,e-25,f-52,g-61,h-29,i-17,j-3,k-12,l-9]).
pos(adult(P)) :- age(P, A), A >= 18.
neg(adult(P)) :- age(P, A), A < 18.
"""

TRAINS = """
:- modeh(1, eastbound(+train)).
:- modeb(*, has_car(+train, -car)).
:- modeb(1, short(+car)), modeb(1, long(+car)), modeb(1, closed(+car)), modeb(1, open_top(+car)).
:- modeb(1, wheels(+car, #int)).
:- modeb(1, carries(+car, #shape)).
cars(t1, [c(long,open,2,box), c(short,closed,2,cone), c(long,open,3,ball)]).
cars(t2, [c(short,open,2,cone), c(short,closed,2,ball)]).
cars(t3, [c(short,closed,3,box), c(long,closed,3,cone), c(short,open,2,ball)]).
cars(t4, [c(short,open,2,box), c(short,open,2,cone), c(short,closed,2,box)]).
cars(t5, [c(long,closed,3,box), c(short,closed,2,ball)]).
cars(t6, [c(long,closed,2,ball), c(short,open,2,cone)]).
cars(t7, [c(short,open,2,ball), c(short,open,3,box), c(long,open,2,cone)]).
cars(t8, [c(long,closed,3,box), c(short,open,2,ball)]).
cars(t9, [c(short,open,2,box), c(long,closed,2,cone)]).
has_car(T, C) :- cars(T, Cs), member(C, Cs).
short(c(short,_,_,_)). long(c(long,_,_,_)). closed(c(_,closed,_,_)). open_top(c(_,open,_,_)).
wheels(c(_,_,N,_), N). carries(c(_,_,_,S), S).
pos(eastbound(T)) :- member(T, [t1,t2,t3,t4,t5]).
neg(eastbound(T)) :- member(T, [t6,t7,t8,t9]).
"""

FACTORIAL = """
:- modeh(1, fact(+int, -int)).
:- modeb(1, dec(+int, -int)).
:- modeb(1, fact(+int, -int)).
:- modeb(1, times(+int, +int, -int)).
dec(N, M) :- N > 0, M is N-1.
times(A, B, C) :- C is A*B.
fact(0, 1).
pos(fact(N,F)) :- member(N-F, [1-1,2-2,3-6,4-24,5-120,6-720]).
neg(fact(N,F)) :- member(N-F, [2-4,3-3,3-9,4-12,5-20]).
"""

COIN = """[[heads(coin), toss(coin), fair(coin)]-0.45, [tails(coin), toss(coin), fair(coin)]-0.45,
  [heads(coin), toss(coin), biased(coin)]-0.06, [tails(coin), toss(coin), biased(coin)]-0.04]"""
COIN_BIAS = """[[heads(coin), tails(coin), toss(coin), biased(coin), fair(coin)]-
  [toss(coin), biased(coin), fair(coin)]]"""
