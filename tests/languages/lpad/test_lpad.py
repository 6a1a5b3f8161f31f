"""Annotated disjunctions and ProbLog's notation."""

import pytest

from prism_kernel.errors import PrismError

ALARM = """
    0.1::burglary. 0.2::quake.
    0.9::alarm <- burglary.
    0.5::alarm <- quake.
"""
P_ALARM = 1 - 0.91 * 0.9


def answers(capsys):
    lines = capsys.readouterr().out.splitlines()
    return {atom: float(p) for atom, p in (line.rsplit(": ", 1) for line in lines)}


@pytest.mark.parametrize(
    ("text", "goal", "expected"),
    [
        ("disjoint([up(T):0.3, down(T):0.7]).", "up(1), down(2), \\+ down(1)", 0.21),
        ("P::hit(N) :- between(1, 2, N), P is 1/(N+1).", "hit(1), hit(2)", 1 / 6),
        ("w(0.2). P::a ; 1-P::b :- w(P).", "b", 0.8),
        ("0.5::a. 0.5::a.", "a", 0.75),
        ("a:0.2 ; a:0.3.", "a", 0.5),
        ("0.5::none.", "none", 0.5),
        ("a:0.3333334 ; b:0.3333334 ; c:0.3333334.", "c", 1 / 3),
        ("n(1). n(2). 0.5::a :- \\+ n(3), \\+ (n(X), X > 2).", "a", 0.5),
        ("n(1). n(2). 0.5::a :- ( n(_) ; true ).", "a", 0.875),
        ("n(1). n(2). 0.5::a(L) :- findall(X, n(X), L).", "a([1,2])", 0.5),
        ("0.5::a. n(1). n(2).", "n(_)", 1),
        ("0.5::h(1). 0.5::h(2).", "h(_)", 0.75),
        ("0.4::a. b :- ( a -> fail ; true ).", "b", 0.6),
        ("e(1,2). e(2,1). p(X,Y) :- e(X,Y). p(X,Y) :- p(X,Z), p(Z,Y). 0.5::q :- p(1,1).", "q", 0.5),
    ],
)
def test_probabilities(prism, text, goal, expected):
    prism.consult(text)
    assert prism.prob(goal) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a:0.6 ; b:0.6.", "add up to 1.2"),
        ("1.5::a.", "no probability"),
        ("-0.5::a.", "no probability"),
        ("P::a ; 0.7::b ; 0.7::c :- w(P).", "add up to 1.4"),
        ("0.5::a ; b.", "The head b has no probability"),
        ("?::a.", "decisions"),
        ("x ~ normal(0,1).", "distributions"),
        ("normal(0,1)::x.", "distributions"),
        ("0.5::(\\+ a) :- b.", "negated heads"),
        ("0.5::a. b(P) :- subquery(a, P).", "subquery/2"),
        ("0.5::a. :- use_module(library(db)).", "use_module"),
        ("a(1). a(L) :- findall(X, a(X), L). query(a(_)).", "recursion through findall/3"),
        ("t(_)::a ; P::b :- w(P).", "both t"),
    ],
)
def test_refusals_at_load(prism, text, words):
    with pytest.raises(PrismError, match=words):
        prism.consult(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("w(2). P::q :- w(P).", "no probability"),
        ("0.5::p(_). q :- p(_).", "each grounding"),
        ("0.5::a. q :- a, !, fail. q.", "cut after a"),
        ("0.5::a(1). q :- findall(X, a(X), [_]).", "findall/3"),
        ("0.3::s. q :- s, \\+ r. r :- \\+ q.", r"unsound. In a world with .*s:0.3.*,s\)"),
        ("values(c,[h,t]). 0.5::a. q :- a. q :- msw(c,h).", "Name that trial"),
    ],
)
def test_refusals_at_inference(prism, text, words):
    prism.consult(text)
    with pytest.raises(PrismError, match=words):
        prism.prob("q")


def test_named_and_new_trials_mix_where_they_can_be_summed(prism):
    prism.consult("values(c,[h,t]). 0.4::a. q :- a, msw(c,h), msw(c,h). r :- a. r :- msw(c,h).")
    assert prism.prob("q") == pytest.approx(0.1)
    assert prism.once("exact_prob(r, P)")["P"] == pytest.approx(0.7)


def test_the_same_clause_in_two_cells_makes_two_choices(prism):
    prism.consult(":- discontiguous a/0. 0.5::a.")
    prism.consult("0.5::a.")
    assert prism.prob("a") == pytest.approx(0.75)


def test_queries_are_answered_given_the_evidence(prism, capsys):
    prism.consult(ALARM + "evidence(alarm, true). evidence(\\+ quake). query(burglary).")
    assert answers(capsys) == {"burglary": 1}
    prism.consult("evidence(alarm). query(burglary). query(\\+ burglary).")
    p = 0.1 * (1 - 0.1 * 0.9) / P_ALARM
    assert answers(capsys) == pytest.approx({"burglary": p, "\\+burglary": 1 - p})


def test_queries_see_through_a_wrapper(prism, capsys):
    prism.consult("""
        0.3::p(1). 0.4::p(2). holds(G) :- call(G). q(X) :- holds(p(X)).
        both :- all([X], (member(X, [1,2]) -> holds(p(X)))).
        query(q(_)). query(both). query(p(X)) :- holds(p(X)).""")
    expected = {"q(1)": 0.3, "q(2)": 0.4, "both": 0.12, "p(1)": 0.3, "p(2)": 0.4}
    assert answers(capsys) == pytest.approx(expected)
    with pytest.raises(PrismError, match="as logic"):
        prism.once("truth_probs((holds(p(1)) -> true), _, _, _)")


