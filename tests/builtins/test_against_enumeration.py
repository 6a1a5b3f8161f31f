"""Random small programs, beside a list of all their proofs that plain Python makes."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from prism_kernel import Prism

VALUES = ("a", "b")


@dataclass(frozen=True)
class Proof:
    outcomes: tuple = ()  # of (switch, value)
    subgoals: tuple = ()  # as text

    def __add__(self, other):
        return Proof(self.outcomes + other.outcomes, self.subgoals + other.subgoals)


@dataclass
class Case:
    clauses: list
    switches: dict  # name: {value: probability}
    goal: str
    proofs: list

    def load(self):
        prism = Prism()
        declared = [
            f"values({name}, [{','.join(map(str, probs))}], {list(probs.values())})."
            for name, probs in self.switches.items()
        ]
        prism.consult("\n".join(declared + self.clauses))
        return prism

    def weight(self, proof):
        return math.prod(self.switches[name][value] for name, value in proof.outcomes)

    def expected(self, field):
        counts = defaultdict(float)
        for proof in self.proofs:
            for item in getattr(proof, field):
                counts[item] += self.weight(proof)
        return counts


def distribution(draw, values):
    weights = [draw(st.integers(1, 30)) for _ in values]
    return {value: weight / sum(weights) for value, weight in zip(values, weights, strict=True)}


@st.composite
def choice(draw, known, target):
    kinds = [("msw", "s"), ("call", "p"), ("call", "q"), *(("indexed", name) for name in known)]
    return (*draw(st.sampled_from(kinds)), target)


@st.composite
def body(draw):
    """Literals that bind X, and whose tests look only at what is bound."""
    targets = draw(st.lists(st.sampled_from(["X", "Y", "Y", "Z", *VALUES]), max_size=2))
    targets.insert(draw(st.integers(0, len(targets))), "X")
    literals, known = [], []
    for target in targets:
        literal = draw(choice(known, target))
        if known and draw(st.booleans()):
            literal = ("if", draw(st.sampled_from(known)), literal, draw(choice(known, target)))
        literals.append(literal)
        known += [target] * (target not in VALUES)
    if len(set(known)) > 1 and draw(st.booleans()):
        literals.append(("differ", *sorted(set(known))[:2]))
    return literals


def written(literal):
    match literal:
        case "msw", switch, target:
            return f"msw({switch}, {target})"
        case "indexed", index, target:
            return f"msw(t({index}), {target})"
        case "call", name, target:
            return f"{name}(M, {target})"
        case "if", name, then, otherwise:
            return f"({name} == a -> {written(then)} ; {written(otherwise)})"
        case "differ", left, right:
            return f"{left} \\== {right}"


def run(literal, bound, call):
    """Each way in which a literal holds: the new bindings and the proof."""
    kind, first, target = literal[:3]
    if kind == "if":
        return run(literal[2 if bound[first] == "a" else 3], bound, call)
    if kind == "differ":
        return [(bound, Proof())] * (bound[first] != bound[target])
    switch = first if kind == "msw" else f"t({bound.get(first)})"
    ways = call(first) if kind == "call" else [(v, Proof(((switch, v),))) for v in VALUES]
    return [(bound | {target: v}, proof) for v, proof in ways if bound.get(target, v) == v]


@st.composite
def recursive_programs(draw):
    """p and q call each other on a counter, behind a guard with a cut."""
    bodies = {name: [draw(body()), draw(body())] for name in "pq"}
    switches = {name: distribution(draw, VALUES) for name in ("s", "t(a)", "t(b)")}
    switches |= {f"pick({name})": distribution(draw, (0, 1)) for name in "pq"}
    clauses = []
    for name, both in bodies.items():
        texts = [", ".join(map(written, literals)) for literals in both]
        clauses.append(f"{name}(N, X) :- N =< 0, !, msw(s, X).")
        start = f"{name}(N, X) :- M is N-1, msw(pick({name}),"
        if draw(st.booleans()):
            clauses += [f"{start} {i}), {text}." for i, text in enumerate(texts)]
        else:
            clauses.append(f"{start} C), (C =:= 0 -> {texts[0]} ; {texts[1]}).")

    @cache
    def prove(name, n):
        ways = [(v, Proof((("s", v),))) for v in VALUES] * (n == 0)
        for i, literals in enumerate(bodies[name] * (n > 0)):
            states = [({v: v for v in VALUES}, Proof(((f"pick({name})", i),)))]
            for literal in literals:
                states = [
                    (after, proof + more)
                    for bound, proof in states
                    for after, more in run(literal, bound, lambda other: prove(other, n - 1))
                ]
            ways += [(bound["X"], proof) for bound, proof in states]
        return [(v, proof + Proof(subgoals=(f"{name}({n},{v})",))) for v, proof in ways]

    asked, depth = draw(st.sampled_from([*VALUES, "_"])), draw(st.sampled_from([2, 1]))
    proofs = [proof for v, proof in prove("p", depth) if asked in (v, "_")]
    return Case([*clauses, "top(N, X) :- p(N, X)."], switches, f"top({depth},{asked})", proofs)


@st.composite
def grammars(draw):
    """Left and mutual recursion, on difference lists or on positions."""
    right = st.sampled_from([*product("st", repeat=2), *product("st", VALUES), ("a", "t"), ("b",)])
    rules = {name: [("a",), *draw(st.lists(right, min_size=1, max_size=3))] for name in "st"}
    words = draw(st.lists(st.sampled_from(["a", "a", "b"]), min_size=1, max_size=5))
    lists = draw(st.booleans())
    place = (lambda i: f"[{','.join(words[i:])}]") if lists else str
    clauses = [f"{v}([{v}|Rest], Rest)." for v in VALUES]
    if not lists:
        clauses = [
            ":- dynamic a/2, b/2.",
            *sorted(f"{w}({i},{i + 1})." for i, w in enumerate(words)),
        ]
    for name, sides in rules.items():
        for i, side in enumerate(sides):
            calls = ", ".join(f"{symbol}(P{j},P{j + 1})" for j, symbol in enumerate(side))
            clauses.append(f"{name}(P0,P{len(side)}) :- msw({name},{i}), {calls}.")

    @cache
    def parse(side, i, j):
        if len(side) == 2:
            splits = (
                product(parse(side[:1], i, k), parse(side[1:], k, j)) for k in range(i + 1, j)
            )
            return [left + right for pairs in splits for left, right in pairs]
        if (name := side[0]) in VALUES:
            return [Proof()] * (words[i:j] == [name])
        subgoal = f"{name}({place(i)},{place(j)})"
        return [
            Proof(((name, r),), (subgoal,)) + below
            for r, other in enumerate(rules[name])
            for below in parse(other, i, j)
        ]

    switches = {name: distribution(draw, range(len(rules[name]))) for name in "st"}
    ends = draw(st.sampled_from([[len(words)], range(1, len(words) + 1)]))
    end = place(len(words)) if isinstance(ends, list) else "_"
    proofs = [proof for j in ends for proof in parse(("s",), 0, j)]
    return Case([*clauses, "top(I, J) :- s(I, J)."], switches, f"top({place(0)},{end})", proofs)


both_kinds = pytest.mark.parametrize("cases", [recursive_programs, grammars])


@both_kinds
@given(data=st.data())
def test_inferences_agree_with_the_proofs(cases, data):
    case = data.draw(cases())
    prism, goal = case.load(), case.goal
    if not case.proofs:
        for query in ("prob({},_)", "viterbi({},_)", "n_viterbi(2,{},_)", "hindsight({},_,_)"):
            assert prism.once(query.format(goal)) is None
        return
    weights = sorted(map(case.weight, case.proofs), reverse=True)
    assert prism.prob(goal) == pytest.approx(sum(weights))
    assert prism.once(f"log_prob({goal}, L)")["L"] == pytest.approx(math.log(sum(weights)))
    assert prism.once(f"viterbi({goal}, P)")["P"] == pytest.approx(weights[0])
    assert prism.once(f"n_viterbi(12, {goal}, Ps)")["Ps"] == pytest.approx(weights[:12])

    listed = f"n_viterbif(6, {goal}, _Es), member(v_expl(_,P,_E), _Es), viterbi_switches(_E, S)"
    unused = Counter(tuple(sorted(proof.outcomes)) for proof in case.proofs)
    for answer in prism.query(listed):
        outcomes = tuple(sorted((str(each.args[0]), each.args[1]) for each in answer["S"]))
        unused[outcomes] -= 1
        assert unused[outcomes] >= 0
        assert case.weight(Proof(outcomes)) == pytest.approx(answer["P"])

    for name, scale in (("hindsight", 1), ("chindsight", sum(weights))):
        pairs = prism.once(f"{name}({goal}, _, Ps)")["Ps"]
        found = {str(subgoal): p * scale for subgoal, p in pairs if subgoal.name != "top"}
        assert found == pytest.approx(case.expected("subgoals"))


@both_kinds
@given(data=st.data())
def test_one_em_update_normalises_the_expected_counts(cases, data):
    case = data.draw(cases().filter(lambda case: case.proofs))
    prism, counts = case.load(), case.expected("outcomes")
    prism.once("set_prism_flag(init, none), set_prism_flag(max_iterate, 1)")
    prism.learn({case.goal: 3})
    for name, probs in case.switches.items():
        total = sum(counts[name, value] for value in probs)
        expected = [counts[name, value] / total if total else p for value, p in probs.items()]
        assert list(prism.get_sw(name)) == pytest.approx(expected)
