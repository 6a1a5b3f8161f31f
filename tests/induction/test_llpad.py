"""LLPAD, against the paper's example, enumeration, and our exact inference."""

import math
import random
from collections import Counter
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prism_kernel import Prism
from prism_kernel.errors import PrismError
from prism_kernel.exact.inference import explain
from prism_kernel.induction.llpad.constraints import ZeroOne
from prism_kernel.syntax.reader import parse
from tests.induction.problems import COIN, COIN_BIAS, QUOTED
from tests.recording import Recorder


def listed(items):
    return f"[{', '.join(items)}]"


def weighted(worlds):
    return listed(f"{listed(sorted(world))}-{p!r}" for world, p in worlds.items())


def learn(data, bias, **flags):
    prism = Prism()
    prism.engine.display = display = Recorder(prism.engine, graphical=False)
    for name, value in flags.items():
        prism.once(f"set_prism_flag({name}, {value})")
    answer = prism.once(f"induce_lpad({data}, {bias}, _Ps), length(_Ps, N)")
    assert answer["N"] == len(display.views[-1].programs)
    return display.views[-1]


def probabilities(source, worlds):
    """What the loaded source gives each interpretation, by exact inference."""
    prism, atoms = Prism(), sorted(set().union(*worlds))
    prism.consult(source)
    formulas = [", ".join(a if a in world else f"\\+ {a}" for a in atoms) for world in worlds]
    found = explain(prism.engine, list(map(parse, formulas)))
    return list(map(math.exp, found.inside().root_logs()))


def assert_all_give(view, worlds):
    assert view.programs
    for program in view.programs:
        assert probabilities(program.source, worlds) == pytest.approx(list(worlds.values()))


def distribution(clauses):
    """Of ground clauses `(heads, true atoms, false atoms)`, each after those it depends on."""
    worlds = {frozenset(): 1.0}
    for heads, true, false in clauses:
        following = Counter()
        for world, p in worlds.items():
            if true <= world and not false & world:
                for atom, q in heads.items():
                    following[world | {atom}] += p * q
                if (rest := 1 - sum(heads.values())) > 1e-9:
                    following[world] += p * rest
            else:
                following[world] += p
        worlds = following
    return dict(worlds)


def test_the_coin_gives_the_papers_clauses_and_programs():
    view = learn(COIN, COIN_BIAS)
    assert [clause.text for clause in view.definite] == ["toss(coin)."]
    assert [clause.text.replace("(coin)", "") for clause in view.disjunctive] == [
        "biased:0.1 ; fair:0.9.",
        "heads:0.51 ; tails:0.49.",
        "biased:0.1 ; fair:0.9 :- toss.",
        "heads:0.51 ; tails:0.49 :- toss.",
        "heads:0.6 ; tails:0.4 :- toss, biased.",
        "heads:0.5 ; tails:0.5 :- toss, fair.",
        "heads:0.6 ; tails:0.4 :- biased.",
        "heads:0.5 ; tails:0.5 :- fair.",
    ]
    choices = product(["d1"], ["c1", "c3"], ["c5", "c7"], ["c6", "c8"])
    assert sorted(sorted(view.names(p)) for p in view.programs) == sorted(map(sorted, choices))
    assert_all_give(view, coin_worlds())


def coin_worlds():
    return {
        frozenset([f"{side}(coin)", "toss(coin)", f"{kind}(coin)"]): p
        for (kind, side), p in zip(
            product(["fair", "biased"], ["heads", "tails"]), [0.45, 0.45, 0.06, 0.04], strict=True
        )
    }


def test_the_coin_with_a_first_order_bias_or_as_a_multiset():
    view = learn(COIN, COIN_BIAS.replace("coin", "C"))
    assert len(view.programs) == 8
    assert "heads(A):0.6 ; tails(A):0.4 :- biased(A)." in view.programs[0].source
    assert_all_give(view, coin_worlds())
    sample = [listed(w) for w, p in coin_worlds().items() for _ in range(round(100 * p))]
    assert len(learn(listed(sample), COIN_BIAS).programs) == 8


def test_the_terms_are_the_clauses(prism):
    answer = prism.once(f"induce_lpad({COIN}, {COIN_BIAS}, [[D, C1, (H :- B), _]|_])")
    assert [str(answer[name]) for name in ("D", "C1", "B")] == [
        "toss(coin)",
        "biased(coin):0.1 ; fair(coin):0.9",
        "biased(coin)",
    ]


@st.composite
def learnable(draw, partial=False):
    """Clauses that share a head have exclusive bodies: the leaves of a tree of tests."""
    clauses, earlier = [], []
    for name in "abc"[: draw(st.integers(2, 3))]:
        atoms, leaves = [f"{name}{i}" for i in range(draw(st.integers(2, 3)))], [(set(), set())]
        for test in draw(st.lists(st.sampled_from(earlier), max_size=2)) if earlier else []:
            true, false = leaves.pop(draw(st.integers(0, len(leaves) - 1)))
            leaves += [(true | {test}, false), (true, false | {test})]
        for true, false in leaves:
            heads = draw(st.lists(st.sampled_from(atoms), unique=True, min_size=2 * (not earlier)))
            weights = [draw(st.integers(1, 9)) for _ in heads]
            if heads:
                total = sum(weights) + draw(st.integers(0, 5 * partial))
                heads = {a: w / total for a, w in zip(heads, weights, strict=True)}
                clauses.append((heads, true, false))
        earlier += atoms
    return clauses