def test_a_query_with_variables_lists_its_instances(prism, capsys):
    prism.consult(
        "0.2::a(1). 0.4::a(2). n(7). b(X) :- a(X), X > 5. c(X) :- a(X), a(1). "
        "query(a(_)). query(n(_)). query(b(_)). query(c(X)) :- a(X)."
    )
    expected = {"a(1)": 0.2, "a(2)": 0.4, "n(7)": 1, "b(_)": 0, "c(1)": 0.2, "c(2)": 0.08}
    assert answers(capsys) == pytest.approx(expected)


DIAMOND = "e(a,b). e(a,c). e(b,d). e(c,d). p(X,Y) :- e(X,Y). p(X,Y) :- e(X,Z), p(Z,Y). "
COUNTED = "P::q :- findall(Y, p(a,Y), L), length(L, N), P is N/10."


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("n(0). n(X) :- n(Y), Y < 4, X is Y+1. 0.5::q :- n(X), X > 2.", 0.75),
        (
            "e(a,b). e(b,a). d(X,Y,1) :- e(X,Y). d(X,Y,D) :- e(X,Z), d(Z,Y,C), C < 4, D is C+1."
            " 0.5::q :- d(a,a,_).",
            0.75,
        ),
        ("f(p(a),p(b)). f(p(X),p(Y)) :- f(p(Y),p(X)). 0.5::q :- f(_,_).", 0.75),
        ("n(0). n(N) :- n(M), N is M+1. P::q :- once((n(N), N > 3)), P is 1/N.", 0.25),
        (DIAMOND + COUNTED, 0.4),  # d is reached twice
        (
            "c(a,b). c(a,c). c(b,d). P::q :- size(a,N), P is 1/N."
            " size(T,N) :- findall(M, (c(T,C), size(C,M)), L), sum_list(L,K), N is K+1.",
            0.25,
        ),
        (":- use_module(library(pita)). :- pita. :- begin_lpad. q:1/4. :- end_lpad.", 0.25),
    ],
)
def test_the_certain_part_of_a_program_runs_as_in_problog(prism, capsys, text, expected):
    prism.consult(text + " query(q).")
    assert answers(capsys) == {"q": expected}


def test_findall_says_when_it_cannot_count_proofs(prism, views):
    prism.consult(DIAMOND + "e(d,a). " + COUNTED)
    assert prism.prob("q") == pytest.approx(0.4)
    assert "lists each of its answers once" in views[0].message


def test_an_answer_counts_only_the_proofs_of_its_own_call(prism, capsys):
    prism.consult("""
        0.3::a. 0.4::b. t(X) :- X == 1, a. t(X) :- var(X), b, X = 1.
        u :- t(1). query(t(_)). query(u).
    """)
    assert answers(capsys) == {"t(1)": 0.4, "u": 0.3}


def test_an_answer_is_written_as_problog_writes_it(prism, capsys):
    prism.consult("0.5::on([table(a), 1-2]). query(on(_)).")
    assert answers(capsys) == {"on([table(a),1-2])": 0.5}


def test_impossible_evidence_is_an_error(prism):
    with pytest.raises(PrismError, match="probability 0"):
        prism.consult("a:0.5 ; b:0.5. evidence(a). evidence(b). query(a).")


@pytest.mark.parametrize(
    "text",
    [
        "query(sky(blue)). evidence(smoke, yes).",
        "sky(blue). query(sky(blue)). evidence(smoke, yes). ask :- query(X), call(X).",
        "0.5::sky(blue). query(sky(blue)). evidence(smoke, yes). ask(X) :- query(X).",
        "values(c,[blue]). sky(X) :- msw(c,X). query(sky(blue)). evidence(smoke, yes).",
    ],
)
def test_a_program_keeps_its_own_query_and_evidence(prism, capsys, text):
    prism.consult(text)
    assert capsys.readouterr().out == ""
    assert prism.once("query(sky(X)), evidence(smoke, Y)") == {"X": "blue", "Y": "yes"}


def test_the_most_probable_explanation_of_overlapping_proofs_is_a_world(prism):
    prism.consult("a:0.3. b:0.6. c:0.9. q :- a. q :- b. q :- a, c.")
    assert prism.once("viterbi(q, P)")["P"] == pytest.approx(0.7 * 0.6 * 0.9)


def test_exclusive_proofs_keep_the_programs_own_subgoals(prism):
    prism.consult("a:0.3 ; b:0.7. c:0.5. l :- a, c. r :- c, b. q :- l. q :- r.")
    assert {node.args[0] for node in prism.once("probf(q, G)")["G"]} == set("qlrabc")
    assert prism.once("viterbi(q, P)")["P"] == pytest.approx(0.35)


def test_sampling_works_where_the_ground_program_is_infinite(prism):
    prism.consult("n(0). 0.5::n(Y) :- n(X), Y is X + 1.")
    found = prism.once("random_set_seed(3), get_samples_c(400, n(2), true, _, [N,_])")
    assert found["N"] == pytest.approx(100, abs=30)


def test_a_tabled_predicate_does_not_carry_answers_into_the_next_sample(prism):
    prism.consult(":- table a/0. 0.5::a.")
    found = prism.once("random_set_seed(3), get_samples_c(200, a, true, _, [N,_])")
    assert found["N"] == pytest.approx(100, abs=25)
