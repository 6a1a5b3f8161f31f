"""Progol: modes, the bottom clause, the search, and what it leaves behind."""

import math
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prism_kernel import Prism
from prism_kernel.errors import PrismError, Source
from prism_kernel.induction.progol.covering import BEATEN, NO_COMPRESSION
from prism_kernel.program.loader import load, withdraw
from tests.induction import problems
from tests.induction.problems import FAMILY, GRANDMOTHER, LEARN, QUOTED
from tests.recording import Recorder


def flat(source):
    return " ".join(source.replace(", ", ",").split()).replace(", ", ",")


@pytest.mark.parametrize(
    ("name", "clauses", "true", "false"),
    [
        ("GRANDMOTHER", 1, "grandmother(cat,ida)", "grandmother(bob,hal)"),
        ("ANCESTOR", 2, "ancestor(ann,hal)", "ancestor(cat,hal)"),
        ("MEMBER", 2, "elem(z,[u,v,w,x,y,z])", "elem(a,[u,v,w,x,y])"),
        ("APPEND", 2, "app([1,2,3,4],[5],[1,2,3,4,5])", "app([1],[2],[2,1])"),
        ("REVERSE", 2, "rev([1,2,3,4],[4,3,2,1])", "rev([1,2],[1,2])"),
        ("PARITY", 3, "numeral(31,S), odd(S)", "numeral(31,S), even(S)"),
        ("ADULT", 1, "adult(d)", "adult(i)"),
        ("TRAINS", 1, "eastbound(t5)", "eastbound(t9)"),
        ("FACTORIAL", 2, "fact(10,3628800)", "fact(10,100)"),
    ],
)
def test_the_source_loads_and_generalises(prism, run, name, clauses, true, false):
    view = run(getattr(problems, name), LEARN)
    assert view.summary.startswith(f"{clauses} clause") and not view.warnings
    prism.consult(view.source)
    assert prism.once("forall(pos(E), E), \\+ (neg(E), E)") is not None
    assert prism.once(true) is not None and prism.once(false) is None
    assert (
        run("", LEARN).source == view.source or name == "FACTORIAL"
    )  # the result is no background


def bottom(prism, example):
    prism.consult(f"show :- bottom_clause({example}, C), numbervars(C, 0, _), writeq(C).")
    return prism.once("with_output_to(atom(Text), show)")["Text"]


def test_the_bottom_clause_follows_depth_recall_and_types(prism):
    prism.consult("""
        :- modeh(1, p(+node)), modeb(*, edge(+node,-node)), modeb(1, colour(+node,#colour)).
        edge(a,b). edge(a,c). edge(a,7). edge(b,d). edge(d,e). edge(e,f).
        colour(a,red). colour(a,blue). colour(d,green).
        node(X) :- atom(X).
    """)
    start = "p(A):-edge(A,B),edge(A,C),colour(A,red)"
    assert bottom(prism, "p(a)") == f"{start},edge(B,D),edge(D,E),colour(D,green)"
    prism.once("set_prism_flag(progol_depth, 1)")
    assert bottom(prism, "p(a)") == start
    with pytest.raises(PrismError, match=r"No modeh declaration fits p\(7\)"):
        bottom(prism, "p(7)")


