"""Random programs against the enumeration of their worlds."""

import math
from itertools import product
from unittest.mock import patch

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from prism_kernel import Prism
from prism_kernel.errors import PrismError
from prism_kernel.exact import diagram
from prism_kernel.exact.elimination import eliminate
from prism_kernel.exact.forward import sweep
from prism_kernel.exact.ground import Ground
from prism_kernel.exact.inference import explain, ground_of
from prism_kernel.exact.overlap import quick_overlap
from prism_kernel.syntax.reader import parse
from tests.exact import reference
from tests.exact.reference import ATOMS, conjunction, lpads, text_of

literals = st.lists(st.tuples(st.sampled_from(ATOMS), st.booleans()), min_size=1, max_size=2)


def loaded(text):
    prism = Prism()
    prism.consult(text)
    return prism


@settings(max_examples=100)
@given(lpads(), literals)
def test_a_formula_has_the_mass_of_its_worlds_or_the_program_is_unsound(program, formula):
    undefined = reference.undefined_atoms(program)
    try:
        p = loaded(text_of(program)).prob(conjunction(formula))
    except PrismError as error:
        assert "unsound" in error.message
        assert error.formal.args[0].args[0] in undefined
    else:
        for _, rules in reference.instances(program):
            true, possible = reference.well_founded(rules)
            may_hold = all(a in possible if sign else a not in true for a, sign in formula)
            assert may_hold == all(a in true if sign else a not in possible for a, sign in formula)
        assert p == pytest.approx(reference.probability(program, formula), abs=1e-12)


@given(lpads(negation=False), literals, st.integers(0, 5))
def test_every_order_of_the_trials_gives_the_same_answer(program, formula, choice):
    every = diagram.orders

    def one(ground, check):
        found = list(every(ground, check))
        return [found[choice % len(found)]]

    with patch.object(diagram, "orders", one):
        p = loaded(text_of(program)).prob(conjunction(formula))
    assert p == pytest.approx(reference.probability(program, formula), abs=1e-12)


def without_cycles(program):
    return [
        (heads, [(atom, sign) for atom, sign in body if atom < min(heads)[0]])
        for heads, body in program
    ]


@settings(max_examples=150)
@given(lpads().map(without_cycles), literals)
def test_bucket_elimination_agrees_with_the_worlds(program, evidence):
    goals = [parse(conjunction(evidence)), *ATOMS]
    ground = Ground(ground_of(loaded(text_of(program)).engine, goals))
    logs = eliminate(ground, ground.roots[0], ground.roots[1:], 10**6, lambda: None)
    formulas = [evidence, *([*evidence, (atom, True)] for atom in ATOMS)]
    expected = [reference.probability(program, formula) for formula in formulas]
    assert list(map(math.exp, logs)) == pytest.approx(expected, abs=1e-12)


@settings(max_examples=150)
@given(lpads().map(without_cycles), literals, st.data())
def test_buckets_take_a_probabilistic_fact_for_a_choice_of_its_clause(rules, evidence, data):
    facts = [([(fact, p)], []) for fact, p in (("f", 0.2), ("g", 0.7), ("h", 0.9))]
    uses = st.lists(
        st.tuples(st.sampled_from("fgh"), st.sampled_from([True] * 3 + [False])), max_size=2
    )
    program = facts + [(heads, body + data.draw(uses)) for heads, body in rules[:3]]
    goals = [parse(conjunction(evidence)), atom := data.draw(st.sampled_from([*ATOMS, "f"]))]
    ground = Ground(ground_of(loaded(text_of(program)).engine, goals))
    logs = eliminate(ground, ground.roots[0], ground.roots[1:], 10**6, lambda: None)
    expected = [reference.probability(program, f) for f in (evidence, [*evidence, (atom, True)])]
    assert list(map(math.exp, logs)) == pytest.approx(expected, abs=1e-12)


@settings(max_examples=100)
@given(lpads().map(without_cycles), literals, literals)
def test_the_forward_sweep_agrees_with_the_worlds(acyclic, one, other):
    goals = [parse(conjunction(one)), parse(conjunction(other))]
    ground = Ground(ground_of(loaded(text_of(acyclic)).engine, goals))
    swept = sweep(ground, [ground.roots[:1], ground.roots], 10**6, lambda: None)
    expected = [reference.probability(acyclic, formula) for formula in (one, one + other)]
    assert list(map(math.exp, swept.found.inside().root_logs())) == pytest.approx(
        expected, abs=1e-12
    )