def bias_of(clauses, worlds, negation=True):
    tested = sorted({atom for _, true, false in clauses for atom in true | false})
    heads = listed(sorted(set().union(*worlds)))
    return f"[{heads}-{listed(tested + [f'not({atom})' for atom in tested] * negation)}]"


@settings(max_examples=20)
@given(learnable() | learnable(partial=True))
def test_random_programs_are_learned_back(clauses):
    worlds = distribution(clauses)
    view = learn(weighted(worlds), bias_of(clauses, worlds))
    assert not view.warnings
    assert_all_give(view, worlds)


def test_annotations_may_leave_mass_to_no_head():
    view = learn("[[rain,wet]-0.24, [rain]-0.06, []-0.7]", "[[rain,wet]-[rain]]")
    assert [program.source for program in view.programs] == ["rain:0.3.\nwet:0.8 :- rain.\n"]


def test_the_fit_of_such_programs_to_a_sample_is_what_inference_gives():
    worlds = [frozenset(atoms) for atoms in ("ab", "a", "", "abc", "c")]
    sample = listed(map(listed, worlds + worlds[:3]))
    view = learn(sample, "[[a,b,c]-[b]]")
    assert view.programs
    for program in view.programs:
        assert probabilities(program.source, worlds) == pytest.approx(program.probabilities)


@settings(max_examples=4)
@given(st.lists(st.integers(1, 9), min_size=3, max_size=3, unique=True))
def test_random_first_order_programs_are_learned_back(tenths):
    p, q, r = (n / 10 for n in tenths)
    clauses = []
    for x in ("ann", "bo"):
        clauses += [
            ({f"person({x})": 1}, set(), set()),
            ({f"smokes({x})": p, f"abstains({x})": 1 - p}, set(), set()),
            ({f"ill({x})": q, f"well({x})": 1 - q}, {f"smokes({x})"}, set()),
            ({f"ill({x})": r, f"well({x})": 1 - r}, set(), {f"smokes({x})"}),
        ]
    worlds = distribution(clauses)
    bias = "[[smokes(X), abstains(X), ill(X), well(X)]-[person(X), smokes(X), \\+ smokes(X)]]"
    view = learn(weighted(worlds), bias, llpad_solutions=8)
    assert_all_give(view, worlds)
    rule = f"ill(A):{q} ; well(A):{1 - q:.1f} :- smokes(A)."
    assert any(rule in program.source for program in view.programs)


def test_relations_with_a_variable_that_only_the_body_has():
    clauses = [({atom: 1}, set(), set()) for atom in ("mother(m,a)", "mother(a,b)")]
    clauses += [({"tall(m)": 0.3, "small(m)": 0.7}, set(), set())]
    for x, y in ("ma", "ab"):
        clauses += [({f"tall({y})": 0.8, f"small({y})": 0.2}, {f"tall({x})"}, set())]
        clauses += [({f"tall({y})": 0.1, f"small({y})": 0.9}, {f"small({x})"}, set())]
    worlds = distribution(clauses)
    bias = "[[tall(m), small(m)]-[], [tall(Y), small(Y)]-[mother(X,Y), tall(X), small(X), X \\= Y]]"
    view = learn(weighted(worlds), bias)
    assert "tall(A):0.8 ; small(A):0.2 :- mother(B,A), tall(B)." in view.programs[0].source
    assert_all_give(view, worlds)


INDEPENDENT = distribution(
    [({"a": 0.3, "na": 0.7}, set(), set()), ({"b": 0.6, "nb": 0.4}, set(), set())]
)


def test_every_sound_solution_and_no_circular_one():
    """Either variable may be given the other, but not both, although that meets the equations."""
    view = learn(weighted(INDEPENDENT), "[[a,na,b,nb]-[a,na,b,nb]]")
    assert len(view.programs) == 3
    assert_all_give(view, INDEPENDENT)
    limited = learn(weighted(INDEPENDENT), "[[a,na,b,nb]-[a,na,b,nb]]", llpad_solutions=2)
    assert len(limited.programs) == 2
    assert "There are more" in limited.summary and "There are more" not in view.summary


def test_definite_clauses_that_would_loop_through_negation_are_left_out():
    worlds = distribution(
        [
            ({"c": 0.5, "d": 0.5}, set(), set()),
            ({"b": 0.2, "e": 0.8}, {"c"}, set()),
            ({"a": 1}, set(), {"b"}),
        ]
    )
    assert_all_give(learn(weighted(worlds), "[[a,b,c,d,e]-[c, \\+ a, \\+ b]]"), worlds)


