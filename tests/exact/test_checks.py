"""check_model, its quick form, show_worlds and truth_probs."""

from pathlib import Path

import pytest

from prism_kernel.errors import PrismError
from prism_kernel.views import Notice
from prism_kernel.views.graph import GraphView

COINS = """
    values(coin(_), [head,tail]).
    some_head :- member(N, [1,2,3]), msw(coin(N), head).
    agree(X) :- msw(coin(1), X), msw(coin(2), X).
    tosses([]) :- msw(coin(1), tail).
    tosses([head|Rest]) :- msw(coin(1), head), tosses(Rest).
    sooner :- msw(coin(1), head), msw(coin(2), head).
    sooner :- msw(coin(2), _), msw(coin(1), tail).
    sooner :- msw(coin(2), tail), msw(coin(1), head).
    within(N) :- N > 0, ( msw(coin(1), head) ; msw(coin(1), _), M is N-1, within(M) ).
"""
CONFORMANCE = Path(__file__).parents[1] / "conformance"
SOUND = [
    path
    for folder in ("core", "builtins", "cyclic", "failure", "slp", "bayes")
    for path in sorted(CONFORMANCE.glob(f"{folder}/*.psm"))
]


def warnings(views):
    return [view.message for view in views if isinstance(view, Notice) and view.warning]


def test_an_overlap_is_told_with_both_probabilities_and_marked_on_the_graph(prism, views, capsys):
    prism.consult(COINS)
    prism.once("check_model(some_head)")
    text = capsys.readouterr().out
    assert "The sum for some_head is 1.5. The exact probability is 0.875." in text
    assert "To mend it" in text
    [graph] = [view for view in views if isinstance(view, GraphView)]
    assert len(graph.marks) == 2
    assert graph.marks[0] != graph.marks[1]


ROADS = """
    values(open(_,_), [yes,no]).
    road(a,b). road(b,c). road(a,c). road(c,d). road(b,d). road(d,e). road(c,e). road(e,f).
    step(X,Y) :- ( road(X,Y) ; road(Y,X) ), msw(open(X,Y), yes).
    trip(X,X).
    trip(X,Y) :- X \\== Y, step(X,Z), trip(Z,Y).
"""


def test_the_witness_on_a_cyclic_graph_is_the_shortest(prism):
    prism.consult(ROADS)
    _, one, other = prism.once("check_model(trip(a,f), Ps)")["Ps"][0].args
    assert sorted([len(one), len(other)]) == [3, 4]  # a-c-e-f, and one more town


def test_long_proofs_are_told_by_what_differs(prism, capsys):
    prism.consult(COINS + "n(0) :- some_head. n(N) :- N > 0, msw(coin(0), _), M is N-1, n(M).")
    prism.once("check_model(n(20))")
    [line] = [line for line in capsys.readouterr().out.splitlines() if "Overlap" in line]
    assert line.count("msw") == 2 and "besides 20 outcomes that both have" in line


def test_a_cut_that_loses_mass_is_named(prism, capsys):
    prism.consult("""
        values(c, [h,t]).
        pruned(win) :- msw(c, X), X = h, !.   pruned(lose).
        wrapped(X) :- msw(c, X), first(X).
        first(h) :- !.  first(_).
    """)
    prism.once("check_model(pruned(win))")
    assert "A cut follows msw(c," in capsys.readouterr().out
    prism.once("check_model(wrapped(h))")
    assert capsys.readouterr().out.startswith("No problem")


def test_lost_mass_comes_with_a_run_that_fails(prism):
    prism.consult(COINS)
    [problem] = prism.once("check_model(agree(head), Ps)")["Ps"]
    _, mass, world = problem.args
    assert mass == pytest.approx(0.5)
    assert {outcome.args[2] for outcome in world} == {"head", "tail"}


def test_exclusive_explanations_pass_in_whatever_order_they_draw(prism, capsys):
    prism.consult(COINS)
    prism.once("check_model(sooner)")
    assert capsys.readouterr().out.endswith("no cycle, no overlap, no lost mass.\n")


def test_what_is_out_of_reach_is_undecided(prism, views):
    prism.consult(COINS + "tested(L) :- tosses(L), ground(L).")
    prism.once("set_prism_flag(check_seconds, 0.1)")
    assert prism.once("check_model(tested([head]), Ps)") == {"Ps": []}
    assert warnings(views)[0].startswith("Cannot decide whether tested(_) loses")


