"""Every engine gives the enumerator's numbers, on a slice of the generated programs."""

import math
from collections import Counter

import pytest

from tests.agreement import constructs, product
from tests.agreement.checks import MANY_SAMPLES, PROVEN, examine, surprise
from tests.agreement.compare import compare
from tests.agreement.enumerator import explanations, runs, weight
from tests.agreement.generator import Program, generate
from tests.agreement.model import Model
from tests.agreement.terms import indicator, read, read_all, subterms

SEEDS = range(300)

# The built-ins of these topics ask about a model, so they do not stand in one.
QUESTIONS = {
    "Exact inference and model checks",
    "Explanation graphs",
    "Hindsight",
    "Most probable explanations",
    "Pictures",
    "Probabilities",
    "Random choices and sampling",
    "Stochastic logic programs",
}
VARIADIC = {"call", "foreach", ">>"}  # one definition serves each of their arities


@pytest.fixture(scope="module")
def outcome():
    reports = []
    return compare(SEEDS, shrink=2, tell=reports.append), reports


def test_the_engines_agree_with_the_enumerator(outcome):
    _, reports = outcome
    assert not reports, f"{len(reports)} programs disagree.\n" + "\n".join(reports[:5])


def test_most_programs_are_answered_and_every_engine_runs(outcome):
    tally, _ = outcome
    assert tally["programs answered in full"] > 0.75 * len(SEEDS)
    assert tally["too large to enumerate"] < 0.05 * tally["answered"]
    assert tally["uncertain goals"] > len(SEEDS)
    assert tally["really ran bytecode"] > 0.1 * tally["asked for bytecode"] > 0
    for method in product.EXACT_METHODS:
        assert tally[f"really ran {method}"] > 0, method
    for question in ("prob", "viterbi", "hindsight", "learn", "sample", "decode", "marginals"):
        assert tally[f"compared: {question}"] > len(SEEDS), question
    for question in ("conditional", "exact_prob", "mixed"):  # only some families get these
        assert tally[f"compared: {question}"] > len(SEEDS) / 5, question


def test_the_generator_writes_every_built_in_that_calls_a_goal():
    programs = [generate(seed) for seed in range(1500)]
    written = {indicator(t) for p in programs for c in read_all(p.text) for t in subterms(c)}
    names = {name for name, _ in written}
    needed = {
        (name, arity)
        for name, arity, topic in product.goal_calling_builtins()
        if topic not in QUESTIONS and name != "show_compiled"
    }
    assert {("maplist", 7), ("catch", 3), ("findall", 4)} <= needed
    assert {n for n in needed - written if n[0] not in VARIADIC & names} == set()
    assert {program.family for program in programs} == set(constructs.FAMILIES)


COINS = """
values(c, [h,t]).
:- set_sw(c, [0.3,0.7]).
either :- msw(c, h).
either :- msw(c, t).
named :- member(N, [1,2,3]), msw(c, N, h).
frost:0.3. slugs:0.6.
wilted:0.8 :- frost.
wilted:0.5 :- slugs.
0.25 : nat(0).
0.5 : nat(s(N)) :- nat(N).
"""


@pytest.mark.parametrize(
    ("goal", "by_runs", "by_explanations"),
    [
        ("either", 0.3 + 0.7 * 0.7, 1),  # sampling draws again for the second clause
        ("not(either)", 0.7 * 0.3, 0),
        ("( msw(c, h) -> msw(c, t) ; msw(c, h) )", 0.42, 0.42),
        ("maplist(V, msw(c, V), [h,h,t])", 0.063, 0.063),
        ("nat(s(0))", 0.125, 0.125),
        ("named", 1 - 0.7**3, None),
        ("wilted", 0.468, None),
    ],
)
def test_the_enumerator_gives_the_values_worked_out_on_paper(goal, by_runs, by_explanations):
    model = Model()
    model.consult(COINS)

    def total(cases):
        holding = [case for case in cases if case.answer is not None]
        return sum(weight(case.draws, lambda s: model.switch(s)[1]) for case in holding)

    assert total(runs(model, read(goal))) == pytest.approx(by_runs)
    if by_explanations is not None:
        assert total(explanations(model, read(goal))) == pytest.approx(by_explanations)


@pytest.mark.parametrize(
    ("family", "draw", "questions"),
    [
        ("msw/2", "msw(c, Y)", {"exact_prob"}),
        ("named", "msw(c, X, Y)", {"conditional", "mixed"}),
    ],
)
def test_each_question_notices_a_wrong_number(monkeypatch, family, draw, questions):
    text = f"""values(side, [left,right]). values(c, [a,b]). :- set_sw(c, [0.9,0.1]).
        p(X, Y) :- {draw}. q(X, Y) :- p(X, Z), p(b, Y), Z == a."""
    goals = ["q(a, a)", "q(a, _)"]
    program = Program(family, text, goals, "p(a, a)", "p(_, _)", "note(1).", False, 0)
    assert examine(0, program, Counter()) == []
    consult = product.Product.consult
    monkeypatch.setattr(
        product.Product, "consult", lambda p, cell: consult(p, cell.replace("0.9,0.1", "0.4,0.6"))
    )
    noticed = {each.question for seed in range(8) for each in examine(seed, program, Counter())}
    assert noticed == {
        "prob",
        "viterbi",
        "hindsight",
        "learn",
        "sample",
        "decode",
        "marginals",
        *questions,
    }


@pytest.mark.parametrize("p", [0.001, 0.1, 0.5, 0.97])
def test_a_true_frequency_is_almost_never_rejected(p):
    n = MANY_SAMPLES
    rejected = [k for k in range(n + 1) if surprise(k, n, p) > PROVEN]
    assert 0 < sum(math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in rejected) < 3e-11