def test_modes_go_with_their_cell(prism):
    def modes():
        return [str(answer["A"]) for answer in prism.query("modeb(_, A)")]

    load(prism.engine, Source(":- modeb(1, a(+t))."), "one")
    load(prism.engine, Source("modeb(*, b(+t)).\nmodeb(1, G) :- member(G, [c(+t)])."), "two")
    assert modes() == ["a(+t)", "b(+t)", "c(+t)"]
    load(prism.engine, Source(":- modeb(1, d(+t))."), "two")
    withdraw(prism.engine, ["one"])
    assert modes() == ["d(+t)"]


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.booleans(), st.sets(st.sampled_from("abcde"))), min_size=8, max_size=20)
)
def test_pruning_never_loses_the_best_clause(table):
    """The first search, against the scores of all subsets of the bottom clause."""
    table = [(True, set("abcde")), *table]
    prism = Prism()
    prism.engine.display = display = Recorder(prism.engine, graphical=False)
    prism.consult(
        ":- modeh(1, t(+x)), modeb(*, has(+x, #f)).\n:- dynamic neg/1.\n"
        + "".join(f"has({i},{f}).\n" for i, (_, fs) in enumerate(table) for f in sorted(fs))
        + "".join(f"{'pos' if good else 'neg'}(t({i})).\n" for i, (good, _) in enumerate(table))
    )
    prism.once(f"{LEARN}, forall(pos(E), (member(C, Cs), (C = E ; C = (E :- B), B) -> true))")
    m, scores = sum(good for good, _ in table), [0]
    for body in (set(c) for size in range(4) for c in combinations("abcde", size)):
        covered = [good for good, features in table if body <= features]
        if all(covered):
            scores.append(m / len(covered) * (len(covered) - 1 - len(body)))
    first = display.views[-1].rounds[0]
    assert (0 if first.best is None else first.tried[first.best].score) == pytest.approx(
        max(scores)
    )


def test_scores_and_pruning_are_the_papers(run):
    [search] = run(GRANDMOTHER, LEARN).rounds
    best = search.tried[search.best]
    assert (best.terms, best.score) == ((5, 0, 4, 0), 1)
    assert search.tried[0].terms == (5, 95, 1, 0)
    for tried in search.tried.values():
        p, n, c, h = tried.terms
        assert tried.score == pytest.approx(5 / p * (p - (c + n + h)))
        assert tried.pruned == NO_COMPRESSION or 1 - c / p > 0
    assert BEATEN in {tried.pruned for tried in search.tried.values()}


def test_h_counts_the_literals_that_the_output_needs(run):
    program = GRANDMOTHER.replace("(+person,+person)", "(+person,-person)")
    [search] = run(program, LEARN).rounds
    assert search.tried[0].terms[3] == 2 and search.tried[search.best].terms[3] == 0


BIRDS = """
:- modeh(1, flies(+x)), modeb(1, bird(+x)), modeb(1, small(+x)), modeb(1, loud(+x)).
bird(X) :- between(1, 9, X).
small(X) :- between(1, 8, X).
loud(X) :- between(1, 8, X).
pos(flies(X)) :- between(1, 8, X).
neg(flies(X)) :- between(9, 14, X).
"""


def test_noise(run):
    program = BIRDS.replace("between(1, 8, X).\nloud", "X > 20.\nloud").replace(
        ", modeb(1, loud(+x))", ""
    )
    assert "8 examples, kept as facts" in run(program, LEARN).summary
    view = run(":- set_prism_flag(progol_noise, 1).", LEARN)
    assert flat(view.source) == "flies(A) :- bird(A)." and "covering 1 of 6" in view.summary


def test_a_users_functions_decide(run):
    assert "small" in run(BIRDS, LEARN).source
    dear = "user_hyp_size(C) :- hyp_size(S), (hyp_clause((_ :- small(_))) -> C is S+1 ; C = S)."
    assert "loud" in run(dear, LEARN).source
    view = run(
        """user_pos_cover(P) :- pos_cover(Q), pos_total(M), P is Q*(1+log(M)/log(2)).
        user_neg_cover(N) :- neg_cover(K), N is 2*K.
        user_hyp_rem(H) :- hyp_rem(K), H is K+0.5.""",
        LEARN,
    )
    assert view.scoring == "user-defined"
    assert view.rounds[0].tried[0].terms == pytest.approx((8 * (1 + math.log2(8)), 12, 1, 0.5))
    with pytest.raises(PrismError, match="user_hyp_rem/1 must give a number"):
        run("user_hyp_rem(many).", LEARN)


def test_clauses_that_loop_are_refused(prism, run):
    view = run(
        """:- modeh(1, wed(+p,+p)), modeb(1, wed(+p,+p)), modeb(1, spin(+p)), modeb(1, ring(+p,+p)).
        spin(X) :- spin(X).
        ring(X,Y) :- member(X-Y, [a-b,c-d,e-f,g-h]).
        pos(wed(X,Y)) :- ring(X,Y) ; ring(Y,X).
        neg(wed(a,c)). neg(wed(d,e)).""",
        LEARN,
    )
    assert flat(view.source) == "wed(A,B) :- ring(A,B). wed(A,B) :- ring(B,A)."
    assert "spin(a) was given up" in view.warnings[0]