def test_exact_prob_does_not_list_the_explanations(prism):
    prism.consult(COINS)
    assert prism.once("exact_prob(within(40), P)")["P"] == pytest.approx(1 - 0.5**40, rel=1e-14)


@pytest.mark.parametrize("query", ["prob((some_head, agree(head)), _)", "learn([some_head])"])
def test_a_notebook_warns_of_an_overlap(prism, views, query):
    prism.consult(COINS)
    prism.once(query)
    assert any("Two explanations of some_head" in message for message in warnings(views))


@pytest.mark.parametrize("path", SOUND, ids=lambda path: path.stem)
def test_the_quick_check_raises_no_false_alarm(prism, views, path, tmp_path, monkeypatch):
    for neighbour in (CONFORMANCE / "check.pl", *path.parent.glob(f"{path.stem}.*")):
        (tmp_path / neighbour.name).write_bytes(neighbour.read_bytes())
    monkeypatch.chdir(tmp_path)
    prism.load(path.name)
    assert prism.once("prism_main") is not None
    assert not [message for message in warnings(views) if "Two explanations" in message]


def test_the_worlds_of_the_1995_papers_tables(prism, views):
    prism.consult("""
        values(pair, [00,10,01,11], [0.2,0.3,0.4,0.1]).
        a1 :- msw(pair, once, V), V >= 10.
        a2 :- msw(pair, once, V), V mod 10 =:= 1.
        b1 :- a1. b1 :- a2. b2 :- a2.
        ?- show_worlds((b1, \\+ b2)).
    """)
    table = views[0]
    assert [row[1:] for row in table.rows] == [
        ["{}", "0.2"],
        ["{a1, b1}", "0.3"],
        ["{a2, b1, b2}", "0.4"],
        ["{a1, a2, b1, b2}", "0.1"],
    ]
    assert table.marked == {1}


def test_the_instances_of_the_lpad_paper(prism, views):
    prism.consult("""
        heads:0.5 ; tails:0.5 :- \\+ biased.
        heads:0.6 ; tails:0.4 :- biased.
        fair:0.9 ; biased:0.1.
        ?- show_worlds((heads, fair)).
    """)
    table = views[0]
    assert len(table.rows) == 8
    assert sorted(table.rows[i][-1] for i in table.marked) == ["0.18", "0.27"]


def test_a_long_table_of_worlds_says_what_it_leaves_out(prism, views):
    prism.consult("a :- between(1, 30, T), bs(c, T, 1). ?- show_worlds(a).")
    assert "first 256 of 1,073,741,824 worlds" in views[0].note


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "0.5::e(1,2). 0.5::e(2,3). p(X,Y) :- e(X,Y). p(X,Y) :- p(X,Z), e(Z,Y). q :- p(1,3).",
            0.25,
        ),
        ("n(0). n(N) :- N > 0, M is N-1, bs(c,N,1), n(M). q :- n(3).", 0.125),
        ("values(c,[h,t]). s :- msw(c,X), msw(c,X), X = h. q :- not(s).", 0.75),
        ("n(1). n(2). q :- ( n(N) *-> bs(c,N,1) ; true ).", 0.75),
        ("n(1). n(2). q :- ( n(N) -> bs(c,N,1) | true ), ( bs(d,1,1) | bs(d,2,1) ).", 0.375),
        ("n(1). n(2). r(G, N) :- G, bs(c,N,1). q :- G = n(N), r(once(G), N).", 0.5),
    ],
)
def test_a_program_that_ends_has_nothing_undefined(prism, text, expected):
    prism.consult(text)
    found = prism.once("truth_probs(q, T, F, U)")
    assert found == pytest.approx({"T": expected, "F": 1 - expected, "U": 0})


def test_a_loop_without_a_switch_is_undefined_too(prism):
    prism.consult("values(c,[h,t]). q :- msw(c,h). q :- msw(c,t), loop. loop :- loop.")
    assert prism.once("truth_probs(q, T, F, U)") == pytest.approx({"T": 0.5, "F": 0, "U": 0.5})


def test_an_infinite_ground_program_is_refused(prism, monkeypatch):
    monkeypatch.setattr("prism_kernel.exact.fitting.MOST_CALLS", 200)
    prism.consult("q(N) :- bs(c,N,1), M is N+1, q(M).")
    with pytest.raises(PrismError, match="finite"):
        prism.once("truth_probs(q(0), _, _, _)")