WEATHER = distribution(
    [
        ({"rain": 0.3, "sun": 0.7}, set(), set()),
        ({"bus": 0.8, "bike": 0.2}, {"rain"}, set()),
        ({"bus": 0.25, "bike": 0.75}, {"sun"}, set()),
        ({"late": 0.4, "early": 0.6}, {"bus"}, set()),
        ({"late": 0.1, "early": 0.9}, {"bike"}, set()),
    ]
)
WEATHER_BIAS = "[[rain,sun]-[], [bus,bike]-[rain,sun], [late,early]-[bus,bike]]"


def sample(size):
    return Counter(random.Random(1).choices(list(WEATHER), list(WEATHER.values()), k=size))


def test_a_sample_gets_the_best_fit_first():
    counts = sample(1000)
    data = listed(map(listed, counts.elements()))
    view = learn(data, WEATHER_BIAS)
    likelihoods = []
    for program in view.programs:
        probs = probabilities(program.source, counts)
        errors = [abs(p - n / 1000) for p, n in zip(probs, counts.values(), strict=True)]
        assert program.error == pytest.approx(max(errors))
        likelihoods.append(
            sum(n * math.log(p) for p, n in zip(probs, counts.values(), strict=True))
        )
    assert len(likelihoods) == 4  # each of the two dependences is there or not
    assert likelihoods == sorted(likelihoods, reverse=True)
    best = probabilities(view.programs[0].source, WEATHER)
    assert best == pytest.approx(list(WEATHER.values()), abs=0.03)

    assert len(learn(data, WEATHER_BIAS, llpad_tolerance=0.02).programs) == 1
    strict = learn(data, WEATHER_BIAS, llpad_tolerance=0)
    assert not strict.programs
    assert f"off by {view.programs[0].error:.3g}" in strict.summary


@pytest.mark.parametrize("support", [3, 0.2])
def test_a_minimum_support_drops_rare_bodies(support):
    view = learn(COIN, COIN_BIAS, llpad_min_support=support)
    assert not any("biased(coin)." in clause.text for clause in view.disjunctive)
    assert "heads(coin):0.51 ; tails(coin):0.49." in view.programs[0].source
    assert view.programs[0].error == pytest.approx(0.009)


def test_a_rare_interpretation_may_stay_unexplained():
    data = "[[a,c]-0.5, [a,d]-0.49, [b,e]-0.01]"
    view = learn(data, "[[a,b]-[], [c,d,e]-[a,b]]", llpad_min_support=0.6, llpad_tolerance=0.3)
    assert view.programs
    view = learn(data, "[[a,b]-[], [c,d]-[a], [e]-[b]]", llpad_min_support=0.05)
    assert view.programs[0].probabilities == pytest.approx([0.5, 0.49, 0])


def test_budgets_give_the_best_so_far_and_say_so():
    view = learn(COIN, COIN_BIAS, llpad_clauses=7)
    assert "llpad_clauses" in view.warnings[0] and len(view.programs) == 2
    assert "induce_seconds" in learn(COIN, COIN_BIAS, induce_seconds=0).warnings[0]


def test_a_problem_that_the_solver_cannot_finish_is_split(monkeypatch):
    solve = ZeroOne._milp

    def slow(self, fixed):
        result = solve(self, fixed)
        if len(fixed) < 6:
            result.update(status=1, x=None)
        return result

    monkeypatch.setattr(ZeroOne, "_milp", slow)
    assert len(learn(COIN, COIN_BIAS).programs) == 8


def test_odd_atoms_load_as_they_are():
    worlds = {
        frozenset([f"says({atom})"]): p for atom, p in zip(QUOTED, [0.2, 0.3, 0.5], strict=True)
    }
    bias = f"[{listed(atom for world in worlds for atom in world)}-[]]"
    assert_all_give(learn(weighted(worlds), bias), worlds)


def test_no_program_comes_with_a_reason():
    assert "make b true" in learn("[[a]-0.5, [b]-0.5]", "[[a]-[]]").summary
    assert "off by 0.25" in learn("[[a,b]-0.5, []-0.5]", "[[a,b]-[]]").summary


@pytest.mark.parametrize(
    ("data", "bias", "message"),
    [
        ("[[a]-0.5, [b]-0.4]", "[[a,b]-[]]", "add up to 0.9"),
        ("[[a]-0.5, [b]]", "[[a,b]-[]]", "every interpretation a probability"),
        ("[[a]-1.5, [b]-(-0.5)]", "[[a,b]-[]]", "from 0 to 1"),
        ("[[p(_)]-1]", "[[a]-[]]", "must be ground"),
        ("[]", "[[a]-[]]", "at least one"),
        ("[[a]-1]", "[[a]]", "HeadAtoms-BodyLiterals"),
        ("[[a]-1]", "[[\\+ a]-[]]", "atoms only"),
    ],
)
def test_bad_input(data, bias, message):
    with pytest.raises(PrismError, match=message):
        learn(data, bias)
