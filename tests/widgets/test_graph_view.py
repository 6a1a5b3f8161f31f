"""The numbers, labels and text of a support graph's view."""

import math
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from prism_kernel.builtins.pictures import graph_view, shortened
from prism_kernel.errors import PrismError
from prism_kernel.exact.inference import explain
from prism_kernel.syntax.operators import Operators
from prism_kernel.syntax.reader import parse
from prism_kernel.views import format_log
from tests.widgets.programs import ABO, DICE, HMM, PARAMETERS, paths

distributions = st.sampled_from([0.0, 0.1, 0.35, 0.5, 1.0]).map(lambda p: [p, 1 - p])


def vertices(view):
    return {view.label(vertex, 200): vertex for vertex in range(view.graph.vertices)}


@given(st.text("ab", min_size=1, max_size=4), st.tuples(*[distributions] * len(PARAMETERS)))
def test_each_number_equals_enumeration_even_with_parameters_of_zero(view_of, word, numbers):
    parameters = dict(zip(PARAMETERS, numbers, strict=True))
    settings = "".join(f"set_sw({name}, {probs}), " for name, probs in parameters.items())
    view = view_of(HMM, f"{settings}show_graph(hmm([{','.join(word)}]))")
    whole, names = paths(word, parameters), vertices(view)
    total = sum(whole.values())
    assert math.exp(view.inside[view.root]) == pytest.approx(total)
    assert math.exp(view.viterbi.logs[view.root]) == pytest.approx(max(whole.values()))
    for t in range(len(word)):
        for state in (0, 1):
            node = names[f"hmm(s{state},[{','.join(word[t:])}])"]
            before = paths(word[:t], parameters) if t else {}
            forward = sum(p * parameters[f"tr(s{s[-1]})"][state] for s, p in before.items())
            forward = forward if t else parameters["init"][state]
            assert math.exp(view.outside(node)) == pytest.approx(forward)
            joint = sum(p for states, p in whole.items() if states[t] == state)
            posterior = joint / total if total else math.nan
            assert math.exp(view.posterior(node)) == pytest.approx(posterior, nan_ok=True)


def test_a_posterior_too_small_for_a_float_is_kept(view_of):
    program = """
        values(c, [h,t], [0.1,0.9]).
        run(0).
        run(N) :- N > 0, msw(c, h), M is N - 1, run(M).
        either :- msw(c, t) ; run(400).
    """
    view = view_of(program, "show_graph(either)")
    node = vertices(view)["run(400)"]
    assert format_log(view.inside[node]) == "1e-400"
    assert format_log(view.posterior(node)) == "1.111e-400"


@given(st.floats(-1e5, 50))
def test_a_number_is_written_from_its_log_to_four_digits(log):
    assert abs(Decimal(format_log(log)) / Decimal(log).exp() - 1) < Decimal("5.01e-4")


def test_the_text_form(view_of):
    assert view_of(ABO, "show_graph(bloodtype(ab))").text().splitlines() == [
        "Support graph of bloodtype(ab): 3 nodes",
        "bloodtype(ab)  [0.06]",
        "  <=> genotype(a,b)  [0.03]",
        "    v genotype(b,a)  [0.03]",
        "genotype(a,b)  [0.03]",
        "  <=> msw(gene,a) & msw(gene,b)  [0.03]",
        "genotype(b,a)  [0.03]",
        "  <=> msw(gene,b) & msw(gene,a)  [0.03]",
    ]


def test_the_text_form_says_what_it_leaves_out(view_of):
    assert view_of(HMM, "letters(200, L), show_graph(hmm(L))").text().endswith("301 more nodes")
    assert view_of(DICE, "show_graph(dice(41))").text().endswith("20 more explanations")


def test_one_goal_of_several_has_only_its_own_nodes(prism):
    prism.consult(ABO)
    found = explain(prism.engine, [parse(f"bloodtype({t})") for t in ("a", "o", "none")])
    view = graph_view(prism.engine, found, 1)
    assert [view.label(node, 50) for node in view.nodes] == ["genotype(o,o)", "bloodtype(o)"]
    assert view.flow[vertices(view)["msw(gene,o)"]] == pytest.approx(2)
    assert graph_view(prism.engine, found, 2) is None


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("f(X,Y,X)", "f(A,B,A)"),
        (f"s({list(range(100))},[a],7)", "s([0,1,2,3,4,…+95],[a],7)"),
        (f"f({'x' * 100},y)", "f(xxxxxxxxxxxxxxxxxxxx…,y)"),
        ("f(X, [Y,X,c,d,e,f,g,h,i,j,k,l,m,n], Y)", "f(A,[B,A,c,d,e,f,g,…+7],B)"),
        ("f((a,b), [a,b,c,d,e,f,g,h,i,j,k,l,m,n])", "f((a,b),[a,b,c,d,e,f,…+8])"),
        ("+".join("a" * 100), "a+a+a+a+a+a+a+a+a+a+a+a+a…"),
    ],
)
def test_long_terms_are_shortened(term, expected):
    assert shortened(parse(term), 26, Operators()) == expected


@pytest.mark.parametrize(
    ("program", "label"),
    [
        ("p:0.3 ; q:0.2.", "p from p:0.3 ; q:0.2"),
        ("m(a). p:0.3 :- m(X).", "p from p:0.3 :- m(X) for [a]"),
        ("w(0.4). P::p :- w(P).", "p from p:P :- w(P) with [0.4] for [0.4]"),
        ("values(c, [h,t]). p :- foreach(_I in 1..2, msw(c, h)).", "foreach([1,2])"),
    ],
)
def test_labels_hide_how_a_notation_is_lowered(view_of, program, label):
    assert label in vertices(view_of(program, "show_graph(p)"))


def test_options_and_goals_without_explanations(view_of):
    view = view_of(ABO, "show_graph(bloodtype(a), [overlay(flow), layout(paper)])")
    assert (view.overlay, view.layout) == ("flow", "paper")
    assert "has no explanation" in view_of(ABO, "show_graph(bloodtype(z))").text()
    assert "has no explanation" in view_of(ABO, "explore(bloodtype(z))").text()
    with pytest.raises(PrismError, match=r"The options are overlay\(inside\)"):
        view_of(ABO, "show_graph(bloodtype(a), [overlay(pink)])")


def test_the_solution_table_has_each_call_once_with_its_answers(view_of):
    table = view_of(ABO, "show_table(bloodtype(ab))")
    assert [row[1] for row in table.rows if row[1]] == ["bloodtype(ab)", "genotype(A,B)"]
    assert {row[2] for row in table.rows[1:]} == {
        f"genotype({x},{y})" for x in "abo" for y in "abo"
    }
    assert view_of(ABO, "show_table(bloodtype(z))").rows[0] == ["1", "bloodtype(z)", "(none)"]
    note = view_of(HMM, "letters(150, L), show_table(hmm(L))").note
    assert note == "301 calls with 301 answers. The first 200 calls are listed."