@given(lpads(), literals)
def test_hindsight_gives_posteriors(program, evidence):
    assume(not reference.undefined_atoms(program))
    total = reference.probability(program, evidence)
    assume(total > 1e-9)
    found = loaded(text_of(program)).once(f"chindsight(({conjunction(evidence)}), _, Pairs)")
    for atom, p in found["Pairs"] if found else []:
        if atom in ATOMS:
            joint = reference.probability(program, [*evidence, (atom, True)])
            assert p == pytest.approx(joint / total)


@settings(max_examples=60)
@given(lpads(), st.sampled_from(ATOMS))
def test_truth_probs_follow_fitting(program, atom):
    masses = {"T": 0, "F": 0, "U": 0}
    for weight, rules in reference.instances(program):
        true, possible = reference.fitting(rules)
        masses["T" if atom in true else "U" if atom in possible else "F"] += weight
    found = loaded(text_of(program)).once(f"truth_probs({atom}, T, F, U)")
    assert found == pytest.approx(masses, abs=1e-12)


@settings(max_examples=25)
@given(lpads(), literals)
def test_sampling_agrees_with_the_worlds(program, formula):
    assume(not reference.undefined_atoms(program))
    goal = conjunction(formula)
    query = f"random_set_seed(1), get_samples_c(300, ({goal}), true, _, [N,_])"
    p = reference.probability(program, formula)
    spread = math.sqrt(max(p * (1 - p), 0) / 300)
    assert loaded(text_of(program)).once(query)["N"] / 300 == pytest.approx(
        p, abs=4 * spread + 1e-9
    )


# Programs with msw/2. A body holds outcomes of the coins x and y, and predicates defined later.
COINS = {"x": 0.3, "y": 0.6}
outcomes = st.tuples(st.sampled_from("xy"), st.sampled_from("ht"))


def definitions(*callees):
    item = st.one_of(outcomes, outcomes, *map(st.just, callees))
    return st.lists(st.lists(item, max_size=2).map(tuple), min_size=1, max_size=3, unique=True)


coin_programs = st.fixed_dictionaries(
    {"p": definitions("q", "r"), "q": definitions("r"), "r": definitions()}
).filter(lambda program: all(any(bodies) for bodies in program.values()))


def coin_text(program):
    lines = [f"values({coin}, [h,t], [{p},{1 - p}])." for coin, p in COINS.items()]
    for name, bodies in program.items():
        for body in bodies:
            goals = [g if isinstance(g, str) else f"msw({g[0]},{g[1]})" for g in body]
            lines.append(f"{name} :- {', '.join(goals) or 'true'}.")
    return "\n".join(lines)


def derivations(program, name):
    """The outcomes of each coin, in the order of its calls."""
    for body in program[name]:
        parts = [list(derivations(program, g)) if isinstance(g, str) else [[g]] for g in body]
        yield from ([outcome for part in chosen for outcome in part] for chosen in product(*parts))


def proofs_in_worlds(program):
    proofs = [
        ["".join(value for coin, value in proof if coin == name) for name in COINS]
        for proof in derivations(program, "p")
    ]
    depth = [max(len(proof[i]) for proof in proofs) for i in range(2)]
    assume(sum(depth) <= 9 and len(proofs) <= 60)
    for world in product(*(map("".join, product("ht", repeat=n)) for n in depth)):
        pairs = zip(world, COINS.values(), strict=True)
        weight = math.prod(p ** w.count("h") * (1 - p) ** w.count("t") for w, p in pairs)
        yield weight, sum(all(map(str.startswith, world, proof)) for proof in proofs)


@settings(max_examples=60)
@given(coin_programs)
def test_exact_prob_and_the_checks_agree_with_numbered_trials(program):
    worlds, prism = list(proofs_in_worlds(program)), loaded(coin_text(program))
    mass, overlaps = sum(w for w, n in worlds if n), any(n > 1 for _, n in worlds)
    assert prism.once("exact_prob(p, P)")["P"] == pytest.approx(mass)
    kinds = [problem.name for problem in prism.once("check_model(p, Ps)")["Ps"]]
    assert kinds == (["overlap"] if overlaps else ["lost_mass"] if mass < 1 - 1e-9 else [])
    assert overlaps or quick_overlap(explain(prism.engine, ["p"])) is None
