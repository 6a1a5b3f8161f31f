"""Random ground LPADs, and their meaning by the definitions: one world at a time."""

import math
from itertools import product

from hypothesis import strategies as st

ATOMS = ["a", "b", "c", "d", "e"]
ANNOTATIONS = [[1], [1], [0.3], [0.6], [0.2, 0.5], [0.4, 0.6], [0.1, 0.2, 0.3]]


@st.composite
def lpads(draw, negation=True):
    """Clauses as (heads with probabilities, body literals with signs)."""
    signs = st.sampled_from([True, True, not negation])
    bodies = st.lists(st.tuples(st.sampled_from(ATOMS), signs), max_size=2)
    return [
        ([(draw(st.sampled_from(ATOMS)), p) for p in probs], draw(bodies))
        for probs in draw(st.lists(st.sampled_from(ANNOTATIONS), min_size=3, max_size=7))
    ]


def conjunction(literals):
    return ", ".join(atom if sign else f"\\+ {atom}" for atom, sign in literals) or "true"


def text_of(program):
    lines = [f"{atom} :- fail." for atom in ATOMS] + ["unused:0.5."]
    for heads, body in program:
        head = " ; ".join(atom if p == 1 else f"{atom}:{p}" for atom, p in heads)
        lines.append(f"{head} :- {conjunction(body)}.")
    return "\n".join(lines)


def instances(program):
    """Each selection's probability and normal program."""
    options = [[*heads, (None, 1 - sum(p for _, p in heads))] for heads, _ in program]
    for chosen in product(*options):
        if (weight := math.prod(p for _, p in chosen)) > 1e-12:
            pairs = zip(chosen, program, strict=True)
            yield weight, [(head, body) for (head, _), (_, body) in pairs if head]


def _consequences(rules, positive, negative):
    return {
        head
        for head, body in rules
        if all(atom in positive if sign else atom not in negative for atom, sign in body)
    }


def well_founded(rules):
    """The true atoms and the possible ones."""

    def least(assumed):
        model = set()
        while (more := _consequences(rules, model, assumed)) != model:
            model = more
        return model

    true = set()
    while (more := least(least(true))) != true:
        true = more
    return true, least(true)


def fitting(rules):
    model = set(), set(ATOMS)
    while (more := (_consequences(rules, *model), _consequences(rules, *model[::-1]))) != model:
        model = more
    return model


def probability(program, literals):
    return sum(
        weight
        for weight, rules in instances(program)
        if all((atom in well_founded(rules)[0]) == sign for atom, sign in literals)
    )


def undefined_atoms(program):
    models = (well_founded(rules) for _, rules in instances(program))
    return {atom for true, possible in models for atom in possible - true}
