"""Hiding values changes no result: random clauses that unify freely, with holes and without."""

import random
from collections import Counter

import numpy as np
import pytest

from prism_kernel.builtins.numeric import hidden
from prism_kernel.builtins.numeric.inference import Inference
from prism_kernel.builtins.viterbi import Ranked
from prism_kernel.errors import PrismError
from prism_kernel.graph.support import NO_ROOT
from prism_kernel.program.engine import Methods
from prism_kernel.prolog.unify import undo, unify
from prism_kernel.search.flags import ATOMS, SUMS, VALUES
from prism_kernel.syntax.lists import NIL, split_list
from prism_kernel.syntax.reader import parse
from prism_kernel.syntax.walks import copy, variables
from tests.search.searching import engine_of, spelled

BACKGROUND = """
:- set_prism_flag(max_search_steps, 200000).
values(c, [a,b], [0.37,0.63]).
values(d, [a,f(a),f(b),[a,b]], [0.11,0.19,0.29,0.41]).
values(rule(_), [1,2,3], [0.17,0.3,0.53]).
fact(a, b). fact(b, f(a)). fact(f(_), a). fact(b, [a]).
"""
MOST = 300  # explanations


def term(rng, names, depth=2):
    if depth and rng.random() < 0.35:
        form = rng.choice(["f({})", "[{}|{}]", "[{}]", "[{},{}]", "g({},{})"])
        return form.format(*(term(rng, names, depth - 1) for _ in range(2)))
    return rng.choice(["a", "b", "[]"]) if rng.random() < 0.15 else rng.choice(names)


def goal(rng, level, names):
    x, y = (term(rng, names, rng.choice([0, 0, 1])) for _ in range(2))
    forms = [
        f"msw(c, {rng.choice(names)})",
        f"msw(d, {x})",
        f"{rng.choice(names)} = {term(rng, names)}",
    ]
    forms += [f"p{rng.randrange(level)}({x}, {y})"] * 5 if level else []
    if rng.random() < 0.2:
        forms = [f"fact({x}, {y})", f"{x} \\== {y}", f"nonvar({x})", f"\\+ {x} = {y}", "!"]
        forms += [f"( {goal(rng, level, names)} ; {goal(rng, level, names)} )"]
        forms += [f"( {x} = {y} -> {goal(rng, level, names)} ; {goal(rng, level, names)} )"]
        forms += [f"maplist(msw(c), [{x},{y}])", f"maplist([U]>>msw(d,U), [{x}])"]
        forms += [f"maplist(U, msw(d,U), [{x},{y}])", f"{rng.choice(names)} =.. [g,{x},{y}]"]
    return rng.choice(forms)


def program(rng):
    clauses, names = [], [*"ABCDE", "_"]
    for level in range(3):
        for number in range(1, rng.randint(2, 4)):
            body = [f"msw(rule({level}), {number})"] * (number == 1 or rng.random() < 0.8)
            body += [goal(rng, level, names) for _ in range(rng.randint(1, 3))]
            clauses.append(
                f"p{level}({term(rng, names)}, {term(rng, names)}) :- {', '.join(body)}."
            )
    return "\n".join(clauses)


def question(rng):
    names = ["_"] * 5 + ["X"]
    call = f"p2({term(rng, names)}, {term(rng, names)})"
    return call if rng.random() < 0.8 else f"( {call}, p1(X, _) )"


def listing(inference):
    """Each explanation, with its probability, its instance and its subgoals."""
    best = inference.best_derivations(MOST)
    return [(np.exp(each.log), Ranked(inference, each, 0)) for each in best]


def written(cases):
    def atoms(node):
        subgoal, (path,) = node.args[0], split_list(node.args[1])[0]
        return tuple(
            map(spelled, [subgoal, *(a for part in path.args for a in split_list(part)[0])])
        )

    return Counter(
        (f"{p:.9g}", spelled(each.instance()), *map(atoms, split_list(each.explanation())[0]))
        for p, each in cases
    )


def expected_rows(asked, target, cases):
    values, total = [], sum(p for p, _ in cases)
    for _, each in cases:
        unify(asked, copy(each.instance()), trail := [])
        values.append(copy(target))
        undo(trail, 0)
    are_lists, rows = all(split_list(value)[1] == NIL for value in values), Counter()
    for value, (p, _) in zip(values, cases, strict=True):
        for row, item in enumerate(split_list(value)[0] if are_lists else [value]):
            rows[row, spelled(item)] += p / total
    return rows


def check(seed):
    """Returns how many of the searches had holes."""
    rng, holed = random.Random(seed), 0
    m = engine_of(BACKGROUND + program(rng))
    for asked in (parse(question(rng)) for _ in range(3)):
        plain = Inference(m, asked, ATOMS, normalised=True)
        if plain.root == NO_ROOT or len(cases := listing(plain)) == MOST:
            continue
        total = Inference(m, asked, SUMS.without_holes, normalised=True).probability.log
        targets = variables(asked)
        for search in ("machine", "bytecode"):
            m.methods = Methods(search=search)
            assert hidden.log_probs(m, [asked]) == pytest.approx([total])
            holed += (inference := Inference(m, asked, VALUES)).found.has_holes
            assert written(listing(inference)) == written(cases)
            [best] = hidden.best_instances(m, [asked])
            assert spelled(best) in [
                spelled(e.instance()) for p, e in cases if p > cases[0][0] * 0.9999
            ]
            found = hidden.marginals(m, [asked], [targets])
            for place, target in enumerate(targets):
                rows = found.probabilities[found.first_row[place] : found.first_row[place + 1]]
                cells = {(i, spelled(found.values[j])): rows[i, j] for i, j in np.argwhere(rows)}
                assert cells == pytest.approx(dict(expected_rows(asked, target, cases)))
        m.methods = Methods()
    return holed


def test_holes_change_no_result(capsys):
    holed = 0
    for seed in range(60):
        try:
            holed += check(seed)
        except PrismError as error:  # the clauses unify without the occurs check
            if "contains itself" not in error.message:
                raise
    assert holed > 100
