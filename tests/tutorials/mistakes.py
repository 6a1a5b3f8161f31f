"""Answers that students are likely to give, by lesson and exercise, with part of the due hint."""

MISTAKES = {
    ("01", "by_hand"): [("island_a(0.4).", "either parent"), ("island_a(a).", "Give a number")],
    ("01", "strangers"): [
        ("same_group :- bloodtype(_), bloodtype(_).", "always true"),
        ("same_group :- bloodtype(x), bloodtype(x).", "capital"),
        ("same_group :- bloodtype(o), bloodtype(o).", "both are in group o"),
    ],
    ("01", "rhesus"): [
        (
            "values(rh_gene, [d,none]). rhesus(positive) :- msw(rh_gene, d). "
            "rhesus(positive) :- msw(rh_gene, _), msw(rh_gene, d). "
            "rhesus(negative) :- msw(rh_gene, none), msw(rh_gene, none).",
            "counted twice",
        ),
    ],
    ("02", "long_run"): [
        ("long_run(A, B) :- run(A, B, M), M >= 5.", "takes 5 minutes"),
        ("long_run(A, B) :- M > 5, run(A, B, M).", "stopped by an error"),
    ],
    ("02", "above"): [
        ("above(A, B) :- run(A, B, _).", "recursive clause"),
        ("above(A, B) :- route(A, B, _).", "above itself"),
    ],
    ("02", "count_runs"): [("runs([_], 0). runs([_|R], N) :- runs(R, M), N = M + 1.", "with is")],
    ("03", "changing_wins"): [("changing_wins :- game(2, _).", "covers one door")],
    ("03", "one_die"): [
        (
            "values(die, [1-6]). even(_) :- msw(die, N), N mod 2 =:= 0. "
            "high(_) :- msw(die, N), N > 3.",
            "Name the trial",
        ),
    ],
    ("04", "one_step"): [("three_from_no(0.8 * 0.83 + 0.2 * 0.34).", "Swap the weights")],
    ("04", "mend"): [("safe(_) :- msw(hear(yes), yes).", "safe(2) no longer")],
    ("04", "slips"): [
        (
            "slips(0, _, 0). slips(N, S, K) :- N > 0, msw(hear(S), H), M is N - 1, "
            "(H = S -> L = K ; L is K - 1), slips(M, S, L).",
            "passes on what they heard",
        ),
    ],
    ("05", "update"): [("new_bias(0.39).", "not by all 20")],
    ("05", "three_coins"): [
        ("values(big_bag, [a,b,c]). round3(H) :- round(H).", "log-likelihood of -36.00"),
    ],
    ("05", "astray"): [("bad_start(0.6).", "higher hill"), ("bad_start(0.1).", "so alike")],
    ("06", "restore"): [("restore(Ls) :- viterbi(word(Ls), _).", "still empty")],
    ("07", "one_parse"): [("spies_watch_birds(0.072).", "words alone")],
    ("07", "favour_nouns"): [("favour_nouns :- set_sw(rule(np), [0.9,0.1]).", "wrong way round")],
    ("07", "brackets"): [
        (
            "values(rule(nest), [[open,close], [open,nest,close], [nest,nest]]). "
            "nonterminal(nest).",
            "also derives [open,close,open,close]",
        ),
    ],
}

_SHUT = "entry(north) :- msw(bridge(north), open). entry(stayed_home) :- msw(bridge(south), shut)."
_WEEKEND = "weekend :- passable(saturday), passable(saturday), passable(sunday)."
_COINS = (
    "values(coin(_), [heads,tails]). agreed(S) :- msw(coin(professor), S), msw(coin(friend), S)."
)
_PUDDLES = "puddle(gate). puddle(park)."
_SLEPT = "slept:0.5. grumpy:0.5 :- slept. grumpy:0.5 :- \\+ slept."
MISTAKES |= {
    ("08", "flipper_size"): [
        ("flipper_size(M, S) :- ( M < 205 -> S = short ; S = long ).", "var/1"),
    ],
    ("08", "swimmer"): [
        ("values(flipper(_), [short,long]). swimmer(S, F) :- msw(flipper(S), F).", "a node too"),
    ],
    ("08", "chance_male"): [("chance_male(W, P) :- prob(bird(_, male, W), P).", "male AND heavy")],
    ("09", "arrive"): [
        ("values(ferry, [sails,stays]). arrive :- msw(ferry, sails) ; to_town.", "counted twice"),
    ],
    ("09", "entry"): [("entry(E) :- took(E).", "no explanation"), (_SHUT, "only if both")],
    ("09", "weekend"): [
        (f"passable(_) :- town. {_WEEKEND}", "after its day"),
        (f"passable(_) :- to_town. {_WEEKEND}", "drawn again"),
    ],
    ("10", "two_coins"): [(f"{_COINS} no_note :- not(agreed(heads)).", "NO side")],
    ("10", "torn_out"): [("torn_out(K, T) :- prob(failure, F), T is K * F.", "ALL the weeks")],
    ("10", "biscuits"): [
        (
            "values(take, [1,2]). wins(N) :- msw(take, T), L is N-T, (L =< 0 -> true ; wins(L)).",
            "does NOT",
        ),
    ],
    ("11", "mood"): [("0.75 : mood([sleepy]). 0.25 : mood([very,sleepy]).", "Any number")],
    ("11", "laplace"): [
        ("corrected([7/9, 2/9, 0]).", "Add one"),
        ("corrected([0.8, 0.3, 0.1]).", "add up to 1"),
    ],
    ("11", "teacher"): [
        ("wrong_examples([says([dogs,watch], [])]).", "[owls,wait,mice]"),
        ("wrong_examples([says([dogs,wait], [])]).", "good sentence"),
    ],
    ("12", "drinks"): [("water:0.6 :- bike. tea:0.3 :- bike. tea:0.9 :- bus.", "ONE clause")],
    ("12", "puddles"): [
        (f"{_PUDDLES} splashed:0.1 :- rain.", "one for each"),
        (f"{_PUDDLES} splashed:0.1 :- puddle(_).", "dry days"),
    ],
    ("12", "watched"): [(f"{_SLEPT} watched([count((slept, grumpy), 3)]).", "other 8")],
}