def test_examples_that_are_facts_of_the_program_are_no_background(run):
    facts = "".join(f"flies({i}). " for i in range(1, 9))
    assert flat(run(BIRDS + facts, LEARN).source) == "flies(A) :- small(A)."


def test_a_switch_in_the_background_is_not_left_to_chance(run):
    program = BIRDS.replace("small(X) :- between(1, 8, X).", "0.5 : small(X) :- between(1, 8, X).")
    assert flat(run(program, LEARN).source) == "flies(A) :- small(A)."


@pytest.mark.parametrize(("flag", "most"), [("progol_nodes", 20), ("progol_bottom", 8)])
def test_a_budget_gives_the_best_so_far_and_says_so(run, flag, most):
    view = run(f"{GRANDMOTHER}:- set_prism_flag({flag}, {most}).", LEARN)
    assert flat(view.source) == "grandmother(A,B) :- parent(A,C),parent(C,B),female(A)."
    assert flag in view.warnings[0]


def test_with_no_time_the_examples_are_the_program(run):
    view = run(f"{BIRDS}:- set_prism_flag(induce_seconds, 0).", LEARN)
    assert view.source.count("flies") == 8 and "induce_seconds" in view.warnings[0]


@pytest.mark.parametrize("ticks", [1, 5, 50, 500, 2000])
@pytest.mark.parametrize("goal", [LEARN, "findall(E, pos(E), Es), induce_slp(Es, _)"])
def test_an_interrupt_leaves_the_program_as_it_was(prism, shown, ticks, goal):
    prism.consult(problems.ANCESTOR + "ancestor(adam, eve).")
    m, left = prism.engine, iter(range(ticks))

    def interrupt(_):
        if shown or next(left, None) is None:
            raise KeyboardInterrupt

    def state():
        return m.database.layers, m.database.generation, m.explainer, list(m.watchers)

    m.watchers.append(interrupt)
    before = state()
    with pytest.raises(KeyboardInterrupt):
        prism.once(goal)
    assert state() == before and "Stopped early" in shown[-1].summary
    m.watchers.remove(interrupt)
    assert list(prism.query("ancestor(X, Y)")) == [{"X": "adam", "Y": "eve"}]


def test_the_target_stays_undefined(prism, run):
    run(GRANDMOTHER, LEARN)
    with pytest.raises(PrismError, match="no predicate grandmother/2"):
        prism.once("grandmother(ann, dan)")


def test_odd_atoms_load_as_they_are(prism, run):
    examples = ", ".join(f"says({atom})" for atom in QUOTED)
    prism.consult(run(":- modeh(1, says(#text)).", f"induce_lp([{examples}], [], _)").source)
    assert [answer["X"] for answer in prism.query("says(X)")] == problems.HOSTILE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (":- modeb(0, p(+t)).", "positive integer or"),
        (":- modeb(1, p(X, +t)).", "without variables"),
        ("?- induce_lp([p(a)], [], _).", r"modeh\(1, p\(\+type\)\)"),
        (":- modeh(1, p(+t)). ?- induce_lp([p(_)], [], _).", "has a variable"),
        (":- modeh(1, p(+t)). ?- induce_lp([p(a)], [p(a)], _).", "both a positive and a negative"),
        (":- modeh(1, p(+t)), modeb(1, mael(+t)). ?- induce_lp([p(a)], [], _).", "mean male/1"),
        (":- modeh(1, p(+t)). ?- induce_lp(p(a), [], _).", "Expected a list"),
        ("go :- modeh(1, p(+t)). ?- go.", "a goal cannot add one"),
        ("?- pos_cover(_).", "No clause is being scored"),
    ],
)
def test_bad_input(prism, text, message):
    with pytest.raises(PrismError, match=message):
        prism.consult(FAMILY + text)
